"""Numerical tools for monotone functions of time whose scale is not known beforehand."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from simstudy.survival.sample import Floats, Integers

Function = Callable[[Floats], Floats]
ORDER = 12
FAR = 4.0**60
_LADDER = 4.0 ** np.arange(-60, 61)
_SPACING, _STENCIL = 1 / 16, 8


@cache
def lobatto() -> tuple[Floats, Floats, Floats, Floats]:
    """Gauss-Lobatto nodes and weights on [0, 1], and two matrices that act on values there.

    The first gives each node's part of the function's growth (its weight times the derivative).
    The second gives the two highest Legendre coefficients, which measure what the nodes miss.
    """
    top = np.eye(ORDER)[-1]
    x = np.concatenate([[-1.0], legendre.legroots(legendre.legder(top)).real, [1.0]])
    weights = 2 / (ORDER * (ORDER - 1) * legendre.legval(x, top) ** 2)
    coefficients = np.linalg.inv(legendre.legvander(x, ORDER - 1))
    derivative = legendre.legvander(x, ORDER - 2) @ legendre.legder(coefficients)
    return (x + 1) / 2, weights / 2, (weights[:, None] * derivative).T, coefficients[-2:].T


def nodes_between(starts: Floats, stops: Floats) -> Floats:
    """Panels x nodes."""
    return starts[:, None] + (stops - starts)[:, None] * lobatto()[0]


def integrals(function: Function, starts: Floats, stops: Floats) -> Floats:
    """The integral over each panel."""
    values = function(nodes_between(starts, stops).ravel())
    return values.reshape(-1, ORDER).dot(lobatto()[1]) * (stops - starts)


def growth(values: Floats) -> Floats:
    """Each node's part of a probability's growth, from its values at the nodes of some panels."""
    panels = np.maximum(values, 1e-150).reshape(-1, ORDER)  # subnormal numbers are slow
    return ((panels - panels[:, :1]) @ lobatto()[2]).reshape(values.shape)


def smooth_panels(
    survival: Function, knots: Iterable[float], end: float = FAR, tolerance: float = 1e-7
) -> Floats:
    """Edges from 0 to `end`, between which a polynomial follows `survival` within `tolerance`."""
    end = min(end, FAR)
    edges = np.unique(np.minimum([0.0, *_LADDER, *knots], end))
    values = survival(edges)
    moving = (values < values[0] - 1e-4 * tolerance) & (values > values[-1] + 1e-6 * tolerance)
    moving[:-1] |= (drops := -np.diff(values) > 1e-4 * tolerance)
    moving[1:] |= drops
    moving[[0, -1]] = True
    return refined(survival, edges[moving], tolerance)


def refined(survival: Function, edges: Floats, tolerance: float) -> Floats:
    """Halve the panels on which no polynomial follows `survival`, or on average its rows."""
    found, starts, stops = [edges], edges[:-1], edges[1:]
    for _ in range(40):
        values = survival(nodes_between(starts, stops).ravel()).reshape(-1, ORDER)
        misses = np.abs(values @ lobatto()[3]).max(axis=1)
        rough = misses.reshape(-1, len(starts)).mean(axis=0) > tolerance
        if not rough.any() or len(starts) > 5000:
            break
        middles = (starts[rough] + stops[rough]) / 2
        found.append(middles)
        starts, stops = np.append(starts[rough], middles), np.append(middles, stops[rough])
    return np.unique(np.concatenate(found))


def bisect(falling: Function, targets: Floats, steps: int = 60) -> Floats:
    """The least positive x at which a falling function is down to each target, halving log x."""
    low, width = np.full(len(targets), -128.0), 256.0
    for _ in range(steps):
        width /= 2
        low += width * (falling(np.exp(low + width)) > targets)
    return np.exp(low + width)


def onto_grid(values: Floats) -> tuple[Floats, Iterator[tuple[Integers, Floats]]]:
    """An even grid of log hazard ratios, and how each value is shared out among its points.

    f(value) is the sum of share x f(grid[position]) over the (position, share) pairs, by Lagrange
    interpolation of degree 7. For f(v) = exp(-H exp(v)) the error is under 1e-9, whatever H.
    """
    scaled = values / _SPACING
    below = np.floor(scaled).astype(np.int64)
    offsets = range(1 - _STENCIL // 2, 1 + _STENCIL // 2)
    points = np.arange(below.min() + offsets[0], below.max() + offsets[-1] + 1)

    def shares() -> Iterator[tuple[Integers, Floats]]:
        fraction = scaled - below
        for own in offsets:
            share = np.ones(len(values))
            for other in offsets:
                if other != own:
                    share *= (fraction - other) / (own - other)
            yield below + (own - points[0]), share

    return points * _SPACING, shares()
