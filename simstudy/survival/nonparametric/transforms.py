"""Confidence limits for a survival probability, symmetric on one of four scales."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import require_choice
from simstudy.survival.sample import Floats

Transform = Literal["linear", "log", "log-log", "arcsine"]
TRANSFORMS = get_args(Transform)


def survival_limits(
    estimate: ArrayLike, se: ArrayLike, critical: ArrayLike, transform: Transform = "log-log"
) -> tuple[Floats, Floats]:
    """The lower and upper limits g^-1(g(S) -+ critical g'(S) se), kept within [0, 1].

    g is S, log S, log(-log S) or arcsin(sqrt(S)). Where S is 0 or 1, the last three have no
    derivative, and both limits equal S. The arguments broadcast.

    Args:
        se: the standard error of S itself.
        critical: 1.96 for a pointwise 95% interval, or a band's critical value.

    Examples:
        >>> lower, upper = survival_limits(0.716, se=0.14, critical=1.96, transform="log-log")
        >>> round(float(lower), 2), round(float(upper), 2)
        (0.35, 0.9)
    """
    require_choice("transform", transform, TRANSFORMS)
    survival, margin = np.asarray(estimate, np.float64), np.multiply(critical, se)
    if transform == "linear":
        return np.maximum(survival - margin, 0.0), np.minimum(survival + margin, 1.0)
    edge = (survival <= 0) | (survival >= 1)
    has_edge = np.count_nonzero(edge) > 0 or survival.ndim == 0  # for one number, arrays too
    inner = np.where(edge, 0.5, survival) if has_edge else survival
    if transform == "arcsine":
        angle, turn = np.arcsin(np.sqrt(inner)), margin / (2 * np.sqrt(inner * (1 - inner)))
        lower = np.sin(np.maximum(angle - turn, 0.0)) ** 2
        upper = np.sin(np.minimum(angle + turn, np.pi / 2)) ** 2
    else:
        with np.errstate(over="ignore", under="ignore"):
            if transform == "log":
                factor = np.exp(margin / inner)
                lower, upper = inner / factor, np.minimum(inner * factor, 1.0)
            else:
                power = np.exp(-margin / inner / np.log(inner))
                lower, upper = inner**power, inner ** (1 / power)
    if not has_edge:
        return lower, upper
    return np.where(edge, survival, lower), np.where(edge, survival, upper)
