"""Averages of exp(-rate x hazard) over subjects, without a subjects x times array.

The term is a smooth function of log rate + log hazard. A large problem therefore moves subjects
and times to nearby nodes of an even grid, by local interpolation of degree 7, and costs
subjects + times in place of their product.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from simstudy.survival.sample import Floats

_MOST_DIRECT = 200_000
_OFFSETS = np.arange(-3, 5)


class Mixture(NamedTuple):
    """Subject i survives to time t with probability `reached[i] * exp(-rate[i] * hazard[t])`."""

    reached: Floats | float
    rate: Floats
    hazard: Floats


def weighted_sums(rate: Floats, hazard: Floats, features: Floats) -> Floats:
    """sum_i features[i] exp(-rate[i] hazard[t]), times x features."""
    if _is_small(len(rate), len(hazard)):
        return _decay(hazard, rate) @ features
    subjects, between, times = _factorise(rate, hazard, spacing=1 / 32)
    sums = times @ (between.T @ (subjects.T @ features))
    sums[hazard == 0] = features.sum(axis=0)
    return sums


def sampling_factors(mixtures: list[Mixture]) -> list[Floats]:
    """Factors F, times x rank, with F_a F_b' the covariance of the means of mixtures a and b.

    The subjects, who are the same in every mixture, count as a random sample.
    """
    n = len(mixtures[0].rate)
    if _is_small(n, sum(len(mixture.hazard) for mixture in mixtures)):
        curves = [_decay(hazard, rate) * reached for reached, rate, hazard in mixtures]
        return [(each - each.mean(axis=1, keepdims=True)) / n for each in curves]
    parts = [_factorise(rate, hazard, spacing=1 / 12) for _, rate, hazard in mixtures]
    subjects = scipy.sparse.hstack(
        [
            scipy.sparse.diags_array(np.broadcast_to(mixture.reached, n)) @ part[0]
            for mixture, part in zip(mixtures, parts, strict=True)
        ],
        format="csr",
    )
    mean = subjects.sum(axis=0) / n
    spread = (subjects.T @ subjects).toarray() / n - np.outer(mean, mean)
    between = scipy.linalg.block_diag(*[part[1] for part in parts])
    values, vectors = np.linalg.eigh(between.T @ spread @ between)
    kept = values > 1e-12  # variances of probabilities: what is left is rounding
    root = vectors[:, kept] * np.sqrt(values[kept] / n)
    blocks = np.split(root, np.cumsum([part[1].shape[1] for part in parts])[:-1])
    factors = [part[2] @ block for part, block in zip(parts, blocks, strict=True)]
    for mixture, factor in zip(mixtures, factors, strict=True):
        if np.ptp(mixture.reached) == 0:
            factor[mixture.hazard == 0] = 0.0
    return factors


def _is_small(subjects: int, times: int) -> bool:
    return subjects * times <= _MOST_DIRECT or min(subjects, times) <= 16


def _decay(first: Floats, second: Floats) -> Floats:
    terms = np.multiply.outer(-first, second)
    return np.exp(terms, out=terms)


def _factorise(rate: Floats, hazard: Floats, spacing: float) -> tuple[Any, Floats, Any]:
    """Sparse A and C, and a small B, with exp(-rate[i] hazard[t]) = (A B C')[i, t]."""
    subjects, rates = _interpolation(rate, spacing)
    times, hazards = _interpolation(np.maximum(hazard, 1e-17 / rate.max()), spacing)
    return subjects, _decay(rates, hazards), times


def _interpolation(values: Floats, spacing: float) -> tuple[Any, Floats]:
    """Lagrange's weights, values x nodes, on a grid in the logarithm; and the nodes in use."""
    position = np.log(values) / spacing
    cell = np.floor(position)
    polynomials = np.linalg.inv(np.vander(_OFFSETS - 0.5))
    weights = np.vander(position - cell - 0.5, len(_OFFSETS)) @ polynomials
    first = cell.min() + _OFFSETS[0]
    nodes = ((cell - first).astype(np.int32)[:, None] + _OFFSETS.astype(np.int32)).ravel()
    used = np.zeros(nodes.max() + 1, np.bool_)
    used[nodes] = True
    columns = (used.cumsum(dtype=np.int32) - 1)[nodes]
    rows = np.arange(0, weights.size + 1, len(_OFFSETS))
    matrix = scipy.sparse.csr_array((weights.ravel(), columns, rows), (len(values), used.sum()))
    return matrix, np.exp((first + np.flatnonzero(used)) * spacing)
