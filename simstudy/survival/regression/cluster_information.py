"""The partial likelihood's information on one effect for each cluster, which is never formed.

It is a full clusters x clusters matrix, but its product with a vector takes two passes over the
rows. Conjugate gradients solve with it in about ten such products, whatever its size.
"""

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import Undefined
from simstudy.survival.regression.increments import Increments
from simstudy.survival.regression.risk_sets import START
from simstudy.survival.sample import Booleans, Floats, Integers

_TOLERANCE = 1e-9
_MOST_ITERATIONS = 1000


class ClusterInformation:
    """The information at the fit that `steps` describe.

    Args:
        cluster: that of each sorted row.

    Attributes:
        expected: each cluster's expected number of events.
    """

    def __init__(self, steps: Increments, cluster: Integers) -> None:
        sets, top = steps.sets, steps.eta.max()
        self._cluster, self._event, self._spans = cluster, sets.event, sets.spans()
        self._risk, self._by_row = np.exp(steps.eta - top), steps.expected()
        self.expected = np.bincount(cluster, self._by_row)
        inverse = steps.step * np.exp(top - steps.log_total)[steps.group]
        self._squares = steps.per_time(inverse[:, None] ** 2 * steps.gone[:, None] ** np.arange(3))
        self._stratum = sets.stratum[sets.groups[:, START]]

    def times(self, values: Floats, owner: Integers) -> Floats:
        """Clusters x columns: the information between their effects and some covariates.

        Row i's covariates are `values[owner[i]]`.
        """
        product = np.zeros((len(self.expected), values.shape[1]))
        _multiply(
            values,
            owner,
            self._cluster,
            self._risk,
            self._by_row,
            self._event,
            *self._spans,
            self._stratum,
            self._squares,
            product,
        )
        return product

    def solve(self, penalty: Floats, right: Floats) -> Floats:
        """X with (information + diag(penalty)) X = `right`, all columns at once."""
        diagonal = (self.expected + penalty)[:, None]
        solution, residual, direction = np.zeros_like(right), right.copy(), right / diagonal
        size = _column_products(residual, direction)
        enough = _TOLERANCE**2 * size
        for _ in range(_MOST_ITERATIONS):
            if (size <= enough).all():
                return solution
            image = self.times(direction, self._cluster) + penalty[:, None] * direction
            length = size / np.maximum(_column_products(direction, image), 1e-300)
            solution += length * direction
            residual -= length * image
            scaled, before = residual / diagonal, np.maximum(size, 1e-300)
            size = _column_products(residual, scaled)
            direction = scaled + size / before * direction
        raise Undefined("the equations for the clusters' frailties were not solved")


def _column_products(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->j", a, b)


@kernel
def _multiply(
    values: Floats,
    owner: Integers,
    cluster: Integers,
    risk: Floats,
    expected: Floats,
    event: Booleans,
    first: Integers,
    last: Integers,
    stratum: Integers,
    squares: Floats,
    product: Floats,
) -> None:
    """Add up, by cluster, each row's integral of (its value - the risk set's mean) over its hazard.

    For each event time, `squares` sums 1, g and g^2 over S0^2, where g is the share of the tied
    events that Efron's rule has taken out of S0. `met` is in turn the changes in the risk sets'
    sums, those sums, and their running integral; `tied` is the part of the tied events.
    """
    times, columns = len(stratum), values.shape[1]
    met, tied = np.zeros((times, columns)), np.zeros((times, columns))
    for i in range(len(risk)):
        entered_late = first[i] > 0 and stratum[first[i] - 1] == stratum[last[i] - 1]
        for a in range(columns if first[i] < last[i] else 0):
            term = risk[i] * values[owner[i], a]
            met[last[i] - 1, a] += term
            tied[last[i] - 1, a] += term * event[i]
            met[first[i] - 1, a] -= term * entered_late
    for k in range(times - 2, -1, -1):
        for a in range(columns if stratum[k] == stratum[k + 1] else 0):
            met[k, a] += met[k + 1, a]
    for k in range(times):
        for a in range(columns):
            everyone, dying = met[k, a], tied[k, a]
            so_far = met[k - 1, a] if k and stratum[k - 1] == stratum[k] else 0.0
            met[k, a] = so_far + squares[k, 0] * everyone - squares[k, 1] * dying
            tied[k, a] = squares[k, 1] * everyone - squares[k, 2] * dying
    for i in range(len(risk)):
        entered_late = first[i] > 0 and stratum[first[i] - 1] == stratum[last[i] - 1]
        for a in range(columns if first[i] < last[i] else 0):
            mean = met[last[i] - 1, a] - event[i] * tied[last[i] - 1, a]
            mean -= entered_late * met[first[i] - 1, a]
            product[cluster[i], a] += expected[i] * values[owner[i], a] - risk[i] * mean
