"""Normal probabilities of rectangles in two dimensions, and of the largest of up to four."""

from functools import cache
from itertools import combinations

import numpy as np
import scipy

from simstudy.survival.sample import Floats, Integers

MOST_STATISTICS = 4
_FAR = 40.0
"""A normal deviate beyond which there is no probability in floating point."""


def bivariate_cdf(h: Floats, k: Floats, rho: Floats | float) -> Floats:
    """P(X <= h, Y <= k) for standard normals of correlation `rho`, by Owen's T function."""
    h, k = np.where(h == 0, 1e-100, h), np.where(k == 0, 1e-100, k)
    rho = np.minimum(np.maximum(rho, -1 + 1e-16), 1 - 1e-16)
    root, special = np.sqrt((1 - rho) * (1 + rho)), scipy.special
    wedges = special.owens_t(h, (k - rho * h) / (h * root))
    wedges += special.owens_t(k, (h - rho * k) / (k * root))
    return (special.ndtr(h) + special.ndtr(k) - (h * k < 0)) / 2 - wedges


def rectangle(x: Floats, y: Floats, rho: Floats | float) -> Floats:
    """P(x[0] < X <= x[1], y[0] < Y <= y[1]) for standard normals of correlation `rho`."""
    corners = bivariate_cdf(x[:, None], y[None, :], rho)
    return corners[1, 1] - corners[1, 0] - corners[0, 1] + corners[0, 0]


def maximum_tail(bound: float, correlation: Floats, two_sided: bool) -> float:
    """P(max Z > bound), or of max |Z|, for up to four standard normals with correlations >= 0.

    By Plackett's identity, the derivative in a correlation is that pair's density at the corners
    times the conditional probability of the other two. It is integrated along the straight path
    from independence, on which only the end can be singular; the nodes crowd there.
    """
    size, bound = len(correlation), min(max(bound, -_FAR), _FAR)
    single = float(scipy.special.ndtr(-bound)) * (1 + two_sided)
    if size == 1 or single in (0.0, 1.0):
        return single
    padded = np.eye(MOST_STATISTICS)
    padded[:size, :size] = np.minimum(correlation, 1.0)
    path, weights = _nodes()
    i, j, *others = _pairs(size)
    rest = np.array(others)
    limit = np.where(rest < size, bound, _FAR)[..., None]
    rho = padded[i, j][:, None] * path

    # Condition on the pair's sum and difference, which are independent.
    plus = (padded[rest, i] + padded[rest, j])[..., None] * path
    minus = (padded[rest, i] - padded[rest, j])[..., None] * path
    slopes = plus / (1 + rho), minus / (1 - rho)
    sd = np.sqrt(np.maximum(1 - (plus * slopes[0] + minus * slopes[1]) / 2, 1e-16))
    explained = (plus[0] * slopes[0][1] + minus[0] * slopes[1][1]) / 2
    partial = (padded[rest[0], rest[1]][:, None] * path - explained) / (sd[0] * sd[1])

    def corner(sign: int, slope: Floats) -> Floats:
        """At Z_i = bound and Z_j = sign * bound; the opposite corner mirrors it."""
        upper = (limit - bound * slope) / sd
        density = np.exp(-bound * bound / (1 + sign * rho))
        if not two_sided:
            return density * bivariate_cdf(upper[0], upper[1], partial)
        sides = np.array([(-limit - bound * slope) / sd, upper])
        return 2 * sign * density * rectangle(sides[:, 0], sides[:, 1], partial)

    derivative = corner(1, slopes[0]) + (corner(-1, slopes[1]) if two_sided else 0.0)
    gain = padded[i, j] @ (derivative / np.sqrt((1 - rho) * (1 + rho))) @ weights / (2 * np.pi)
    independent = -np.expm1(size * np.log1p(-single))
    return float(min(max(independent - gain, single), 1.0))


@cache
def _nodes() -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights for the path 1 - s^4, with s from 0 to 1."""
    x, weights = np.polynomial.legendre.leggauss(32)
    s = (x + 1) / 2
    return 1 - s**4, 2 * s**3 * weights


@cache
def _pairs(size: int) -> Integers:
    """A column for each pair among `size`: the two, and then the other two of four."""
    pairs = combinations(range(size), 2)
    return np.array([(*p, *sorted(set(range(MOST_STATISTICS)) - set(p))) for p in pairs]).T
