"""Our figures against the published ones."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.base.errors import require_choice
from simstudy.measures.builtin import RATES, measure_named
from simstudy.measures.montecarlo import wilson_limits
from simstudy.report.cells import KEY, Z_95, cells_of, measures_of, published_of
from simstudy.report.plots import canvas
from simstudy.report.plots.choose import Methods, NothingToDraw, Scenarios, narrow

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

_RING: dict[str, Any] = {"marker": "o", "markersize": 10, "color": "black", "fillstyle": "none"}


def plot_published(
    results: "Outcome",
    measure: str | None = None,
    *,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> "Figure":
    """Ours against the published values under `expect`, with both sides' 95% Monte Carlo limits.

    Each measure has a panel. A ring marks a value that does not agree.
    """
    theirs = published_of(results)
    columns = [*KEY, "expected", "expected_mcse", "expected_replicates", "verdict"]
    cells = cells_of(results).merge(theirs[columns], on=KEY) if len(theirs) else theirs
    if measure is not None:
        require_choice("measure", measure, measures_of(results))
        cells = cells[cells["measure"] == measure]
    if target is not None:
        require_choice("target", target, cells_of(results)["target"].unique())
        cells = cells[cells["target"] == target]
    cells = narrow(results.manifest, cells, methods, scenario)
    if cells.empty:
        raise NothingToDraw("there is no published value under `expect` for the chosen results")
    styles = canvas.method_styles(results.manifest, cells["method"])
    parts = list(cells.groupby("measure", sort=False))
    figure, axes = canvas.panels(len(parts))
    if len(parts) == 1:
        figure.set_size_inches(4.0, 4.2)
    for panel, (name, part) in zip(axes, parts, strict=True):
        for label, own in part.groupby("method", sort=False):
            bars = {"color": styles[label]["color"], "linewidth": 0.8}
            panel.vlines(own["expected"], own["low"], own["high"], **bars)
            panel.hlines(own["value"], *_their_limits(own, name in RATES), **bars)
            panel.plot(
                own["expected"], own["value"], **canvas.restyled(styles[label], linestyle="none")
            )
        apart = part[part["verdict"].isin(("fail", "explained"))]
        panel.plot(apart["expected"], apart["value"], linestyle="none", **_RING)
        ends = (*panel.get_xlim(), *panel.get_ylim())
        both = min(ends), max(ends)
        panel.plot(both, both, **canvas.GUIDE)
        panel.set(xlim=both, ylim=both)
        canvas.set_title(panel, measure_named(str(name)).label)
    if cells["verdict"].isin(("fail", "explained")).any():
        styles["does not agree"] = _RING
    caption = (
        "Ours against published, with both sides' 95% Monte Carlo limits. On the dashed line "
        "they are equal."
    )
    legend = canvas.keys(styles, linestyle="none")
    return canvas.finish(figure, caption, "Published", "This study", legend)


def _their_limits(cells: "pd.DataFrame", is_rate: bool) -> tuple[np.ndarray, np.ndarray]:
    value, half = cells["expected"].to_numpy(float), Z_95 * cells["expected_mcse"].to_numpy(float)
    count = cells["expected_replicates"].to_numpy(float, na_value=np.nan)
    low, high = wilson_limits(value, count if is_rate else np.nan)
    return np.where(np.isnan(low), value - half, low), np.where(np.isnan(high), value + half, high)
