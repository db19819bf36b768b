"""The actuarial life table."""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.arms import takes_arms
from simstudy.survival.inference import critical_z
from simstudy.survival.nonparametric.curves import which_arm
from simstudy.survival.nonparametric.transforms import Transform, survival_limits
from simstudy.survival.sample import Floats, Integers, Sample

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class LifeTable:
    """A row for each interval [start, stop) that somebody enters.

    Attributes:
        effective: n', those entering less half of those censored.
        survival: prod (1 - d / n'), at `stop`; `se` is Greenwood's, with n' for n.
        density: the fall in survival per unit of time.
        hazard: d / (width (n' - d / 2)), at the midpoint.
    """

    arm: str
    start: Floats
    stop: Floats
    entering: Integers
    events: Integers
    censored: Integers
    effective: Floats
    survival: Floats
    se: Floats
    lower: Floats
    upper: Floats
    density: Floats
    density_se: Floats
    hazard: Floats
    hazard_se: Floats

    @property
    def frame(self) -> "pd.DataFrame":
        """The table, with a column for each attribute."""
        import pandas as pd

        return pd.DataFrame({field.name: getattr(self, field.name) for field in fields(self)})


@takes_arms
def life_table(
    data: Sample,
    arm: int | str | None = None,
    *,
    times: ArrayLike | None = None,
    level: float = 0.95,
    transform: Transform = "log-log",
) -> LifeTable:
    """Survival, density and hazard by interval, with the censored at risk for half of theirs.

    Args:
        times: the increasing ends of the intervals, of which the first starts at 0. Left out, at
            most ten of a round width that cover all arms' follow-up.

    Examples:
        >>> table = life_table(Sample([1, 2, 3, 6, 7], [1, 0, 1, 1, 0]), times=[5, 10])
        >>> table.effective.tolist(), table.survival.round(3).tolist()
        ([4.5, 1.5], [0.556, 0.185])
    """
    if data.entry is not None:
        raise InputError("a life table takes no delayed entry or (start, stop] rows")
    arm = which_arm(data, arm)
    rows = data.arm == arm
    if not rows.any():
        raise Undefined(f"arm '{data.arms[arm]}' has no subjects")
    edges = _round_edges(data.time.max()) if times is None else _checked_edges(times)
    interval = edges.searchsorted(data.time[rows], "right") - 1
    leaving = np.bincount(interval)
    size = min(len(leaving), len(edges) - 1)
    entering = leaving[::-1].cumsum()[::-1][:size]
    events = np.bincount(interval[data.event[rows]], minlength=size)[:size]
    censored, start, stop = leaving[:size] - events, edges[:size], edges[1 : size + 1]

    effective, width = entering - censored / 2, stop - start
    q = events / effective
    survival = np.cumprod(1 - q)
    greenwood = np.cumsum(q / np.where(q < 1, effective - events, np.inf))
    se = survival * np.sqrt(greenwood)
    before, se_before = np.append(1.0, survival[:-1]), np.append(0.0, se[:-1])
    density_se = np.sqrt((q * se_before) ** 2 + before**2 * q * (1 - q) / effective) / width
    hazard = q / (width * (1 - q / 2))
    hazard_se = hazard * np.sqrt((1 - (q / (2 - q)) ** 2) / np.maximum(events, 1))
    lower, upper = survival_limits(survival, se, critical_z(level), transform)
    return LifeTable(
        arm=data.arms[arm],
        start=start,
        stop=stop,
        entering=entering,
        events=events,
        censored=censored,
        effective=effective,
        survival=survival,
        se=se,
        lower=lower,
        upper=upper,
        density=before * q / width,
        density_se=density_se,
        hazard=hazard,
        hazard_se=hazard_se,
    )


def _checked_edges(times: ArrayLike) -> Floats:
    edges = np.array(times, np.float64, ndmin=1)
    if not (len(edges) and edges[0] == 0):
        edges = np.append(0.0, edges)
    if len(edges) < 2 or not np.isfinite(edges).all() or (np.diff(edges) <= 0).any():
        raise InputError(f"a life table's times should increase from 0, but are {times!r}")
    return edges


def _round_edges(last: float) -> Floats:
    if last == 0:
        raise Undefined("all follow-up ends at time 0")
    power = math.floor(math.log10(last)) - 1
    digit = next(digit for digit in (1, 2, 5, 10, 20) if last < float(f"{10 * digit}e{power}"))
    return np.array([float(f"{i * digit}e{power}") for i in range(11)])
