"""Where sequential trials stop."""

from typing import TYPE_CHECKING, Any

from simstudy.report.labels import scenario_labels
from simstudy.report.plots import canvas
from simstudy.report.plots.choose import Methods, NothingToDraw, Scenarios, narrow, thin
from simstudy.report.stopping import stopping_of
from simstudy.survival.plots.style import COLOURS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

_BARS: dict[str, dict[str, Any]] = {
    "efficacy": {"facecolor": COLOURS[0]},
    "no bound crossed": {"facecolor": "0.9"},
    "futility": {"facecolor": COLOURS[1], "hatch": "///", "edgecolor": "white", "linewidth": 0},
}


def plot_stopping(
    results: "Outcome", *, methods: Methods = None, scenario: Scenarios = None
) -> "Figure":
    """The shares of trials that have stopped for efficacy and for futility by each look.

    Each scenario and sequential method has a panel, with its mean events, subjects and duration.
    """
    from matplotlib.patches import Patch

    cells = narrow(results.manifest, stopping_of(results), methods, scenario)
    if cells.empty:
        raise NothingToDraw("none of the chosen methods is sequential")
    labels, fewer = thin(list(cells["method"].unique()), 6, methods, "methods", 12)
    usual, limit = (max(panels // len(labels), 1) for panels in (12, 36))
    numbers, left_out = thin(list(cells["scenario"].unique()), usual, scenario, "scenarios", limit)
    cells = cells[cells["method"].isin(labels) & cells["scenario"].isin(numbers)]
    groups = [own for _, own in cells.groupby(["scenario", "method"], sort=False)]
    figure, panels = canvas.panels(len(groups), len(labels) if len(labels) == 2 else 3, sharey=True)
    names = scenario_labels(results.manifest)
    for panel, own in zip(panels, groups, strict=True):
        words = own["method"].iloc[0], names[own["scenario"].iloc[0]]
        canvas.set_title(panel, ", ".join(filter(None, words)))
        _bars(panel, own)
    caption = (
        "The shares of trials that have stopped by each look, with 95% Monte Carlo limits. Under "
        f"each panel are the means at stopping, whose errors are in the table.{left_out}{fewer}"
    )
    legend = {label: Patch(**style) for label, style in _BARS.items()}
    under = panels[0].get_xlabel()
    canvas.finish(figure, caption, "Look", "Share of trials", legend)
    if len(panels) == 1:
        panels[0].set_xlabel(f"Look\n{under}")
    return figure


def _bars(panel: "Axes", cells: "pd.DataFrame") -> None:
    """Efficacy grows from the bottom, and futility from the top."""
    looks = sorted(cells["look"].dropna().unique().astype(int))
    panel.bar(looks, 1, 0.7, **_BARS["no bound crossed"])
    for reason, base, sign in (("efficacy", 0, 1), ("futility", 1, -1)):
        own = cells[(cells["reason"] == reason) & (cells["value"] > 0)]
        panel.bar(own["look"], sign * own["value"], 0.7, bottom=base, **_BARS[reason])
        limits = base + sign * own["low"], base + sign * own["high"]
        panel.vlines(own["look"], *limits, color="black", linewidth=1)
    panel.set(xticks=looks[:: len(looks) // 10 + 1], ylim=(0, 1))
    means = cells[cells["look"].isna()]
    text = ", ".join(f"{cell.target} {cell.value:.4g}" for cell in means.itertuples())
    panel.set_xlabel(canvas.folded(text, 32), fontsize=8)
