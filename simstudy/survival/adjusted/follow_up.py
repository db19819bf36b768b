"""The times at which a curve can be estimated, given how long its arm was followed."""

import math

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.adjusted.population import follow_up
from simstudy.survival.sample import Floats, Sample


def curve_times(data: Sample, times: ArrayLike | None, extend: bool) -> Floats:
    """The distinct `times` in increasing order; left out, 0 and every event time."""
    last = follow_up(data)
    if times is None:
        return np.unique(np.append(data.time[data.event], 0.0))
    asked = np.unique(np.asarray(times, np.float64))
    if not (len(asked) and asked[0] >= 0 and asked[-1] < math.inf):
        raise InputError(f"times should be one or more numbers from 0 up, but are {times}")
    if not extend and asked[-1] > last.min():
        raise Undefined(ended(data.arms[last.argmin()]))
    return asked


def ended(arm: str) -> str:
    return f"follow-up in arm '{arm}' ends before the time asked for"
