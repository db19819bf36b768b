"""Whether a measure differs from a reference by more than the Monte Carlo error of both.

Rates get exact tests: the binomial test against an exact value, and Fisher's against another
simulation. A measure of spread gets an F test, whose degrees of freedom match its standard error.
The others get Welch's t test.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, floor, inf, isfinite, nan, sqrt
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import scipy

from simstudy.measures.builtin import RATES, measure_named
from simstudy.measures.measure import Spread

POWER = 0.8
_HUGE = 1e9  # degrees of freedom that stand for no error at all


class Figure(NamedTuple):
    """A simulated value, its standard error and its number of replicates."""

    value: float
    se: float
    n: int


@dataclass(frozen=True)
class Reference:
    """The values that count as agreement, from `low` to `high`.

    Attributes:
        se: their standard error. Without it they are exact, except a rate with `n`.
        n: the replicates behind them.
        rounding: how much of the range, on either side, is the rounding of a printed value.
    """

    low: float = -inf
    high: float = inf
    se: float | None = None
    n: int | None = None
    rounding: float = 0.0


class Finding(NamedTuple):
    """The result of a test.

    Attributes:
        z: the normal deviate with the test's tail probability; positive where ours is higher.
        detectable: how far beyond the reference our true value must lie, on the worse side, for the
            test to find it with probability `POWER`.
    """

    differs: bool
    z: float
    p_value: float
    detectable: float


class _Side(NamedTuple):
    tail: float
    detectable: float
    reachable: bool = True


def assess(measure: str, ours: Figure, reference: Reference, level: float) -> Finding:
    """Test `ours` against `reference`, with a probability of a false alarm of at most `level`."""
    if measure not in RATES and not (ours.n > 1 and isfinite(ours.se)):
        return Finding(False, nan, nan, inf)
    test = _rate_side if measure in RATES else _continuous_side
    ends = {sign: end for sign, end in ((1, reference.high), (-1, reference.low)) if isfinite(end)}
    sides = {
        sign: test(measure, ours, reference, sign, end, level / len(ends))
        for sign, end in ends.items()
    }
    sign = min(sides, key=lambda sign: sides[sign].tail)
    p_value = min(1.0, sides[sign].tail * len(sides))
    detectable = max(side.detectable for side in sides.values()) + reference.rounding
    if not any(side.reachable for side in sides.values()):
        detectable = inf
    return Finding(p_value <= level, deviate(sides[sign].tail, sign), p_value, detectable)


def deviate(tail: float, sign: float) -> float:
    """The normal deviate with this tail probability; 0 for a tail of a half or more."""
    if tail >= 0.5:
        return 0.0
    return sign * (-NormalDist().inv_cdf(tail) if tail > 0 else inf)


def t_tail(gap: float, se: float, freedom: float) -> float:
    """The probability of a t statistic above gap / se."""
    if se == 0:
        return 0.0 if gap > 0 else 1.0
    return float(scipy.special.stdtr(freedom, -gap / se))


def binomial_tail(count: int, n: int, p: float) -> float:
    """The probability of `count` or more in `n` trials."""
    return float(scipy.special.betainc(count, n - count + 1, p)) if count > 0 else 1.0


def _rate_side(
    measure: str, ours: Figure, reference: Reference, sign: int, end: float, level: float
) -> _Side:
    """The upper side; the lower is the upper side of one minus the rate."""
    n, count, end = ours.n, round(ours.value * ours.n), min(max(end, 0.0), 1.0)
    if sign < 0:
        count, end = n - count, 1 - end
    m = reference.n
    if m is None and reference.se:
        centre = (reference.low + reference.high) / 2
        m = max(1, round(centre * (1 - centre) / reference.se**2))

    def tail(x: int) -> float:
        if m is None:
            return binomial_tail(x, n, end)
        theirs = max(floor(end * m + 1e-6), ceil((end - 2 * reference.rounding) * m - 1e-6))
        return _hypergeometric_tail(x, n, min(theirs, m), m)

    critical = _first(lambda x: tail(x) <= level, n)
    if critical > n:
        return _Side(tail(count), 1 - end, reachable=False)
    needed = float(scipy.special.betaincinv(critical, n - critical + 1, POWER))
    return _Side(tail(count), max(needed - end, 0.0))


def _hypergeometric_tail(x: int, n: int, y: int, m: int) -> float:
    """Given x + y events among n + m replicates, the probability of x or more among the n."""
    # Terms further than this from the mode are below the smallest float.
    reach = 40 * ceil(sqrt(min(n, m))) + 40
    mode = (x + y) * n // (n + m)
    k = np.arange(max(0, x + y - m, mode - reach), min(n, x + y, mode + reach) + 1)
    log_gamma = scipy.special.gammaln
    log_terms = -sum(log_gamma(cell + 1) for cell in (k, n - k, x + y - k, m - x - y + k))
    terms = np.exp(log_terms - np.max(log_terms))
    return float(terms[k >= x].sum() / terms.sum())


def _first(holds: Callable[[int], bool], n: int) -> int:
    """The least of 0, ..., n at which a rising condition holds, or n + 1."""
    return bisect_left(range(n + 1), True, key=holds)


def _continuous_side(
    measure: str, ours: Figure, reference: Reference, sign: int, end: float, level: float
) -> _Side:
    spread = measure_named(measure).test
    if isinstance(spread, Spread) and ours.se > 0 and min(ours.value, end) + spread.offset > 0:
        shifted = ours._replace(value=ours.value + spread.offset)
        return _spread_side(shifted, reference, sign, end + spread.offset, level, spread.power)
    se, freedom = ours.se, ours.n - 1.0
    if reference.se:
        se = sqrt(ours.se**2 + reference.se**2)
        theirs = max(reference.n - 1, 1) if reference.n else _HUGE
        freedom = 1 / ((ours.se / se) ** 4 / freedom + (reference.se / se) ** 4 / theirs)
    rounding_error = 1e-12 * max(abs(end), abs(ours.value))
    tail = t_tail(sign * (ours.value - end) - rounding_error, se, freedom)
    critical = -float(scipy.special.stdtrit(freedom, level))
    return _Side(tail, critical * se + NormalDist().inv_cdf(POWER) * ours.se)


def _spread_side(
    ours: Figure, reference: Reference, sign: int, end: float, level: float, power: int
) -> _Side:
    """A chi-square over its k degrees of freedom has a relative variance of 2 / k."""

    def freedom(value: float, se: float) -> float:
        return min(2 * (value / (power * se)) ** 2, _HUGE)

    own, theirs = freedom(ours.value, ours.se), _HUGE
    if reference.se:
        theirs = freedom(end, reference.se)
    upward = sign * power > 0
    ratio = (ours.value / end) ** power
    pair = (own, theirs) if upward else (theirs, own)
    tail = float(scipy.special.fdtrc(*pair, ratio if upward else 1 / ratio))
    critical = float(scipy.special.fdtri(*pair, 1 - level)) ** (1 if upward else -1)
    usual = float(scipy.special.chdtri(own, POWER if upward else 1 - POWER)) / own
    return _Side(tail, abs(end * (critical / usual) ** (1 / power) - end))
