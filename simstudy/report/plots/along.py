"""Curves' measures along time."""

from collections.abc import Sequence
from math import inf
from typing import TYPE_CHECKING, Any

from simstudy.base.errors import require_choice
from simstudy.measures.builtin import MEASURES
from simstudy.performance.along import AT_A_TIME, BAND_WIDTH
from simstudy.report.cells import with_limits
from simstudy.report.labels import in_sentence, listing
from simstudy.report.plots import canvas
from simstudy.report.plots.chart import Chart
from simstudy.report.plots.choose import Methods, NothingToDraw, Scenarios, narrow, with_factors

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

_MOST_MARKED_TIMES = 10
_REPLACED = {measure.in_place_of for measure in MEASURES.values()}
_USUAL = sorted(
    (name for name, m in AT_A_TIME.items() if m.usual or name in _REPLACED or m is BAND_WIDTH),
    key=lambda name: AT_A_TIME[name].needs_along,  # the reach comes last
)


def plot_along(
    results: "Outcome",
    measure: str | Sequence[str] | None = None,
    *,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
    page: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Curves' measures at the times of `along`, with 95% Monte Carlo limits.

    One measure has a panel for each scenario, in rows and columns by the design's factors. Several
    have a row each, with a column for each scenario. Left out, they are coverage, bias, the
    empirical and model SE, widths and reach.

    Examples:
        >>> figure = plot_along(results, "bias", methods="band", scenario={"n": 80})
        >>> figure.axes[0].lines[0].get_xdata().tolist()
        [4.0, 5.0, 6.0]
    """
    return along_chart(results, measure, methods, target, scenario).figure(page, ax)


def along_chart(
    results: "Outcome",
    measure: str | Sequence[str] | None = None,
    methods: Methods = None,
    target: str | None = None,
    scenario: Scenarios = None,
) -> Chart:
    every = _chosen(results, methods, target, scenario)
    wanted = [measure] if isinstance(measure, str) else list(measure or _USUAL)
    for name in wanted:
        require_choice("measure", name, AT_A_TIME)
    cells = every[every["measure"].isin(wanted) & every["value"].notna()]
    if cells.empty:
        names = listing(in_sentence(AT_A_TIME[name].label) for name in wanted)
        raise NothingToDraw(f"the chosen curves have no {names} along time")
    measures = [name for name in dict.fromkeys(wanted) if name in set(cells["measure"])]
    cells = cells.sort_values("measure", key=lambda names: names.map(measures.index), kind="stable")
    cells, factors = with_factors(results.manifest, with_limits(results.manifest, cells))
    cells, worst = _with_concern(cells)
    styles = canvas.method_styles(results.manifest, cells["method"])
    if len(results.manifest.along) > _MOST_MARKED_TIMES:
        styles = canvas.all_restyled(styles, marker="")
    is_one = len(measures) == 1
    title = AT_A_TIME[measures[0]].label * is_one
    names = cells["measure"].map({name: AT_A_TIME[name].label * (not is_one) for name in measures})
    return Chart(
        cells=cells.assign(name=names, y_scale=cells["measure"].map(_scale)),
        by=[*factors, "name"],
        draw=lambda panel, own: _lines(panel, own, styles, results.manifest.along),
        caption=_caption(title or "Measures", cells, every),
        x="Time",
        y=title,
        legend=_legend(cells, styles),
        worst=worst,
        most_worst=12 if is_one else 4 * len(measures),
        down="name",
        together="name",
        labels_left=not is_one,
        inches=None if is_one else min(1.15, 8 / len(measures)),
    )


def _scale(measure: str) -> str:
    """Standard errors share a scale, so that they can be compared."""
    entry = AT_A_TIME[measure]
    return entry.usual if entry.usual and entry.magnitude else measure


def _with_concern(cells: "pd.DataFrame") -> tuple["pd.DataFrame", str]:
    """The first measure decides which scenarios are worst."""
    first = cells["measure"].iloc[0]
    name, value, reference = in_sentence(AT_A_TIME[first].label), cells["value"], cells["reference"]
    if AT_A_TIME[first].is_rate and first != "rejection":
        concern, words = -value, f"where the {name} falls lowest"
    elif reference[cells["measure"] == first].notna().all():
        concern, words = (
            (value - reference).abs(),
            f"where the {name} strays furthest from its line",
        )
    else:
        concern, words = value, f"where the {name} rises highest"
    return cells.assign(concern=concern.where(cells["measure"] == first, -inf)), words


def _chosen(
    results: "Outcome", methods: Methods, target: str | None, scenario: Scenarios
) -> "pd.DataFrame":
    """The rows of `target`, or else of each method's first curve."""
    if not results.manifest.along:
        raise NothingToDraw("the study has no `along`, the times at which curves are judged")
    cells = results.along
    if target is None:
        first = cells.groupby(["scenario", "method"])["target"].transform("first")
        cells = cells[cells["target"] == first]
    else:
        require_choice("curve", target, cells["target"].unique())
        cells = cells[cells["target"] == target]
    return narrow(results.manifest, cells, methods, scenario)


def _lines(
    panel: "Axes", cells: "pd.DataFrame", styles: dict[str, dict[str, Any]], times: list[float]
) -> None:
    """A time with no figure leaves a gap, and a figure between two gaps has a marker."""
    for label, rows in cells.groupby("method", sort=False):
        style, own = styles[str(label)], rows.set_index("time").reindex(times)
        colour, has_value = style["color"], own["value"].notna()
        panel.fill_between(times, own["low"], own["high"], color=colour, alpha=0.18, linewidth=0)
        beside = has_value.shift(1, fill_value=False) | has_value.shift(-1, fill_value=False)
        panel.plot(times, own["value"].where(beside), linewidth=1.2, **style)
        if len(lone := own[has_value & ~beside]):
            at = lone.index + _offset(list(styles).index(str(label)), len(styles), times)
            panel.vlines(at, lone["low"], lone["high"], color=colour, linewidth=1)
            marked = canvas.restyled(style, marker=style["marker"] or "o", linestyle="none")
            panel.plot(at, lone["value"], **marked)
    for level in cells["reference"].dropna().unique():
        panel.axhline(level, **canvas.GUIDE)
    if len(times) == 1:
        panel.set(xticks=times, xlim=(times[0] - 0.5, times[0] + 0.5))


def _offset(position: int, series: int, times: list[float]) -> float:
    """How far a lone marker is moved, so that the methods' limits stay apart."""
    step = 0.01 * (times[-1] - times[0]) or 0.4 / series
    return step * (position - (series - 1) / 2)


def _legend(cells: "pd.DataFrame", styles: dict[str, dict[str, Any]]) -> dict[str, Any]:
    targets = cells.groupby("method")["target"].first()
    if targets.nunique() == 1:
        return styles
    return {f"{label}: {targets[label]}": style for label, style in styles.items()}


def _caption(subject: str, cells: "pd.DataFrame", every: "pd.DataFrame") -> str:
    targets = cells["target"].unique()
    curve = f" of {targets[0]}" if len(targets) == 1 else ""
    caption = (
        f"{subject}{curve} along time, with 95% Monte Carlo limits shaded. A figure is of the "
        "replicates whose curve reaches that time."
    )
    if cells["reference"].notna().any():
        caption += " A dashed grey line is the nominal level, or zero."
    if any(AT_A_TIME[name].covers or name in _REPLACED for name in cells["measure"].unique()):
        bands = listing(_with_a_band_alone(every[every["method"].isin(cells["method"])]))
        caption += " Limits are pointwise" + f", but those of {bands} are a band's" * bool(bands)
        caption += "."
    return caption


def _with_a_band_alone(cells: "pd.DataFrame") -> list[str]:
    """The methods whose width is that of their band."""
    key = ["scenario", "method", "time", "value"]
    bands, widths = (
        cells.loc[cells["measure"].isin(names), key] for names in ([BAND_WIDTH.name], _REPLACED)
    )
    is_same = bands.merge(widths, how="left", indicator=True)["_merge"] == "both"
    by_method = is_same.groupby(bands["method"].to_numpy(), sort=False).all()
    return list(by_method.index[by_method])
