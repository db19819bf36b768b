"""The true curves of a study's scenarios, for figures and for knowing a null."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from simstudy.base import waiting
from simstudy.scenario.estimand import Estimand, NoTruth

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.scenario.scenario import Scenario
    from simstudy.study.load import Study

_POINTS = 101


def _curves(scenario: "Scenario") -> tuple[NDArray[np.float64], dict[str, Any]]:
    """Each arm's survival, averaged over the whole population; none if the truth is unknown."""
    try:
        times = np.linspace(0, scenario.horizon(), _POINTS)
        return times, {
            arm: scenario.true_curve(Estimand("survival", arm, average="population"), times)
            for arm in scenario.arms or ()
        }
    except NoTruth:
        return np.empty(0), {}


def arms_are_equal(scenario: "Scenario") -> bool:
    """Whether treatment has no effect on the population's survival."""
    curves = list(_curves(scenario)[1].values())
    return len(curves) > 1 and float(np.ptp(curves, axis=0).max()) < 1e-12


def true_curves(study: "Study") -> "pd.DataFrame":
    """Columns `scenario`, `arm`, `time` and `survival`."""
    import pandas as pd

    rows = [
        (setting.number, arm, time, survival)
        for setting in waiting.counted(study.settings, "Computing the true curves")
        for times, curves in [_curves(setting.scenario)]
        for arm, curve in curves.items()
        for time, survival in zip(times.tolist(), curve.tolist(), strict=True)
    ]
    return pd.DataFrame(rows, columns=["scenario", "arm", "time", "survival"])
