"""The nested-loop plot: every scenario in one row."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.measures.builtin import measure_named
from simstudy.report.labels import method_labels, short_names
from simstudy.report.plots import canvas
from simstudy.report.plots.chart import Chart
from simstudy.report.plots.choose import (
    Methods,
    NothingToDraw,
    Scenarios,
    levels_of,
    measure_cells,
    value_of,
)
from simstudy.report.plots.measures import guide_words
from simstudy.runner.manifest import Manifest
from simstudy.study.values import show
from simstudy.survival.plots.style import COLOURS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

_INCHES, _STEP_INCHES = 2.8, 0.36  # the heights of the measure's panel, and of a path's steps


def plot_nested_loop(
    results: "Outcome",
    measure: str = "rejection",
    *,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
    page: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """A measure over all scenarios in a row, above steps that show each varied path's value.

    The path that moves the measure most is the outermost loop. Shading marks the 95% Monte Carlo
    limits.

    Examples:
        >>> figure = plot_nested_loop(results, "coverage")
        >>> [text.get_text() for text in figure.legends[0].get_texts()]
        ['cox', 'band']
    """
    return nested_loop_chart(results, measure, methods, target, scenario).figure(page, ax)


def nested_loop_chart(
    results: "Outcome",
    measure: str,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> Chart:
    manifest = results.manifest
    cells, worst = measure_cells(results, measure, methods, target, scenario)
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
    styles = canvas.all_restyled(canvas.method_styles(manifest, cells["method"]), marker="")
    if len(numbers) > 40 and len(method_labels(manifest)) <= len(COLOURS):
        styles = canvas.all_restyled(styles, linestyle="-")  # dashes blur on short steps
    name, names = measure_named(measure).label, short_names(manifest.varied)
    below = _STEP_INCHES * len(levels) / _INCHES

    def draw(panel: "Axes", part: "pd.DataFrame") -> None:
        ends, tint = edges.repeat(2)[1:-1], min(0.15, 0.45 / len(styles))
        for label, rows in part.groupby("method", sort=False):
            own, style = rows.set_index("scenario").reindex(np.repeat(numbers, 2)), styles[label]
            panel.fill_between(
                ends, own["low"], own["high"], color=style["color"], alpha=tint, lw=0
            )
            panel.plot(ends, own["value"], linewidth=1.0, **style)
        for level in part["reference"].dropna().unique():
            panel.axhline(level, **canvas.restyled(canvas.GUIDE, zorder=3, color="0.15"))
        panel.set(xlim=(edges[0], edges[-1]), xticks=[])
        foot = _room_beneath(panel, below)
        for row, (path, values) in enumerate(levels.items()):
            rises = np.array([ranks[number][row] for number in numbers]) / (len(values) - 1)
            base, step = foot * (1 - (row + 0.97) / len(levels)), foot / len(levels)
            place: dict[str, Any] = {"transform": panel.get_xaxis_transform()}
            panel.plot(ends, base + 0.4 * step * rises.repeat(2), color="0.35", lw=0.8, **place)
            words = canvas.folded(f"{names[path]}: {', '.join(map(show, values))}", 80, 1)
            panel.text(edges[0], base + 0.48 * step, words, fontsize=8, va="bottom", **place)

    return Chart(
        cells=cells.assign(y_scale=cells["quantity"]),
        by=["quantity"],
        draw=draw,
        caption=f"{name} in {len(numbers):,} scenarios, shaded between its 95% Monte Carlo limits. "
        f"The steps beneath rise through each parameter's values.{guide_words(cells)}",
        x="",
        y=name,
        legend=styles,
        worst=worst,
        down="quantity",
        inches=_INCHES * (1 + below),
    )


def _room_beneath(panel: "Axes", share: float) -> float:
    """Add a `share` of the panel's height under its y axis. Returns where that room ends."""
    low, high = panel.get_ylim()
    panel.locator_params(axis="y", nbins=6)
    panel.set_yticks([tick for tick in panel.get_yticks() if low <= tick <= high])
    panel.set_ylim(low - share * (high - low), high)
    panel.spines["left"].set_bounds(low, high)
    panel.spines["bottom"].set_visible(False)
    return share / (1 + share)


def _influence(manifest: Manifest, cells: "pd.DataFrame", path: str) -> float:
    """The variance between the means at a path's values, summed over the methods."""
    at = [show(value_of(manifest, number, path)) for number in cells["scenario"]]
    means = cells.assign(at=at).groupby(["method", "at"])["value"].mean()
    return means.groupby("method").var(ddof=0).sum()
