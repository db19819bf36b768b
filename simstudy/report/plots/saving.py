"""A figure as PNG and as PDF, from one layout. Reports and analyses both save theirs here."""

import io
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from simstudy.report.plots.fonts import set_in

if TYPE_CHECKING:
    from matplotlib.backend_bases import RendererBase
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

DOTS_AN_INCH = 200
_METRES_AN_INCH = 0.0254
_SETTINGS: Any = {
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "figure.autolayout": False,  # either would give an engine to a figure that has none
    "figure.constrained_layout.use": False,
}


Fit = Callable[["Figure", "RendererBase"], None]
"""Lays a figure out, in place of its own engine."""


def png_and_pdf(figure: "Figure", slim: Path, fit: Fit | None = None) -> tuple[bytes, bytes]:
    """The content of both files. The figure can still be changed, shown and saved afterwards.

    Args:
        slim: the file from `slim_font`.
    """
    with laid_out(figure, fit) as canvas:
        figure.savefig(io.BytesIO(), format="rgba", dpi=DOTS_AN_INCH)
        png, pdf = _png(np.asarray(canvas.buffer_rgba())), io.BytesIO()
        with set_in(slim, figure):
            figure.savefig(pdf, format="pdf", dpi=DOTS_AN_INCH, metadata={"CreationDate": None})
    return png, pdf.getvalue()


@contextmanager
def laid_out(figure: "Figure", fit: Fit | None = None) -> Iterator["FigureCanvasAgg"]:
    """Within the block the layout is fixed, so that each `savefig` draws the figure once."""
    from matplotlib import rc_context

    with rc_context(_SETTINGS), _on_own_canvas(figure) as canvas:
        if fit:
            fit(figure, canvas.get_renderer())
        elif figure.axes and (engine := figure.get_layout_engine()):
            engine.execute(figure)
        figure.set_layout_engine(None)
        yield canvas


@contextmanager
def _on_own_canvas(figure: "Figure") -> Iterator["FigureCanvasAgg"]:
    """A canvas at the PNG's resolution. The figure gets back its own, and its layout engine."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    own_canvas, own_dpi, engine = figure.canvas, figure.dpi, figure.get_layout_engine()
    canvas = FigureCanvasAgg(figure)
    figure.set_dpi(DOTS_AN_INCH)
    try:
        yield canvas
    finally:
        figure.set_layout_engine(engine)
        figure.set_dpi(own_dpi)
        figure.set_canvas(own_canvas)


def _png(pixels: NDArray[np.uint8]) -> bytes:
    """The file of height x width x RGBA pixels.

    Pillow tries every filter on every row. A chart's flat colours pack as well with none, in a
    third of the time.
    """
    height, width, _ = pixels.shape
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))  # a first byte of 0: no filter
    dots_a_metre = round(DOTS_AN_INCH / _METRES_AN_INCH)
    chunks = (
        (b"IHDR", struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0)),  # 8 bits each of RGBA
        (b"pHYs", struct.pack(">2IB", dots_a_metre, dots_a_metre, 1)),
        (b"IDAT", zlib.compress(rows.data, level=3)),
        (b"IEND", b""),
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks
    )
