"""The true cumulative incidence of one cause among several."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from simstudy.scenario.truth import quadrature
from simstudy.scenario.truth.subjects import Subjects
from simstudy.survival.sample import Floats


@cache
def _antiderivative() -> Floats:
    """From the chances at a panel's nodes to the Legendre coefficients of their running sum."""
    nodes, weights = quadrature.lobatto()[:2]
    coefficients = np.linalg.inv(legendre.legvander(2 * nodes - 1, quadrature.ORDER - 1))
    return np.asarray(legendre.legint(coefficients / weights, lbnd=-1, scl=0.5).T, np.float64)


class Incidence:
    """F(t) = the mean over subjects of the integral to t of S(u) h_cause(u), S being of all causes.

    The panels between `edges` are integrated as far as they are asked for, and then kept.
    """

    def __init__(self, subjects: Subjects, cause: int, edges: Floats) -> None:
        self._subjects, self._cause, self._edges = subjects, cause, edges
        self._chances = np.empty((0, quadrature.ORDER))

    def risk(self, times: Floats) -> Floats:
        edges = self._edges
        times = np.minimum(times, edges[-1])
        panel = edges[1:].searchsorted(times)
        chances = self._first_panels(panel.max() + 1)
        before = np.append(0.0, chances.sum(axis=1).cumsum())
        position = 2 * (times - edges[panel]) / np.diff(edges)[panel] - 1
        within = legendre.legval(position, (chances @ _antiderivative())[panel].T, tensor=False)
        return np.where(times == 0, 0.0, np.clip(before[panel] + within, 0.0, 1.0))

    def _first_panels(self, count: int) -> Floats:
        if (done := len(self._chances)) < count:
            edges = self._edges[done : count + 1]
            nodes = quadrature.nodes_between(edges[:-1], edges[1:])
            further = self._subjects.chances(self._cause, nodes.ravel())
            self._chances = np.vstack([self._chances, further.reshape(nodes.shape)])
        return self._chances
