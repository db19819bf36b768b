"""Fine and Gray's model of the subdistribution hazard, with its sandwich variance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.adjusted.follow_up import curve_times
from simstudy.survival.adjusted.mixture import weighted_sums
from simstudy.survival.adjusted.population import standard_designs
from simstudy.survival.competing.counts import independent_units, require_one_row_each
from simstudy.survival.competing.subdistribution import SubdistributionSets
from simstudy.survival.inference import Alternative, chi_square_p, interval_level
from simstudy.survival.regression.effects import Effect, Target, data_frame, wald
from simstudy.survival.regression.model import Model, build_model, cox_formula
from simstudy.survival.regression.newton import maximise, score_statistic
from simstudy.survival.regression.sampling import sums_by
from simstudy.survival.sample import Floats, Integers, Sample
from simstudy.survival.terms.design import as_names, parse_strata, stratum_codes

if TYPE_CHECKING:
    import pandas as pd

MOST_CENSORING_GROUPS = 50


@dataclass(frozen=True, kw_only=True)
class FineGrayFit:
    """A fitted model 1 - F(t | x) = exp(-H(t) exp(b'x)) of the risk F.

    Attributes:
        coefficients: the log subdistribution hazard ratios, of the columns in `names`.
        covariance: the sandwich estimate.
        log_likelihood: the weighted partial likelihood's, which gives no test of its own.
    """

    names: tuple[str, ...]
    coefficients: Floats
    covariance: Floats
    log_likelihood: float
    _data: Sample = field(repr=False)
    _model: Model = field(repr=False)
    _strata: list[SubdistributionSets] = field(repr=False)
    _scale: Floats = field(repr=False)

    @property
    def se(self) -> Floats:
        """The coefficients' standard errors."""
        return np.sqrt(self.covariance.diagonal())

    def targets(
        self, alpha: float = 0.05, alternative: Alternative = "two-sided", null_value: float = 0.0
    ) -> list[Target]:
        """Every coefficient with Wald's test, labelled for a study, as by `CoxFit.targets`."""
        arms, level = self._data.arms, interval_level(alpha, alternative)
        of_arms = [j for j, column in enumerate(self._model.columns) if column.arm]
        if not of_arms and (alternative != "two-sided" or null_value):
            raise InputError("a one-sided alternative or a null_value needs the arm in the model")
        aim = {"adjusted_for": self._model.adjusted_for, "strata": self._model.stratified_by}
        targets = []
        numbers = self._model.columns, self.coefficients.tolist(), self.se.tolist()
        for column, b, se in zip(*numbers, strict=True):
            effect: dict[str, Any]
            if column.arm:
                label = "log_shr" + (f"[{arms[column.arm]}]" if len(arms) > 2 else "")
                effect = wald(b, se, level, alternative, null_value) | {"null_value": null_value}
                estimand = {"name": "log_subdistribution_hazard_ratio", "arm": column.arm, **aim}
            else:
                label, effect = f"coefficient[{column.name}]", wald(b, se, level)
                estimand = {"name": "subdistribution_coefficient", "covariate": column.name, **aim}
            targets.append(Target(label=label, effect=effect, estimand=estimand))
        if len(of_arms) > 1:
            targets.append(Target(label="arms", effect=self._joint_test(of_arms), estimand=None))
        return targets

    def _joint_test(self, columns: list[int]) -> dict[str, Any]:
        covariance = self.covariance[np.ix_(columns, columns)]
        try:
            statistic = score_statistic(self.coefficients[columns], covariance, self.names)
        except Undefined:
            return {"failure": "the arms' sandwich covariance is singular"}
        return {"statistic": statistic, "p_value": chi_square_p(statistic, len(columns))}

    def table(self, level: float = 0.95) -> "pd.DataFrame":
        """A row for each column: its subdistribution hazard ratio, with limits and p-value."""
        pairs = zip(self.coefficients.tolist(), self.se.tolist(), strict=True)
        effects = [Effect(**wald(b, se, level)) for b, se in pairs]
        rows = [(n, *e.hazard_ratio, e.p_value) for n, e in zip(self.names, effects, strict=True)]
        return data_frame(rows, ["term", "hazard_ratio", "lower", "upper", "p_value"])

    def predict(self, times: ArrayLike, at: Mapping[str, Any] | None = None) -> Floats:
        """The model's risk, arms x distinct times, for the covariates `at`.

        Without `at`, it is the mean over the sample's subjects, each given every arm in turn.
        """
        if self._model.strata is not None:
            raise InputError("a model with strata has no one baseline to predict from")
        (sets,), data = self._strata, self._data
        time = curve_times(data, times, extend=True)
        if time[-1] > sets.time[-1]:
            raise Undefined("follow-up ends before the time asked for")
        step = sets.fitted(self.coefficients * self._scale)[1]
        hazard = np.append(0.0, step.cumsum())[sets.time.searchsorted(time, "right")]
        highest = (self._model.x @ self.coefficients).max()  # the score to which `step` belongs
        risks = []
        for design in standard_designs(data, self._model.formula.terms, None, at):
            scores = np.exp(design @ self.coefficients - highest)
            free = weighted_sums(scores, hazard, np.full((len(scores), 1), 1 / len(scores)))
            risks.append(np.clip(1 - free[:, 0], 0.0, 1.0))
        return np.array(risks)


def fit_fine_gray(
    data: Sample,
    covariates: Sequence[str] = (),
    *,
    strata: Sequence[str] = (),
    censoring_strata: Sequence[str] = (),
    cluster: bool | str = False,
) -> FineGrayFit:
    """Fit the arm and the `covariates` by Fine and Gray (1999, JASA 94:496), in linear time.

    A subject with a competing event at T stays at risk with the weight G(t-) / G(T-), where G is
    the Kaplan-Meier curve of censoring. Ties are Breslow's, and the variance allows for the
    estimate of G, both as in R's `cmprsk::crr`. With delayed entry, the weights and the variance
    are those of Geskus (2011), as in R's `survival::finegray`.

    Args:
        strata: covariates, or `arm`, whose values each have their own baseline and their own G.
        censoring_strata: covariates, or `arm`, whose values each have their own G.
        cluster: allow for dependence within the groups of this covariate; or, if True, within the
            sample's own clusters.

    Examples:
        >>> cause = np.array([1, 1, 2, 1, 0, 2, 1, 0])
        >>> data = Sample(range(1, 9), cause == 1, list("aaabbbba"), cause=cause)
        >>> fit = fit_fine_gray(data)
        >>> fit.coefficients.round(4).tolist(), fit.se.round(4).tolist()
        ([-0.2776], [0.913])
    """
    require_one_row_each(data, "Fine and Gray's model")
    units = independent_units(data, cluster) if cluster else None
    model = build_model(data, cox_formula(data, covariates, strata))
    if not model.names:
        raise InputError("with no arms to compare, the model needs covariates")
    events = int(np.count_nonzero(data.event))
    if not events:
        raise Undefined("there are no events")
    rows, sets, scale = _risk_sets(data, model, _censoring_groups(data, censoring_strata))

    def likelihood(beta: Floats, score: Floats, information: Floats) -> float:
        score[:], information[:] = 0.0, 0.0
        return sum([each.add_derivatives(beta, score, information) for each in sets])

    best = maximise(likelihood, np.zeros(len(scale)), model.names, events)
    residuals = np.concatenate([each.score_residuals(best.coefficients) for each in sets])
    if units is not None:
        residuals = sums_by(units[rows], residuals)
    shifts = residuals @ best.covariance
    covariance = shifts.T @ shifts
    if not (covariance.diagonal() > 1e-12 * best.covariance.diagonal()).all():
        raise Undefined("the sandwich variance is zero: too few subjects or clusters have a say")
    return FineGrayFit(
        names=model.names,
        coefficients=best.coefficients / scale,
        covariance=covariance / (scale * scale[:, None]),
        log_likelihood=best.log_likelihood,
        _data=data,
        _model=model,
        _strata=sets,
        _scale=scale,
    )


def _censoring_groups(data: Sample, names: Sequence[str]) -> Integers:
    if not names:
        return np.zeros(len(data), np.int64)
    values, _, aliases = data._variables
    groups = stratum_codes(data, parse_strata(as_names(names), tuple(values), aliases))
    if groups.max() >= MOST_CENSORING_GROUPS:
        raise InputError(
            f"censoring_strata make {groups.max() + 1} groups, past the limit of "
            f"{MOST_CENSORING_GROUPS}; name covariates that have few values"
        )
    return groups


def _risk_sets(
    data: Sample, model: Model, groups: Integers
) -> tuple[Integers, list[SubdistributionSets], Floats]:
    """The rows by stratum and time, each stratum's risk sets, and the columns' scales."""
    rows, bounds = data.order, [0, len(data)]
    if model.strata is not None:
        rows = rows[model.strata[rows].argsort(kind="stable")]
        bounds = [0, *np.bincount(model.strata).cumsum().tolist()]
    x = model.x.take(rows, 0)
    for first, after in pairwise(bounds):
        x[first:after] -= x[first].copy()  # so that a constant column becomes exactly 0
        x[first:after] -= np.ones(after - first) @ x[first:after] / (after - first)
    scale = np.array([np.abs(column).max() or 1.0 for column in x.T])
    x /= scale
    is_truncated = data.entry is not None and data.entry.any()
    sets = []
    for first, after in pairwise(bounds):
        own = rows[first:after]
        entry = data.entry[own] if is_truncated and data.entry is not None else None
        sets.append(
            SubdistributionSets(x[first:after], data.time[own], data.cause[own], entry, groups[own])
        )
    return rows, sets, scale
