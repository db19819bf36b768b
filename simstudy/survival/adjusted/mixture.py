"""Averages of exp(-rate x hazard) over subjects, without a subjects x times array.

The term is a smooth function of log rate + log hazard. A large problem therefore moves subjects
and times to nearby nodes of an even grid, by local interpolation of degree 7, and costs
subjects + times in place of their product.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy

from simstudy.base.compiled import kernel
from simstudy.survival.sample import Floats, Integers

_MOST_DIRECT = 200_000
_CHUNK = 16_384
_OFFSETS = np.arange(-3, 5, dtype=np.int32)


class Mixture(NamedTuple):
    """Subject i survives to time t with probability `reached[i] * exp(-rate[i] * hazard[t])`."""

    reached: Floats | float
    rate: Floats
    hazard: Floats


class _Grid:
    """The nodes, `spacing` apart in the logarithm, that lie near some positive values."""

    def __init__(self, values: Floats, spacing: float) -> None:
        self._position = np.log(values) / spacing
        first = np.floor(self._position.min()) + _OFFSETS[0]
        self._cell = (np.floor(self._position) - first).astype(np.int32)
        used = np.unique(np.flatnonzero(np.bincount(self._cell))[:, None] + _OFFSETS)
        self._column = used.searchsorted(np.arange(used[-1] + 1)).astype(np.int32)
        self._polynomials = np.linalg.inv(np.vander(_OFFSETS - 0.5, increasing=True))
        self.nodes = np.exp((first + used) * spacing)

    def weights(self, rows: slice) -> Any:
        """Lagrange's weights for some of the values, as a sparse matrix of values x nodes."""
        position = self._position[rows]
        powers = np.ones((len(_OFFSETS), len(position)))
        powers[1] = position - np.floor(position) - 0.5
        for degree in range(2, len(powers)):
            np.multiply(powers[degree - 1], powers[1], out=powers[degree])
        weights = (powers.T @ self._polynomials).ravel()
        columns = (self._column[self._cell[rows], None] + _OFFSETS).ravel()
        starts = np.arange(0, len(weights) + 1, len(_OFFSETS), dtype=np.int32)
        return scipy.sparse.csr_array((weights, columns, starts), (len(position), len(self.nodes)))

    def interpolate(self, at_nodes: Floats, out: Floats) -> None:
        """Fill `out`, values x columns, from the same columns at the nodes."""
        for rows in _chunks(len(out)):
            out[rows] = self.weights(rows) @ at_nodes


def weighted_sums(rate: Floats, hazard: Floats, features: Floats) -> Floats:
    """sum_i features[i] exp(-rate[i] hazard[t]), times x features."""
    if _is_small(len(rate), len(hazard)):
        exponents, step = np.empty((len(hazard), len(rate))), np.empty(len(hazard), np.int64)
        terms = exponents[
            : _distinct_exponents(np.ascontiguousarray(rate), hazard, exponents, step)
        ]
        direct: Floats = np.exp(terms, out=terms).dot(features).take(step, 0)
        return direct
    subjects, times = _grids(rate, hazard, spacing=1 / 32)
    gathered = sum(subjects.weights(rows).T @ features[rows] for rows in _chunks(len(rate)))
    sums = np.empty((len(hazard), features.shape[1]))
    times.interpolate(_decay(times.nodes, subjects.nodes) @ gathered, sums)
    if hazard[0] == 0:
        sums[hazard == 0] = features.sum(axis=0)
    return sums


@kernel
def _distinct_exponents(rate: Floats, hazard: Floats, exponents: Floats, step: Integers) -> int:
    """Fill a row with -hazard x rate for each step of the hazard, and return their number.

    `step` receives each time's row. An arm's hazard is flat at the other arms' events.
    """
    steps = 0
    for t in range(len(hazard)):
        if t == 0 or hazard[t] != hazard[t - 1]:
            for i in range(len(rate)):
                exponents[steps, i] = -hazard[t] * rate[i]
            steps += 1
        step[t] = steps - 1
    return steps


def sampling_factors(mixtures: list[Mixture], allocate: Callable[[int], list[Floats]]) -> None:
    """Factors F, times x rank, with F_a F_b' the covariance of the means of mixtures a and b.

    The subjects, who are the same in every mixture, count as a random sample.

    Args:
        allocate: given the rank, returns the arrays to fill, one for each mixture.
    """
    n = len(mixtures[0].rate)
    if _is_small(n, sum(len(mixture.hazard) for mixture in mixtures)):
        for (reached, rate, hazard), factor in zip(mixtures, allocate(n), strict=True):
            curves = _decay(hazard, rate) * reached
            factor[:] = (curves - curves.mean(axis=1, keepdims=True)) / n
        return
    grids = [_grids(rate, hazard, spacing=1 / 12) for _, rate, hazard in mixtures]
    between = scipy.linalg.block_diag(*[_decay(rows.nodes, times.nodes) for rows, times in grids])
    spread = _weight_covariance(mixtures, [subjects for subjects, _ in grids])
    values, vectors = np.linalg.eigh(between.T @ spread @ between)
    kept = values > 1e-12  # variances of probabilities: what is left is rounding
    root, first = vectors[:, kept] * np.sqrt(values[kept] / n), 0
    for mixture, (_, times), factor in zip(mixtures, grids, allocate(kept.sum()), strict=True):
        times.interpolate(root[first : first + len(times.nodes)], factor)
        first += len(times.nodes)
        if np.ptp(mixture.reached) == 0:
            factor[mixture.hazard == 0] = 0.0


def _weight_covariance(mixtures: list[Mixture], grids: list[_Grid]) -> Floats:
    """The covariance, over subjects, of `reached` times their weights on all the grids."""
    n, size = len(mixtures[0].rate), sum(len(grid.nodes) for grid in grids)
    mean, products = np.zeros(size), np.zeros((size, size))
    for rows in _chunks(n):
        blocks = [
            scipy.sparse.diags_array(np.broadcast_to(mixture.reached, n)[rows]) @ grid.weights(rows)
            for mixture, grid in zip(mixtures, grids, strict=True)
        ]
        weights = scipy.sparse.hstack(blocks, format="csr")
        mean += weights.sum(axis=0) / n
        products += (weights.T @ weights).toarray() / n
    return products - np.outer(mean, mean)


def _is_small(subjects: int, times: int) -> bool:
    return subjects * times <= _MOST_DIRECT or min(subjects, times) <= 16


def _chunks(rows: int) -> Iterator[slice]:
    return (slice(first, first + _CHUNK) for first in range(0, rows, _CHUNK))


def _decay(first: Floats, second: Floats) -> Floats:
    terms = np.multiply.outer(-first, second)
    return np.exp(terms, out=terms)


def _grids(rate: Floats, hazard: Floats, spacing: float) -> tuple[_Grid, _Grid]:
    return _Grid(rate, spacing), _Grid(np.maximum(hazard, 1e-17 / rate.max()), spacing)
