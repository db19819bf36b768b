"""Tables in the layout of the published SAS macros, and the papers' figures."""

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from simstudy.survival.adjusted.band import DifferenceBand
from simstudy.survival.adjusted.result import AdjustedCurves, PointwiseCurve
from simstudy.survival.adjusted.window import Pairs, arm_pairs
from simstudy.survival.arms import takes_arms
from simstudy.survival.nonparametric.plots import StepCurve, plot_steps
from simstudy.survival.nonparametric.transforms import Transform
from simstudy.survival.sample import Floats, Sample

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def sas_table(curves: AdjustedCurves, bands: Sequence[DifferenceBand] = ()) -> "pd.DataFrame":
    """The output of ADJSURV or, with `bands`, of SURVBAND and TIMEBAND.

    The arms are numbered from 1, and `diff1_2` is arm 1 minus arm 2, as in the macros: the opposite
    of every other contrast here. A band's columns are empty outside its window.
    """
    import pandas as pd

    arms = range(len(curves.arms))
    joint = "_" if bands or len(arms) > 9 else ""
    pairs = {f"{i + 1}{joint}{j + 1}": curves.difference(i, j) for i, j in combinations(arms, 2)}
    columns = {"time": curves.time} | {f"surv{k + 1}": curves.survival[k] for k in arms}
    if bands:
        columns |= {f"diff{name}": pair.estimate for name, pair in pairs.items()}
    columns |= {f"se{k + 1}": se for k, se in enumerate(curves.se)}
    columns |= {f"se{name}": pair.se for name, pair in pairs.items()}
    for band in bands:
        i, j = sorted((band.arm, band.reference))
        lower, upper = (band.lower, band.upper) if band.arm == i else (-band.upper, -band.lower)
        columns[f"diff{i + 1}_{j + 1}_low"] = _within(band, lower, curves.time)
        columns[f"diff{i + 1}_{j + 1}_up"] = _within(band, upper, curves.time)
    frame = pd.DataFrame(columns)
    started = (curves.time > 0) | (curves.survival < 1).any(axis=0)
    return frame[started].reset_index(drop=True)


def _within(band: DifferenceBand, values: Floats, time: Floats) -> Floats:
    inside = (time >= band.time[0]) & (time <= band.stop)
    return np.where(inside, values[band.time.searchsorted(time, "right") - 1], np.nan)


def differing_times(bands: Sequence[DifferenceBand], data: Sample) -> "pd.DataFrame":
    """One row for each stretch of time over which a band lies above or below zero."""
    import pandas as pd

    rows = [
        (data.arms[band.arm], data.arms[band.reference], *stretch)
        for band in bands
        for stretch in band.differs()
    ]
    return pd.DataFrame(rows, columns=["arm", "reference", "from", "until", "direction"])


def plot_adjusted_curves(
    curves: AdjustedCurves, data: Sample, level: float = 0.95, transform: Transform = "log-log"
) -> "Figure":
    """Each arm's curve to the end of its follow-up, with limits and the numbers at risk."""
    drawn = [_steps(arm, curves.arm(k, level, transform)) for k, arm in enumerate(curves.arms)]
    return plot_steps(drawn, at_risk=data, limits_label=_percent(level, "pointwise interval"))


@takes_arms
def plot_adjusted_differences(
    curves: AdjustedCurves, data: Sample, level: float = 0.95, pairs: Pairs = "reference"
) -> "Figure":
    """The differences while both arms are followed, with pointwise limits and numbers at risk."""
    drawn = [
        _steps(_minus(data, *pair), curves.difference(*pair, level))
        for pair in arm_pairs(data, pairs)
    ]
    return _plot_differences(drawn, data, level)


def plot_difference_band(band: DifferenceBand, data: Sample) -> "Figure":
    """A difference over its window, with its pointwise interval, band and numbers at risk."""
    curve = StepCurve(
        _minus(data, band.arm, band.reference),
        band.time,
        band.estimate,
        limits=band.pointwise(),
        band=(band.lower, band.upper),
        stop=band.stop,
    )
    return _plot_differences([curve], data, band.level, _percent(band.level, "simultaneous band"))


def _plot_differences(
    drawn: list[StepCurve], data: Sample, level: float, band_label: str | None = None
) -> "Figure":
    return plot_steps(
        drawn,
        at_risk=data,
        ylabel="Difference in survival probability",
        ylim=None,
        null_value=0.0,
        limits_label=_percent(level, "pointwise interval"),
        band_label=band_label,
    )


def _steps(label: str, curve: PointwiseCurve) -> StepCurve:
    steps = curve.steps()
    limits = steps["lower"], steps["upper"]
    return StepCurve(label, steps["time"], steps["estimate"], limits=limits, stop=curve.stop)


def _minus(data: Sample, arm: int, reference: int) -> str:
    return f"{data.arms[arm]} minus {data.arms[reference]}"


def _percent(level: float, what: str) -> str:
    return f"{100 * level:.4g}% {what}"
