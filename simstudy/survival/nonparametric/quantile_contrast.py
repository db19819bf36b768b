"""The difference of two arms' quantiles, with bootstrap limits.

Heinzl and Mittlboeck (2018), Journal of Evaluation in Clinical Practice 24, 708-712.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.arms import takes_arms
from simstudy.survival.inference import critical_z
from simstudy.survival.nonparametric.curves import KaplanMeier, arm_pair, kaplan_meier
from simstudy.survival.nonparametric.quantiles import (
    Flat,
    checked_levels,
    crossing,
    never_reached,
)
from simstudy.survival.nonparametric.resampling import resampled_differences
from simstudy.survival.sample import Floats, Sample

if TYPE_CHECKING:
    import pandas as pd

_MOST_VALUES = 20_000_000
_GRID = 500


@dataclass(frozen=True)
class QuantileDifference:
    """D(p) = Q(p) of `arm` - Q(p) of `reference`, at each survival probability p.

    Attributes:
        estimate: NaN where a curve does not fall to p; `failures` then has the reason.
        lower: pointwise percentile limits, with `upper`. Both are infinite where the share of
            `undefined` resamples is 1 - `level` or more.
        undefined: the share of resamples in which a curve does not fall to p. Where it is above
            0, the limits are the band's conservative extension.
        resamples: probabilities x draws, with NaN for those resamples.
    """

    arm: str
    reference: str
    level: float
    survival: Floats
    estimate: Floats
    lower: Floats
    upper: Floats
    undefined: Floats
    resamples: Floats
    failures: tuple[str | None, ...]

    @property
    def frame(self) -> "pd.DataFrame":
        """A row for each survival probability."""
        import pandas as pd

        columns = {"arm": self.arm, "reference": self.reference, "survival": self.survival}
        limits = {"pointwise_lower": self.lower, "pointwise_upper": self.upper}
        return pd.DataFrame(
            {**columns, "difference": self.estimate, **limits, "undefined_share": self.undefined}
        )


@takes_arms
def quantile_difference(
    data: Sample,
    arm: int | str = 1,
    reference: int | str = 0,
    *,
    survival: ArrayLike | None = None,
    flat: Flat = "first",
    draws: int = 2000,
    level: float = 0.95,
    rng: np.random.Generator,
) -> QuantileDifference:
    """The horizontal distance between two Kaplan-Meier curves, with a bootstrap within each arm.

    Q(p) is the first event time with S <= p. A resample in which a curve does not fall to p counts
    half at minus infinity and half at plus infinity.

    Args:
        survival: the probabilities p. Left out, the whole curve in increasing order: every 0.002,
            and each step of either curve if there are at most 500.

    Examples:
        The medians are 31 and 23 weeks:

        >>> rng = np.random.default_rng(1)
        >>> quantile_difference(leukaemia, survival=[0.5], rng=rng).estimate.tolist()
        [8.0]
    """
    if data.entry is not None or data.subject is not None:
        raise InputError("the quantile bootstrap takes no delayed entry or (start, stop] rows")
    critical_z(level)
    pair = arm_pair(data, reference, arm)
    curves = [kaplan_meier(data, k) for k in pair]
    levels = _whole_curve(curves) if survival is None else checked_levels(survival)
    if not 1 <= draws <= _MOST_VALUES // len(levels):
        raise InputError(
            f"draws should be from 1 to {_MOST_VALUES // len(levels):,} "
            f"with {len(levels)} survival probabilities, but is {draws}"
        )
    first, second = (crossing(curve, curve.estimate, levels, flat) for curve in curves)
    failures = tuple(
        never_reached(curves[not math.isnan(a)].arm, p) if math.isnan(a + b) else None
        for p, a, b in zip(levels.tolist(), first.tolist(), second.tolist(), strict=True)
    )
    resamples = resampled_differences(data, pair, levels, flat, draws, rng)
    lower, upper, undefined = np.array([percentile_limits(row, level) for row in resamples]).T
    return QuantileDifference(
        arm=curves[1].arm,
        reference=curves[0].arm,
        level=level,
        survival=levels,
        estimate=second - first,
        lower=lower,
        upper=upper,
        undefined=undefined,
        resamples=resamples,
        failures=failures,
    )


def percentile_limits(resamples: Floats, level: float) -> tuple[float, float, float]:
    """The limits, and the share of NaN, each of which weighs half in either tail.

    Where the weight in a tail is met exactly, the limit lies midway between two values.
    """
    ordered = np.sort(resamples)
    draws, defined = len(ordered), int(ordered.searchsorted(np.nan))
    rank = round(draws * (1 - level) - (draws - defined), 6) / 2
    if rank <= 0:
        return -math.inf, math.inf, 1 - defined / draws
    outer, inner = math.ceil(rank) - 1, math.floor(rank)
    lower = (ordered.item(outer) + ordered.item(inner)) / 2
    upper = (ordered.item(defined - 1 - outer) + ordered.item(defined - 1 - inner)) / 2
    return lower, upper, 1 - defined / draws


def _whole_curve(curves: list[KaplanMeier]) -> Floats:
    for curve in curves:
        if len(curve.time) == 1:
            raise Undefined(f"arm '{curve.arm}' has no events")
    lowest = max(curve.estimate[-1] for curve in curves)
    steps = np.concatenate([curve.estimate for curve in curves])
    levels = np.append(np.arange(_GRID + 1) / _GRID, steps if len(steps) <= _GRID else lowest)
    return np.unique(levels[levels >= lowest].round(15))
