"""Fixing a figure's layout once, in a fraction of the time that matplotlib's own engine takes.

That engine measures every part of every panel twice. Here only text is measured, and once.
"""

from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.backend_bases import RendererBase
    from matplotlib.figure import Figure

_GAP_INCHES = 0.07
_OVERHANG_INCHES = 0.1  # of a number at the end of an axis
_LEAST_INCHES = 0.5


def fit(figure: "Figure", renderer: "RendererBase") -> None:
    """Place the panels for good. Colour bars and crowded figures go to matplotlib."""
    is_plain = all(axes.get_subplotspec() for axes in figure.axes)
    engine = figure.get_layout_engine()
    if not (is_plain and _place(figure, renderer)) and engine:
        engine.execute(figure)
    figure.set_layout_engine(None)


def _place(figure: Any, renderer: "RendererBase") -> bool:
    """Returns whether there was room. All sizes are in pixels."""
    gap = _GAP_INCHES * figure.dpi
    rows, columns = figure.axes[0].get_gridspec().get_geometry()
    left, right, top, bottom = np.zeros(columns), np.zeros(columns), np.zeros(rows), np.zeros(rows)
    spots = [divmod(axes.get_subplotspec().num1, columns) for axes in figure.axes]
    for axes, (i, j) in zip(figure.axes, spots, strict=True):
        _fix_ticks(axes.xaxis)
        _fix_ticks(axes.yaxis)
        own = _margins(axes, renderer)
        left[j], right[j] = max(left[j], own[0]), max(right[j], own[1])
        top[i], bottom[i] = max(top[i], own[2]), max(bottom[i], own[3])
    for legend in figure.legends:
        top[0] += legend.get_window_extent(renderer).height + gap
    for text in (text for text in figure.texts if text.get_text()):
        box = text.get_window_extent(renderer)
        if text.get_rotation():
            left[0] += box.x1
        else:
            bottom[-1] += box.y1
    width = (figure.bbox.width - left.sum() - right.sum() - gap * (columns + 1)) / columns
    height = (figure.bbox.height - top.sum() - bottom.sum() - gap * (rows + 1)) / rows
    if min(width, height) < _LEAST_INCHES * figure.dpi:
        return False
    xs = np.cumsum(gap + left + width + right) - right - width
    ys = figure.bbox.height - np.cumsum(gap + top + height + bottom) + bottom
    for axes, (i, j) in zip(figure.axes, spots, strict=True):
        _fix_labels(axes)
        axes.set_position(np.array([xs[j], ys[i], width, height]) / np.tile(figure.bbox.size, 2))
    return True


def _fix_ticks(axis: Any) -> None:
    """Work the ticks out once and not at every drawing, and make none beyond the axis's ends."""
    from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator

    if not isinstance(axis.get_major_locator(), MaxNLocator):
        return
    ticks, formatter = axis.get_majorticklocs(), axis.get_major_formatter()
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    shown = (low - slack <= ticks) & (ticks <= high + slack)
    words = FixedFormatter(list(compress(formatter.format_ticks(ticks), shown)))
    words.set_offset_string(formatter.get_offset())
    axis.set_major_locator(FixedLocator(ticks[shown]))
    axis.set_major_formatter(words)


def _margins(axes: Any, renderer: Any) -> tuple[float, float, float, float]:
    """The room that a panel's text needs: to its left and right, above and below."""
    for axis, place in ((axes.xaxis, (0.5, 0)), (axes.yaxis, (0, 0.5))):
        if not axis.get_label_text():
            axis.set_label_coords(*place)  # or each drawing would measure the ticks to place it
    box, overhang = axes.bbox, _OVERHANG_INCHES * axes.figure.dpi
    left, right, top, bottom = overhang * 0.7, overhang, overhang / 3, overhang / 3
    if _has_text(axes.yaxis) and (around := axes.yaxis.get_tightbbox(renderer)):
        left = max(left, box.x0 - around.x0)
        top = max(top, axes.yaxis.offsetText.get_window_extent(renderer).height)
    if _has_text(axes.xaxis) and (around := axes.xaxis.get_tightbbox(renderer)):
        bottom = max(bottom, box.y0 - around.y0)
    if axes.get_title():
        top = max(top, axes.title.get_window_extent(renderer).y1 - box.y1)
    for text in axes.texts:
        right = max(right, text.get_window_extent(renderer).x1 - box.x1)
    return left, right, top, bottom


def _fix_labels(axes: Any) -> None:
    """Keep measured labels at their distance from the panel, so that no drawing measures again."""
    from matplotlib.transforms import offset_copy

    figure = axes.figure
    if axes.get_xlabel():
        inches = (axes.xaxis.label.get_position()[1] - axes.bbox.y0) / figure.dpi
        axes.xaxis.set_label_coords(0.5, 0, offset_copy(axes.transAxes, figure, y=inches))
    if axes.get_ylabel():
        inches = (axes.yaxis.label.get_position()[0] - axes.bbox.x0) / figure.dpi
        axes.yaxis.set_label_coords(0, 0.5, offset_copy(axes.transAxes, figure, x=inches))


def _has_text(axis: Any) -> bool:
    return bool(axis.get_label_text()) or axis.majorTicks[0].label1.get_visible()
