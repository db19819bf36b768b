"""A small copy of matplotlib's font, for PDF files.

Each PDF embeds the letters that it uses. Cutting them out of the whole of DejaVu Sans takes as
long as drawing the figure, so the usual ones are cut out once.
"""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.text import Text

_SIGNS = "\N{MINUS SIGN}\N{MULTIPLICATION SIGN}\N{HORIZONTAL ELLIPSIS}"
_USUAL = frozenset([*map(chr, range(0x20, 0x7F)), *_SIGNS, "\n"]) - {"$"}  # $ marks mathematics
_UNUSED_TABLES = ("GSUB", "GPOS", "GDEF", "MATH", "FFTM")


@contextmanager
def slim_font() -> Iterator[Path]:
    """The file of the small font, which lasts as long as the block."""
    from fontTools import subset

    options = subset.Options(glyph_names=True, notdef_outline=True, legacy_kern=True)
    cutter = subset.Subsetter(options)
    cutter.populate(text="".join(_USUAL))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "slim.ttf")
        with subset.load_font(str(_whole_font()), options) as font:
            for table in filter(font.has_key, _UNUSED_TABLES):
                del font[table]
            cutter.subset(font)
            font.save(path)
        yield path


@contextmanager
def set_in(slim: Path, figure: "Figure") -> Iterator[None]:
    """Within the block, the figure's text in DejaVu Sans is set in the small font, if it can be."""
    with ExitStack() as undo:
        for text in _replaceable(figure):
            own = text.get_fontproperties()
            small = own.copy()
            small.set_file(slim)
            text.set_fontproperties(small)
            undo.callback(text.set_fontproperties, own)
        yield


def _replaceable(figure: "Figure") -> list["Text"]:
    """None if any needs the whole font, for mathematics or a letter: the PDF would embed both."""
    from matplotlib import rcParams
    from matplotlib.font_manager import findfont
    from matplotlib.text import Text

    if rcParams["pdf.use14corefonts"]:  # no font is embedded
        return []
    whole = _whole_font().resolve()
    shown = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]
    fonts = {text.get_fontproperties() for text in shown}
    replaced = {font for font in fonts if Path(findfont(font)) == whole}
    texts = [text for text in shown if text.get_fontproperties() in replaced]
    letters = {letter for text in texts for letter in text.get_text()}
    return texts if letters <= _USUAL else []


def _whole_font() -> Path:
    from matplotlib import get_data_path

    return Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
