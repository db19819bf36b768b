"""A measure for each scenario and method, on a stick."""

from typing import TYPE_CHECKING, Any

from simstudy.measures.builtin import measure_named
from simstudy.report.labels import scenario_labels, short_names
from simstudy.report.plots import canvas
from simstudy.report.plots.chart import Chart
from simstudy.report.plots.choose import (
    Methods,
    Scenarios,
    levels_of,
    measure_cells,
    path_across,
    value_of,
    with_factors,
)
from simstudy.report.plots.facets import evenly
from simstudy.report.plots.measures import guide_words, spans_of
from simstudy.runner.manifest import Manifest
from simstudy.study.values import show

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

_MOST_LISTED = 8  # scenarios that are listed in one panel, though several paths vary
_MOST_STICKS = 48


def plot_lollipop(
    results: "Outcome",
    measure: str = "bias",
    *,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
    page: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """A measure for each scenario and method, on a stick from its nominal level or from zero.

    Bars mark 95% Monte Carlo limits. Estimands that differ get a panel each, where the measure is
    in their units. Of many scenarios, one varied path runs down each panel, and the others make
    rows and columns of panels.

    Examples:
        >>> figure = plot_lollipop(results, "bias", methods="cox")
        >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
        ['n = 40', 'n = 80']
    """
    return lollipop_chart(results, measure, methods, target, scenario).figure(page, ax)


def lollipop_chart(
    results: "Outcome",
    measure: str,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> Chart:
    manifest = results.manifest
    cells, worst = measure_cells(results, measure, methods, target, scenario)
    cells, factors, ticks, heading = _with_ticks(manifest, cells)
    styles, spans = canvas.method_styles(manifest, cells["method"]), spans_of(cells)
    is_lone = cells["scenario"].nunique() == 1
    series = 1 if is_lone else int(cells.groupby("quantity")["method"].nunique().max())
    parts = evenly(ticks, max(_MOST_STICKS // series, 1))
    names = [f"part {i} of {len(parts)}" * (len(parts) > 1) for i in range(1, len(parts) + 1)]
    part_of = {tick: name for name, part in zip(names, parts, strict=True) for tick in part}
    cells = cells.assign(part=cells["tick"].map(part_of))
    methods_of = {name: set(own) for name, own in cells.groupby("quantity")["method"]}

    def draw(panel: "Axes", part: "pd.DataFrame") -> None:
        quantity, own_ticks = part["quantity"].iloc[0], parts[names.index(part["part"].iloc[0])]
        present = [label for label in styles if label in methods_of[quantity]]
        for position, label in enumerate(present):
            own = part[part["method"] == label]
            offset = 0 if is_lone else 0.75 * (position - (len(present) - 1) / 2) / len(present)
            _sticks(panel, own, [own_ticks.index(t) + offset for t in own["tick"]], styles[label])
        for level in part["reference"].dropna().unique():
            panel.axvline(level, **canvas.GUIDE)
        panel.update_datalim([(end, 0) for end in spans[quantity]], updatey=False)
        panel.tick_params(axis="y", length=0)
        panel.set_yticks(range(len(own_ticks)), [canvas.folded(t, 30) for t in own_ticks])
        panel.set_ylim(len(own_ticks) - 0.5, -0.5)

    lines = max(canvas.folded(tick, 30).count("\n") + 1 for tick in ticks)
    name = measure_named(measure).label
    return Chart(
        cells=cells.assign(x_scale=cells["quantity"], y_scale=cells["part"]),
        by=["quantity", *factors, "part"],
        draw=draw,
        caption=f"{name}, with bars at its 95% Monte Carlo limits.{guide_words(cells)}",
        x=name,
        y=heading,
        legend={} if is_lone else canvas.all_restyled(styles, linestyle="none"),
        worst=worst,
        inches=max(0.15 + len(parts[0]) * max(0.09 * series + 0.07, 0.15 * lines + 0.08), 1.2),
    )


def _with_ticks(
    manifest: Manifest, cells: "pd.DataFrame"
) -> tuple["pd.DataFrame", list[str], list[str], str]:
    """Adds each cell's `tick`. Also gives the panels' factors, all the ticks, and their heading."""
    numbers = list(cells["scenario"].unique())
    if len(numbers) == 1:
        cells, factors = with_factors(manifest, cells.assign(tick=cells["method"]))
        return cells, factors, list(cells["tick"].unique()), ""
    if len(numbers) <= _MOST_LISTED or len(levels_of(manifest, numbers)) < 2:
        cells = cells.assign(tick=cells["scenario"].map(scenario_labels(manifest)))
        return cells, [], list(cells["tick"].unique()), ""
    path, levels = path_across(manifest, numbers, None)
    ticks = [show(value_of(manifest, number, path)) for number in cells["scenario"]]
    cells, factors = with_factors(manifest, cells.assign(tick=ticks), but=path)
    every = list(dict.fromkeys([*map(show, levels), *ticks]))
    return cells, factors, every, short_names(manifest.varied)[path]


def _sticks(panel: "Axes", cells: "pd.DataFrame", y: list[Any], style: dict[str, Any]) -> None:
    colour = style["color"]
    panel.hlines(y, cells["reference"].fillna(0), cells["value"], color=colour, linewidth=1)
    panel.plot([*cells["low"], *cells["high"]], y + y, "|", color=colour, markersize=6)
    panel.plot(cells["value"], y, **canvas.restyled(style, linestyle="none", markersize=4.5))
