"""The true curves of a study's scenarios, for figures and for knowing a null."""

from collections.abc import Iterator
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from simstudy.base import waiting
from simstudy.scenario.estimand import Estimand, NoTruth

if TYPE_CHECKING:
    from simstudy.scenario.scenario import Scenario
    from simstudy.study.load import Study

_POINTS = 101


def _curves(
    scenario: "Scenario", name: str = "survival", cause: str = "1"
) -> tuple[NDArray[np.float64], dict[str, Any]]:
    """Each arm's curve, averaged over the whole population; none if the truth is unknown."""
    try:
        times = np.linspace(0, scenario.horizon(), _POINTS)
        return times, {
            arm: scenario.true_curve(Estimand(name, arm, average="population", cause=cause), times)
            for arm in scenario.arms or ()
        }
    except NoTruth:
        return np.empty(0), {}


def arms_are_equal(scenario: "Scenario") -> bool:
    """Whether treatment has no effect on the population's survival, or on any cause's risk."""
    for aim in [("survival", "1"), *(("risk", cause) for cause in scenario.causes)]:
        curves = list(_curves(scenario, *aim)[1].values())
        if len(curves) < 2 or not float(np.ptp(curves, axis=0).max()) < 1e-12:
            return False
    return True


def _rows(scenario: "Scenario") -> Iterator[tuple[Any, ...]]:
    """The arm, time and survival; with competing causes also the cause and its risk."""
    if not scenario.causes:
        times, curves = _curves(scenario)
        for arm, curve in curves.items():
            yield from zip(repeat(arm), times.tolist(), curve.tolist(), repeat(None), repeat(None))
        return
    by_cause = {cause: _curves(scenario, "risk", cause) for cause in scenario.causes}
    for cause, (times, risks) in by_cause.items():
        for arm, risk in risks.items():
            free = np.maximum(1 - sum(curves[arm] for _, curves in by_cause.values()), 0.0)
            yield from zip(repeat(arm), times.tolist(), free.tolist(), repeat(cause), risk.tolist())


def true_curves(study: "Study") -> tuple[list[str], list[tuple[Any, ...]]]:
    """The names of the columns, and the rows.

    They are `scenario`, `arm`, `time` and `survival`, which is that free of every cause.
    If any scenario has competing causes, there is a row for each `cause`, with its `risk`.
    """
    has_causes = any(setting.scenario.causes for setting in study.settings)
    names = ["scenario", "arm", "time", "survival", *["cause", "risk"] * has_causes]
    settings = waiting.counted(study.settings, "Computing the true curves")
    rows = ((setting.number, *row) for setting in settings for row in _rows(setting.scenario))
    return names, [row[: len(names)] for row in rows]
