"""A few replicates' curves and bands, over the truth."""

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from simstudy.base.errors import require_choice
from simstudy.report.cells import KEY, cells_of
from simstudy.report.plots.chart import Chart
from simstudy.report.plots.choose import Methods, NothingToDraw, Scenarios, narrow, with_factors
from simstudy.runner.along import DRAWN_REPLICATES
from simstudy.survival.plots.style import COLOURS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

_ARRAYS = [f"drawn_{name}" for name in ("time", "estimate", "lower", "upper", "truth")]
_ESTIMATE: dict[str, Any] = {"color": COLOURS[0], "linewidth": 1.0}
_LIMITS: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.22}
_TRUTH: dict[str, Any] = {"color": "black", "linewidth": 1.0, "linestyle": (0, (4, 2))}
_MISS: dict[str, Any] = {"color": COLOURS[1], "marker": "x", "linestyle": "none", "mew": 1.6}


def plot_curves(
    results: "Outcome",
    *,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
    page: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """The first replicates' curves with their bands, or pointwise limits, over the true curve.

    Each scenario and method has a row. In one scenario, a column shows one sample.

    Examples:
        >>> figure = plot_curves(results, methods="band", scenario=1)
        >>> [panel.get_title() for panel in figure.axes]
        ['replicate 1', 'replicate 2', 'replicate 3', 'replicate 4']
    """
    return curves_chart(results, methods, target, scenario).figure(page, ax)


def curves_chart(
    results: "Outcome",
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> Chart:
    cells = _chosen(results, methods, target, scenario)

    @cache
    def stored(number: int, method: str, curve: str) -> dict[int, dict[str, Any]]:
        return _stored(results, number, method, curve)

    if not any(stored(*key) for key in cells[KEY[:3]].itertuples(index=False)):
        raise NothingToDraw("the first replicates hold no curve; `simstudy replay` gives any other")
    covers = cells_of(results).query("measure == 'coverage'")
    covers = covers[KEY[:3]].assign(concern=covers["reference"] - covers["value"])
    cells = cells.merge(covers, how="left").fillna({"concern": -1})
    cells, factors = with_factors(results.manifest, cells)
    most = max(results.store.scenario(number).replicates for number in cells["scenario"])
    firsts = range(1, min(most, DRAWN_REPLICATES) + 1)
    cells = cells.merge(pd.DataFrame({"number": firsts}), how="cross")
    quantity = cells["estimand"].where(cells["estimand"] != "", cells["method"])

    def draw(panel: "Axes", own: pd.DataFrame) -> dict[str, dict[str, Any]]:
        (cell,) = own.itertuples()
        return _draw(panel, stored(cell.scenario, cell.method, cell.target).get(cell.number))

    return Chart(
        cells=cells.assign(
            replicate="replicate " + cells["number"].astype(str),
            x_scale=cells["scenario"],
            y_scale=list(zip(cells["scenario"], quantity, strict=True)),
        ),
        by=["method", "target", *factors, "replicate"],
        draw=draw,
        caption="The curves of the first replicates. Shading is the band or, without one, the "
        "pointwise limits.",
        x="Time",
        worst="whose coverage is furthest below its nominal level",
        most_worst=4 * len(firsts),
        across="replicate",
        together="replicate",
    )


def _chosen(
    results: "Outcome", methods: Methods, target: str | None, scenario: Scenarios
) -> pd.DataFrame:
    """The targets that are curves: `target`, or else each method's first."""
    cells = results.summary
    key = ["scenario", "method", "target"]
    cells = cells.loc[cells["measure"] == "window_start", key]
    cells = cells.merge(results.targets[[*key, "estimand"]])
    if cells.empty:
        raise NothingToDraw(f"{results.store.folder} holds no curves")
    if target is not None:
        require_choice("curve", target, cells["target"].unique())
        cells = cells[cells["target"] == target]
    cells = narrow(results.manifest, cells.drop_duplicates(key[:2]), methods, scenario)
    if cells.empty:
        raise NothingToDraw("the chosen methods and scenarios have no curve to draw")
    return cells


def _stored(
    results: "Outcome", scenario: int, method: str, target: str
) -> dict[int, dict[str, Any]]:
    """The rows that hold a whole curve of the target, by replicate."""
    columns = ["replicate", "target", "linear", "miss_time", *_ARRAYS]
    count = min(results.store.scenario(scenario).replicates, DRAWN_REPLICATES)
    return {
        row["replicate"]: row
        for table in results.store.tables(scenario, method, columns, count)
        for row in table.to_pylist()
        if row["target"] == target and row["drawn_time"]
    }


def _draw(panel: "Axes", row: dict[str, Any] | None) -> dict[str, dict[str, Any]]:
    """Draw a replicate's curve. Returns the legend's entries for what it drew."""
    if row is None:
        panel.text(0.5, 0.5, "no curve", ha="center", color="0.4", transform=panel.transAxes)
        return {}
    time, estimate, lower, upper, truth = (np.array(row[name] or (), float) for name in _ARRAYS)
    style = "default" if row["linear"] else "steps-post"
    panel.plot(time, estimate, drawstyle=style, marker="." * (len(time) == 1), **_ESTIMATE)
    keys = {"estimate": _ESTIMATE}
    if lower.size:
        ends = _closed(lower, upper, np.concatenate([estimate, truth]))
        step: Any = None if row["linear"] else "post"
        panel.fill_between(time, *ends, step=step, linewidth=0, **_LIMITS)
        keys["limits"] = _LIMITS | {"linewidth": 7, "solid_capstyle": "butt"}
    if truth.size:
        panel.plot(time, truth, **_TRUTH)
        keys["truth"] = _TRUTH
        if not np.isnan(miss := row["miss_time"]):
            panel.plot(miss, np.interp(miss, time, truth), **_MISS)
            keys["worst miss"] = _MISS
    return keys


def _closed(lower: Any, upper: Any, others: Any) -> tuple[Any, Any]:
    """An open limit is drawn a little beyond all that is finite."""
    values = np.concatenate([lower, upper, others])
    values = values[np.isfinite(values)]
    if not values.size:
        return lower, upper
    margin = 0.2 * np.ptp(values)
    return np.maximum(lower, values.min() - margin), np.minimum(upper, values.max() + margin)
