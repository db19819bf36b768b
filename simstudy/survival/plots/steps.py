"""Figures of step curves against time, with their limits and the numbers at risk."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.survival.nonparametric.risk import number_at_risk
from simstudy.survival.plots.style import new_figure, plain, series_style
from simstudy.survival.sample import Floats, Sample

if TYPE_CHECKING:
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
    """

    label: str
    time: ArrayLike
    estimate: ArrayLike
    _: KW_ONLY
    limits: tuple[ArrayLike, ArrayLike] | None = None
    band: tuple[ArrayLike, ArrayLike] | None = None
    stop: float | None = None
    marks: ArrayLike = ()


def plot_steps(
    curves: Sequence[StepCurve],
    *,
    at_risk: Sample | None = None,
    ylabel: str = "Survival probability",
    ylim: tuple[float, float] | None = (0.0, 1.02),
    null_value: float | None = None,
    limits_label: str | None = None,
    band_label: str | None = None,
) -> "Figure":
    """Step curves in one panel, which is the figure's first axes.

    Args:
        at_risk: the sample whose numbers at risk are printed under the time axis.
        null_value: where to draw a horizontal line.
        limits_label: the legend's words for the shaded areas; `band_label` for the thin lines.
    """
    if at_risk is None:
        figure, axes = new_figure()
    else:
        strip = 0.2 * len(at_risk.arms) + 0.1
        figure, axes = new_figure(2, size=(6.5, 4.2 + strip), height_ratios=[3.4, strip])
    panel = axes[0, 0]
    if null_value is not None:
        panel.axhline(null_value, color="0.4", linewidth=0.8)
    for position, curve in enumerate(curves):
        _draw(panel, curve, series_style(position))
    key = series_style(0)["color"] if len(curves) == 1 else "0.3"
    if limits_label:
        panel.fill_between([], [], color=key, alpha=0.18, linewidth=0, label=plain(limits_label))
    if band_label:
        panel.plot([], [], color=key, linewidth=0.7, label=plain(band_label))
    panel.set(xlabel="Time", ylabel=plain(ylabel), ylim=ylim)
    panel.set_xlim(left=0)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=8)
    if at_risk is not None:
        _print_at_risk(axes[1, 0], panel, at_risk)
    return figure


def _draw(panel: Any, curve: StepCurve, style: dict[str, Any]) -> None:
    time = np.asarray(curve.time, np.float64)
    if not len(time):
        return
    shown = np.arange(len(time))
    if len(time) > _MOST_STEPS:  # finer than print resolves, both along the curve and in time
        even = time.searchsorted(np.linspace(time[0], time[-1], _MOST_STEPS), "right") - 1
        shown = np.union1d(shown[:: len(time) // _MOST_STEPS], np.append(even, even[:-1] + 1))
    edges = np.append(time[shown], time[-1] if curve.stop is None else curve.stop)

    def held(values: ArrayLike) -> Floats:
        return np.asarray(values, np.float64)[np.append(shown, -1)]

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


def _print_at_risk(strip: Any, panel: Any, data: Sample) -> None:
    left, right = panel.get_xlim()
    ticks = [tick for tick in panel.get_xticks() if left <= tick <= right]
    panel.set_xticks(ticks)
    for row, counts in enumerate(number_at_risk(data, ticks)):
        for tick, count in zip(ticks, counts, strict=True):
            strip.text(tick, row, str(count), ha="center", va="center", fontsize=8)
    strip.set(xlim=(left, right), ylim=(len(data.arms) - 0.5, -0.5), xticks=[])
    strip.set_yticks(range(len(data.arms)), [plain(arm) for arm in data.arms])
    strip.tick_params(length=0, pad=8 + 2 * len(str(len(data))))
    strip.spines[:].set_visible(False)
    strip.set_title("Number at risk", loc="left", fontsize=9)
