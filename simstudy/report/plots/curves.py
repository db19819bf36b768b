"""The scenarios' true curves: survival, or with competing causes the cumulative incidences."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.base.csvfile import unescape
from simstudy.report.labels import levels_text, scenario_places
from simstudy.report.plots.chart import Chart
from simstudy.report.plots.choose import NothingToDraw, Scenarios, narrow
from simstudy.survival.plots.style import COLOURS, LINES, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

ByScenario = Mapping[int, Mapping[str, Any]]
_KINDS = {
    "scenario": int,
    "arm": str,
    "cause": str,
    "time": float,
    "survival": float,
    "risk": float,
}
_OF_THE_TRUTH = ("arms", "covariates", "derived", "frailty", "competing", "generator")


class _Curves(NamedTuple):
    """A scenario's curves: a column of `heights` for each arm and cause in `series`."""

    number: int
    series: tuple[tuple[str, str], ...]
    time: Any
    heights: Any


def plot_truth(
    results: "Outcome",
    *,
    scenario: Scenarios = None,
    page: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Each arm's true survival curve, averaged over the population's covariates.

    With competing causes, each cause's cumulative incidence takes its place. Scenarios with the
    same curves share a panel.

    Examples:
        Both scenarios have the curve exp(-0.1 t), so they share a panel:

        >>> (panel,) = plot_truth(results).axes
        >>> time, survival = panel.lines[0].get_data()
        >>> np.allclose(survival, np.exp(-0.1 * time))
        True
    """
    return truth_chart(results, scenario).figure(page, ax)


def truth_chart(results: "Outcome", scenario: Scenarios = None) -> Chart:
    path, records = results.store.as_opened / "true_curves.csv", results.manifest.scenarios
    if not path.is_file():
        raise NothingToDraw(f"{results.store.folder} holds no true curves")
    try:
        frame = pd.read_csv(path, dtype=_KINDS, keep_default_na=False, na_values={"risk": [""]})
        frame[["scenario", "arm", "time", "survival"]]
    except (ValueError, KeyError):
        raise NothingToDraw(f"{path} is damaged; run the study again to write it anew") from None
    for name in {"arm", "cause"} & set(frame):
        frame[name] = frame[name].map({label: unescape(label) for label in frame[name].unique()})
    return true_curves_chart(
        narrow(results.manifest, frame, None, scenario),
        {record.number: record.values for record in records},
        {record.number: record.content for record in records},
    )


def true_curves_chart(frame: pd.DataFrame, values: ByScenario, contents: ByScenario) -> Chart:
    """A panel for each distinct set of curves.

    Args:
        frame: the columns `scenario`, `arm`, `time` and `survival`, and perhaps `cause` and `risk`.
        values: each scenario's varied values, by its number.
        contents: each scenario's keys.
    """
    if frame.empty:
        raise NothingToDraw("the scenarios have no true curves")
    is_risk = "risk" in frame and bool(frame["risk"].notna().any())
    groups = _alike(_curves_of(frame, is_risk), contents)
    longest = {group[0].number: group[0] for group in groups}
    styles = _styles(list(dict.fromkeys(s for curves in longest.values() for s in curves.series)))
    places = pd.DataFrame(_places(groups, scenario_places(list(values[1]), values)))
    ends = np.array([curves.time[-1] for curves in longest.values()])
    cells = places.add_prefix("factor ")
    factors = list(cells)
    cells = cells.reindex(range(len(groups))).assign(
        scenario=list(longest),
        x_scale=0 if ends.max() <= 2 * ends.min() else list(longest),
        concern=[np.ptp(curves.heights, axis=1).max() for curves in longest.values()],
    )

    def draw(panel: "Axes", own: pd.DataFrame) -> None:
        curves = longest[own["scenario"].iloc[0]]
        for series, height in zip(curves.series, curves.heights.T, strict=True):
            panel.plot(curves.time, height, **styles[series])
        panel.margins(x=0)
        panel.set_ylim(0, 1.02)

    what = "cumulative incidence of each cause" if is_risk else "survival curves"
    shared = " Scenarios with the same curves share a panel." * any(len(g) > 1 for g in groups)
    return Chart(
        cells=cells,
        by=factors,
        draw=draw,
        caption=f"True {what}, averaged over any covariates of the whole population.{shared}",
        x="Time",
        y="Cumulative incidence" if is_risk else "Survival probability",
        legend={": ".join(filter(None, series)): style for series, style in styles.items()},
        worst="whose curves lie furthest apart",
    )


def _curves_of(frame: pd.DataFrame, is_risk: bool) -> list[_Curves]:
    """Among scenarios with competing causes, one that has none shows one minus its survival."""
    height = frame["risk"].fillna(1 - frame["survival"]) if is_risk else frame["survival"]
    cause = frame["cause"].fillna("") if is_risk else ""
    frame = frame.assign(cause=cause, height=height)
    found = []
    for number, own in frame.groupby("scenario", sort=False):
        lines = own.groupby(["arm", "cause"], sort=False).indices
        rows = sorted(lines.items(), key=lambda line: line[1][0])
        heights = np.column_stack([own["height"].to_numpy()[at] for _, at in rows])
        time = own["time"].to_numpy()[rows[0][1]]
        found.append(_Curves(int(number), tuple(key for key, _ in rows), time, heights))
    return found


def _alike(every: list[_Curves], contents: ByScenario) -> list[list[_Curves]]:
    """Groups of scenarios with the same curves, each led by the one that goes furthest in time.

    Censoring moves the times at which curves are stored. Those at other times are alike if they
    agree as far as both go, and the keys that could part them later are the same too.
    """
    groups: list[list[_Curves]] = []
    by_points: dict[object, list[_Curves]] = {}
    by_keys: dict[str, list[list[_Curves]]] = {}
    for curves in sorted(every, key=lambda curves: -curves.time[-1]):
        points = curves.series, curves.time.round(9).tobytes(), curves.heights.round(9).tobytes()
        content = contents[curves.number]
        kin = by_keys.setdefault(json.dumps(list(map(content.get, _OF_THE_TRUTH)), default=id), [])
        group = by_points.get(points) or next((g for g in kin if _agree(g[0], curves)), [])
        if not group:
            groups.append(group)
        if not any(group is other for other in kin):
            kin.append(group)
        group.append(curves)
        by_points[points] = group
    return sorted(groups, key=lambda group: min(curves.number for curves in group))


def _agree(long: _Curves, short: _Curves) -> bool:
    """Whether `long` lies on `short`, to within the error of joining its points by lines."""
    shared = long.time <= short.time[-1]
    if long.series != short.series or shared.sum() < 3 or long.time[-1] == short.time[-1]:
        return False
    for own, other in zip(long.heights.T, short.heights.T, strict=True):
        bends = np.pad(np.abs(np.diff(other, 2)), 1, mode="edge")
        gaps = own[shared] - np.interp(long.time[shared], short.time, other)
        if (np.abs(gaps) > 1e-6 + 2 * np.interp(long.time[shared], short.time, bends)).any():
            return False
    return True


def _places(groups: list[list[_Curves]], places: ByScenario) -> list[dict[str, str]]:
    """Each group's words for the factors that change the curves."""
    group_of = {curves.number: i for i, group in enumerate(groups) for curves in group}
    factors = list(places[1])
    for factor in reversed(list(factors)):
        rest = [name for name in factors if name != factor]
        pairs = {(tuple(places[n][name] for name in rest), i) for n, i in group_of.items()}
        if len(dict(pairs)) == len(pairs):  # the rest say which group a scenario is in
            factors = rest
    found = []
    for group in groups:
        members = [places[number] for number in sorted(curves.number for curves in group)]
        keys = list(dict.fromkeys(tuple(place[name] for name in factors) for place in members))
        levels = [list(dict.fromkeys(column)) for column in zip(*keys, strict=True)]
        if np.prod([len(own) for own in levels]) == len(keys):  # it has every combination of them
            words = [levels_text(own, "and") for own in levels]
        else:
            words = [*keys[0][:-1], f"{keys[0][-1]}, and {len(keys) - 1:,} more"]
        found.append(dict(zip(factors, words, strict=True)))
    return found


def _styles(series: list[tuple[str, str]]) -> dict[tuple[str, str], dict[str, Any]]:
    """With competing causes, the colour is the arm's and the dashes are the cause's."""
    arms, causes = (list(dict.fromkeys(labels)) for labels in zip(*series, strict=True))
    if len(causes) == 1:
        return {key: series_style(i) | {"linewidth": 1.4} for i, key in enumerate(series)}
    return {
        (arm, cause): {
            "color": COLOURS[arms.index(arm) % len(COLOURS)],
            "linestyle": LINES[causes.index(cause) % len(LINES)],
            "linewidth": 1.2 if arms.index(arm) else 2.4,  # so that equal arms can both be seen
        }
        for arm, cause in series
    }
