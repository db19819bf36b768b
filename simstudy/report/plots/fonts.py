"""A small copy of matplotlib's font, for a report's PDF files.

Each PDF embeds the letters that it uses. Cutting them out of the whole of DejaVu Sans takes as
long as drawing the figure, so the usual ones are cut out once.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_WHOLE = "DejaVu Sans"
_USUAL = [*range(0x20, 0x7F), *map(ord, "\N{MINUS SIGN}\N{HORIZONTAL ELLIPSIS}")]


@contextmanager
def slim_font() -> Iterator[list[str]]:
    """The value for `font.family`: the small font, and then the whole one for any other letter."""
    import matplotlib as mpl
    from fontTools import subset
    from matplotlib.font_manager import FontEntry, fontManager

    options = subset.Options(recalc_timestamp=False, notdef_outline=True, legacy_kern=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    cutter = subset.Subsetter(options)
    cutter.populate(unicodes=_USUAL)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = str(Path(folder, "slim.ttf"))
        source = Path(mpl.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
        with subset.load_font(str(source), options, dontLoadGlyphNames=True) as font:
            cutter.subset(font)
            font.save(path)
        # matplotlib remembers where it found a name, so each copy has its own.
        entry = FontEntry(fname=path, name=f"slim {Path(folder).name}", weight=400, size="scalable")
        fontManager.ttflist.append(entry)
        try:
            yield [entry.name, _WHOLE]
        finally:
            fontManager.ttflist.remove(entry)
