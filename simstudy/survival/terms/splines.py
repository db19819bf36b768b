"""Polynomial and spline bases with the columns of R's `poly`, `bs` and `ns`.

Each keeps in `state` what it takes from the rows that it sees first, and uses that ever after.
"""

from typing import Any

import numpy as np

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.terms.values import Floats, as_numbers

State = dict[str, Any]
MOST_COLUMNS = 50


def from_formulaic(name: str, state: State, x: Floats, *arguments: Any, **options: Any) -> Floats:
    """The columns of one of formulaic's stateful transforms. Its import takes a second."""
    from formulaic.transforms import TRANSFORMS

    if name not in TRANSFORMS:
        raise InputError(f"{name} needs a newer version of formulaic")
    transform: Any = TRANSFORMS[name]
    found = transform(x, *arguments, **options, _state=state)
    found = getattr(found, "__wrapped__", found)
    return np.column_stack(list(found.values())) if isinstance(found, dict) else found


def poly(state: State, x: Floats, degree: int = 1, raw: bool = False) -> Floats:
    """Orthonormal polynomials, or with `raw` the powers themselves."""
    degree = _whole("degree", degree, 1)
    if not raw and not state and len(np.unique(x)) <= degree:
        raise Undefined("there are too few distinct values for a polynomial of that degree")
    return from_formulaic("poly", state, x, degree, raw)


def bs(
    state: State,
    x: Floats,
    df: int | None = None,
    knots: Any = None,
    degree: int = 3,
    *,
    boundary_knots: Any = None,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    extrapolation: str = "extend",
    include_intercept: bool = False,
) -> Floats:
    """B-splines. Beyond the boundary knots, the outermost polynomials go on."""
    degree = _whole("degree", degree, 0)
    if not state:
        boundary = (lower_bound, upper_bound) if boundary_knots is None else boundary_knots
        state["places"] = _knots(x, df, knots, boundary, degree + include_intercept)
        state["basis"] = {}
    lower, *inner, upper = state["places"]
    return from_formulaic(
        "bs",
        state["basis"],
        x,
        knots=inner,
        degree=degree,
        include_intercept=include_intercept,
        lower_bound=lower,
        upper_bound=upper,
        extrapolation=extrapolation,
    )


def ns(
    state: State, x: Floats, df: int | None = None, knots: Any = None, *, boundary_knots: Any = None
) -> Floats:
    """Natural cubic splines: the B-splines' combinations that are straight beyond the boundary."""
    from scipy.interpolate import BSpline

    if not state:
        places = _knots(x, df, knots, boundary_knots or (None, None), 1)
        ends = places[0], places[-1]
        padded = np.array([ends[0]] * 3 + places + [ends[1]] * 3)
        without_first = np.eye(len(places) + 2)[:, 1:]
        curvature = BSpline(padded, without_first, 3)(ends, nu=2)
        straight = np.linalg.qr(curvature.T, mode="complete")[0][:, 2:]
        state.update(ends=ends, spline=BSpline(padded, without_first @ straight, 3))
    inside, spline = np.clip(x, *state["ends"]), state["spline"]
    return spline(inside) + (x - inside)[:, None] * spline(inside, nu=1)


def _knots(x: Floats, df: int | None, knots: Any, boundary: Any, least: int) -> list[float]:
    """The boundary knots around the inner ones, of which `df` asks for `df - least` quantiles."""
    if df is not None and knots is not None:
        raise InputError("give df or knots, not both")
    if np.shape(boundary) != (2,):
        raise InputError("Boundary.knots should be two numbers, as in c(40, 80)")
    lower = float(x.min() if boundary[0] is None else boundary[0])
    upper = float(x.max() if boundary[1] is None else boundary[1])
    inner = [] if knots is None else sorted(np.atleast_1d(as_numbers(knots)).tolist())
    count = 0 if df is None else _whole("df", df, max(least, 1)) - least
    within = x[(lower <= x) & (x <= upper)]
    if count and len(within):
        inner = np.quantile(within, np.arange(1, count + 1) / (count + 1)).tolist()
    if len(inner) < count or not lower < upper or not all(lower < k < upper for k in inner):
        raise Undefined("a knot is not inside the range of the values; give fewer or other knots")
    return [lower, *inner, upper]


def _whole(name: str, value: Any, least: int) -> int:
    if np.ndim(value) or value not in range(least, MOST_COLUMNS + 1):
        raise InputError(f"{name} should be a whole number from {least} to {MOST_COLUMNS}")
    return int(value)
