"""A measure against a varied parameter, with its Monte Carlo limits."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.measures.builtin import RATES, measure_named
from simstudy.report.labels import listing, short_names
from simstudy.report.plots import canvas
from simstudy.report.plots.chart import Chart
from simstudy.report.plots.choose import (
    Methods,
    Scenarios,
    is_numeric,
    measure_cells,
    path_across,
    value_of,
    with_factors,
)
from simstudy.study.values import show

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome


def plot_measure(
    results: "Outcome",
    measure: str = "rejection",
    *,
    x: str | None = None,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
    page: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """A measure against the varied path `x`, with 95% Monte Carlo limits and its nominal level.

    The other varied paths make rows and columns of panels, and so do estimands whose units differ.
    Left out, `x` is the numeric path with most values.

    Examples:
        >>> figure = plot_measure(results, "rejection", x="n", methods="cox")
        >>> figure.axes[0].lines[0].get_xdata().tolist()
        [40.0, 80.0]
    """
    return measure_chart(results, measure, x, methods, target, scenario).figure(page, ax)


def measure_chart(
    results: "Outcome",
    measure: str,
    x: str | None = None,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> Chart:
    manifest = results.manifest
    cells, worst = measure_cells(results, measure, methods, target, scenario)
    path, levels = path_across(manifest, list(cells["scenario"].unique()), x)
    cells, factors = with_factors(manifest, cells, but=path)
    factors = [name for name in factors if cells[name].nunique() > 1]
    styles = canvas.method_styles(manifest, cells["method"])
    if not is_numeric(levels):
        styles = canvas.all_restyled(styles, linestyle="none")
    places, spans = _places(levels, len(styles)), spans_of(cells)

    def draw(panel: "Axes", part: "pd.DataFrame") -> None:
        _x_axis(panel, levels)
        at = np.array([places[value_of(manifest, number, path)] for number in part["scenario"]])
        method, value, low, high = (part[n].to_numpy() for n in ("method", "value", "low", "high"))
        for position, (label, style) in enumerate(styles.items()):
            own = np.flatnonzero(method == label)
            own = own[np.argsort(at[own, position])]
            if len(own):
                panel.vlines(at[own, position], low[own], high[own], color=style["color"], lw=1)
                panel.plot(at[own, position], value[own], linewidth=1.1, clip_on=False, **style)
        for level in part["reference"].dropna().unique():
            panel.axhline(level, **canvas.GUIDE)
        panel.update_datalim([(1, end) for end in spans[part["quantity"].iloc[0]]], updatex=False)

    def from_zero(panels: list["Axes"]) -> None:
        panels[0].set_ylim(bottom=0)

    name = measure_named(measure).label
    return Chart(
        cells=cells.assign(y_scale=cells["quantity"]),
        by=["quantity", *factors],
        draw=draw,
        caption=f"{name} against {path}, with 95% Monte Carlo limits.{guide_words(cells)}",
        x=short_names(manifest.varied)[path],
        y=name,
        legend=styles,
        worst=worst,
        finish=from_zero if measure == "rejection" else None,
    )


def spans_of(cells: "pd.DataFrame") -> dict[str, list[float]]:
    """The least and the greatest limit of each quantity, so that all pages have one scale."""
    spans = {}
    for quantity, own in cells.groupby("quantity"):
        ends = own[["low", "value", "high"]].to_numpy(float)
        ends = ends[np.isfinite(ends)]
        spans[str(quantity)] = [ends.min(), ends.max()] if ends.size else [0.0]
    return spans


def guide_words(cells: "pd.DataFrame") -> str:
    """The caption's sentences on the dashed line, and on targets that are not the main ones."""
    others = cells.loc[~cells["main"], "target"].unique()
    words = f" The target is {listing(others, 4)}." if len(others) else ""
    if cells["reference"].isna().all():
        return words
    is_level = cells["measure"].iloc[0] in RATES
    return f" The dashed grey line is {'the nominal level' if is_level else 'zero'}.{words}"


def _is_logarithmic(levels: list[Any]) -> bool:
    return is_numeric(levels) and len(levels) > 2 and levels[0] > 0 and levels[-1] >= 8 * levels[0]


def _scaled(levels: list[Any]) -> Any:
    """The values' distances along the axis."""
    at = np.array(levels if is_numeric(levels) else range(len(levels)), dtype=float)
    return np.log(at) if _is_logarithmic(levels) else at


def _places(levels: list[Any], series: int) -> dict[Any, Any]:
    """Each value's place for each series, a little apart so that the limits can be seen."""
    scaled = _scaled(levels)
    gap, whole = np.diff(scaled).min(), np.ptp(scaled)
    step = min(0.015 * whole, 0.4 * gap / series) if is_numeric(levels) else 0.6 / series
    places = scaled[:, None] + step * (np.arange(series) - (series - 1) / 2)
    return dict(zip(levels, np.exp(places) if _is_logarithmic(levels) else places, strict=True))


def _x_axis(panel: "Axes", levels: list[Any]) -> None:
    """Ticks stand at the values, unless they are numbers that would run into each other."""
    numeric, scaled = is_numeric(levels), _scaled(levels)
    labels = [canvas.folded(show(level), 8 if len(levels) > 3 else 14, 4) for level in levels]
    longest = max(len(line) for label in labels for line in label.split("\n"))
    share = np.diff(scaled).min() / (np.ptp(scaled) + (not numeric))
    room = 64 / canvas.columns_beside(panel) * share
    if _is_logarithmic(levels):
        panel.set_xscale("log")
        panel.minorticks_off()
    if not numeric:
        panel.set_xlim(-0.5, len(levels) - 0.5)
    if not numeric or longest < room or (_is_logarithmic(levels) and len(levels) <= 8):
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        at = levels if numeric else range(len(levels))
        panel.set_xticks(at, labels, **(slant if longest >= room else {}))
