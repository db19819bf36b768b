"""The rows of the store: one for each replicate, method and target."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.survival.inference import critical_z

COLUMNS = {
    "scenario": "int64",
    "replicate": "int64",  # from 1
    "method": "string",
    "target": "string",  # empty where the whole method failed
    "estimate": "float64",
    "se": "float64",
    "lower": "float64",
    "upper": "float64",
    "statistic": "float64",
    "p_value": "float64",
    "truth": "float64",
    "rejected": "float64",  # this and the next three: 1, 0, or NaN where it cannot be judged
    "covered": "float64",
    "miss_low": "float64",  # the interval lies below the truth
    "miss_high": "float64",
    "width": "float64",  # of a band: its mean over the steps
    "miss_time": "float64",  # where a band misses the true curve by most
    "subjects": "float64",
    "events": "float64",
    "estimand": "string",
    "no_truth": "string",  # why the estimand has no true value
    "failure": "string",  # a row with a failure has no numbers of the method's
    "warning": "string",
}
Columns = dict[str, Any]


def judge(
    given: Mapping[str, NDArray[np.float64]], alpha: float, level: float, one_sided: bool = False
) -> dict[str, NDArray[np.float64]]:
    """Complete limits, p-values and verdicts from what a method gave; NaN means not given.

    `given` holds `estimate`, `se`, `lower`, `upper`, `p_value`, `truth`, `rejected` and
    `null_value`. A method's own decision, p-value and limits win, in that order, over those of the
    normal approximation. Limits decide only at the level 1 - alpha, and nothing but a one-sided
    method itself knows which side it means.
    """
    estimate, se, truth, null = (given[key] for key in ("estimate", "se", "truth", "null_value"))
    derive = np.isnan(given["lower"])
    with np.errstate(all="ignore"):
        half = critical_z(level) * se
        lower = np.where(derive, estimate - half, given["lower"])
        upper = np.where(derive, estimate + half, given["upper"])
        z = np.where(estimate == null, 0 * se, np.abs(estimate - null) / se)
        width = upper - lower
    p_value = given["p_value"].copy()
    limits_decide = not one_sided and math.isclose(level, 1 - alpha)
    wald = (derive | (not limits_decide)) & np.isnan(p_value) & np.isnan(given["rejected"])
    if not one_sided and wald.any():
        p_value[wald] = list(map(math.erfc, (z[wald] / math.sqrt(2)).tolist()))
    by_limits = _verdict((lower > null) | (upper < null), lower, null) if limits_decide else np.nan
    rejected = np.where(np.isnan(p_value), by_limits, p_value <= alpha)
    return {
        "lower": lower,
        "upper": upper,
        "p_value": p_value,
        "rejected": np.where(np.isnan(given["rejected"]), rejected, given["rejected"]),
        "covered": _verdict((lower <= truth) & (truth <= upper), lower, truth),
        "miss_low": _verdict(upper < truth, lower, truth),
        "miss_high": _verdict(lower > truth, lower, truth),
        "width": width,
    }


def _verdict(holds: NDArray[np.bool_], *needs: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(np.isnan(needs).any(axis=0), np.nan, holds)
