"""The times at which a curve can be estimated, given how long its arm was followed."""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.adjusted.population import follow_up
from simstudy.survival.sample import Floats, Sample

Beyond = Literal["fail", "model", "carry"]
"""What becomes of an arm's curve after its follow-up. `model`: an unstratified model estimates it
while any arm is followed. `carry`: where nothing estimates it, its last value is held."""

_BEYONDS = get_args(Beyond)
_CARRY = "`beyond: carry` holds the last value"
_MODEL = "`beyond: model` with `stratified: false` estimates it while another arm is followed"


def check_beyond(beyond: Beyond, stratified: bool) -> None:
    """Refuse to continue a curve by a model that has nothing to say there."""
    require_choice("beyond", beyond, _BEYONDS)
    if beyond == "model" and stratified:
        raise InputError(
            "`beyond: model` needs `stratified: false`, since an arm's own baseline hazard ends "
            "with its follow-up; " + _CARRY
        )


def reach(data: Sample, beyond: Beyond, latest: float) -> Floats:
    """The time up to which each arm has a curve, if the `latest` time asked for is this."""
    last = follow_up(data)
    if beyond == "fail":
        return last
    return np.full(len(last), max(last.max(), latest) if beyond == "carry" else last.max())


def curve_times(
    data: Sample, times: ArrayLike | None, extend: bool, beyond: Beyond | None = None
) -> Floats:
    """The distinct `times` in increasing order; left out, 0 and every event time.

    Args:
        extend: whether to accept times at which some arm has no curve.
        beyond: None for a method that has no such option.
    """
    follow_up(data)
    if times is None:
        return np.unique(np.append(data.time[data.event], 0.0))
    asked = np.array(times, np.float64, ndmin=1).ravel()
    asked = np.unique(asked) if len(asked) > 1 else asked
    if not (len(asked) and asked[0] >= 0 and asked[-1] < math.inf):
        raise InputError(f"times should be one or more numbers from 0 up, but are {times}")
    last = reach(data, beyond or "fail", asked[-1])
    if not extend and asked[-1] > last.min():
        raise Undefined(ended(data.arms[last.argmin()], beyond))
    return asked


def ended(arm: str, beyond: Beyond | None = None) -> str:
    """Why an arm has no curve at a time, and which options would give it one."""
    if beyond == "model":
        return "follow-up in every arm ends before the time asked for; " + _CARRY
    reason = f"follow-up in arm '{arm}' ends before the time asked for"
    return reason if beyond is None else f"{reason}; {_CARRY}, and {_MODEL}"
