"""Limits for a difference that follow the skew of each arm's curve.

Where an arm has had few events, its estimate and its standard error are small together, and
estimate -+ c se is too short on one side. Each arm therefore gets its limits on a transformed
scale. The two distances from estimate to limit that push the difference the same way are squared
and added, as in Newcombe's interval for two proportions, and scaled for the arms' correlation:

    margin = sqrt(a^2 + b^2) se / sqrt(se_arm^2 + se_reference^2)

On the linear scale that is c se.
"""

import numpy as np
import scipy

from simstudy.survival.nonparametric.transforms import Transform, survival_limits
from simstudy.survival.sample import Floats


class SkewedLimits:
    """The limits of arm minus reference, for any critical value.

    Args:
        curves: 2 x times, the arm's and then the reference's; `of_curves` has their SEs.
        se: that of the difference. Where it is 0, the limits are -1 and 1.
        of_risk: whether the curves are one minus a survival probability.
    """

    def __init__(
        self, curves: Floats, of_curves: Floats, se: Floats, transform: Transform, of_risk: bool
    ) -> None:
        self._estimate, self._varies = curves[0] - curves[1], se > 0
        self._survival = 1 - curves[::-1] if of_risk else curves
        self._se, self._transform = of_curves[::-1] if of_risk else of_curves, transform
        self._scale = se / np.where(self._varies, np.hypot(*of_curves), 1.0)

    def at(self, critical: float) -> tuple[Floats, Floats]:
        """The lower and upper limits."""
        lower, upper = survival_limits(self._survival, self._se, critical, self._transform)
        down, up = self._survival - lower, upper - self._survival
        return (
            np.where(self._varies, self._estimate - self._scale * np.hypot(down[0], up[1]), -1.0),
            np.where(self._varies, self._estimate + self._scale * np.hypot(up[0], down[1]), 1.0),
        )

    def statistic(self, null_value: float, side: int, linear: float) -> float:
        """The largest critical value at which the limits leave `null_value` at some time.

        Args:
            side: 1 if only lying above it counts, -1 if only below, and 0 for either.
            linear: the same on the linear scale, which stands if it is not positive.
        """

        def clearance(critical: float) -> float:
            lower, upper = self.at(critical)
            above, below = lower.max() - null_value, null_value - upper.min()
            return float(above if side > 0 else below if side < 0 else max(above, below))

        if linear <= 0 or clearance(0.0) <= 0:
            return min(linear, 0.0)
        bound = 2 * linear
        while clearance(bound) > 0:
            if bound > 100 * max(linear, 1):  # both arms' limits have reached 0 and 1
                return bound
            bound *= 2
        return float(scipy.optimize.brentq(clearance, 0.0, bound, xtol=1e-10))
