"""MaxCombo: the largest of several Fleming-Harrington statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, get_args

import numpy as np

from simstudy.base.errors import InputError, require_choice
from simstudy.survival.arms import takes_arms
from simstudy.survival.inference import Alternative, normal_p
from simstudy.survival.nonparametric.bivariate import MOST_STATISTICS, maximum_tail
from simstudy.survival.nonparametric.curves import arm_pair
from simstudy.survival.nonparametric.rank_tests import no_information, two_arms
from simstudy.survival.nonparametric.risk import risk_table
from simstudy.survival.nonparametric.strata import Combine, combined_weights, require_strata
from simstudy.survival.nonparametric.weights import pooled_survival
from simstudy.survival.sample import Floats, Sample

if TYPE_CHECKING:
    import pandas as pd

_ALTERNATIVES = get_args(Alternative)


@dataclass(frozen=True)
class MaxCombo:
    """A MaxCombo test.

    Attributes:
        statistic: the z furthest towards the alternative; if two-sided, the largest |z|.
        weights: a row of (rho, gamma) for each component.
        z: each component's normal deviate, positive when the arm does better.
    """

    statistic: float
    p_value: float
    alternative: Alternative
    weights: Floats
    z: Floats
    correlation: Floats

    @property
    def frame(self) -> "pd.DataFrame":
        """A row for each component, with the p-value that it would have alone."""
        import pandas as pd

        alone = [normal_p(z, self.alternative) for z in self.z]
        rho, gamma = self.weights.T
        return pd.DataFrame({"rho": rho, "gamma": gamma, "z": self.z, "unadjusted_p": alone})


@takes_arms
def maxcombo(
    data: Sample,
    arm: int | str = 1,
    reference: int | str = 0,
    *,
    weights: Sequence[tuple[float, float]] = ((0, 0), (0, 1), (1, 0), (1, 1)),
    strata: Sequence[str] = (),
    combine: Combine = "scores",
    alternative: Alternative = "two-sided",
) -> MaxCombo:
    """Refer the largest of up to four statistics to their joint normal distribution.

    Two components have the covariance sum w_a w_b v, with the hypergeometric variance v. The
    p-value comes from quadrature, and takes no random numbers.

    Args:
        weights: (rho, gamma) of each weight S(t-)^rho (1 - S(t-))^gamma.
        strata: covariates; each component is then a stratified test, with S from each stratum.
        combine: how each component combines the strata, as in `logrank`.

    Examples:
        >>> test = maxcombo(leukaemia, weights=[(0, 0), (1, 0)])
        >>> test.z.round(2).tolist(), round(test.statistic, 2)
        ([1.84, 1.67], 1.84)
    """
    require_strata(combine, strata)
    require_choice("alternative", alternative, _ALTERNATIVES)
    powers, pair = _checked(weights), arm_pair(data, reference, arm)
    table = two_arms(risk_table(data, strata), *pair)
    failed = np.flatnonzero(table.events[0] + table.events[1])
    before = pooled_survival(table.at_risk, table.events, table.bounds, 0.0)[0]
    w = before ** powers[:, :1] * (1 - before) ** powers[:, 1:]
    w = combined_weights(w, table, combine, data=data, strata=strata, arms=pair).take(failed, 1)
    (n0, n1), (d0, d1) = table.at_risk.take(failed, 1), table.events.take(failed, 1)
    n, d = n0 + n1, d0 + d1
    variance = n0 * n1 * d * (n - d) / (n * n * np.maximum(n - 1, 1))
    covariance = (w[:, None] * w * variance).sum(axis=2)
    sd = np.sqrt(covariance.diagonal())
    if not sd.all():
        raise no_information(table, [data.arms[k] for k in pair])
    z, correlation = (w * (d * n1 / n - d1)).sum(axis=1) / sd, covariance / sd / sd[:, None]
    two_sided, sign = alternative == "two-sided", -1 if alternative == "harm" else 1
    largest = float((abs(z) if two_sided else sign * z).max())
    p_value = maximum_tail(largest, correlation, two_sided)
    return MaxCombo(
        statistic=sign * largest,
        p_value=p_value,
        alternative=alternative,
        weights=powers,
        z=z,
        correlation=correlation,
    )


def _checked(weights: Sequence[tuple[float, float]]) -> Floats:
    try:
        powers = np.array(weights, np.float64)
    except (TypeError, ValueError):
        powers = np.empty(0)
    shaped = powers.shape[1:] == (2,) and 1 <= len(powers) <= MOST_STATISTICS
    if not shaped or not 0 <= powers.min() <= powers.max() < np.inf:
        raise InputError(
            f"weights should be 1 to {MOST_STATISTICS} pairs (rho, gamma) of numbers that are "
            f"0 or more, but are {weights}"
        )
    return powers
