"""Rates, means and spreads over replicates, each with its Monte Carlo standard error (MCSE)."""

from math import ceil, floor, inf, nan, sqrt
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from simstudy.survival.inference import critical_z

Floats = NDArray[np.float64]


class Performance(NamedTuple):
    """A measure's value on some replicates.

    Attributes:
        influence: each replicate's part in the value, which is their mean plus a constant to first
            order. For a rate it is the replicate's 0 or 1.
        least_se: a floor under the standard error that tests use.
        scatter: for a measure of spread, the values that it is the spread of.
    """

    value: float
    mcse: float
    influence: Floats
    least_se: float = 0.0
    scatter: Floats | None = None

    @property
    def n(self) -> int:
        return len(self.influence)

    @property
    def test_se(self) -> float:
        """The MCSE, raised where the replicates are skewed or have heavy tails.

        A run that happens to lack the long tail understates both the value and its error. For a
        mean, the Edgeworth term of the t statistic at z = 4 comes to 1.4 skewness / sqrt(n) of the
        standard error. The factor for a spread is set by simulation from exponential estimates.
        """
        factor, values = (1.5, self.influence) if self.scatter is None else (3.0, self.scatter)
        margin = factor * abs(_skewness(values)) / sqrt(self.n)
        return max(self.mcse, sd(self.influence) / sqrt(self.n), self.least_se) * (1 + margin)


def rate(flags: Floats) -> Performance | None:
    """The share p of ones, with MCSE sqrt(p (1 - p) / n)."""
    (flags,) = finite(flags)
    if not flags.size:
        return None
    p = int(np.count_nonzero(flags)) / flags.size
    return Performance(value=p, mcse=sqrt(p * (1 - p) / flags.size), influence=flags)


def mean(values: Floats) -> Performance | None:
    """The mean of the finite values, with MCSE sd / sqrt(n)."""
    (values,) = finite(values)
    if not values.size:
        return None
    average = values[0] if is_constant(values) else values.mean()
    return Performance(value=float(average), mcse=sd(values) / sqrt(values.size), influence=values)


def standard_deviation(values: Floats) -> Performance | None:
    """The standard deviation E of the finite values, with MCSE E / sqrt(2 (n - 1))."""
    (values,) = finite(values)
    if values.size < 2:
        return None
    value = sd(values)
    return Performance(
        value=value,
        mcse=value / sqrt(2 * (values.size - 1)),
        influence=(values - values.mean()) ** 2 / (2 * value) if value else 0 * values,
        scatter=values,
    )


def root_mean_square(values: Floats) -> Performance | None:
    """M = sqrt(mean(x^2)), with MCSE sqrt(var(x^2) / (4 n M^2))."""
    square = mean(values**2)
    if square is None or square.value == 0:
        return square
    value = sqrt(square.value)
    return Performance(
        value=value, mcse=square.mcse / (2 * value), influence=square.influence / (2 * value)
    )


def median(values: Floats) -> Performance | None:
    """The median of the finite values, with the MCSE of Maritz and Jarrett (1978).

    That is its standard deviation over all resamples: the ith smallest of n values is a resample's
    median with the probability that a beta((n + 1) / 2, (n + 1) / 2) lies in ((i - 1) / n, i / n).
    """
    (values,) = finite(values)
    if not values.size:
        return None
    n, ordered = values.size, np.sort(values)
    centre = float(np.median(ordered))
    if n < 2:
        return Performance(value=centre, mcse=nan, influence=values)
    reach = ceil(10 * sqrt(n))  # 20 standard deviations of the rank; no weight lies beyond
    first, last = max(n // 2 - reach, 0), min(n // 2 + reach, n)
    weights = np.diff(
        scipy.special.betainc((n + 1) / 2, (n + 1) / 2, np.arange(first, last + 1) / n)
    )
    near = ordered[first:last] - centre
    mcse = sqrt(weights @ np.square(near - weights @ near))
    # Few values decide that MCSE, so tests also look as far out as the sign test does at z = 3.
    rank = max(floor((n - 3 * sqrt(n)) / 2), 0)
    return Performance(
        value=centre,
        mcse=mcse,
        influence=np.sign(values - centre) * mcse * sqrt(n),
        least_se=float(max(centre - ordered[rank], ordered[-1 - rank] - centre)) / 3,
    )


def unexplained(x: Floats, y: Floats) -> float:
    """1 - rho^2, with no cancellation where the correlation rho is near 1."""
    gap = float(np.square(standardised(x) - standardised(y)).sum()) / (2 * (x.size - 1))
    return max(0.0, gap * (2 - gap))


def _skewness(values: Floats) -> float:
    if not 0 < sd(values) < inf:
        return 0.0
    scores = standardised(values)
    return float((scores * scores * scores).mean())


def standardised(values: Floats) -> Floats:
    return (values - values.mean()) / sd(values)


def deviations(estimate: Floats, truth: Floats) -> Floats:
    """What the empirical SE is the spread of: b, or b - t where t varies by replicate."""
    return estimate if is_constant(*finite(truth)) else estimate - truth


def wilson_limits(p: ArrayLike, n: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
    """Wilson's score limits for a rate `p` seen in `n` replicates; they also work at 0 and 1."""
    share = np.asarray(p, dtype=float)
    with np.errstate(all="ignore"):
        k = critical_z(level) ** 2 / np.asarray(n, dtype=float)
        centre = (share + k / 2) / (1 + k)
        half = np.sqrt(k * share * (1 - share) + k**2 / 4) / (1 + k)
    return np.clip(centre - half, 0, share), np.clip(centre + half, share, 1)


def finite(*columns: Floats) -> tuple[Floats, ...]:
    """The columns on the rows where all of them are finite."""
    keep: NDArray[np.bool_] = np.isfinite(columns[0])
    for column in columns[1:]:
        keep &= np.isfinite(column)
    return columns if keep.all() else tuple(column[keep] for column in columns)


def is_constant(values: Floats) -> bool:
    return bool((values == values[:1]).all())


def sd(values: Floats) -> float:
    """The standard deviation: exactly 0 for equal values, and NaN for fewer than two."""
    if values.size < 2:
        return nan
    if is_constant(values):
        return 0.0
    with np.errstate(all="ignore"):
        return sqrt(np.square(values - values.mean()).sum() / (values.size - 1))
