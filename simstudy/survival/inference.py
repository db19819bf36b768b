"""Normal and chi-square inference on single numbers, and the types of common options."""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import Literal

import numpy as np
import scipy
from numpy.typing import NDArray

from simstudy.base.errors import InputError, require_choice

Alternative = Literal["two-sided", "benefit", "harm"]
"""`benefit`: the arm outlives the reference. `harm`: the reference outlives the arm."""


def interval_level(alpha: float, alternative: Alternative = "two-sided") -> float:
    """The level of the two-sided interval that agrees with a test at `alpha`.

    Examples:
        >>> interval_level(0.05), interval_level(0.05, "benefit")
        (0.95, 0.9)
    """
    return 1 - alpha if alternative == "two-sided" else 1 - 2 * alpha


@lru_cache(maxsize=64)
def critical_z(level: float) -> float:
    """The normal quantile of a two-sided interval: 1.96 for a `level` of 0.95."""
    if not 0 < level < 1:
        raise InputError(f"level should lie between 0 and 1, such as 0.95, but is {level}")
    return NormalDist().inv_cdf((1 + level) / 2)


def normal_p(benefit_z: float, alternative: Alternative = "two-sided") -> float:
    """The p-value of a standard normal statistic that is positive when the arm does better."""
    if alternative == "two-sided":
        return math.erfc(abs(benefit_z) / math.sqrt(2))
    require_choice("alternative", alternative, ("two-sided", "benefit", "harm"))
    return math.erfc((benefit_z if alternative == "benefit" else -benefit_z) / math.sqrt(2)) / 2


def normal_p_each(benefit_z: NDArray[np.float64], alternative: Alternative) -> NDArray[np.float64]:
    """`normal_p` of each element, to the last bit."""
    return np.array([normal_p(z, alternative) for z in benefit_z.tolist()])


def chi_square_p(statistic: float, df: int) -> float:
    """The upper tail of the chi-square distribution."""
    if df == 1:
        return math.erfc(math.sqrt(max(statistic, 0.0) / 2))
    return float(scipy.special.chdtrc(df, max(statistic, 0.0)))
