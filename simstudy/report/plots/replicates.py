"""Figures of the replicates themselves: zip plots, p-values, and where a band misses."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.report.labels import scenario_labels
from simstudy.report.plots import canvas
from simstudy.report.plots.chart import Chart
from simstudy.report.plots.choose import (
    Methods,
    NothingToDraw,
    Scenarios,
    choose,
    with_concern,
    with_factors,
)
from simstudy.runner.manifest import Manifest
from simstudy.survival.plots.style import COLOURS, series_style

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

_TEETH = 500
_MOST_LINES = 6
_ZIP_KEYS = {
    "holds the true value": {"color": COLOURS[5], "linewidth": 3},
    "misses it": {"color": COLOURS[1], "linewidth": 3},
}


def _stored(results: "Outcome", cell: Any, columns: list[str]) -> "pd.DataFrame":
    """The usable rows of a cell's target."""
    return results.store.rows(cell.scenario, cell.method, columns, answers_to=cell.target)[columns]


def plot_zip(
    results: "Outcome",
    *,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
    page: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Every interval, less the true value, ranked by how nearly it misses.

    The rank is that of the estimate's error over the interval's arm towards the truth, which for
    a Wald interval is the rank of |z|. The colour changes at the coverage. Of many replicates,
    500 evenly spaced ranks are drawn.

    Examples:
        >>> figure = plot_zip(results, methods="cox")
        >>> [panel.get_title() for panel in figure.axes]
        ['n = 40', 'n = 80']
    """
    return zip_chart(results, methods, target, scenario).figure(page, ax)


def zip_chart(
    results: "Outcome",
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> Chart:
    cells = choose(results, "coverage", methods, target, scenario)
    cells = cells[cells["truth"].notna()]
    if cells.empty:
        raise NothingToDraw("a zip plot needs intervals for a number, and these are bands")
    cells, worst = with_concern(cells)
    cells, factors = with_factors(results.manifest, cells)

    def draw(panel: "Axes", own: "pd.DataFrame") -> None:
        (cell,) = own.itertuples()
        _zip(panel, _stored(results, cell, ["estimate", "lower", "upper", "truth", "covered"]))
        guide = canvas.restyled(canvas.GUIDE, color="black", zorder=3)
        panel.axhline(100 * cell.reference, **guide)
        panel.set_ylim(0, 100)

    return Chart(
        cells=cells.assign(x_scale=range(len(cells))),
        by=["method", *factors],
        draw=draw,
        caption="Zip plot: intervals ranked by how nearly they miss the true value. The colour "
        "changes at the coverage, and the dashed line is the nominal level.",
        x="Interval minus the true value",
        y="Centile of nearness to a miss",
        legend=_ZIP_KEYS,
        worst=worst,
    )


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
    page: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """How far p-values are from uniform: the share at or below each level, minus that level.

    Unless scenarios are chosen, it shows those in which the null hypothesis is true. Shading marks
    where 95% of shares of uniform p-values fall, level by level.

    Examples:
        >>> figure = plot_p_values(results, methods="cox")
        >>> [panel.get_title() for panel in figure.axes]
        ['n = 40', 'n = 80']
    """
    return p_values_chart(results, methods, target, scenario).figure(page, ax)


def p_values_chart(
    results: "Outcome",
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> Chart:
    cells = choose(results, "rejection", methods, target, scenario)
    if scenario is None:
        cells = cells[cells["nominal"].notna()]

    def p_values(cell: Any) -> Any:
        return np.sort(_stored(results, cell, ["p_value"])["p_value"].dropna())

    kinds = cells.drop_duplicates(["method", "target"]).itertuples()
    cells = cells[cells["method"].isin([cell.method for cell in kinds if len(p_values(cell))])]
    if cells.empty:
        where = "under a true null hypothesis" if scenario is None else "in the chosen scenarios"
        raise NothingToDraw(f"there are no p-values {where}")
    cells, worst = with_concern(cells)
    cells, factors = with_factors(results.manifest, cells)
    styles = canvas.all_restyled(canvas.method_styles(results.manifest, cells["method"]), marker="")
    levels = np.linspace(0, 1, 501)

    def draw(panel: "Axes", own: "pd.DataFrame") -> None:
        found = {cell.method: p for cell in own.itertuples() if len(p := p_values(cell))}
        half = 1.96 * np.sqrt(levels * (1 - levels) / min(map(len, found.values()), default=np.inf))
        panel.fill_between(levels, -half, half, color="0.9", linewidth=0)
        panel.axhline(0, **canvas.GUIDE)
        for label, p in found.items():
            below = np.searchsorted(p, levels + 1e-12) / len(p)
            panel.plot(levels, below - levels, linewidth=1.1, **styles[label])
        panel.set_xlim(0, 1)
        panel.xaxis.set_major_formatter("{x:g}")

    return Chart(
        cells=cells,
        by=factors,
        draw=draw,
        caption="Uniformity of p-values. Above zero, a test rejects more often than its nominal "
        "level. At each level, uniform p-values stay in the grey area 95% of the time (for the "
        "method with fewest replicates).",
        x="Nominal level",
        y="Rejection rate minus nominal level",
        legend=styles,
        worst=worst,
    )


def plot_band_misses(
    results: "Outcome",
    *,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
    page: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Where in time bands miss the true curve.

    A line is the share of replicates whose worst miss has come by each time. It is steep where
    misses gather, and ends at one minus the coverage.

    Examples:
        Each scenario has a line, which should end at the dashed one:

        >>> *lines, dashed = plot_band_misses(results, methods="band").axes[0].lines
        >>> len(lines), round(float(dashed.get_ydata()[0]), 3)
        (2, 0.05)
    """
    return band_misses_chart(results, methods, target, scenario).figure(page, ax)


def band_misses_chart(
    results: "Outcome",
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> Chart:
    manifest = results.manifest
    cells = choose(results, "coverage", methods, target, scenario)
    cells = cells[cells["truth"].isna()]

    def misses(cell: Any) -> Any:
        return np.sort(_stored(results, cell, ["miss_time"])["miss_time"].dropna())

    if not any(len(misses(cell)) for cell in cells[cells["value"] < 1].itertuples()):
        raise NothingToDraw("no band of the chosen methods and scenarios misses its true curve")
    cells, factors = _with_lines(manifest, cells)
    styles = {line: series_style(i) for i, line in enumerate(cells["line"].unique())}

    def draw(panel: "Axes", own: "pd.DataFrame") -> None:
        found = [(cell, misses(cell)) for cell in own.itertuples()]
        last = max((times[-1] for _, times in found if len(times)), default=0)
        grid = np.linspace(0, 1.02 * last, 1001)
        for cell, times in found:
            share = np.searchsorted(times, grid, side="right") / cell.n_used
            panel.step(grid, share, where="post", linewidth=1.2, **styles[cell.line])
        for level in own["reference"].unique():
            panel.axhline(1 - level, **canvas.GUIDE)

    return Chart(
        cells=cells.assign(concern=cells["reference"] - cells["value"]),
        by=["method", *factors],
        draw=draw,
        caption="Where bands miss the true curve, by the time of each replicate's worst miss. A "
        "line is steep where misses gather, and ends at one minus the coverage; the dashed grey "
        "line is where it should end.",
        x="Time",
        y="Share missed by then",
        legend={line: style for line, style in styles.items() if line},
        worst="whose coverage is furthest below its nominal level",
        finish=_to_one_end,
    )


def _with_lines(manifest: Manifest, cells: "pd.DataFrame") -> tuple["pd.DataFrame", list[str]]:
    """Adds `line`, which tells a panel's scenarios apart; and gives the panels' factors."""
    numbers = list(cells["scenario"].unique())
    if len(numbers) <= _MOST_LINES:
        return cells.assign(line=cells["scenario"].map(scenario_labels(manifest))), []
    cells, factors = with_factors(manifest, cells)
    counts = {name: count for name in factors if (count := cells[name].nunique()) <= _MOST_LINES}
    inner = max(counts, key=counts.__getitem__, default=None)
    return cells.assign(line=cells[inner] if inner else ""), [n for n in factors if n != inner]


def _to_one_end(panels: list["Axes"]) -> None:
    """Carry each line on, level, to the last miss of any panel."""
    lines = [line for p in panels for line in p.lines if line.get_drawstyle() == "steps-post"]
    points = [np.asarray(line.get_xydata()) for line in lines]
    end = max(own[-1, 0] for own in points) or 1.0
    for line, own in zip(lines, points, strict=True):
        line.set_data(np.append(own[:, 0], end), np.append(own[:, 1], own[-1, 1]))
    panels[0].set(xlim=(0, end), ylim=(0, None))
