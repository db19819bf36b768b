"""Figures of propensity weights: overlap, the weights themselves, and balance."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.survival.plots.labels import current_labels
from simstudy.survival.plots.style import (
    COLOURS,
    MARKERS,
    add_legend,
    new_figure,
    one_panel,
    plain,
    series_style,
)
from simstudy.survival.sample import Floats
from simstudy.survival.weighting.balance import IMBALANCE, WeightDiagnostics

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BINS = 30
_MOST_ROWS = 60


def plot_weights(checks: WeightDiagnostics) -> "Figure":
    """Histograms, by arm, of the probability of each arm but the reference, and of the weights.

    Examples:
        >>> data = Sample([1] * 5, [1] * 5, [0, 0, 1, 0, 1], covariates={"z": [0, 0, 0, 1, 1]})
        >>> figure = plot_weights(weight_diagnostics(data, ["z"]))
        >>> [panel.get_xlabel() for panel in figure.axes]
        ['Probability of arm 1', 'Weight']
    """
    labels, each, count = current_labels(), checks.propensity, len(checks.arms)
    figure, axes = new_figure(count, size=(6.5, 0.4 + 2.2 * count))
    for panel, arm in zip(axes.flat, checks.arms[1:], strict=False):
        _histograms(panel, checks, each[f"probability[{arm}]"], np.linspace(0, 1, _BINS + 1))
        words = labels.arm(arm)
        panel.set_xlabel(plain(f"Probability of {'arm ' * (words == arm)}{words}"))
        panel.set_xlim(0, 1)
        for limit in [checks.trim, 1 - checks.trim][: 1 + (count == 2)] if checks.trim else ():
            panel.axvline(limit, color="0.4", linewidth=0.8, linestyle=":")
    panel, weights = axes[-1, 0], each["weight"].where(each["weight"] > 0)
    _histograms(panel, checks, weights, np.linspace(0, weights.max() * 1.02, _BINS + 1))
    heaviest = each.nlargest(20, "weight")  # a bar of one subject is too low to see
    for k, arm in enumerate(checks.arms):
        own = heaviest["weight"][heaviest["arm"] == arm]
        panel.plot(own, 0 * own, "|", color=series_style(k)["color"], markersize=9, clip_on=False)
    panel.set_xlabel("Weight")
    panel.set_xlim(left=0)
    figure.legend(
        *panel.get_legend_handles_labels(),
        loc="outside upper center",
        ncols=2,
        frameon=False,
        fontsize=8,
    )
    return figure


def _histograms(panel: Any, checks: WeightDiagnostics, values: Any, edges: Floats) -> None:
    """Each arm's percentages in the bins."""
    for k, arm in enumerate(checks.weights.itertuples()):
        own, style = values[checks.propensity["arm"] == arm.arm].dropna(), series_style(k)
        heights = 100 * np.histogram(own, edges)[0] / len(own)
        sizes = f"{arm.subjects:,} subjects, effectively {arm.effective_size:,.0f}"
        label = plain(f"{current_labels().arm(arm.arm)}: {sizes}")
        panel.stairs(heights, edges, fill=True, color=style["color"], alpha=0.18, linewidth=0)
        panel.stairs(heights, edges, label=label, **style)
    panel.set_ylabel("Percent of the arm")
    panel.set_ylim(bottom=0)


def plot_balance(checks: WeightDiagnostics, *, ax: "Axes | None" = None) -> "Figure":
    """Each covariate's standardised difference before and after weighting, the largest on top.

    Of more than 60 covariates, those that differ most, before or after, are shown.

    Examples:
        >>> data = Sample([1] * 5, [1] * 5, [0, 0, 1, 0, 1], covariates={"z": [0, 0, 0, 1, 1]})
        >>> figure = plot_balance(weight_diagnostics(data, ["z"]))
        >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
        ['z']
    """
    labels, table = current_labels(), checks.balance
    sizes = table[["standardised_before", "standardised_after"]].abs()
    sizes = sizes.groupby(table["covariate"], sort=False).max().astype(float)
    shown = sizes.loc[sizes.max(axis=1).nlargest(_MOST_ROWS).index]
    names = shown["standardised_before"].sort_values().index
    figure, panel = one_panel(ax, (6.5, 1.5 + 0.25 * max(len(names), 3)))
    panel.axvspan(-IMBALANCE, IMBALANCE, color="0.93", linewidth=0)
    panel.axvline(0, color="0.4", linewidth=0.8)
    several = len(checks.arms) > 2
    for k, arm in enumerate(checks.arms[1:]):
        own = table[table["arm"] == arm].set_index("covariate").loc[names]
        height = np.arange(len(names)) + 0.6 * (0.5 - (k + 0.5) / (len(checks.arms) - 1))
        colour, whose = COLOURS[k % len(COLOURS)], f"{labels.arm(arm)}, " * several
        style = {"color": colour, "marker": MARKERS[k % len(MARKERS)], "linestyle": "none"}
        before, after = own["standardised_before"], own["standardised_after"]
        panel.hlines(height, before, after, color=colour, alpha=0.3, linewidth=0.8)
        panel.plot(before, height, mfc="white", label=plain(f"{whose}before weighting"), **style)
        panel.plot(after, height, label=plain(f"{whose}after weighting"), **style)
    panel.set_yticks(range(len(names)), [plain(labels.term(name)) for name in names])
    panel.set_ylim(-0.7, len(names) - 0.3)
    reference = checks.arms[0]
    against = f"from {labels.arm(reference)}" if several else labels.contrast(*checks.arms[::-1])
    panel.set_xlabel(plain(f"Standardised difference ({against})"))
    add_legend(panel, inside=ax is not None)
    return figure
