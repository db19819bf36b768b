"""A likelihood with some parameters held fixed: score tests, ratio tests and profile limits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.survival.regression.newton import Likelihood, maximise
from simstudy.survival.sample import Floats


class Point(NamedTuple):
    """The log-likelihood and its derivatives at some parameters."""

    parameters: Floats
    log_likelihood: float
    score: Floats
    information: Floats


class Surface(NamedTuple):
    """A concave log-likelihood of scaled parameters: the coefficients, then any of the baseline.

    Attributes:
        start: a safe place to climb from, with every coefficient at zero.
        scale: what each coefficient is multiplied by.
        allow_infinite: whether a maximum may lie where some parameters are infinite.
    """

    likelihood: Likelihood
    start: Floats
    scale: Floats
    names: Sequence[str]
    events: int
    allow_infinite: bool = False

    def at(self, parameters: Floats) -> Point:
        """Evaluate the likelihood."""
        score, information = np.empty(len(parameters)), np.empty((len(parameters),) * 2)
        value = self.likelihood(parameters, score, information)
        return Point(
            parameters=parameters, log_likelihood=value, score=score, information=information
        )

    def best(self, start: Floats, fixed: Sequence[int]) -> Point:
        """The maximum over all parameters but the `fixed` ones, which stay as in `start`."""
        free = [j for j in range(len(start)) if j not in fixed]
        block, parameters = np.ix_(free, free), start.copy()

        def restricted(values: Floats, score: Floats, information: Floats) -> float:
            parameters[free] = values
            point = self.at(parameters)
            score[:], information[:] = point.score[free], point.information[block]
            return point.log_likelihood

        if free:
            names = [self.names[j] for j in free]
            best = maximise(restricted, start[free], names, self.events, self.allow_infinite)
            parameters[free] = best.coefficients
        return self.at(parameters)

    def profile_limit(self, peak: Point, j: int, critical: float) -> float:
        """Parameter j where the profile likelihood is critical^2 / 2 under its peak.

        The limit lies on the side of `critical`'s sign. The profile is concave and its slope is
        the score, so Newton's steps from the Wald limit close in on it from outside.
        """
        level = peak.log_likelihood - critical**2 / 2
        covariance = np.linalg.inv(peak.information)
        se = math.sqrt(covariance[j, j])
        point, move = peak, critical * se
        for _ in range(50):
            towards = np.linalg.solve(point.information, np.eye(len(covariance))[j])
            start = point.parameters + move * towards / towards[j]
            if not math.isfinite(self.at(start).log_likelihood):
                start = point.parameters + move * np.eye(len(covariance))[j]
            point = self.best(start, [j])
            move = (level - point.log_likelihood) / point.score[j]
            if abs(move) < 1e-6 * se:  # what is left after this step is of the order of its square
                return float(point.parameters[j] + move)
        raise Undefined(f"the profile limit of {self.names[j]} was not reached")
