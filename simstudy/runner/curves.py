"""Judging a curve's band against the true curve, over its whole window."""

from math import nan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.plugins.contract import MalformedResult, pointwise_limits
from simstudy.plugins.results import Curve

Floats = NDArray[np.float64]


class BandVerdict(NamedTuple):
    covered: float = nan
    miss_low: float = nan
    miss_high: float = nan
    width: float = nan
    miss_time: float = nan


def judged_limits(curve: Curve, level: float) -> tuple[Floats, Floats] | None:
    """The band of a checked curve; without one, its pointwise limits at `level`."""
    band: Any = curve.band_lower, curve.band_upper
    limits = pointwise_limits(curve, level) if curve.band_lower is None else band
    if limits is None:
        return None
    lower, upper = limits
    if np.count_nonzero(lower <= upper) < len(lower):
        if curve.lower is None and curve.band_lower is None:
            return None  # the se is missing at some time
        raise MalformedResult("a curve's limits are NaN, or lower exceeds upper")
    return lower, upper


def judge_band(ends: Floats, lower: Floats, upper: Floats, truth: Floats | None) -> BandVerdict:
    """Whether the `truth` at the `ends` of the steps lies within the limits, at both of each."""
    width = float((upper - lower).sum()) / len(lower)
    if truth is None:
        return BandVerdict(width=width)
    above = np.maximum(truth[:-1], truth[1:]) - upper
    below = lower - np.minimum(truth[:-1], truth[1:])
    i, j = above.argmax(), below.argmax()
    low, high = above[i] > 0, below[j] > 0
    if not (low or high):
        return BandVerdict(nan if np.isnan(above[i]) else 1.0, 0.0, 0.0, width)
    highest, lowest = i + (truth[i + 1] > truth[i]), j + (truth[j + 1] < truth[j])
    worst = highest if above[i] > below[j] else lowest
    return BandVerdict(0.0, float(low), float(high), width, float(ends[worst]))
