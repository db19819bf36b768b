"""Each arm's risk in one population: by the g-formula, by weighting, or by both."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.adjusted.follow_up import curve_times
from simstudy.survival.adjusted.population import follow_up, standard_designs
from simstudy.survival.arms import takes_arms
from simstudy.survival.competing.curves import RiskCurves
from simstudy.survival.competing.direct import require_affordable, subject_risks
from simstudy.survival.competing.hazard_model import HazardModel, cause_models
from simstudy.survival.competing.ties import add_tied_steps, is_coarse
from simstudy.survival.regression.sampling import cluster_codes, sums_by
from simstudy.survival.sample import Booleans, Floats, Integers, Sample
from simstudy.survival.weighting.augmentation import augmentation, require_affordable_augmentation
from simstudy.survival.weighting.censoring import (
    Censoring,
    Derivatives,
    fit_censoring,
    weighted_events,
)
from simstudy.survival.weighting.models import cox_terms, treatment_terms
from simstudy.survival.weighting.propensity import PropensityWeights, Weighting, propensity_weights

RiskMethod = Literal["gformula", "iptw", "aiptw"]
"""The g-formula, inverse weights for treatment and censoring, or the augmented estimator."""

_FEWEST_POINTS, _MOST_POINTS = 20, 200
_CELLS = 4_000_000  # subjects x times that are held at once
_COARSE = (
    "so many times are tied that exp(-H) overstates survival, which biases the risks; "
    "set product_limit to true"
)


@takes_arms
def adjusted_risks(
    data: Sample,
    covariates: Sequence[str] = (),
    *,
    method: RiskMethod = "aiptw",
    times: ArrayLike | None = None,
    treatment_model: Sequence[str] | None = None,
    censoring_model: Sequence[str] | None = None,
    stratified: bool = False,
    weighting: Weighting = "inverse",
    trim: float = 0.0,
    over: int | str | None = None,
    normalise: bool | None = None,
    product_limit: bool | None = None,
    known_models: bool = False,
    cluster: bool | str = False,
    at_risk: int = 1,
) -> RiskCurves:
    """The risk of the event of interest, had everyone been in each arm (Ozenne et al. 2020).

    With F from a Cox model for each cause, propensity weights w, and Y = 1(event by t) / G(T-)
    from a Cox model for censoring, an arm's risk is the mean of F (`gformula`), of w Y (`iptw`),
    or of F + w (Y + I - F) (`aiptw`), where I is an integral over the censoring martingale.
    The covariance is that of the influence function, and allows for every fitted model.

    Args:
        covariates: the terms of the outcome's models, and of the other two if they are left out.
        times: left out, 0 and the times of the event, thinned to 200 or fewer.
        stratified: give each arm its own baseline in the Cox models, in place of a coefficient.
        weighting: with `trim` and `over`, chooses the population; see `propensity_weights`.
        normalise: divide by the sum of the arm's weights, and not by the population's size. Left
            out, it is done unless the population is everyone.
        product_limit: take survival as a product of 1 - dH, and not as exp(-H). Left out, it is
            done with competing risks.
        known_models: leave the fitting of the models out of the covariance.
        cluster: allow for dependence within the groups of this covariate; or, if true, within the
            sample's own clusters.
        at_risk: end a weighted curve when fewer than so many of its arm, or than a fifth of it,
            are left. The weights for censoring can grow without bound after that.

    Examples:
        >>> arm, z = [0, 0, 0, 1, 0, 1, 1, 1], [0, 0, 0, 0, 1, 1, 1, 1]
        >>> data = Sample([1, 2, 6, 7, 8, 3, 4, 9], [1] * 8, arm, covariates={"z": z})
        >>> adjusted_risks(data, ["z"], method="iptw", times=[3]).risk.round(4).tolist()
        [[0.3333], [0.1667]]
    """
    _check(data, method, normalise, known_models)
    last, everyone = follow_up(data), weighting == "inverse" and not trim and over is None
    outcome, propensity, censoring = cox_terms(data, covariates, stratified), None, None
    if method != "gformula" or weighting != "inverse" or trim:
        terms = treatment_terms(data, covariates, treatment_model)
        propensity = propensity_weights(data, terms, weighting=weighting, trim=trim, over=over)
    if method != "gformula" and propensity:
        last = _weighted_follow_up(data, propensity.kept, at_risk)
    elif not outcome.by_arm:  # the arms share the baseline hazards, as far as either is followed
        last = np.full(len(last), last.max())
    asked = _default_times(data, last.max()) if times is None else curve_times(data, times, True)
    if method != "gformula":
        terms = covariates if censoring_model is None else censoring_model
        censoring = fit_censoring(data, cox_terms(data, terms, stratified), asked[-1])
    tilt = np.ones(len(data)) if propensity is None else propensity.tilt
    if over is not None:  # its subjects themselves, which keeps both chances of being right
        tilt = 1.0 * (tilt > 0) * (data.arm == data.arm_index(over))
    estimator = _Estimator(
        data=data,
        causes=() if method == "iptw" else cause_models(data, *outcome),
        designs=() if method == "iptw" else standard_designs(data, outcome.terms, None, None),
        propensity=propensity,
        censoring=censoring,
        tilt=tilt,
        is_tilt_fitted=weighting == "overlap",
        is_weighted=method != "gformula",
        normalise=not everyone if normalise is None else normalise,
        product_limit=len(data.causes) > 1 if product_limit is None else product_limit,
        known_models=known_models,
    )
    models = [*estimator.causes, *([censoring.model] if censoring else [])]
    if product_limit is None and not estimator.product_limit and is_coarse(models, asked[-1]):
        warnings.warn(_COARSE, stacklevel=3)
    risk, covariance = estimator.moments(asked, _clusters(data, cluster))
    return RiskCurves(arms=data.arms, time=asked, risk=risk, covariance=covariance, follow_up=last)


def _check(data: Sample, method: RiskMethod, normalise: bool | None, known_models: bool) -> None:
    require_choice("method", method, get_args(RiskMethod))
    if len(data.arms) < 2:
        raise InputError("an adjusted risk needs two arms, but there is one")
    if method == "gformula" and known_models:
        raise InputError("known_models is for iptw and aiptw: the g-formula's error is its models'")
    if method == "gformula" and normalise is not None:
        raise InputError("normalise is for iptw and aiptw: the g-formula weights no arm")
    if method != "gformula" and data.entry is not None and data.entry.any():
        raise InputError(f"{method} does not allow for delayed entry; the method gformula does")
    if not data.event.any():
        raise Undefined("there are no events")


def _clusters(data: Sample, cluster: bool | str) -> Integers | None:
    """Each row's cluster, or None where the rows are independent."""
    if cluster is True and data.cluster is None:
        raise InputError("the sample has no clusters; give cluster the name of a covariate")
    codes = cluster_codes(data, cluster) if cluster else None
    if codes is not None and not codes.any():
        raise Undefined("there is one cluster, and a variance needs several")
    return codes


def _weighted_follow_up(data: Sample, kept: Booleans, at_risk: int) -> Floats:
    """In each arm, the last time at which `at_risk` of those `kept`, or a fifth, are followed."""
    rows = data.order[kept[data.order]]
    by_arm = (rows[data.arm[rows] == k] for k in range(len(data.arms)))
    return np.array([data.time[own[-max(min(at_risk, len(own) // 5), 1)]] for own in by_arm])


def _default_times(data: Sample, until: float) -> Floats:
    """0 and the event times. Of too many, those at evenly spaced ranks, with the last."""
    times = np.unique(np.append(data.time[data.event & (data.time <= until)], 0.0))
    most = min(max(_CELLS // len(data), _FEWEST_POINTS), _MOST_POINTS)
    if len(times) <= most:
        return times
    return times[np.linspace(0, len(times) - 1, most).round().astype(np.int64)]


@dataclass(frozen=True, kw_only=True)
class _Estimator:
    """The fitted models, from which sum h F / sum h + sum w (Y + I - F) / D follows for each arm.

    Without `causes`, F and I are zero; unless it `is_weighted`, w is. The `tilt` h defines the
    population, and D is its sum or, to `normalise`, that of w.
    """

    data: Sample
    causes: Sequence[HazardModel]
    designs: Sequence[Floats]
    propensity: PropensityWeights | None
    censoring: Censoring | None
    tilt: Floats
    is_tilt_fitted: bool
    is_weighted: bool
    normalise: bool
    product_limit: bool
    known_models: bool

    def moments(self, times: Floats, clusters: Integers | None) -> tuple[Floats, Floats]:
        """The risks, arms x times, and their covariance, arms x arms x times."""
        n, arms = len(self.data), len(self.data.arms)
        require_affordable(self.causes, n, times[-1])
        if self.causes and self.censoring:
            require_affordable_augmentation([*self.causes, self.censoring.model], n, times)
        risk, covariance = np.empty((arms, len(times))), np.empty((arms, arms, len(times)))
        width = max(_CELLS // n, 1)
        for start in range(0, len(times), width):
            part, errors = slice(start, start + width), []
            for arm in range(arms):
                risk[arm, part], influence = self.in_arm(arm, times[part])
                errors.append(influence if clusters is None else sums_by(clusters, influence))
            covariance[:, :, part] = [[(a * b).sum(axis=0) for a in errors] for b in errors]
        return risk, covariance

    def in_arm(self, arm: int, times: Floats) -> tuple[Floats, Floats]:
        """One arm's risks, and each row's influence on them, rows x times."""
        share, weights = self.tilt / self.tilt.sum(), np.zeros(len(self.data))
        if self.is_weighted and self.propensity:
            weights = self.propensity.weight * (self.data.arm == arm)
            weights /= weights.sum() if self.normalise else self.tilt.sum()

        fitted = np.zeros((len(weights), len(times)))
        moved: list[tuple[HazardModel, Derivatives]] = []
        if self.causes:
            each = subject_risks(
                self.causes, self.designs[arm], arm, times, share - weights, self.product_limit
            )
            fitted = each.risk
            # In aiptw these derivatives all but cancel with those of I, which omit the same term.
            if self.product_limit and not self.is_weighted:
                add_tied_steps(self.causes, self.designs[arm], arm, times, share, each)
            moved += zip(
                self.causes, map(Derivatives, each.by_jump, each.by_coefficient), strict=True
            )
        residuals = -weights[:, None] * fitted
        if self.is_weighted:
            residuals += self._observed(arm, weights, times, moved)
        standardised, correction = share @ fitted, residuals.sum(axis=0)

        # The derivatives in each row's log tilt and log weight. D has one or the other in it.
        by_tilt, by_weight = share[:, None] * (fitted - standardised), residuals
        if self.normalise:
            by_weight -= weights[:, None] * correction
        else:
            by_tilt -= share[:, None] * correction
        influence = by_tilt + by_weight
        if not self.known_models:
            influence += self._through_models(by_tilt, by_weight, moved)
        return standardised + correction, influence

    def _observed(
        self, arm: int, weights: Floats, times: Floats, moved: list[tuple[HazardModel, Derivatives]]
    ) -> Floats:
        """w (Y + I), rows x times. Its derivatives in the Cox models join those in `moved`."""
        data, censoring, product_limit = self.data, self.censoring, self.product_limit
        if censoring is None:
            return (weights * data.event)[:, None] * (data.time[:, None] <= times)
        terms, slopes = weighted_events(data, censoring, arm, weights, times, product_limit)
        moved.append((censoring.model, slopes))
        if self.causes:
            more, further = augmentation(self.causes, censoring, arm, weights, times, product_limit)
            terms += more
            for (_, total), part in zip(moved, further, strict=True):
                total.by_jump[...] += part.by_jump
                total.by_coefficient[...] += part.by_coefficient
        return terms

    def _through_models(
        self, by_tilt: Floats, by_weight: Floats, moved: list[tuple[HazardModel, Derivatives]]
    ) -> Floats:
        """The influence that each row has by way of the fitted models."""
        influence = np.zeros(by_tilt.shape)
        for model, slopes in moved:
            influence += model.influence(*slopes)
        if self.propensity:
            slope = self.propensity.slope.T @ by_weight
            if self.is_tilt_fitted:
                slope += self.propensity.tilt_slope.T @ by_tilt
            influence += self.propensity.shift @ slope
        return influence
