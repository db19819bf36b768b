"""Our figures against the published ones."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.base.errors import require_choice
from simstudy.measures.builtin import RATES, measure_named
from simstudy.measures.montecarlo import wilson_limits
from simstudy.report.cells import KEY, Z_95, cells_of, measures_of, published_of
from simstudy.report.plots import canvas
from simstudy.report.plots.chart import Chart
from simstudy.report.plots.choose import Methods, NothingToDraw, Scenarios, narrow

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

_RING: dict[str, Any] = {
    "marker": "o",
    "markersize": 10,
    "color": "black",
    "fillstyle": "none",
    "linestyle": "none",
}


def plot_published(
    results: "Outcome",
    measure: str | None = None,
    *,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
    page: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Ours against the published values under `expect`, with both sides' 95% Monte Carlo limits.

    Each measure has a panel. A ring marks a value that does not agree.

    Examples:
        Both scenarios are set against the published 0.94:

        >>> figure = plot_published(results, "coverage")
        >>> figure.axes[0].lines[0].get_xdata().tolist()
        [0.94, 0.94]
    """
    return published_chart(results, measure, methods, target, scenario).figure(page, ax)


def published_chart(
    results: "Outcome",
    measure: str | None = None,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> Chart:
    theirs = published_of(results)
    columns = [*KEY, "expected", "expected_mcse", "expected_replicates", "verdict", "z"]
    cells = cells_of(results).merge(theirs[columns], on=KEY) if len(theirs) else theirs
    if measure is not None:
        require_choice("measure", measure, measures_of(results))
        cells = cells[cells["measure"] == measure]
    if target is not None:
        require_choice("target", target, cells_of(results)["target"].unique())
        cells = cells[cells["target"] == target]
    cells = narrow(results.manifest, cells, methods, scenario)
    if cells.empty:
        raise NothingToDraw("there is no published value under `expect` for the chosen results")
    styles = canvas.method_styles(results.manifest, cells["method"])
    styles = canvas.all_restyled(styles, linestyle="none")

    def draw(panel: "Axes", part: "pd.DataFrame") -> canvas.Styles:
        for label, own in part.groupby("method", sort=False):
            bars = {"color": styles[label]["color"], "linewidth": 0.8}
            panel.vlines(own["expected"], own["low"], own["high"], **bars)
            panel.hlines(own["value"], *_their_limits(own, own["measure"].iloc[0] in RATES), **bars)
            panel.plot(own["expected"], own["value"], **styles[label])
        apart = part[part["verdict"].isin(("fail", "explained"))]
        panel.plot(apart["expected"], apart["value"], **_RING)
        ends = (*panel.get_xlim(), *panel.get_ylim())
        both = min(ends), max(ends)
        panel.plot(both, both, **canvas.GUIDE)
        panel.set(xlim=both, ylim=both)
        return {"does not agree": _RING} if len(apart) else {}

    name = cells["measure"].map(lambda measure: measure_named(measure).label)
    return Chart(
        cells=cells.assign(
            name=name, x_scale=name, y_scale=name, concern=cells["z"].abs().fillna(0)
        ),
        by=["name"],
        draw=draw,
        caption="Ours against published, with both sides' 95% Monte Carlo limits. On the dashed "
        "line they are equal.",
        x="Published",
        y="This study",
        legend=styles,
        worst="furthest from the published values",
    )


def _their_limits(cells: "pd.DataFrame", is_rate: bool) -> tuple[np.ndarray, np.ndarray]:
    value, half = cells["expected"].to_numpy(float), Z_95 * cells["expected_mcse"].to_numpy(float)
    count = cells["expected_replicates"].to_numpy(float, na_value=np.nan)
    low, high = wilson_limits(value, count if is_rate else np.nan)
    return np.where(np.isnan(low), value - half, low), np.where(np.isnan(high), value + half, high)
