"""Hazards with no inverse in closed form: mixtures and users' functions.

H is tabulated once, at times so close that straight lines between them are within `TOLERANCE` of
it, relatively (below H = 1e-4, within 1e-10).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from simstudy.base.errors import InputError
from simstudy.scenario.hazards.distributions import CERTAIN, Hazard
from simstudy.survival.sample import Floats

TOLERANCE = 1e-6
MAX_NODES = 2_000_000
Increments = Callable[[Floats], Floats]
"""From rows of increasing times, the growth of H between each time and the next."""

_STRETCHES = (1e-100, *(4.0**power for power in range(-10, 26)))
_QUARTERS = np.linspace(0, 1, 5)


@dataclass(frozen=True, eq=False)
class Tabulated(Hazard):
    """H by straight lines through (times, levels), and with the last `slope` beyond them."""

    times: Floats
    levels: Floats
    slope: float

    def cumulative(self, time: Floats) -> Floats:
        level = np.interp(time, self.times, self.levels)
        return level + self.slope * np.maximum(time - self.times[-1], 0) if self.slope else level

    def inverse(self, level: Floats) -> Floats:
        beyond = level - self.levels[-1]
        inside = np.interp(level, self.levels, self.times)
        return np.where(beyond > 0, self.times[-1] + beyond / self.slope, inside)

    @property
    def error(self) -> float:
        return TOLERANCE


def tabulate(increments: Increments, ceiling: float = 1e9) -> Tabulated:
    """Follow H outwards until it passes `ceiling`, stops being finite, or time reaches 1e15."""
    times, growth, level, count = [np.array([0.0, _STRETCHES[0]])], [np.zeros(2)], 0.0, 0
    for start, stop in pairwise(_STRETCHES):
        edges = np.geomspace(start, stop, 3 * round(np.log2(stop / start)) + 1)
        rough = level + np.cumsum(increments(edges[None])[0])
        usable = int(np.cumprod(np.isfinite(rough)).sum())
        wanted = min(int(rough[:usable].searchsorted(ceiling)) + 1, len(rough))
        if usable < wanted and (rough[usable - 1] if usable else level) < 30:
            raise InputError(f"the hazard is not finite near time {edges[usable + 1]:.4g}")
        if kept := min(usable, wanted):
            stops, steps = _refine(increments, edges[: kept + 1], level, MAX_NODES - count)
            times.append(stops)
            growth.append(steps)
            level, count = level + steps.sum(), count + len(steps)
        if kept < len(rough) or level >= ceiling:
            break
    if level == 0:
        raise InputError("the hazard is zero at all times")
    time, steps = np.concatenate(times), np.concatenate(growth)
    slope = steps[-1] / (time[-1] - time[-2])
    if level >= 500 and slope == 0:  # survival ran out at a finite time
        last = int(np.flatnonzero(steps)[-1]) + 1
        time, steps = time[:last], steps[:last]
        slope = steps[-1] / (time[-1] - time[-2])
    return Tabulated(time, np.cumsum(steps), slope if slope * time[-1] > TOLERANCE else 0.0)


def _refine(
    increments: Increments, edges: Floats, level: float, room: int
) -> tuple[Floats, Floats]:
    """Quarter each panel until H is straight on it: the final right ends, and H's growth."""
    starts, stops = edges[:-1], edges[1:]
    ends, growth, levels = [], [], None
    while len(starts):
        grid = starts[:, None] + (stops - starts)[:, None] * _QUARTERS
        grid[:, -1] = stops
        steps = increments(grid)
        if not np.isfinite(steps).all():
            raise InputError(f"the hazard is not finite between {edges[0]:.4g} and {edges[-1]:.4g}")
        reached = np.cumsum(steps, axis=1)
        if levels is None:
            levels = level + np.cumsum(reached[:, -1]) - reached[:, -1]
        bend = np.abs(reached - reached[:, -1:] * _QUARTERS[1:]).max(axis=1)
        done = (bend <= TOLERANCE * np.maximum(levels, 1e-4)) | (stops - starts < 1e-12 * stops)
        ends.append(grid[done, 1:].ravel())
        growth.append(np.maximum(steps[done], 0.0).ravel())
        starts, stops = grid[~done, :-1].ravel(), grid[~done, 1:].ravel()
        levels = (levels[:, None] + reached - steps)[~done].ravel()
        room -= len(ends[-1])
        if 4 * len(starts) > room:
            raise InputError(f"the hazard is too rough to follow with {MAX_NODES:,} points")
    order = np.concatenate(ends).argsort()
    return np.concatenate(ends)[order], np.concatenate(growth)[order]


@dataclass(frozen=True)
class Mixture(Hazard):
    """S(t) = the sum of weight_k S_k(t). H is exact, and its inverse comes from a table."""

    weights: tuple[float, ...]
    components: tuple[Hazard, ...]

    def cumulative(self, time: Floats) -> Floats:
        levels = np.minimum([part.cumulative(time) for part in self.components], CERTAIN)
        least = levels.min(axis=0)
        return least - np.log1p(np.tensordot(self.weights, np.expm1(least - levels), axes=1))

    @cached_property
    def table(self) -> Tabulated:
        with np.errstate(all="ignore"):
            return tabulate(lambda times: np.diff(self.cumulative(times)))

    def inverse(self, level: Floats) -> Floats:
        return self.table.inverse(level)

    @property
    def knots(self) -> tuple[float, ...]:
        return tuple(knot for part in self.components for knot in part.knots)

    @property
    def error(self) -> float:
        return TOLERANCE
