"""Survival in an arm as assigned, when some of its subjects switch to another arm's hazard.

With F the distribution of the wait, and S(t | w) the survival of one who switches at w,

    S(t) = S_own(t) + share * integral over w < t of (S(t | w) - S_own(t)) dF(w).
"""

from collections.abc import Callable

import numpy as np

from simstudy.scenario.hazards.distributions import Stepped
from simstudy.scenario.hazards.events import Events
from simstudy.scenario.hazards.switching import Switch
from simstudy.survival.sample import Floats

ERROR = 1e-6
"""An allowance for the quadrature over the wait, on the scale of survival."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_LEVELS = np.array([1e-4, 1e-3, 0.01, 0.05, 0.2, 0.5, 1, 1.7, 2.5, 3.5, 5, 7, 9, 12])
_FRACTIONS = np.array([0, 0.25, 0.5, 0.75, 0.9, 0.97, 0.99, 0.998, 1])
_TIMES_AT_ONCE = 64


def exposure_across(events: Events, arms: tuple[int, int], switch: Floats, time: Floats) -> Floats:
    """The exposure in the first arm until `switch`, above that in the second until `time`."""
    before, after = arms
    missed = events.exposure(after, switch)
    # Whoever arrives after the arm's survival has run out has the event at once.
    at_once = (missed > 1e50) & (time > switch)
    since = np.where(at_once, missed, events.exposure(after, time) - missed)
    return np.vstack([events.exposure(before, switch), since])


def as_assigned(
    events: Events, arm: int, survival: Callable[[Floats], Floats], times: Floats
) -> Floats:
    """An arm's survival at `times`, given the subjects' mean `survival` at an exposure."""
    switch = events.switches[arm]
    if switch is None:
        return survival(events.exposure(arm, times))
    arms, parts = (arm, switch.to), []
    for block in np.array_split(times, len(times) // _TIMES_AT_ONCE + 1):
        own = survival(exposure_across(events, arms, block, block))
        waits, weights = _waits(events, arm, switch, block)
        used = weights > 0
        ends = np.broadcast_to(block[:, None], used.shape)
        switched = np.zeros((*own.shape, used.shape[1]))
        switched[..., used] = survival(exposure_across(events, arms, waits[used], ends[used]))
        gain = ((switched - own[..., None]) * weights).sum(axis=-1)
        # Where the two hazards have been alike so far, a difference between arms is exactly 0.
        parts.append(own + switch.share * np.where(np.abs(gain) < 1e-14 * own, 0.0, gain))
    return np.concatenate(parts, axis=-1)


def _waits(events: Events, arm: int, switch: Switch, times: Floats) -> tuple[Floats, Floats]:
    """Times x nodes: the waits that are shorter than each time, and their probabilities."""
    wait, ends = switch.wait, times[:, None]
    if not isinstance(wait, Stepped):
        return np.minimum(ends, wait), (ends > wait).astype(np.float64)
    hazards = wait, events.hazards[arm], events.hazards[switch.to]
    bends = np.concatenate([events.knots(arm), *(hazard.inverse(_LEVELS) for hazard in hazards)])
    edges = np.sort(np.hstack([np.fmin(bends, ends), ends * _FRACTIONS]))
    chances = -np.expm1(-wait.cumulative(edges.ravel())).reshape(*edges.shape, 1)
    widths = np.diff(chances, axis=1)
    nodes = chances[:, :-1] + widths * (_NODES + 1) / 2
    waits = wait.inverse(-np.log1p(-nodes.ravel())).reshape(len(times), -1)
    return np.fmin(waits, ends), (widths * _WEIGHTS / 2).reshape(waits.shape)
