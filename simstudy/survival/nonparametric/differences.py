"""Survival at a fixed time and restricted mean survival, compared between two arms."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.arms import takes_arms
from simstudy.survival.inference import Alternative, critical_z, normal_p
from simstudy.survival.nonparametric.curves import arm_pair, kaplan_meier, which_arm
from simstudy.survival.sample import Sample


@dataclass(frozen=True)
class ArmContrast:
    """An arm against the reference, with normal limits and test.

    z is (estimate - null value) / se, or its like on the test's own scale: z > 0 favours the arm.
    """

    estimate: float
    se: float
    lower: float
    upper: float
    z: float
    p_value: float


@dataclass(frozen=True)
class RestrictedMean:
    """The area under a Kaplan-Meier curve from 0 to `horizon`."""

    horizon: float
    estimate: float
    se: float

    def limits(self, level: float = 0.95) -> tuple[float, float]:
        """The estimate -+ z se."""
        margin = critical_z(level) * self.se
        return self.estimate - margin, self.estimate + margin


@takes_arms
def km_difference(
    data: Sample,
    time: float,
    arm: int | str = 1,
    reference: int | str = 0,
    *,
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
    test: Literal["linear", "log-log"] = "linear",
) -> ArmContrast:
    """The difference of two Kaplan-Meier curves at `time`, with Greenwood's variances added.

    Args:
        test: with `log-log`, z and the p-value compare log(-log S), whose standard error is
            se / |S log S|. The estimate and its limits stay those of the difference.

    Examples:
        >>> difference = km_difference(leukaemia, time=20)
        >>> round(difference.estimate, 3), round(difference.se, 3)
        (0.133, 0.199)
    """
    require_choice("test", test, ("linear", "log-log"))
    if test == "log-log" and null_value != 0:
        raise InputError(
            "the log-log test is of equal survival, so it takes no null_value; "
            "test a margin with test 'linear'"
        )
    (first, first_se), (second, second_se) = (
        kaplan_meier(data, k).at(time) for k in arm_pair(data, reference, arm)
    )
    se = math.hypot(first_se, second_se)
    difference = _normal(float(second - first), se, level, alternative, null_value)
    if test == "linear":
        return difference
    if not (0 < first < 1 and 0 < second < 1):
        raise Undefined("a curve is at 1 or at 0, where log(-log S) has no value")
    log_first, log_second = math.log(first), math.log(second)
    log_log_se = math.hypot(first_se / (first * log_first), second_se / (second * log_second))
    z = math.log(log_first / log_second) / log_log_se
    return replace(difference, z=z, p_value=normal_p(z, alternative))


@takes_arms
def rmst(data: Sample, horizon: float, arm: int | str | None = None) -> RestrictedMean:
    """The restricted mean survival time. Undefined if the curve ends above 0 before `horizon`.

    Its variance is sum A^2 d / (n (n - d)), where A is the area from an event to the horizon.

    Examples:
        >>> mean = rmst(leukaemia, horizon=40, arm="maintained")
        >>> round(mean.estimate, 2), round(mean.se, 2)
        (28.9, 3.47)
    """
    if not 0 < horizon < math.inf:
        raise InputError(f"horizon should be above 0, and finite, but is {horizon}")
    arm = which_arm(data, arm)
    return data.shared(("rmst", arm, horizon), lambda _: _area(data, horizon, arm))


def rmst_horizon(data: Sample, most: float | None = None) -> float:
    """The latest horizon to which every arm is followed, or `most` if that is earlier.

    Examples:
        >>> rmst_horizon(leukaemia), rmst_horizon(leukaemia, most=40.0)
        (45.0, 40.0)
    """
    horizon = min(kaplan_meier(data, arm).last_time for arm in range(len(data.arms)))
    if horizon == 0:
        raise Undefined("follow-up in an arm ends at time 0")
    return horizon if most is None else min(most, horizon)


@takes_arms
def rmst_difference(
    data: Sample,
    horizon: float,
    arm: int | str = 1,
    reference: int | str = 0,
    *,
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
) -> ArmContrast:
    """The arm's restricted mean minus the reference's.

    Examples:
        >>> difference = rmst_difference(leukaemia, horizon=40)
        >>> round(difference.estimate, 2), round(difference.se, 2)
        (6.97, 5.17)
    """
    first, second = (rmst(data, horizon, k) for k in arm_pair(data, reference, arm))
    return difference_of_means(first, second, 0.0, level, alternative, null_value)


@takes_arms
def rmst_ratio(
    data: Sample,
    horizon: float,
    arm: int | str = 1,
    reference: int | str = 0,
    *,
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
) -> ArmContrast:
    """The arm's restricted mean over the reference's. Limits and test are on the log scale.

    Examples:
        >>> round(rmst_ratio(leukaemia, horizon=40).estimate, 3)
        1.318
    """
    first, second = (rmst(data, horizon, k) for k in arm_pair(data, reference, arm))
    return ratio_of_means(first, second, 0.0, level, alternative, null_value)


def difference_of_means(
    first: RestrictedMean,
    second: RestrictedMean,
    covariance: float,
    level: float,
    alternative: Alternative,
    null_value: float,
) -> ArmContrast:
    """The second minus the first."""
    se = _se_of_difference(first.se, second.se, covariance)
    return _normal(second.estimate - first.estimate, se, level, alternative, null_value)


def ratio_of_means(
    first: RestrictedMean,
    second: RestrictedMean,
    covariance: float,
    level: float,
    alternative: Alternative,
    null_value: float,
) -> ArmContrast:
    """The second over the first, by the delta method on the log scale."""
    if not null_value > 0:
        raise InputError(f"the null value of a ratio should be above 0, but is {null_value}")
    if first.estimate == 0 or second.estimate == 0:
        raise Undefined("a restricted mean is 0, so the ratio has no logarithm")
    ratio = second.estimate / first.estimate
    relative = covariance / (first.estimate * second.estimate)
    se = _se_of_difference(first.se / first.estimate, second.se / second.estimate, relative)
    log = _normal(math.log(ratio), se, level, alternative, math.log(null_value))
    return ArmContrast(
        estimate=ratio,
        se=ratio * se,
        lower=math.exp(log.lower),
        upper=math.exp(log.upper),
        z=log.z,
        p_value=log.p_value,
    )


def _se_of_difference(first: float, second: float, covariance: float) -> float:
    return math.sqrt(max(first**2 + second**2 - 2 * covariance, 0.0))


def _area(data: Sample, horizon: float, arm: int) -> RestrictedMean:
    curve = kaplan_meier(data, arm)
    if horizon > curve.known_until:
        raise Undefined(f"follow-up in arm '{curve.arm}' ends before the horizon")
    end = curve.time.searchsorted(horizon)
    edges = np.concatenate((curve.time[:end], (horizon,)))
    after = (curve.estimate[:end] * (edges[1:] - edges[:-1]))[::-1].cumsum()[::-1]
    n, d = curve.at_risk[1:end], curve.events[1:end]
    variance = (after[1:] ** 2 * d / (n * np.maximum(n - d, 1))).sum()  # no area after n = d
    return RestrictedMean(horizon=horizon, estimate=after.item(0), se=math.sqrt(variance))


def _normal(
    estimate: float, se: float, level: float, alternative: Alternative, null_value: float
) -> ArmContrast:
    margin = critical_z(level) * se
    if se == 0:
        raise Undefined("the variance is zero: both curves are at 1 or at 0")
    z = (estimate - null_value) / se
    return ArmContrast(
        estimate=estimate,
        se=se,
        lower=estimate - margin,
        upper=estimate + margin,
        z=z,
        p_value=normal_p(z, alternative),
    )
