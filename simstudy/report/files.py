"""Drawing figures and saving them as PNG and PDF, which takes most of a report's time."""

import gc
import io
import multiprocessing
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from simstudy.base import waiting
from simstudy.base.text import write_whole
from simstudy.report.gallery import Planned
from simstudy.report.plots.fonts import slim_font
from simstudy.report.plots.margins import fit
from simstudy.runner.report_files import remove_named

DOTS_AN_INCH = 200
_MOST_OBJECTS = 1_000_000


def save_all(planned: Sequence[Planned], folder: Path) -> None:
    """Write NAME.png and NAME.pdf for each page; none of them may exist yet.

    Where it can, a fork works back from the last page, until the two meet. A new process would
    spend the gain on loading matplotlib. Nothing waits for the fork, or depends on it.
    """
    if not planned:
        return
    folder.mkdir(exist_ok=True)

    def is_saved(one: Planned) -> bool:
        return (folder / f"{one.picture.name}.pdf").exists()

    def save_backwards() -> None:
        with suppress(BaseException):  # this process meets the same error, and reports it
            for one in reversed(planned[1:]):
                if not is_saved(one):
                    _save(one, folder)

    with _drawing():
        twin = None
        if len(planned) > 1 and _can_fork():
            twin = multiprocessing.get_context("fork").Process(target=save_backwards)
            with warnings.catch_warnings(action="ignore"):  # of threads, which it never touches
                twin.start()
        try:
            for one in waiting.counted(planned, "Drawing the figures"):
                if not is_saved(one):
                    _save(one, folder)
        finally:
            if twin:
                twin.kill()
                twin.join()
            remove_named(folder, ())


@contextmanager
def _drawing() -> Iterator[None]:
    """Matplotlib's own settings, so that a report looks the same whatever the user's style."""
    collecting = gc.isenabled()
    gc.disable()  # searching for garbage takes a sixth longer, so only a long report does it
    try:
        import matplotlib as mpl
        import matplotlib.backends.backend_pdf  # loaded once, for both processes

        with mpl.rc_context(), warnings.catch_warnings(), slim_font() as families:
            mpl.rcdefaults()
            mpl.rcParams["font.family"] = families
            mpl.rcParams["pdf.fonttype"] = 42  # journals refuse Type 3 fonts
            for message in ("Glyph .* missing", "Matplotlib currently", "constrained_layout not"):
                warnings.filterwarnings("ignore", message)
            yield
    finally:
        if collecting:
            gc.enable()


def _can_fork() -> bool:
    if sys.platform != "linux":
        return False
    return len(os.sched_getaffinity(0)) > 1 and not multiprocessing.current_process().daemon


def _save(one: Planned, folder: Path) -> None:
    """Write both files from one layout. The PDF comes last, and marks the page as saved."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    figure = one.chart.drawn(one.page)
    figure.set_dpi(DOTS_AN_INCH)
    canvas = FigureCanvasAgg(figure)
    fit(figure, canvas.get_renderer())
    canvas.draw()
    png, pdf = io.BytesIO(), io.BytesIO()
    pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    pixels.save(png, "png", dpi=(DOTS_AN_INCH, DOTS_AN_INCH), compress_level=3)
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    write_whole(folder / f"{one.picture.name}.png", png.getvalue())
    write_whole(folder / f"{one.picture.name}.pdf", pdf.getvalue())
    if gc.get_count()[0] > _MOST_OBJECTS:
        gc.collect(0)
