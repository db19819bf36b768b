"""Judging a curve's band against the true curve, over its whole window."""

from collections import defaultdict
from collections.abc import Sequence
from math import nan
from typing import NamedTuple

import numpy as np

from simstudy.plugins.results import Curve, Estimate
from simstudy.survival.sample import Floats


class BandVerdict(NamedTuple):
    covered: float = nan
    miss_low: float = nan
    miss_high: float = nan
    width: float = nan
    miss_time: float = nan


def judge_band(
    ends: Floats, lower: Floats, upper: Floats, truth: Floats | None, linear: bool = False
) -> BandVerdict:
    """Whether the `truth` at the `ends` of the steps lies within the limits, at both of each.

    `linear` limits are known at their own times alone, but for the last, which hold until the stop.
    """
    width = float((upper - lower).sum()) / len(lower)
    if truth is None:
        return BandVerdict(width=width)
    first, last = truth[:-1], np.append(truth[:-2], truth[-1]) if linear else truth[1:]
    above = np.maximum(first, last) - upper
    below = lower - np.minimum(first, last)
    i, j = above.argmax(), below.argmax()
    low, high = above[i] > 0, below[j] > 0
    if not (low or high):
        return BandVerdict(
            covered=nan if np.isnan(above[i]) else 1.0, miss_low=0.0, miss_high=0.0, width=width
        )
    highest, lowest = i + (last[i] > first[i]), j + (last[j] < first[j])
    return BandVerdict(
        covered=0.0,
        miss_low=float(low),
        miss_high=float(high),
        width=width,
        miss_time=float(ends[highest if above[i] > below[j] else lowest]),
    )


def families(results: Sequence[Estimate | Curve], failures: Sequence[object]) -> list[list[int]]:
    """The positions of the curves that are judged together, for their family-wise coverage.

    Those that share alpha are a family, and so are other bands for one kind of estimand, such as
    several arms' differences. There is none if a target that might belong to one has failed.
    """
    found: dict[tuple[bool, str], list[int]] = defaultdict(list)
    for position, (result, failure) in enumerate(zip(results, failures, strict=True)):
        aim = result.estimand
        if failure is not None and (aim is None or aim.time is None):
            return []
        if isinstance(result, Curve) and (result.joint or result.band_lower is not None):
            kind = "" if result.joint or aim is None else aim.name
            found[bool(result.joint), kind].append(position)
    return [members for members in found.values() if len(members) > 1]
