"""Figures of the replicates themselves: zip plots, p-values, and where a band misses."""

from typing import TYPE_CHECKING

import numpy as np

from simstudy.report.labels import scenario_labels
from simstudy.report.plots import canvas
from simstudy.report.plots.choose import (
    MOST_PANELS,
    Methods,
    NothingToDraw,
    Scenarios,
    choose,
    thin,
    thin_methods,
)
from simstudy.survival.plots.style import COLOURS, series_style

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

_TEETH = 500
_ZIP_KEYS = {
    "holds the true value": {"color": COLOURS[5], "linewidth": 3},
    "misses it": {"color": COLOURS[1], "linewidth": 3},
}


def _stored(results: "Outcome", cell: "pd.Series", columns: list[str]) -> "pd.DataFrame":
    """The usable rows of a cell's target."""
    return results.store.rows(cell.scenario, cell.method, columns, answers_to=cell.target)[columns]


def plot_zip(
    results: "Outcome",
    *,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> "Figure":
    """Every interval, less the true value, ranked by how nearly it misses.

    The rank is that of the estimate's error over the interval's arm towards the truth, which for
    a Wald interval is the rank of |z|. The colour changes at the coverage. Of many replicates,
    500 evenly spaced ranks are drawn.
    """
    cells = choose(results, "coverage", methods, target, scenario)
    cells = cells[cells["truth"].notna()]
    if cells.empty:
        raise NothingToDraw("a zip plot needs intervals for a number, and these are bands")
    cells, fewer = thin_methods(cells, methods)
    numbers = list(cells["scenario"].unique())
    order = list(cells["method"].unique())
    usual, limit = max(4 // len(order), 1), MOST_PANELS // len(order)
    numbers, left_out = thin(numbers, usual, scenario, "scenarios", limit)
    cells = cells[cells["scenario"].isin(numbers)]
    if len(numbers) in (2, 3):  # a row for each method
        cells = cells.sort_values("method", key=lambda s: s.map(order.index), kind="stable")
    figure, axes = canvas.panels(len(cells), 2 if len(numbers) == 2 else 3, sharey=True)
    labels = scenario_labels(results.manifest)
    for panel, cell in zip(axes, cells.itertuples(), strict=True):
        _zip(panel, _stored(results, cell, ["estimate", "lower", "upper", "truth", "covered"]))
        panel.axhline(
            100 * cell.reference, **canvas.restyled(canvas.GUIDE, color="black", zorder=3)
        )
        canvas.set_title(panel, ", ".join(filter(None, [cell.method, labels[cell.scenario]])))
    axes[0].set_ylim(0, 100)
    caption = (
        "Zip plot: intervals ranked by how nearly they miss the true value. The colour changes at "
        f"the coverage, and the dashed line is the nominal level.{left_out}{fewer}"
    )
    x, y = "Interval minus the true value", "Centile of nearness to a miss"
    return canvas.finish(figure, caption, x, y, canvas.keys(_ZIP_KEYS))


def _zip(panel: "Axes", rows: "pd.DataFrame") -> None:
    rows = rows[rows["covered"].notna()]
    lower, upper, error = (
        (rows[name] - rows["truth"]).to_numpy() for name in ("lower", "upper", "estimate")
    )
    missed = rows["covered"].to_numpy() == 0
    with np.errstate(all="ignore"):
        error = np.where(np.isnan(error), (lower + upper) / 2, error)
        nearness = np.nan_to_num(np.abs(error / (error - np.where(error > 0, lower, upper))))
    count = min(len(rows), _TEETH)
    centiles = (np.arange(count) + 0.5) / count
    drawn = np.lexsort((nearness, missed))[(centiles * len(rows)).astype(int)]
    ends = np.abs([lower[drawn], upper[drawn]])
    finite = ends[np.isfinite(ends)]
    reach = (min(1.05 * finite.max(), 2 * np.quantile(finite, 0.9)) if finite.size else 0) or 1.0
    lower, upper = (np.clip(limit[drawn], -reach, reach) for limit in (lower, upper))
    for part, style in zip((~missed[drawn], missed[drawn]), _ZIP_KEYS.values(), strict=True):
        # Each interval is a bar as high as its share, so that none hides another.
        heights = (100 * centiles[part, None] + np.array([-50, 50]) / count).ravel()
        sides = lower[part].repeat(2), upper[part].repeat(2)
        panel.fill_betweenx(heights, *sides, color=style["color"], linewidth=0)
    panel.axvline(0, color="black", linewidth=0.6)
    panel.set_xlim(-reach, reach)


def plot_p_values(
    results: "Outcome",
    *,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> "Figure":
    """How far p-values are from uniform: the share at or below each level, minus that level.

    Unless scenarios are chosen, it shows those in which the null hypothesis is true. Shading marks
    where 95% of shares of uniform p-values fall, level by level.
    """
    cells = choose(results, "rejection", methods, target, scenario)
    if scenario is None:
        cells = cells[cells["nominal"].notna()]
    numbers, left_out = thin(list(cells["scenario"].unique()), 6, scenario, "scenarios")
    levels = np.linspace(0, 1, 501)
    shares: dict[int, dict[str, np.ndarray]] = {}
    counts: dict[int, int] = {}
    for cell in cells[cells["scenario"].isin(numbers)].itertuples():
        p = np.sort(_stored(results, cell, ["p_value"])["p_value"].dropna())
        if len(p):
            below = np.searchsorted(p, levels + 1e-12) / len(p)
            shares.setdefault(cell.scenario, {})[cell.method] = below
            counts[cell.scenario] = min(len(p), counts.get(cell.scenario, len(p)))
    if not shares:
        where = "under a true null hypothesis" if scenario is None else "in the chosen scenarios"
        raise NothingToDraw(f"there are no p-values {where}")
    styles = canvas.method_styles(results.manifest, (m for own in shares.values() for m in own))
    figure, axes = canvas.panels(len(shares), sharex=True, sharey=True)
    labels = scenario_labels(results.manifest)
    for panel, (number, own) in zip(axes, shares.items(), strict=True):
        half = 1.96 * np.sqrt(levels * (1 - levels) / counts[number])
        panel.fill_between(levels, -half, half, color="0.9", linewidth=0)
        panel.axhline(0, **canvas.GUIDE)
        for label, below in own.items():
            panel.plot(
                levels, below - levels, linewidth=1.1, **canvas.restyled(styles[label], marker="")
            )
        canvas.set_title(panel, labels[number])
    axes[0].set_xlim(0, 1)
    caption = (
        "Uniformity of p-values. Above zero, a test rejects more often than its nominal level. "
        "At each level, uniform p-values stay in the grey area 95% of the time (for the method "
        f"with fewest replicates).{left_out}"
    )
    x, y = "Nominal level", "Rejection rate minus nominal level"
    return canvas.finish(figure, caption, x, y, canvas.keys(styles, marker=""))


def plot_band_misses(
    results: "Outcome",
    *,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> "Figure":
    """Where in time bands miss the true curve.

    A line is the share of replicates whose worst miss has come by each time. It is steep where
    misses gather, and ends at one minus the coverage.
    """
    cells = choose(results, "coverage", methods, target, scenario)
    cells, fewer = thin_methods(cells[cells["truth"].isna()], methods)
    numbers, left_out = thin(list(cells["scenario"].unique()), 4, scenario, "scenarios", 8)
    misses: dict[str, dict[int, tuple[np.ndarray, float]]] = {}
    for cell in cells[cells["scenario"].isin(numbers)].itertuples():
        times = _stored(results, cell, ["miss_time"])["miss_time"].dropna().to_numpy()
        misses.setdefault(cell.method, {})[cell.scenario] = np.sort(times), cell.n_used
    lasts = [times[-1] for own in misses.values() for times, _ in own.values() if len(times)]
    if not lasts:
        raise NothingToDraw("no band of the chosen methods and scenarios misses its true curve")
    labels = scenario_labels(results.manifest)
    styles = {number: series_style(i) for i, number in enumerate(numbers)}
    grid = np.linspace(0, 1.02 * max(lasts) or 1.0, 1001)
    figure, axes = canvas.panels(len(misses), sharex=True, sharey=True)
    for panel, (label, own) in zip(axes, misses.items(), strict=True):
        for number, (times, judged) in own.items():
            share = np.searchsorted(times, grid, side="right") / judged
            panel.step(grid, share, where="post", linewidth=1.2, **styles[number])
        for level in cells.loc[cells["method"] == label, "reference"].unique():
            panel.axhline(1 - level, **canvas.GUIDE)
        canvas.set_title(panel, label)
    axes[0].set(xlim=(0, grid[-1]), ylim=(0, None))
    caption = (
        "Where bands miss the true curve, by the time of each replicate's worst miss. A line is "
        "steep where misses gather, and ends at one minus the coverage; the dashed grey line is "
        f"where it should end.{left_out}{fewer}"
    )
    legend = canvas.keys({labels[n]: style for n, style in styles.items() if labels[n]})
    return canvas.finish(figure, caption, "Time", "Share missed by then", legend)
