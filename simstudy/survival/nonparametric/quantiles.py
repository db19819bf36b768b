"""The time at which a Kaplan-Meier curve falls to a given survival probability."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.arms import takes_arms
from simstudy.survival.nonparametric.curves import KaplanMeier, kaplan_meier
from simstudy.survival.nonparametric.transforms import Transform
from simstudy.survival.sample import Floats, Sample

Flat = Literal["first", "midpoint"]
"""Which time to take where the curve is flat at exactly the level: its first, or its midpoint."""
_FLATS = get_args(Flat)
_ROUNDING = 1e-10
"""The relative difference within which a product of many factors counts as equal to a level."""


@dataclass(frozen=True)
class Quantile:
    """The time by which survival has fallen to `survival`. The upper limit may be infinite."""

    survival: float
    estimate: float
    lower: float
    upper: float


@takes_arms
def km_quantile(
    data: Sample,
    arm: int | str | None = None,
    *,
    survival: float = 0.5,
    flat: Flat = "midpoint",
    level: float = 0.95,
    transform: Transform = "log-log",
) -> Quantile:
    """The first event time with S <= `survival`, with Brookmeyer and Crowley's limits.

    The limits are the times at which the curve's pointwise limits fall to `survival`. The
    distribution's p-quantile has `survival` = 1 - p.

    Examples:
        >>> median = km_quantile(leukaemia, "control")
        >>> median.estimate, median.lower, median.upper
        (23.0, 5.0, 33.0)
    """
    curve, levels = kaplan_meier(data, arm), checked_levels(survival)
    estimate = crossing(curve, curve.estimate, levels, flat).item()
    if np.isnan(estimate):
        raise Undefined(never_reached(curve.arm, survival))
    lower, upper = curve.limits(level, transform)
    upper[curve.estimate == 0] = 1.0  # a variance of zero is no evidence against later times
    first, last = (crossing(curve, limit, levels, flat).item() for limit in (lower, upper))
    return Quantile(
        survival=survival, estimate=estimate, lower=first, upper=np.inf if np.isnan(last) else last
    )


def survival_levels(
    survival: Sequence[float] | None, fraction_failed: Sequence[float] | None
) -> list[float]:
    """The distinct survival probabilities of quantiles that are named in either of two ways.

    Give `survival`, or `fraction_failed`, which is one minus it. With neither, the result is 0.5.

    Examples:
        >>> survival_levels(survival=None, fraction_failed=[0.1, 0.25])
        [0.9, 0.75]
    """
    if fraction_failed is None:
        return [0.5] if survival is None else list(dict.fromkeys(survival))
    if survival is not None:
        raise InputError("give survival or fraction_failed, not both: one is 1 minus the other")
    return [float(f"{1 - p:.15g}") for p in dict.fromkeys(fraction_failed)]


def checked_levels(survival: ArrayLike) -> Floats:
    """Survival probabilities as an array."""
    levels = np.array(survival, np.float64, ndmin=1)
    if levels.ndim > 1 or not len(levels) or not 0 <= levels.min() <= levels.max() <= 1:
        raise InputError(f"survival should lie between 0 and 1, but is {levels.tolist()}")
    return levels


def never_reached(arm: str, survival: float) -> str:
    """The reason that a quantile has no estimate."""
    return f"the curve of arm '{arm}' does not fall to {survival:.15g}"


def thresholds(levels: Floats, flat: Flat) -> Floats:
    """What a curve falls to on reaching each level; for midpoints, then also on leaving it."""
    require_choice("flat", flat, _FLATS)
    reached = np.minimum(levels * (1 + _ROUNDING), 1 - _ROUNDING)
    return reached if flat == "first" else np.append(reached, levels * (1 - _ROUNDING))


def settle(times: Floats, last_time: ArrayLike, flat: Flat) -> Floats:
    """Quantiles from the times of falling to `thresholds`. A last flat ends with follow-up."""
    if flat == "first":
        return times
    reached, left = times[: len(times) // 2], times[len(times) // 2 :]
    return (reached + np.where(np.isnan(left), last_time, left)) / 2


def crossing(curve: KaplanMeier, heights: Floats, levels: Floats, flat: Flat) -> Floats:
    """When `heights`, one for each step of `curve`, first fall to each level; NaN for never."""
    step = (-np.minimum.accumulate(heights)).searchsorted(-thresholds(levels, flat))
    times = curve.time.take(step, mode="clip")
    times[step == len(heights)] = np.nan
    return settle(times, curve.last_time, flat)
