"""The chance that a test statistic first crosses a bound at each look, under the null hypothesis.

Z sqrt(I) is taken to be Brownian motion in the information I. Its density among the trials that
go on is carried from look to look by quadrature, as Armitage, McPherson and Rowe (1969) did.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.survival.sample import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_NORMAL = NormalDist()
_FAR = 9.0  # no probability that matters lies beyond this z
_PANEL = 3.0  # standard deviations of the narrower step, for each set of nodes
SAME = 1e-4
"""Looks whose information differs by less than this share are one look."""


class Going(NamedTuple):
    """The trials that went on after a look: the probability `mass` at each value of `z`."""

    z: Floats
    mass: Floats
    information: float


START = Going(np.zeros(1), np.ones(1), 0.0)


def chance(going: Going, information: float, bound: float, sides: int) -> float:
    """The probability of having gone on, and of now reaching `bound`."""
    return sides * _beyond(going.z, going.mass, going.information / information, bound)[0]


def bound_for(going: Going, information: float, alpha: float, sides: int) -> float:
    """The bound that is now reached with probability `alpha`."""
    if alpha <= 1e-300:
        return math.inf
    lowest = 0.0 if sides == 2 else -_FAR
    share = going.information / information
    return _solve(going.z, going.mass, share, alpha / sides, lowest, deviate(alpha / sides))


def after(
    going: Going, information: float, lower: float, upper: float, sides: int, following: float
) -> Going:
    """Those that also stay between the bounds, in enough detail for the `following` information."""
    share = going.information / information
    width = _PANEL * math.sqrt(min(1 - share, following / information - 1))
    lower, upper = max(lower, 0.0 if sides == 2 else -_FAR), min(upper, 2 * _FAR)
    upper = max(lower, upper)
    z, mass = _carried(going.z, going.mass, share, lower, upper, width, _NODES, _WEIGHTS)
    if sides == 2:
        z, mass = np.concatenate((-z, z)), np.concatenate((mass, mass))
    return Going(z, mass, information)


def deviate(tail: float) -> float:
    """The z that a standard normal variable exceeds with probability `tail`."""
    if not 0 < tail < 1:
        return math.inf if tail <= 0 else -math.inf
    return -_NORMAL.inv_cdf(tail)


@kernel
def _beyond(z: Floats, mass: Floats, share: float, bound: float) -> tuple[float, float]:
    """The probability above `bound`, and the density at it. `share` is I before over I now."""
    kept, sd = math.sqrt(share), math.sqrt(1 - share)
    tail = density = 0.0
    for i in range(len(z)):
        x = (bound - kept * z[i]) / sd
        tail += mass[i] * math.erfc(x / math.sqrt(2)) / 2
        density += mass[i] * math.exp(-x * x / 2)
    return tail, density / (sd * math.sqrt(2 * math.pi))


@kernel
def _solve(z: Floats, mass: Floats, share: float, tail: float, low: float, high: float) -> float:
    """Newton's method on the log of the probability, kept between `low` and `high`."""
    bound = high
    for _ in range(100):
        found, density = _beyond(z, mass, share, bound)
        step = math.log(found / tail) * found / density if found > 0 else math.inf
        if abs(step) < 1e-10 or high - low < 1e-10:
            break
        low, high = (bound, high) if found > tail else (low, bound)
        bound = bound + step if low < bound + step < high else (low + high) / 2
    return bound


@kernel
def _carried(
    z: Floats,
    mass: Floats,
    share: float,
    lower: float,
    upper: float,
    width: float,
    nodes: Floats,
    weights: Floats,
) -> tuple[Floats, Floats]:
    """Gauss-Legendre points between the bounds, and the probability that each stands for."""
    kept, sd = math.sqrt(share), math.sqrt(1 - share)
    panels = max(1, math.ceil((upper - lower) / width))
    half = (upper - lower) / panels / 2
    points, masses = np.empty(panels * len(nodes)), np.empty(panels * len(nodes))
    for j in range(len(points)):
        panel, node = divmod(j, len(nodes))
        points[j] = lower + half * (2 * panel + 1 + nodes[node])
        density = 0.0
        for i in range(len(z)):
            x = (points[j] - kept * z[i]) / sd
            if abs(x) < 12:
                density += mass[i] * math.exp(-x * x / 2)
        masses[j] = half * weights[node] * density / (sd * math.sqrt(2 * math.pi))
    return points, masses
