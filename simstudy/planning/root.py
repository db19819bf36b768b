"""Where a noisy, monotone curve crosses a goal: narrowing a bracket, then a local fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

_CLEARLY = 3.0  # standard errors


class Reading(NamedTuple):
    """A measure at the parameter value `x`, on a scale on which it is nearly normal."""

    x: float
    y: float
    se: float


class Root(NamedTuple):
    """The crossing, its Monte Carlo standard error, and the p-value of the curve's lack of fit."""

    x: float
    se: float
    fit_p: float


def on_probit_scale(x: float, proportion: float, n: int) -> Reading:
    """Half a success and half a failure are added, so that 0 and 1 stay finite."""
    p = (proportion * n + 0.5) / (n + 1)
    y = float(scipy.special.ndtri(p))
    return Reading(x, y, float(np.sqrt(2 * np.pi * p * (1 - p) / n) * np.exp(y * y / 2)))


def narrowed(readings: Sequence[Reading], goal: float) -> tuple[float, float]:
    """The bracket without its ends that lie clearly on one side of the goal."""
    rising = 1 if readings[-1].y > readings[0].y else -1
    margins = [(rising * (r.y - goal), _CLEARLY * r.se) for r in readings]
    first = next((i for i, (off, noise) in enumerate(margins) if off >= -noise), len(margins) - 1)
    last = next((i for i, (off, noise) in reversed([*enumerate(margins)]) if off <= noise), 0)
    ends = sorted((max(first - 1, 0), min(last + 1, len(margins) - 1)))
    return readings[ends[0]].x, readings[ends[1]].x


def crossing(readings: Sequence[Reading], goal: float) -> Root | None:
    """Fit a weighted parabola, and solve it; the error is by the delta method.

    Scatter beyond the readings' own errors widens the error in proportion.
    """
    x, y, se = np.array(readings).T
    middle, half = (x.max() + x.min()) / 2, np.ptp(x) / 2
    degree = 2 if len(x) > 3 else 1
    se = np.maximum(se, 1e-12 * max(np.ptp(y), 1e-300))
    basis = np.vander((x - middle) / half, degree + 1, increasing=True)
    weighted = basis / se[:, None]
    coefficients = np.linalg.lstsq(weighted, (y - goal) / se, rcond=None)[0]
    curve = np.polynomial.Polynomial(coefficients)
    roots = [r.real for r in np.atleast_1d(curve.roots()) if r.imag == 0 and abs(r) <= 1.25]
    if len(roots) != 1:
        return None
    df = len(x) - degree - 1
    misfit = float((((y - goal - basis @ coefficients) / se) ** 2).sum())
    fit_p = float(scipy.special.chdtrc(df, misfit)) if df else float("nan")
    at_root = roots[0] ** np.arange(degree + 1)
    variance = at_root @ np.linalg.solve(weighted.T @ weighted, at_root)
    variance *= misfit / df if fit_p < 0.05 else 1
    error = half * np.sqrt(variance) / abs(curve.deriv()(roots[0]))
    return Root(float(middle + half * roots[0]), float(error), fit_p)
