"""Where sequential trials stop."""

from typing import TYPE_CHECKING, Any

from simstudy.report.cells import cells_of
from simstudy.report.plots import canvas
from simstudy.report.plots.chart import Chart
from simstudy.report.plots.choose import Methods, NothingToDraw, Scenarios, narrow, with_factors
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
    results: "Outcome",
    *,
    methods: Methods = None,
    scenario: Scenarios = None,
    page: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """The shares of trials that have stopped for efficacy and for futility by each look.

    Each scenario and sequential method has a panel, with its mean events, subjects and duration.

    Examples:
        >>> design = {"estimator": "sequential", "of": "logrank", "efficacy": [2.8, 1.98]}
        >>> scenario = {**study["scenario"], "n": 40, "looks": [{"events": 15}, {"events": 30}]}
        >>> trial = {"seed": 1, "replicates": 20, "scenario": scenario, "methods": {"a": design}}
        >>> stopped = simstudy.run(trial, out="looks", jobs=1, report=False, progress=False)
        >>> [label.get_text() for label in plot_stopping(stopped).axes[0].get_xticklabels()]
        ['1', '2']
    """
    return stopping_chart(results, methods, scenario).figure(page, ax)


def stopping_chart(
    results: "Outcome", methods: Methods = None, scenario: Scenarios = None
) -> Chart:
    cells = narrow(results.manifest, stopping_of(results), methods, scenario)
    if cells.empty:
        raise NothingToDraw("none of the chosen methods is sequential")
    cells, factors = with_factors(results.manifest, cells)
    is_grid = cells["scenario"].nunique() > 1
    looks = cells.groupby(["scenario", "method"])["look"].transform("max")
    tests = cells_of(results).query("main and measure == 'rejection'")
    tests = tests.assign(concern=(tests["value"] - tests["nominal"]).fillna(-1 - tests["value"]))
    cells = cells.merge(tests[["scenario", "method", "concern"]], how="left").fillna(
        {"concern": -2}
    )
    return Chart(
        cells=cells.assign(x_scale=looks.to_numpy()),
        by=[*factors, "method"],
        draw=_bars,
        caption="The shares of trials that have stopped by each look, with 95% Monte Carlo limits. "
        "Under each panel are the means at stopping, whose errors are in the table.",
        x="Look",
        y="Share of trials",
        legend=_BARS,
        worst="with the highest size, and then the lowest power",
        across="method" * is_grid,
        inches=1.95,
        finish=_number_looks,
    )


def _number_looks(panels: list["Axes"]) -> None:
    """In every row, so that the means are seen to belong to the panel above them."""
    for panel in panels:
        panel.tick_params(labelbottom=True)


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
    panel.set_xlabel(canvas.folded(text, 84 // canvas.columns_beside(panel)), fontsize=7.5)
