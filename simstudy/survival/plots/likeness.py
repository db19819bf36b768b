"""The curves of a data set over those of samples that are meant to resemble it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from simstudy.survival.plots.labels import current_labels
from simstudy.survival.plots.style import COLOURS, add_legend, new_figure, plain
from simstudy.survival.sample import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNDER_OBSERVATION = "Under observation"


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One curve of one arm: as observed, and its mean and middle 95% in simulated samples.

    Attributes:
        worst: the position in `time` at which the two differ most.
    """

    kind: str
    arm: str
    time: Floats
    observed: Floats
    mean: Floats
    lower: Floats
    upper: Floats
    worst: int
    is_alike: bool


def plot_likeness(comparisons: Sequence[Comparison]) -> "Figure":
    """A panel for each kind of curve. A cross marks where a curve is unlike the samples'."""
    labels = current_labels()
    kinds = list(dict.fromkeys(each.kind for each in comparisons))
    arms = list(dict.fromkeys(each.arm for each in comparisons))
    rows = math.ceil(len(kinds) / 2)
    figure, axes = new_figure(rows, 2, (7.5, 0.6 + 2.9 * rows))
    for spare in axes.flat[len(kinds) :]:
        spare.remove()
    for each in comparisons:
        panel, colour = (
            axes.flat[kinds.index(each.kind)],
            COLOURS[arms.index(each.arm) % len(COLOURS)],
        )
        words = plain(labels.arm(each.arm) if len(arms) > 1 else "Observed")
        label = words if each.kind == kinds[0] else None
        panel.fill_between(each.time, each.lower, each.upper, color=colour, alpha=0.2, linewidth=0)
        panel.plot(each.time, each.mean, color=colour, linewidth=0.8, linestyle="--")
        panel.step(each.time, each.observed, where="post", color=colour, label=label)
        if not each.is_alike:
            panel.plot(each.time[each.worst], each.observed[each.worst], "kx", markersize=9)
    first = axes[0, 0]
    first.plot([], [], color="0.3", linewidth=0.8, linestyle="--", label="Simulated: mean")
    first.fill_between([], [], color="0.3", alpha=0.2, linewidth=0, label="Simulated: middle 95%")
    if not all(each.is_alike for each in comparisons):
        first.plot([], [], "kx", label="Unlike")
    for panel, kind in zip(axes.flat, kinds, strict=False):
        panel.set_title(plain(kind), fontsize=10)
        is_share = kind == UNDER_OBSERVATION
        panel.set(ylim=(0, 1.02), ylabel="Share at risk" if is_share else "Kaplan-Meier estimate")
        labels.time_axis(panel, most_ticks=6)
    add_legend(first, inside=False)
    return figure
