"""The partial likelihood's information on one effect for each cluster, which is never formed.

It is a full clusters x clusters matrix, but its product with a vector takes two passes over the
rows. Conjugate gradients solve with it in about ten such products, whatever its size.
"""

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import Undefined
from simstudy.survival.regression.increments import Increments
from simstudy.survival.regression.risk_sets import DEATHS, START, STOP, RiskSets
from simstudy.survival.sample import Booleans, Floats, Integers

_TOLERANCE = 1e-9
_MOST_ITERATIONS = 1000


class ClusterRows:
    """What is the same at every fit: where clusters, strata, ties and entries lie in sorted rows.

    Attributes:
        cluster: that of each row.
        counted: whether a row is at risk at some event.
        bounds: the first row of each stratum, and then the number of rows.
        tied: the event times at which Efron's rule applies.
        late: the counted rows that enter after an event of their stratum.
        missed: for each of those, the first row of the last event time before its entry.
    """

    def __init__(self, sets: RiskSets, cluster: Integers, efron: bool) -> None:
        first, last = sets.spans()
        self.cluster, self.counted = cluster, first < last
        self.bounds = np.append(0, np.bincount(sets.stratum).cumsum())
        self.tied = np.flatnonzero(efron & (sets.groups[:, DEATHS] > 1))
        before = sets.groups[first - 1, START]
        self.late = np.flatnonzero(
            self.counted & (first > 0) & (sets.stratum[before] == sets.stratum)
        )
        self.missed = before[self.late]


class ClusterInformation:
    """The information at the fit that `steps` describe, with the coefficients profiled out.

    Args:
        x: the coefficients' covariates, columns x rows.
        root: R, such that R'R is the inverse of the coefficients' own information.

    Attributes:
        expected: each cluster's expected number of events.
        cross: R times the information between the coefficients and the clusters' effects.
    """

    def __init__(self, steps: Increments, rows: ClusterRows, x: Floats, root: Floats) -> None:
        self._sets, self._rows, top = steps.sets, rows, steps.eta.max()
        self._risk, by_row = np.exp(steps.eta - top) * rows.counted, steps.expected()
        self.expected = np.bincount(rows.cluster, by_row)
        squares = (steps.step * np.exp(top - steps.log_total)[steps.group]) ** 2
        self._squares = np.zeros(len(by_row))
        self._squares[steps.sets.groups[:, START]] = steps.per_time(squares)
        self._once = steps.per_time(squares * steps.gone)[rows.tied]
        self._twice = steps.per_time(squares * steps.gone**2)[rows.tied]
        sums = np.empty((len(x), len(self.expected)))
        for a, column in enumerate(x):
            sums[a] = np.bincount(rows.cluster, by_row * column)
        self.cross = root @ self._less_means(sums, x, np.arange(len(by_row)))

    def solve(self, penalty: Floats, right: Floats) -> Floats:
        """X with X (information + diag(penalty)) = `right`, all of its rows at once."""
        diagonal = self.expected + penalty
        solution, residual, direction = np.zeros_like(right), right.copy(), right / diagonal
        size = (residual * direction).sum(axis=1)
        enough = _TOLERANCE**2 * size
        for _ in range(_MOST_ITERATIONS):
            if (size <= enough).all():
                return solution
            image = self._less_means(diagonal * direction, direction, self._rows.cluster)
            image -= direction @ self.cross.T @ self.cross
            _advance(image, diagonal, solution, residual, direction, size)
        raise Undefined("the equations for the clusters' frailties were not solved")

    def _less_means(self, product: Floats, values: Floats, owner: Integers) -> Floats:
        """`product`, less each cluster's integral of the risk sets' means over its rows' hazards.

        The a-th variable of row i is `values[a, owner[i]]`.
        """
        rows = self._rows
        _subtract_means(
            product,
            values,
            owner,
            rows.cluster,
            rows.bounds,
            rows.late,
            rows.missed,
            rows.tied,
            self._sets.groups,
            self._sets.event,
            self._risk,
            self._squares,
            self._once,
            self._twice,
        )
        return product


@kernel
def _advance(
    image: Floats,
    diagonal: Floats,
    solution: Floats,
    residual: Floats,
    direction: Floats,
    size: Floats,
) -> None:
    """One step of conjugate gradients for each row, which updates the last four arguments.

    `image` is the matrix times `direction`, and `size` the sum of residual^2 / `diagonal`.
    """
    for a in range(len(size)):
        curvature = 0.0
        for c in range(len(diagonal)):
            curvature += direction[a, c] * image[a, c]
        length, before, after = size[a] / max(curvature, 1e-300), max(size[a], 1e-300), 0.0
        for c in range(len(diagonal)):
            solution[a, c] += length * direction[a, c]
            residual[a, c] -= length * image[a, c]
            after += residual[a, c] ** 2 / diagonal[c]
        for c in range(len(diagonal)):
            direction[a, c] = residual[a, c] / diagonal[c] + after / before * direction[a, c]
        size[a] = after


@kernel
def _subtract_means(
    product: Floats,
    values: Floats,
    owner: Integers,
    cluster: Integers,
    bounds: Integers,
    late: Integers,
    missed: Integers,
    tied: Integers,
    groups: Integers,
    event: Booleans,
    risk: Floats,
    squares: Floats,
    once: Floats,
    twice: Floats,
) -> None:
    """Go back in time for the risk sets' sums, and then forward for their integral.

    `squares` sums 1 / S0^2 over the events of a time, at its first row, and is 0 at other rows.
    For the `tied` times, `once` and `twice` sum g / S0^2 and g^2 / S0^2, where g is the share of
    the tied events that Efron's rule has taken out of S0. `met` is in turn what late entries take
    from the sums, the sums, and their integral. The variables are taken one at a time, so that
    what is read and written out of order stays in the processor's cache.
    """
    met = np.empty(len(risk))
    for a in range(len(values)):
        value, sums = values[a], product[a]
        met[:] = 0.0
        for j in range(len(late)):
            met[missed[j]] -= risk[late[j]] * value[owner[late[j]]]
        for s in range(len(bounds) - 1):
            total = 0.0
            for i in range(bounds[s + 1] - 1, bounds[s] - 1, -1):
                total += met[i] + risk[i] * value[owner[i]]
                met[i] = total
        for j in range(len(tied)):
            start, stop, dying = groups[tied[j], START], groups[tied[j], STOP], 0.0
            for i in range(start, stop):
                dying += event[i] * risk[i] * value[owner[i]]
            absent = once[j] * met[start] - twice[j] * dying
            for i in range(start, stop):
                sums[cluster[i]] += event[i] * risk[i] * absent
            met[start] -= once[j] / squares[start] * dying
        for s in range(len(bounds) - 1):
            total = 0.0
            for i in range(bounds[s], bounds[s + 1]):
                total += squares[i] * met[i]
                met[i] = total
                sums[cluster[i]] -= risk[i] * total
        for j in range(len(late)):
            sums[cluster[late[j]]] += risk[late[j]] * met[missed[j]]
