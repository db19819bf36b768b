"""The figures' style, which is defined in `plots.style`."""

from simstudy.survival.plots.style import COLOURS, LINES, MARKERS, new_figure, plain, series_style

__all__ = ["COLOURS", "LINES", "MARKERS", "new_figure", "plain", "series_style"]
