"""How each coefficient of a Cox model moves with time: a spline through its residuals."""

from dataclasses import dataclass

import numpy as np

from simstudy.survival.regression.assumption import TimeScale, scaled_time
from simstudy.survival.regression.cox import CoxFit
from simstudy.survival.regression.spline_basis import spline_basis
from simstudy.survival.sample import Floats

_POINTS = 40
_DEGREES_OF_FREEDOM = 4


@dataclass(frozen=True, kw_only=True)
class SchoenfeldTrend:
    """b(t) and its standard error, as points x coefficients, at the scaled times `x`."""

    x: Floats
    estimate: Floats
    se: Floats


def schoenfeld_trend(fit: CoxFit, scale: TimeScale = "km") -> SchoenfeldTrend:
    """Least squares of the scaled residuals on a natural spline of g(t), as R plots `cox.zph`.

    A scaled residual has about the variance d V, with d events and V the inverse information
    (Grambsch and Therneau 1994). With B the spline's columns at the events, the fit at a point
    whose columns are b has the variance d V b'(B'B)^-1 b. Few distinct times get fewer columns.
    """
    g = scaled_time(fit.data, fit.data.time[fit.data.event], scale)
    x = np.linspace(g.min(), g.max(), _POINTS)
    both = np.append(x, g)
    columns = np.ones((len(both), 1))
    if (df := min(_DEGREES_OF_FREEDOM, len(np.unique(g)))) > 1:
        unit = (both - x[0]) / (x[-1] - x[0])  # the same fit, from cubes that stay near 1
        columns, _ = spline_basis(unit, np.unique(np.quantile(unit, np.linspace(0, 1, df))))
    smoother = columns[:_POINTS] @ np.linalg.pinv(columns[_POINTS:])
    variance = np.outer((smoother**2).sum(1), len(g) * fit.model_covariance.diagonal())
    estimate = smoother @ fit.residuals("scaled-schoenfeld")
    return SchoenfeldTrend(x=x, estimate=estimate, se=np.sqrt(variance))
