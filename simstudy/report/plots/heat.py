"""The heat plot: a measure as colour, for every scenario and method."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.measures.builtin import RATES, measure_named
from simstudy.report.labels import short_names
from simstudy.report.plots import canvas
from simstudy.report.plots.chart import Chart
from simstudy.report.plots.choose import (
    Methods,
    Scenarios,
    choose,
    levels_of,
    path_across,
    value_of,
    with_concern,
)
from simstudy.report.plots.facets import evenly
from simstudy.report.tables.digits import rounded, shared_places
from simstudy.study.values import show

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

_MOST_PRINTED_CELLS = 150
_MOST_ROWS = 60


def plot_heat(
    results: "Outcome",
    measure: str = "coverage",
    *,
    x: str | None = None,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
    page: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """A measure as colour: the varied path `x` across, the others down, a panel for each method.

    A dot, or an asterisk where figures are printed, marks limits that exclude the nominal level.

    Examples:
        >>> figure = plot_heat(results, "coverage", x="n", methods="cox")
        >>> [label.get_text() for label in figure.axes[0].get_xticklabels()]
        ['40', '80']
    """
    return heat_chart(results, measure, x, methods, target, scenario).figure(page, ax)


def heat_chart(
    results: "Outcome",
    measure: str,
    x: str | None = None,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> Chart:
    manifest, names = results.manifest, short_names(results.manifest.varied)
    cells, worst = with_concern(choose(results, measure, methods, target, scenario))
    numbers = list(cells["scenario"].unique())
    path, levels = path_across(manifest, numbers, x)
    others = [other for other in levels_of(manifest, numbers) if other != path]
    tick_of = {n: ", ".join(show(value_of(manifest, n, p)) for p in others) for n in numbers}
    parts = evenly(list(dict.fromkeys(tick_of.values())), _MOST_ROWS)
    ticks = {f"part {i} of {len(parts)}" * (len(parts) > 1): p for i, p in enumerate(parts, 1)}
    place = {tick: (name, row) for name, own in ticks.items() for row, tick in enumerate(own)}
    cells = cells.assign(
        y_scale=[place[tick_of[number]][0] for number in cells["scenario"]],
        row=[place[tick_of[number]][1] for number in cells["scenario"]],
        column=[levels.index(value_of(manifest, number, path)) for number in cells["scenario"]],
    )
    across = min(cells["method"].nunique(), 3)
    printed = len(cells) <= _MOST_PRINTED_CELLS and across * len(levels) <= 12
    scale, name = _colours(cells, measure), measure_named(measure).label
    places = shared_places(cells["mcse"]) if printed else None

    def draw(panel: "Axes", own: "pd.DataFrame") -> None:
        rows = ticks[own["y_scale"].iloc[0]]
        grid = np.full((len(rows), len(levels)), np.nan)
        grid[own["row"], own["column"]] = own["value"]
        edges = (np.arange(size + 1) - 0.5 for size in grid.shape[::-1])
        mesh = panel.pcolormesh(*edges, grid, edgecolor="white", linewidth=0.3, **scale)
        _annotate(panel, own, mesh, places)
        _frame(panel, rows, levels, 60 // canvas.columns_beside(panel))

    def colour_bar(panels: list["Axes"]) -> None:
        figure: Any = panels[0].figure
        height = figure.bbox.height / figure.dpi
        room = {"fraction": min(0.3 / height, 0.15), "pad": 0.16 / height, "aspect": 30}
        mesh = panels[0].collections[0]
        bar = figure.colorbar(mesh, ax=panels, location="top", shrink=0.6, **room)
        bar.set_label(canvas.folded(name, 60), fontsize=10)
        if measure in RATES:
            bar.ax.set_xlim(max(scale["vmin"], 0), min(scale["vmax"], 1))
        bar.ax.tick_params(labelsize=9)

    mark = (
        f" {'An asterisk' if printed else 'A dot'} marks 95% limits that exclude the nominal level."
    )
    return Chart(
        cells=cells,
        by=["y_scale", "method"],
        draw=draw,
        caption=f"{name} by scenario and method. The largest Monte Carlo standard error is "
        f"{cells['mcse'].max():.2g}.{mark * bool(cells['off'].any())}",
        x=names[path],
        y=", ".join(names[other] for other in others),
        worst=worst,
        across="method" * (len(parts) > 1 or len(parts[0]) > 24),
        inches=0.4 + len(parts[0]) * (0.24 if len(parts[0]) <= 12 else 0.128),
        finish=colour_bar,
    )


def _colours(cells: "pd.DataFrame", measure: str) -> dict[str, Any]:
    """Colours diverge from the level that a measure should have, and otherwise only rise."""
    values = cells["value"][np.isfinite(cells["value"])]
    centres = cells["reference"].dropna().unique()
    if measure == "rejection" or len(centres) != 1:
        return {
            "cmap": "viridis",
            "vmin": values.min(),
            "vmax": max(values.max(), values.min() + 1e-6),
        }
    reach = (values - centres[0]).abs().max() or 1.0
    return {"cmap": "RdBu", "vmin": centres[0] - reach, "vmax": centres[0] + reach}


def _frame(panel: "Axes", rows: list[str], levels: list[Any], room: int) -> None:
    ticks = [canvas.folded(show(level), 14, 1) for level in levels]
    every = -(-len(ticks) * 2 // room)
    upright = sum(len(tick) + 2 for tick in ticks) > room
    panel.set_xticks(range(0, len(ticks), every), ticks[::every], rotation=90 * upright)
    panel.set_yticks(range(len(rows)), [canvas.folded(row, 34, 1) for row in rows])
    panel.set_ylim(len(rows) - 0.5, -0.5)
    panel.tick_params(length=0, labelsize=8)
    panel.spines[:].set_visible(False)


def _annotate(panel: "Axes", cells: "pd.DataFrame", mesh: Any, places: int | None) -> None:
    """Print the figures to `places`, or with none mark those that are off their nominal level."""
    lightness = mesh.to_rgba(cells["value"].to_numpy())[:, :3] @ [0.299, 0.587, 0.114]
    inks = np.where(lightness < 0.5, "white", "black")
    if places is None:
        off = cells["off"].to_numpy()
        panel.scatter(cells["column"][off], cells["row"][off], s=4, c=inks[off], linewidths=0)
        return
    for cell, ink in zip(cells.itertuples(), inks, strict=True):
        text = rounded(cell.value, cell.mcse, places)[0] + "*" * cell.off
        panel.text(cell.column, cell.row, text, color=ink, fontsize=7.5, ha="center", va="center")
