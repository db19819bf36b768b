"""A few replicates' curves and bands, over the truth."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.base.errors import require_choice
from simstudy.report.labels import scenario_labels
from simstudy.report.plots import canvas
from simstudy.report.plots.choose import Methods, NothingToDraw, Scenarios, narrow, thin
from simstudy.runner.along import DRAWN_REPLICATES
from simstudy.survival.plots.style import COLOURS, new_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

_ARRAYS = [f"drawn_{name}" for name in ("time", "estimate", "lower", "upper", "truth")]
_ESTIMATE: dict[str, Any] = {"color": COLOURS[0], "linewidth": 1.0}
_LIMITS: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.22}
_TRUTH: dict[str, Any] = {"color": "black", "linewidth": 1.0, "linestyle": (0, (4, 2))}
_MISS: dict[str, Any] = {"color": COLOURS[1], "marker": "x", "linestyle": "none", "mew": 1.6}
_USUAL_ROWS, _MOST_ROWS = 4, 9


def plot_curves(
    results: "Outcome",
    *,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> "Figure":
    """The first replicates' curves with their bands, or pointwise limits, over the true curve.

    Each scenario and method has a row. In one scenario, a column shows one sample.
    """
    cells = _chosen(results, methods, target, scenario)
    labels, fewer = thin(
        list(cells["method"].unique()), _USUAL_ROWS, methods, "methods", _MOST_ROWS
    )
    usual, limit = (max(rows // len(labels), 1) for rows in (_USUAL_ROWS, _MOST_ROWS))
    numbers, left_out = thin(list(cells["scenario"].unique()), usual, scenario, "scenarios", limit)
    cells = cells[cells["method"].isin(labels) & cells["scenario"].isin(numbers)]
    stored = [(cell, _stored(results, cell)) for cell in cells.itertuples()]
    if not (stored := [(cell, curves) for cell, curves in stored if curves]):
        raise NothingToDraw("the first replicates hold no curve; `simstudy replay` gives any other")
    across = min(max(results.store.scenario(n).replicates for n in numbers), DRAWN_REPLICATES)
    size = canvas.PAGE, 0.9 + 1.55 * len(stored)
    figure, axes = new_figure(len(stored), across, size, sharex="row")
    names = scenario_labels(results.manifest)
    keys: dict[str, dict[str, Any]] = {}
    leaders: dict[tuple[int, str], Axes] = {}
    for row, (cell, curves) in zip(axes, stored, strict=True):
        for replicate, panel in enumerate(row, 1):
            if (
                leaders.setdefault((cell.scenario, cell.estimand or cell.method), panel)
                is not panel
            ):
                panel.sharey(leaders[cell.scenario, cell.estimand or cell.method])
            keys |= _draw(panel, curves.get(replicate))
            panel.locator_params(nbins=4)
            panel.tick_params(labelleft=replicate == 1)
        words = [cell.method, cell.target, names[cell.scenario] * (len(numbers) > 1)]
        row[0].set_ylabel(canvas.folded(", ".join(filter(None, words)), 20, 4), fontsize=8)
    for replicate, panel in enumerate(axes[0], 1):
        canvas.set_title(panel, f"replicate {replicate}")
    figure.align_ylabels()
    where = f", for {names[numbers[0]]}" if len(numbers) == 1 and names[numbers[0]] else ""
    caption = (
        f"The curves of the first replicates{where}. Shading is the band or, without one, the "
        f"pointwise limits.{left_out}{fewer}"
    )
    return canvas.finish(figure, caption, "Time", "", canvas.keys(keys))


def _chosen(
    results: "Outcome", methods: Methods, target: str | None, scenario: Scenarios
) -> "pd.DataFrame":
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


def _stored(results: "Outcome", cell: Any) -> dict[int, dict[str, Any]]:
    """The rows that hold a whole curve of the cell's target, by replicate."""
    columns = ["replicate", "target", "linear", "miss_time", *_ARRAYS]
    count = min(results.store.scenario(cell.scenario).replicates, DRAWN_REPLICATES)
    return {
        row["replicate"]: row
        for table in results.store.tables(cell.scenario, cell.method, columns, count)
        for row in table.to_pylist()
        if row["target"] == cell.target and row["drawn_time"]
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
