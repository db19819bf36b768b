"""Royston and Parmar's hazard: log H is a natural cubic spline in log time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.scenario.hazards.distributions import Hazard
from simstudy.survival.sample import Floats

_POINTS = 257  # between two knots


@dataclass(frozen=True)
class RoystonParmar(Hazard):
    """`places` are the knots on log time, with one of the `coefficients` for each."""

    places: tuple[float, ...]
    coefficients: tuple[float, ...]

    def cumulative(self, time: Floats) -> Floats:
        log_time = np.log(time)
        inside = np.clip(log_time, self.places[0], self.places[-1])
        value, slope = self._spline(inside)
        return np.exp(value + slope * (log_time - inside))

    def inverse(self, level: Floats) -> Floats:
        """From a table, polished by Newton's method. Beyond the knots the spline is straight."""
        log_times, values, slopes = self.table
        log_level = np.log(level)
        inside = np.clip(log_level, values[0], values[-1])
        log_time = np.interp(inside, values, log_times)
        for _ in range(2):
            value, slope = self._spline(log_time)
            log_time += (inside - value) / slope
        beyond = log_level - inside
        return np.exp(log_time + beyond / np.where(beyond < 0, slopes[0], slopes[-1]))

    @cached_property
    def table(self) -> tuple[Floats, Floats, Floats]:
        """Log times from the first knot to the last, with log H and its slope there."""
        log_times = np.unique(np.linspace(self.places[:-1], self.places[1:], _POINTS))
        return log_times, *self._spline(log_times)

    def _spline(self, log_time: Floats) -> tuple[Floats, Floats]:
        from simstudy.survival.regression.spline_basis import spline_basis

        values, slopes = spline_basis(log_time.ravel(), np.array(self.places))
        gamma, shape = np.array(self.coefficients), log_time.shape
        return (values @ gamma).reshape(shape), (slopes @ gamma).reshape(shape)
