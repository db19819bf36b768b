"""Figures of step curves against time, with their limits and the numbers at risk."""

import textwrap
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.survival.nonparametric.risk import number_at_risk
from simstudy.survival.plots.labels import current_labels
from simstudy.survival.plots.style import add_legend, new_figure, one_panel, plain, series_style
from simstudy.survival.sample import Floats, Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_STEPS = 5000
_MOST_MARKS = 300


@dataclass(frozen=True)
class StepCurve:
    """A curve to draw: `estimate[i]` holds from `time[i]` until the next time, or `stop`.

    Attributes:
        limits: pointwise lower and upper limits, drawn as a shaded area.
        band: simultaneous limits, drawn as thin lines. NaN leaves a step out.
        marks: times of censoring, drawn as ticks unless there are hundreds.
        points: whether the values hold at their times alone. They are then drawn as dots and bars.

    Examples:
        >>> curve = StepCurve("mine", [0, 2], [1.0, 0.6], stop=5, marks=[3])
        >>> plot_steps([curve]).axes[0].lines[-1].get_xydata().tolist()
        [[3.0, 0.6]]
    """

    label: str
    time: ArrayLike
    estimate: ArrayLike
    _: KW_ONLY
    limits: tuple[ArrayLike, ArrayLike] | None = None
    band: tuple[ArrayLike, ArrayLike] | None = None
    stop: float | None = None
    marks: ArrayLike = ()
    points: bool = False


def plot_steps(
    curves: Sequence[StepCurve],
    *,
    at_risk: Sample | None = None,
    ylabel: str = "Survival probability",
    ylim: tuple[float, float] | None = (0.0, 1.02),
    null_value: float | None = None,
    limits_label: str | None = None,
    band_label: str | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Step curves in one panel, which is the figure's first axes.

    Args:
        at_risk: the sample whose numbers at risk are printed under the time axis.
        null_value: where to draw a horizontal line.
        limits_label: the legend's words for the shaded areas; `band_label` for the thin lines.
        ax: the axes to draw in, in place of a new figure. Their figure is returned.

    Examples:
        >>> figure = plot_steps([StepCurve("mine", [0, 2], [1.0, 0.6], stop=5)])
        >>> figure.axes[0].lines[0].get_xydata().tolist()
        [[0.0, 1.0], [2.0, 0.6], [5.0, 0.6]]
    """
    labels = current_labels()
    rows = [textwrap.fill(labels.arm(arm), 24) for arm in at_risk.arms] if at_risk else []
    height = 0.1 + len(rows) * (0.2 + 0.14 * max((row.count("\n") for row in rows), default=0))
    if at_risk is None or ax is not None:
        figure, panel = one_panel(ax)
        strip = None if at_risk is None else _strip_under(panel, height)
    else:
        figure, axes = new_figure(2, size=(6.5, 4.2 + height), height_ratios=[3.4, height])
        panel, strip = axes[:, 0]
    if null_value is not None:
        panel.axhline(null_value, color="0.4", linewidth=0.8)
    for position, curve in enumerate(curves):
        is_arm = at_risk is None or curve.label in at_risk.arms
        named = replace(curve, label=labels.arm(str(curve.label))) if is_arm else curve
        (_draw_points if curve.points else _draw)(panel, named, series_style(position))
    key = series_style(0)["color"] if len(curves) == 1 else "0.3"
    if limits_label:
        panel.fill_between([], [], color=key, alpha=0.18, linewidth=0, label=plain(limits_label))
    if band_label:
        panel.plot([], [], color=key, linewidth=0.7, label=plain(band_label))
    panel.set(ylabel=plain(ylabel), ylim=ylim)
    labels.time_axis(panel)
    add_legend(panel, inside=ax is not None, title=labels.arms_title(rows))
    if at_risk is not None:
        _print_at_risk(strip, panel, at_risk, rows)
    return figure


def _draw_points(panel: Any, curve: StepCurve, style: dict[str, Any]) -> None:
    time, colour = np.asarray(curve.time, np.float64), style["color"]
    panel.plot(time, curve.estimate, "o", color=colour, markersize=4, label=plain(curve.label))
    if curve.limits is not None:
        panel.vlines(time, *curve.limits, color=colour, alpha=0.18, linewidth=9)
    if curve.band is not None:
        panel.vlines(time, *curve.band, color=colour, linewidth=0.7)
        panel.plot(np.tile(time, 2), np.concatenate(curve.band), "_", color=colour)


def _draw(panel: Any, curve: StepCurve, style: dict[str, Any]) -> None:
    time = np.asarray(curve.time, np.float64)
    start, stop = current_labels().window
    # Steps outside the window are left out, so that they do not stretch the vertical axis.
    first, after = time.searchsorted([start, stop], "right")
    shown = np.arange(max(first - 1, 0) if start else 0, after)
    if not len(shown):
        return
    if len(shown) > _MOST_STEPS:  # finer than print resolves, both along the curve and in time
        even = (
            time.searchsorted(np.linspace(time[shown[0]], time[shown[-1]], _MOST_STEPS), "right")
            - 1
        )
        shown = np.union1d(shown[:: len(shown) // _MOST_STEPS], np.append(even, even[:-1] + 1))
    edges = np.append(time[shown], min(time[-1] if curve.stop is None else curve.stop, stop))

    def held(values: ArrayLike) -> Floats:
        return np.asarray(values, np.float64)[np.append(shown, shown[-1])]

    colour = style["color"]
    panel.step(edges, held(curve.estimate), where="post", label=plain(curve.label), **style)
    if curve.limits is not None:
        lower, upper = map(held, curve.limits)
        panel.fill_between(edges, lower, upper, step="post", color=colour, alpha=0.18, linewidth=0)
    for limit in curve.band or ():
        panel.step(edges, held(limit), where="post", linewidth=0.7, **style)
    if 0 < np.size(curve.marks) <= _MOST_MARKS:
        heights = np.asarray(curve.estimate)[time.searchsorted(curve.marks, "right") - 1]
        panel.plot(curve.marks, heights, "|", color=colour, markersize=6)


def _strip_under(panel: Any, inches: float) -> Any:
    """Axes that hang below a panel's own labels, wherever the layout puts the panel."""
    from matplotlib.transforms import ScaledTranslation, blended_transform_factory

    below = panel.figure.dpi_scale_trans + ScaledTranslation(0, 0, panel.transAxes)
    place = blended_transform_factory(panel.transAxes, below)
    return panel.inset_axes((0, -0.7 - inches, 1, inches), transform=place, facecolor="none")


def _print_at_risk(strip: Any, panel: Any, data: Sample, rows: list[str]) -> None:
    left, right = panel.get_xlim()
    ticks = panel.get_xticks()
    for row, counts in enumerate(number_at_risk(data, ticks)):
        for tick, count in zip(ticks, counts, strict=True):
            strip.text(tick, row, str(count), ha="center", va="center", fontsize=8)
    strip.set(xlim=(left, right), ylim=(len(data.arms) - 0.5, -0.5), xticks=[])
    strip.set_yticks(range(len(data.arms)), [plain(row) for row in rows], fontsize=9)
    strip.tick_params(length=0, pad=8 + 2 * len(str(len(data))))
    strip.spines[:].set_visible(False)
    strip.set_title("Number at risk", loc="left", fontsize=9)
