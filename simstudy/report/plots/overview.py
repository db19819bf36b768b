"""Many scenarios at once: the nested-loop plot and the heat plot."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.measures.builtin import RATES, measure_named
from simstudy.report.labels import method_labels, setting, short_names
from simstudy.report.plots import canvas
from simstudy.report.plots.choose import (
    Methods,
    NothingToDraw,
    Scenarios,
    across,
    choose,
    levels_of,
    thin,
    thin_methods,
    value_of,
)
from simstudy.report.plots.measures import guide_words
from simstudy.report.tables.digits import rounded, shared_places
from simstudy.runner.manifest import Manifest
from simstudy.study.values import show
from simstudy.survival.plots.style import COLOURS, new_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

_MOST_PRINTED_CELLS = 150


def plot_nested_loop(
    results: "Outcome",
    measure: str = "rejection",
    *,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> "Figure":
    """A measure over all scenarios in a row, above steps that show each varied path's value.

    The path that moves the measure most is the outermost loop. Shading marks the 95% Monte Carlo
    limits.
    """
    manifest = results.manifest
    cells = choose(results, measure, methods, target, scenario)
    numbers = list(cells["scenario"].unique())
    levels = levels_of(manifest, numbers)
    if not levels:
        raise NothingToDraw("nothing varies among the chosen scenarios; plot_lollipop shows them")
    levels = dict(sorted(levels.items(), key=lambda item: -_influence(manifest, cells, item[0])))
    ranks = {
        n: [v.index(value_of(manifest, n, path)) for path, v in levels.items()] for n in numbers
    }
    numbers.sort(key=ranks.__getitem__)
    edges = np.arange(len(numbers) + 1) + 0.5
    heights = [3.0, 0.36 * len(levels)]
    size = (canvas.PAGE, sum(heights) + 0.6)
    figure, axes = new_figure(2, 1, size, sharex=True, height_ratios=heights)
    top, bottom = axes[:, 0]
    styles = canvas.method_styles(manifest, cells["method"])
    blurred = len(numbers) > 40 and len(method_labels(manifest)) <= len(COLOURS)
    dashes = {"linestyle": "-"} if blurred else {}  # dashes blur on short steps
    tint = min(0.15, 0.45 / len(styles))
    for label, style in styles.items():
        own = cells[cells["method"] == label].set_index("scenario").reindex(np.repeat(numbers, 2))
        ends = edges.repeat(2)[1:-1]
        top.fill_between(ends, own["low"], own["high"], color=style["color"], alpha=tint, lw=0)
        top.plot(ends, own["value"], **style | dashes | {"marker": "", "linewidth": 1.0})
    for level in cells["reference"].dropna().unique():
        top.axhline(level, **canvas.GUIDE | {"zorder": 3, "color": "0.15"})
    name, names = measure_named(measure).label, short_names(manifest.varied)
    top.set_ylabel(name, fontsize=10)
    top.set_xlim(edges[0], edges[-1])
    top.tick_params(bottom=False)
    for row, (path, values) in enumerate(levels.items()):
        steps = np.array([ranks[number][row] for number in numbers]) / (len(values) - 1)
        bottom.stairs(0.4 * steps - row, edges, baseline=None, color="0.35", linewidth=0.8)
        words = canvas.folded(f"{names[path]}: {', '.join(map(show, values))}", 90, 1)
        bottom.text(edges[0], 0.48 - row, words, fontsize=8, va="bottom")
    bottom.set_ylim(0.9 - len(levels), 0.9)
    bottom.set_axis_off()
    canvas.add_legend(figure, canvas.keys(styles, marker="", **dashes))
    figure.set_label(
        f"{name} in {len(numbers):,} scenarios, shaded between its 95% Monte Carlo limits. The "
        f"steps beneath rise through each parameter's values.{guide_words(cells)}"
    )
    return figure


def _influence(manifest: Manifest, cells: "pd.DataFrame", path: str) -> float:
    """The variance between the means at a path's values, summed over the methods."""
    at = [show(value_of(manifest, number, path)) for number in cells["scenario"]]
    means = cells.assign(at=at).groupby(["method", "at"])["value"].mean()
    return means.groupby("method").var(ddof=0).sum()


def plot_heat(
    results: "Outcome",
    measure: str = "coverage",
    *,
    x: str | None = None,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> "Figure":
    """A measure as colour: the varied path `x` across, the others down, a panel for each method.

    A dot marks a cell that is off its nominal level; an asterisk does where figures are printed.
    """
    manifest = results.manifest
    cells, fewer = thin_methods(choose(results, measure, methods, target, scenario), methods)
    x, levels, groups, others = across(manifest, list(cells["scenario"].unique()), x)
    usual = 60 // -(-cells["method"].nunique() // 4)
    shown, left_out = thin(list(groups), usual, scenario, "rows", 200)
    names = short_names(manifest.varied)
    row_of = {number: row for row, key in enumerate(shown) for number in groups[key]}
    cells = cells[cells["scenario"].isin(row_of)]
    cells = cells.assign(
        row=cells["scenario"].map(row_of),
        column=[levels.index(value_of(manifest, number, x)) for number in cells["scenario"]],
    )
    parts = list(cells.groupby("method", sort=False))
    columns = min(len(parts), 2 if len(shown) * len(parts) <= 36 else 4)
    rows = -(-len(parts) // columns)
    printed = len(cells) <= _MOST_PRINTED_CELLS and columns * len(levels) <= 10
    height = 1.1 + rows * (0.4 + len(shown) * (0.26 if len(shown) <= 12 else 0.135))
    figure, axes = new_figure(rows, columns, (canvas.PAGE, height), sharex=True)
    scale = _colours(cells, measure)
    for panel, (label, own) in zip(axes.flat, parts, strict=False):
        grid = np.full((len(shown), len(levels)), np.nan)
        grid[own["row"], own["column"]] = own["value"]
        edges = (np.arange(size + 1) - 0.5 for size in grid.shape[::-1])
        mesh = panel.pcolormesh(*edges, grid, edgecolor="white", linewidth=0.3, **scale)
        _annotate(panel, own, mesh, shared_places(cells["mcse"]) if printed else None)
        canvas.set_title(panel, str(label))
        _frame(panel, len(shown), levels, 60 // columns)
    for position in range(len(parts), axes.size):
        axes.flat[position].set_axis_off()
        axes.flat[position - columns].tick_params(labelbottom=True)
    heading = {path: names[path] for path in others}
    ticks = [setting(dict(zip(others, key, strict=True)), heading) for key in shown]
    if compact := max(map(len, ticks)) > 30:
        ticks = [", ".join(map(show, key)) for key in shown]
    for panel in axes[:, 0]:
        panel.set_yticks(range(len(shown)), [canvas.folded(t, 40, 1) for t in ticks], fontsize=7.5)
    name = measure_named(measure).label
    bar = figure.colorbar(
        mesh,
        ax=axes,
        location="top",
        shrink=0.6,
        aspect=30,
        fraction=0.3 / height,
        pad=0.16 / height,
    )
    bar.set_label(name, fontsize=10)
    if measure in RATES:
        bar.ax.set_xlim(max(mesh.norm.vmin, 0), min(mesh.norm.vmax, 1))
    bar.ax.tick_params(labelsize=9)
    mark = f" {'An asterisk' if printed else 'A dot'} marks a cell that is off the nominal level."
    caption = (
        f"{name} by scenario and method. The largest Monte Carlo standard error is "
        f"{cells['mcse'].max():.2g}.{mark * bool(cells['off'].any())}{left_out}{fewer}"
    )
    return canvas.finish(figure, caption, names[x], ", ".join(heading.values()) * compact)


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


def _frame(panel: "Axes", rows: int, levels: list[Any], room: int) -> None:
    ticks = [canvas.folded(show(level), 14, 1) for level in levels]
    every = -(-len(ticks) * 2 // room)
    upright = sum(len(tick) + 2 for tick in ticks) > room
    panel.set_xticks(range(0, len(ticks), every), ticks[::every], rotation=90 * upright)
    panel.set_yticks([])
    panel.set_ylim(rows - 0.5, -0.5)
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
        panel.text(cell.column, cell.row, text, color=ink, fontsize=8, ha="center", va="center")
