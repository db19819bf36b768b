"""Direct adjusted risks from cause-specific Cox models, and bands for their differences."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, require_choice
from simstudy.survival.adjusted.follow_up import Beyond, check_beyond, curve_times, reach
from simstudy.survival.adjusted.leverage import Correction
from simstudy.survival.adjusted.population import Average, Over, check_average, standard_designs
from simstudy.survival.adjusted.simultaneous import (
    BandOptions,
    CurveErrors,
    DifferenceBand,
    wild_bands,
)
from simstudy.survival.arms import takes_arms
from simstudy.survival.competing.counts import require_one_row_each
from simstudy.survival.competing.curves import RiskCurves
from simstudy.survival.competing.errors import event_errors, subject_errors
from simstudy.survival.competing.hazard_model import cause_models
from simstudy.survival.competing.ties import is_coarse
from simstudy.survival.regression.model import unstratified_formula
from simstudy.survival.sample import Booleans, Floats, Sample
from simstudy.survival.terms.design import read_terms
from simstudy.survival.terms.parse import ARM

Variance = Literal["model", "influence"]

_COARSE = (
    "so many times are tied that the martingale's variance, which is for continuous time, "
    "may be well off; set variance to influence"
)


@takes_arms
def direct_risks(
    data: Sample,
    covariates: Sequence[str] = (),
    *,
    times: ArrayLike | None = None,
    average: Average = "sample",
    over: Over | None = None,
    at: Mapping[str, Any] | None = None,
    stratified: bool = True,
    variance: Variance = "model",
    correction: Correction = "none",
    beyond: Beyond = "fail",
) -> RiskCurves:
    """Each arm's risk, had the same subjects been in it: mean_i sum S(u- | z_i) dH_1(u | z_i).

    Each cause has a Cox model with Breslow's ties, and S is the product of 1 - sum_k dH_k. With no
    covariates, the stratified curves are Aalen and Johansen's. `adjusted_curves` describes the
    options that are not listed here.

    Args:
        times: left out, 0 and every time of an event of interest.
        variance: `model` is the martingale's, a sum over events (Cheng, Fine and Wei 1998).
            `influence` is the sandwich, a sum over subjects, as in R's riskRegression.

    Examples:
        >>> cause = np.array([1, 1, 2, 1, 0, 2, 1, 0])
        >>> data = Sample(range(1, 9), cause == 1, list("aaabbbba"), cause=cause)
        >>> direct_risks(data, times=[5]).risk.round(3).tolist()
        [[0.5], [0.25]]
    """
    model = _Model(covariates, average, over, at, stratified, variance, correction)
    model.check(data, beyond)
    time = curve_times(data, times, extend=True)
    errors = model.errors(data, time)
    own, arms = [errors.variance(each) for each in errors.loadings], range(len(data.arms))
    covariance = np.empty((len(arms), len(arms), len(time)))
    covariance[arms, arms] = own
    for a, b in combinations(arms, 2):
        of_gap = errors.variance(errors.loadings[a] - errors.loadings[b])
        covariance[a, b] = covariance[b, a] = (own[a] + own[b] - of_gap) / 2
    return RiskCurves(
        arms=data.arms,
        time=time,
        risk=errors.curves,
        covariance=covariance,
        follow_up=reach(data, beyond, time[-1]),
    )


@takes_arms
def risk_bands(
    data: Sample,
    covariates: Sequence[str] = (),
    *,
    rng: np.random.Generator,
    average: Average = "sample",
    over: Over | None = None,
    at: Mapping[str, Any] | None = None,
    stratified: bool = True,
    variance: Variance = "model",
    correction: Correction = "none",
    beyond: Beyond = "fail",
    **options: Any,
) -> tuple[DifferenceBand, ...]:
    """A simultaneous band for the difference in `direct_risks` of each pair of arms.

    Every event, of any cause, has a multiplier in the wild bootstrap (Ruehl and Friedrich 2024).
    With `variance="influence"`, every subject has a normal one instead. Benefit is a lower risk.

    Args:
        **options: those of `difference_bands` that choose the window, weight, draws, pairs and
            test, such as `level`, `stop`, `times` or `alternative`.

    Examples:
        >>> rng = np.random.default_rng(1)
        >>> cause, arm = rng.integers(3, size=200), np.arange(200) % 2
        >>> data = Sample(rng.exponential(size=200), cause == 1, arm, cause=cause)
        >>> (band,) = risk_bands(data, rng=rng, times=[0.5, 1])
        >>> band.time.tolist(), band.reject
        ([0.5, 1.0], False)
    """
    for key in options:
        require_choice("option", key, BandOptions._fields)
    model = _Model(covariates, average, over, at, stratified, variance, correction)
    model.check(data, beyond)
    chosen = BandOptions(**options, correction=correction, beyond=beyond)
    if chosen.weight == "survival":
        raise InputError("the weight 'survival' is for survival curves, and not for risks")
    if variance == "influence" and chosen.multiplier == "poisson":
        raise InputError("`variance: influence` has normal multipliers; leave out `multiplier`")
    return wild_bands(data, lambda time: model.errors(data, time), chosen, rng)


class _Model(NamedTuple):
    """What is fitted, whom it is averaged over, and how its error is measured."""

    covariates: Sequence[str]
    average: Average
    over: Over | None
    at: Mapping[str, Any] | None
    stratified: bool
    variance: Variance
    correction: Correction

    def check(self, data: Sample, beyond: Beyond) -> None:
        require_one_row_each(data, "an adjusted risk")
        check_average(self.average, self.over, self.at)
        check_beyond(beyond, self.stratified)
        require_choice("variance", self.variance, get_args(Variance))
        require_choice("correction", self.correction, get_args(Correction))
        if self.variance == "influence" and self.correction != "none":
            raise InputError("the correction belongs to `variance: model`; leave out one of them")

    def errors(self, data: Sample, time: Floats) -> CurveErrors:
        if not self.stratified:
            terms = unstratified_formula(data, self.covariates).terms
        else:  # the strata hold the arm's own effect, unless `arm` is a covariate's name
            terms = read_terms(data, self.covariates)
            terms = tuple(t for t in terms if t != ARM or "arm" in data._variables.values)
        models = cause_models(data, terms, self.stratified)
        designs = standard_designs(data, terms, self.over, self.at)
        sampled = self.average == "population"
        if self.variance == "model":
            if is_coarse(models, time[-1]):
                warnings.warn(_COARSE, stacklevel=1)
            return event_errors(models, designs, time, sampled, self.correction)
        return subject_errors(models, designs, time, self._rows(data) if sampled else None)

    def _rows(self, data: Sample) -> Booleans:
        """The sample's rows that are averaged over."""
        if self.over is None:
            return np.full(len(data), True)
        if not isinstance(self.over, int | str | np.integer):
            raise InputError("the sampling of an outside population needs `variance: model`")
        return data.arm == data.arm_index(self.over)
