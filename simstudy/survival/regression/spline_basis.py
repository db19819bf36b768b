"""Royston and Parmar's natural cubic spline of log time, for the fit and for scenarios alike."""

from collections.abc import Sequence

import numpy as np

from simstudy.survival.sample import Floats


def spline_basis(u: Floats, knots: Sequence[float] | Floats) -> tuple[Floats, Floats]:
    """The columns 1, u, v_1(u), v_2(u), ..., one for each knot, and their derivatives by u.

    For the inner knot k, v(u) = (u - k)+^3 - w (u - a)+^3 - (1 - w) (u - b)+^3, where a and b are
    the boundary knots and w = (b - k) / (b - a). It is straight outside them, and is computed as
    such, since the cubes cancel badly far out.

    Args:
        u: finite log times, of any shape. The columns are a further, last axis.
        knots: increasing, with the boundary knots.
    """
    places = np.asarray(knots, np.float64)
    first, inner, last = places[0], places[1:-1], places[-1]
    u = np.asarray(u, np.float64)[..., None]
    inside, share = np.clip(u, first, last), (last - inner) / (last - first)
    past_knot, past_first = np.maximum(inside - inner, 0.0), inside - first
    slopes = 3 * (past_knot**2 - share * past_first**2)
    cubics = past_knot**2 * past_knot - share * past_first**3 + slopes * (u - inside)
    ones = np.ones_like(u)
    return np.concatenate([ones, u, cubics], -1), np.concatenate([0 * ones, ones, slopes], -1)
