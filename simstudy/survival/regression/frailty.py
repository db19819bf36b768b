"""The Cox model with a gamma frailty that the members of a cluster share."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.inference import chi_square_p, critical_z
from simstudy.survival.regression.cox import CoxFit, fit_cox
from simstudy.survival.regression.effects import Target, TermTest
from simstudy.survival.regression.fit import RegressionFit
from simstudy.survival.regression.frailty_profile import FrailtyProfile
from simstudy.survival.regression.model import TimeVarying
from simstudy.survival.regression.sampling import cluster_codes
from simstudy.survival.regression.surface import Surface
from simstudy.survival.sample import Floats, Integers, Sample


def fit_cox_frailty(
    data: Sample,
    covariates: Sequence[str] = (),
    *,
    cluster: Literal[True] | str = True,
    strata: Sequence[str] = (),
    ties: Literal["efron", "breslow"] = "efron",
    time_varying: TimeVarying | None = None,
) -> "FrailtyFit":
    """Fit h(t | x, Z) = Z h_stratum(t) exp(x'b), with a gamma Z of mean 1 for each cluster.

    b and Z's variance theta maximise the likelihood with Z integrated out (Nielsen, Gill, Andersen
    and Sorensen 1992; Klein 1992). The other arguments are as for `fit_cox`.

    Args:
        cluster: the covariate whose groups share a frailty; or True for the sample's own clusters,
            and failing those its subjects.

    Examples:
        >>> twins = Sample([1, 2, 3, 5, 4, 6, 7, 8], [1] * 8, [0, 1] * 4, cluster=list("aabbccdd"))
        >>> round(fit_cox_frailty(twins).theta, 2)
        1.75
    """
    require_choice("ties", ties, ("efron", "breslow"))
    codes = cluster_codes(data, cluster)
    if codes is None:
        raise InputError(
            "a shared frailty needs clusters: give the scenario's frailty a cluster_size, "
            "give `analyze` --cluster COLUMN, or name a covariate as `cluster`"
        )
    plain = fit_cox(data, covariates, strata=strata, ties=ties, time_varying=time_varying)
    return FrailtyFit(plain, codes)


class FrailtyFit(RegressionFit):
    """A fitted shared frailty model, as `fit_cox_frailty` returns it.

    The coefficients compare subjects of one cluster. Their covariance allows for the estimation of
    theta, and their limits and tests are Wald's.

    Attributes:
        theta: the frailty's variance.
        theta_se: from the curvature of its profile likelihood; NaN if theta is 0.
        frailty: for each row, the mean of its cluster's Z given the data.
        fixed_theta_covariance: the coefficients' covariance, were theta known.
    """

    def __init__(self, plain: CoxFit, cluster: Integers) -> None:
        sets, own = plain.risk_sets, cluster[plain.sorted_rows]
        if not (np.diff(own)[np.diff(sets.stratum) == 0]).any():
            raise Undefined("no stratum has two clusters, so their frailties cannot be compared")
        self.data, self.model, self.ties = plain.data, plain.model, plain.ties
        self._clusters, p = int(cluster.max()) + 1, len(plain.names)
        self._profile = FrailtyProfile(plain, cluster)
        self._best = best = self._profile.peak()
        self.theta, self.log_likelihood = best.theta, best.log_likelihood
        self.theta_se = (-best.curvature) ** -0.5 if best.curvature < 0 else math.nan
        self.coefficients = best.effects[:p] / sets.scale
        self.frailty = np.exp(best.effects[p:])[cluster]
        self.fixed_theta_covariance = plain.covariance
        if best.theta:
            scales = np.outer(sets.scale, sets.scale)
            self.fixed_theta_covariance = self._profile.covariance(best) / scales
        moved = best.tangent[:p] / sets.scale * np.nan_to_num(self.theta_se)
        self.covariance = self.fixed_theta_covariance + np.outer(moved, moved)

    @property
    def title(self) -> str:
        """The kind of model, in words."""
        notes = [f"{self.ties.title()} ties", f"{self._clusters:,} clusters"]
        if self.model.stratified_by:
            notes.append(f"stratified by {', '.join(self.model.stratified_by)}")
        return f"Cox model with a gamma frailty of variance {self.theta:.4g} ({'; '.join(notes)})"

    @property
    def bic(self) -> float:
        """-2 log-likelihood + parameters x log(events), with theta among the parameters."""
        return len(self._optimum) * math.log(self.events) - 2 * self.log_likelihood

    def theta_limits(self, level: float = 0.95) -> tuple[float, float]:
        """Profile-likelihood limits, which hold at an estimate of 0 too."""
        return self._profile.limits(self._best, critical_z(level))

    def theta_test(self) -> TermTest:
        """The likelihood-ratio test of no frailty. As 0 is theta's edge, the p-value is halved."""
        statistic = max(2 * (self.log_likelihood - self._profile.origin.log_likelihood), 0.0)
        p_value = chi_square_p(statistic, 1) / 2 if statistic else 1.0
        return TermTest(statistic=statistic, df=1, p_value=p_value)

    def _baseline_targets(self, level: float) -> list[Target]:
        (lower, upper), test = self.theta_limits(level), self.theta_test()
        effect = {"estimate": self.theta, "se": self.theta_se, "lower": lower, "upper": upper}
        effect |= {"statistic": test.statistic, "p_value": test.p_value}
        estimand = {
            "name": "frailty_variance",
            "adjusted_for": self.model.adjusted_for,
            "strata": self.model.stratified_by,
            "time_varying": self.model.time_varying,
        }
        return [Target(label="frailty_variance", effect=effect, estimand=estimand)]

    def _every_test(self, term: str | None) -> Iterator[tuple[str, TermTest]]:
        if self.names:
            yield "wald", self.test(term)

    @property
    def _surface(self) -> Surface:
        raise InputError("the coefficients of a frailty model have Wald's tests and limits only")

    @property
    def _optimum(self) -> Floats:
        return np.append(self.coefficients, self.theta)
