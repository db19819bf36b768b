"""The rows of the store: one for each replicate, method and target."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.plugins.null import decide
from simstudy.survival.inference import critical_z
from simstudy.survival.sample import Floats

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
    "null_value": "float64",  # what the test was against
    "joint": "float64",  # 1 where targets share alpha, else 0; NaN in rows of format 1
    # The rest are a curve's.
    "window_start": "float64",  # its first time
    "window_stop": "float64",
    "family_covered": "float64",  # whether all the method's bands cover
    "reached": "float64",  # whether it spans `along`; if not, the next three are NaN
    "integrated_error": "float64",
    "integrated_squared_error": "float64",
    "integrated_width": "float64",
    "along_estimate": "list<float64>",  # at each time of `along`; NaN where it does not reach
    "along_se": "list<float64>",
    "along_lower": "list<float64>",
    "along_upper": "list<float64>",
    "along_band_lower": "list<float64>",
    "along_band_upper": "list<float64>",
    "along_truth": "list<float64>",
    "linear": "float64",  # 1 if lines join its values, 0 for steps
    "drawn_time": "list<float64>",  # the whole curve, in the first few replicates
    "drawn_estimate": "list<float64>",
    "drawn_lower": "list<float64>",  # the band or, without one, the pointwise limits
    "drawn_upper": "list<float64>",
    "drawn_truth": "list<float64>",
}
Columns = dict[str, Any]


def judge(given: Mapping[str, Floats], alpha: float, level: float) -> dict[str, Floats]:
    """Complete limits, p-values and verdicts from what a method gave; NaN means not given.

    `given` holds `estimate`, `se`, `lower`, `upper`, `p_value`, `truth`, `rejected` and
    `null_value`. It may hold `side` and `joint`; without, each test is two-sided and stands alone.
    """
    estimate, se, truth = given["estimate"], given["se"], given["truth"]
    zeros = np.zeros(len(estimate))
    p_value, rejected = decide({"side": zeros, **given}, alpha, level)
    derive = np.isnan(given["lower"])
    with np.errstate(all="ignore"):
        half = critical_z(level) * se
        lower = np.where(derive, estimate - half, given["lower"])
        upper = np.where(derive, estimate + half, given["upper"])
    return {
        "lower": lower,
        "upper": upper,
        "p_value": p_value,
        "null_value": given["null_value"],
        "joint": given.get("joint", zeros),
        "rejected": rejected,
        **judge_limits(lower, upper, truth),
    }


def judge_limits(lower: Floats, upper: Floats, truth: Floats) -> dict[str, Floats]:
    """Whether intervals cover, on which side they miss, and their width."""
    with np.errstate(all="ignore"):
        width = upper - lower
    return {
        "covered": _verdict((lower <= truth) & (truth <= upper), lower, truth),
        "miss_low": _verdict(upper < truth, lower, truth),
        "miss_high": _verdict(lower > truth, lower, truth),
        "width": width,
    }


def _verdict(holds: NDArray[np.bool_], *needs: Floats) -> Floats:
    return np.where(np.isnan(needs).any(axis=0), np.nan, holds)
