"""Every arm's risk at common times, with the covariances that their contrasts need."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.survival.adjusted.pointwise import Name, PointwiseCurve
from simstudy.survival.adjusted.window import pair_label
from simstudy.survival.arms import arm_position, takes_arms
from simstudy.survival.inference import critical_z
from simstudy.survival.nonparametric.transforms import Transform, survival_limits
from simstudy.survival.sample import Floats


@dataclass(frozen=True, kw_only=True)
class RiskCurves:
    """Step functions: `risk[k, i]` holds in arm k from `time[i]` until the next time.

    The risk, or cumulative incidence, is the probability of the event of interest by that time.

    Attributes:
        covariance: arms x arms x times.
        follow_up: how far each arm's curve is known. Beyond it, the arrays repeat the last value.
    """

    arms: tuple[str, ...]
    time: Floats
    risk: Floats
    covariance: Floats
    follow_up: Floats

    @property
    def se(self) -> Floats:
        """The curves' standard errors, arms x times."""
        return np.sqrt(self.covariance.diagonal().T)

    @takes_arms
    def arm(
        self, arm: int | str, level: float = 0.95, transform: Transform = "log-log"
    ) -> PointwiseCurve:
        """One arm's risk F, with limits that are symmetric in F, log F, log(-log F) or arcsin.

        A weighted estimate may leave the interval from 0 to 1, and then has linear limits.
        """
        k, z = arm_position(self.arms, arm), critical_z(level)
        risk, se = self.risk[k], np.sqrt(self.covariance[k, k])
        limits = survival_limits(risk, se, z, transform)
        outside = (risk < 0) | (risk > 1)
        if outside.any():
            limits = np.where(outside, (risk - z * se, risk + z * se), limits)  # type: ignore[assignment]
        return self._curve(f"risk[{self.arms[k]}]", "risk", (k, k), risk, se, limits)

    @takes_arms
    def difference(
        self, arm: int | str = 1, reference: int | str = 0, level: float = 0.95
    ) -> PointwiseCurve:
        """Arm minus reference, with the limits estimate -+ z se."""
        k, j = arm_position(self.arms, arm), arm_position(self.arms, reference)
        estimate, se = self.risk[k] - self.risk[j], self._se_of(k, j, 1.0)
        margin = critical_z(level) * se
        label, limits = pair_label(self.arms, k, j), (estimate - margin, estimate + margin)
        return self._curve(f"difference{label}", "risk_difference", (k, j), estimate, se, limits)

    @takes_arms
    def ratio(
        self, arm: int | str = 1, reference: int | str = 0, level: float = 0.95
    ) -> PointwiseCurve:
        """Arm over reference, with limits from its log. It is NaN unless both risks are above 0."""
        k, j = arm_position(self.arms, arm), arm_position(self.arms, reference)
        above, below = np.where(self.risk[[k, j]] > 0, self.risk[[k, j]], np.nan)
        estimate = above / below
        se = self._se_of(k, j, estimate) / below
        with np.errstate(over="ignore"):
            factor = np.exp(critical_z(level) * se / estimate)
        label, limits = pair_label(self.arms, k, j), (estimate / factor, estimate * factor)
        return self._curve(f"ratio{label}", "risk_ratio", (k, j), estimate, se, limits)

    def series(
        self,
        pairs: Sequence[tuple[int, int]],
        level: float,
        transform: Transform,
        ratios: bool = False,
    ) -> list[PointwiseCurve]:
        """The difference of each (arm, reference) in `pairs`, any ratios, and each arm's curve."""
        contrasts = [self.difference(*pair, level) for pair in pairs]
        contrasts += [self.ratio(*pair, level) for pair in pairs if ratios]
        return contrasts + [self.arm(k, level, transform) for k in range(len(self.arms))]

    def _se_of(self, k: int, j: int, multiple: Floats | float) -> Floats:
        """The standard error of arm k's risk less a multiple of arm j's."""
        cov = self.covariance
        variance = cov[k, k] - 2 * multiple * cov[k, j] + multiple**2 * cov[j, j]
        return np.sqrt(np.maximum(variance, 0.0))

    def _curve(
        self,
        label: str,
        name: Name,
        pair: tuple[int, int],
        estimate: Floats,
        se: Floats,
        limits: tuple[Floats, Floats],
    ) -> PointwiseCurve:
        k, j = pair
        first = k if self.follow_up[k] < self.follow_up[j] else j
        return PointwiseCurve(
            label=label,
            quantity=(name, k, 0 if name == "risk" else j),
            time=self.time,
            estimate=estimate,
            se=se,
            lower=limits[0],
            upper=limits[1],
            stop=float(self.follow_up[first]),
            ends_first=self.arms[first],
        )
