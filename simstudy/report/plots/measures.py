"""A measure with its Monte Carlo limits: against a varied parameter, and as lollipops."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.measures.builtin import RATES, measure_named
from simstudy.report.labels import scenario_labels, setting, short_names
from simstudy.report.plots import canvas
from simstudy.report.plots.choose import (
    Methods,
    Scenarios,
    across,
    choose,
    is_numeric,
    thin,
    value_of,
)
from simstudy.study.values import show
from simstudy.survival.plots.style import new_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

_USUAL_STICKS = 40


def plot_measure(
    results: "Outcome",
    measure: str = "rejection",
    *,
    x: str | None = None,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> "Figure":
    """A measure against the varied path `x`, with 95% Monte Carlo limits and its nominal level.

    Each combination of the other varied paths has a panel. Left out, `x` is the numeric path with
    most values.
    """
    manifest = results.manifest
    cells = choose(results, measure, methods, target, scenario)
    x, levels, groups, others = across(manifest, list(cells["scenario"].unique()), x)
    shown, left_out = thin(list(groups), 9, scenario, "panels")
    names, styles = short_names(manifest.varied), canvas.method_styles(manifest, cells["method"])
    figure, axes = canvas.panels(len(shown), sharex=True, sharey=True)
    places = _places(axes, levels, len(styles))
    for panel, key in zip(axes, shown, strict=True):
        part = cells[cells["scenario"].isin(groups[key])]
        for position, (label, style) in enumerate(styles.items()):
            own = part[part["method"] == label]
            at = [places[value_of(manifest, number, x)][position] for number in own["scenario"]]
            own = own.assign(x=at).sort_values("x")
            line = style if is_numeric(levels) else style | {"linestyle": "none"}
            panel.vlines(own["x"], own["low"], own["high"], color=style["color"], linewidth=1)
            panel.plot(own["x"], own["value"], linewidth=1.1, clip_on=False, **line)
        for level in part["reference"].dropna().unique():
            panel.axhline(level, **canvas.GUIDE)
        values = dict(zip(others, key, strict=True))
        canvas.set_title(panel, setting(values, {path: names[path] for path in others}))
    if measure == "rejection":
        axes[0].set_ylim(bottom=0)
    name = measure_named(measure).label
    caption = f"{name} against {x}, with 95% Monte Carlo limits.{guide_words(cells)}{left_out}"
    legend = canvas.keys(styles, **({} if is_numeric(levels) else {"linestyle": "none"}))
    return canvas.finish(figure, caption, names[x], name, legend)


def guide_words(cells: "pd.DataFrame") -> str:
    """The caption's sentence on the dashed line."""
    if cells["reference"].isna().all():
        return ""
    is_level = cells["measure"].iloc[0] in RATES
    return f" The dashed grey line is {'the nominal level' if is_level else 'zero'}."


def _places(axes: list["Axes"], levels: list[Any], series: int) -> dict[Any, Any]:
    """Set the x axis, and give each value a place for each series, so that limits stay apart."""
    numeric = is_numeric(levels)
    logarithmic = numeric and len(levels) > 2 and levels[0] > 0 and levels[-1] >= 16 * levels[0]
    at = np.array(levels if numeric else range(len(levels)), dtype=float)
    scaled = np.log(at) if logarithmic else at
    gap, whole = np.diff(scaled).min(), np.ptp(scaled)
    step = min(0.012 * whole, 0.4 * gap / series) if numeric else 0.6 / series
    places = scaled[:, None] + step * (np.arange(series) - (series - 1) / 2)
    labels = [canvas.folded(show(level), 8 if len(levels) > 3 else 14, 4) for level in levels]
    longest = max(len(line) for label in labels for line in label.split("\n"))
    room = (64 if len(axes) == 1 else 20) * gap / (whole if numeric else whole + 1)
    if logarithmic:
        axes[0].set_xscale("log")
        axes[0].minorticks_off()
    if not numeric:
        axes[0].set_xlim(-0.5, len(levels) - 0.5)
    if not numeric or longest < room or (logarithmic and len(levels) <= 8):
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        for panel in axes:
            panel.set_xticks(at, labels, **(slant if longest >= room else {}))
    return dict(zip(levels, np.exp(places) if logarithmic else places, strict=True))


def plot_lollipop(
    results: "Outcome",
    measure: str = "bias",
    *,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> "Figure":
    """A measure for each scenario and method, on a stick from its nominal level or from zero.

    Bars mark 95% Monte Carlo limits. Estimands that differ get a panel each, where the measure is
    in their units.
    """
    cells = choose(results, measure, methods, target, scenario)
    usual = min(max(_USUAL_STICKS // cells["method"].nunique(), 1), 12)
    numbers, left_out = thin(list(cells["scenario"].unique()), usual, scenario, "scenarios", 100)
    cells = cells[cells["scenario"].isin(numbers)]
    styles = canvas.method_styles(results.manifest, cells["method"])
    quantity = cells["estimand"].str.replace(r" \(.*", "", regex=True).str.replace("_", " ")
    parts = list(
        cells.groupby(
            quantity.mask(quantity.isin(("", "stated value")), cells["target"]), sort=False
        )
    )
    if not measure_named(measure).has_own_units or len(parts) > 4:
        parts = [("", cells)]
    labels = scenario_labels(results.manifest)
    lone = len(numbers) == 1
    ticks = [canvas.folded(t, 30) for t in (styles if lone else map(labels.get, numbers))]
    lines = max(tick.count("\n") + 1 for tick in ticks)
    series = 1 if lone else max(part["method"].nunique() for _, part in parts)
    height = 1.3 + len(ticks) * max(0.13 * series + 0.12, 0.16 * lines + 0.12)
    figure, axes = new_figure(1, len(parts), (canvas.PAGE, height), sharey=True)
    for panel, (title, part) in zip(axes[0], parts, strict=True):
        present = [label for label in styles if label in set(part["method"])]
        for position, label in enumerate(present):
            own = part[part["method"] == label]
            offset = 0.75 * (position - (len(present) - 1) / 2) / len(present)
            y = [numbers.index(number) + offset for number in own["scenario"]]
            _sticks(panel, own, [list(styles).index(label)] if lone else y, styles[label])
        panel.locator_params(axis="x", nbins=7 // len(parts) + 1)
        panel.tick_params(axis="y", length=0)
        canvas.set_title(panel, labels[numbers[0]] if lone and not title else str(title))
    axes[0, 0].set_yticks(range(len(ticks)), ticks)
    axes[0, 0].set_ylim(len(ticks) - 0.5, -0.5)
    name = measure_named(measure).label
    caption = f"{name}, with bars at its 95% Monte Carlo limits.{guide_words(cells)}{left_out}"
    legend = None if lone else canvas.keys(styles, linestyle="none")
    return canvas.finish(figure, caption, name, "", legend)


def _sticks(panel: "Axes", cells: "pd.DataFrame", y: list[Any], style: dict[str, Any]) -> None:
    colour = style["color"]
    for level in cells["reference"].dropna().unique():
        panel.axvline(level, **canvas.GUIDE)
    panel.hlines(y, cells["reference"].fillna(0), cells["value"], color=colour, linewidth=1)
    panel.plot([*cells["low"], *cells["high"]], y + y, "|", color=colour, markersize=6)
    panel.plot(cells["value"], y, **canvas.restyled(style, linestyle="none", markersize=4.5))
