"""Cox regression."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Lt, MinLen

from simstudy import (
    Batch,
    Details,
    Estimand,
    Estimate,
    Estimates,
    Plot,
    Sample,
    Table,
    batch_of,
    survival,
)
from simstudy.options import Arm, Covariate, Covariates, Margin, Refers, Time

Cut = Annotated[float, Gt(0)]
Form = Literal["time", "log"] | Cut | Annotated[Sequence[Cut], MinLen(1)]
_LATE_ENTRY = (
    "with delayed entry, the weights balance only those who lived to enter, so this is not the "
    "marginal hazard ratio from time 0; for the conditional one, adjust for the treatment model's "
    "terms as covariates"
)


def cox(
    data: Sample,
    *,
    covariates: Covariates = (),
    strata: Covariates = (),
    ties: survival.Ties = "efron",
    test: survival.CoefficientTest = "wald",
    interval: survival.CoefficientInterval = "wald",
    alternative: survival.Alternative = "two-sided",
    null_value: Margin = 0.0,
    robust: bool = False,
    time_varying: Annotated[dict[str, Form], Refers.COVARIATE] | None = None,
    contrasts: dict[str, dict[str, float]] | None = None,
    exposure: Literal["current", "ever"] = "current",
    landmark: Time | None = None,
    allow_infinite: bool = False,
    cluster: Annotated[bool | str, Refers.COVARIATE] = False,
    weights: Covariate | None = None,
    frequency: bool = False,
    treatment_model: Covariates = (),
    weighting: survival.Weighting = "inverse",
    trim: Annotated[float, Ge(0), Lt(0.5)] = 0.0,
    over: Arm | None = None,
    known_weights: bool = False,
    alpha: float = 0.05,
) -> list[Estimate | Details]:
    """Cox regression: each arm's log hazard ratio against the reference, then the covariates'.

    Args:
        covariates: terms to adjust for, such as `log(x)` or `arm*z`. The arm is always there.
        strata: covariates, or `arm`, whose values each have their own baseline hazard.
        ties: how tied event times are handled; `exact` is the discrete likelihood.
        test: the test of each coefficient: Wald, score or likelihood ratio.
        interval: Wald or profile-likelihood limits.
        alternative: the side of the arms' tests.
        null_value: the margin: the log hazard ratio that each arm is tested against, such as
            0.262 for a ratio of 1.3.
        robust: use the sandwich variance, with a subject's rows as one cluster.
        time_varying: effects that change with `time`, with `log` time or at cut points, such as
            `{arm: [6], age: log}`.
        contrasts: further targets, each a weight for some coefficients, such as
            `{at_60: {arm: 1, "arm:age": 60}}`.
        exposure: where a subject changes arm, use the `current` one, or the one that they `ever`
            move to, which has immortal time bias.
        landmark: start at this time, with the arms fixed as they are then.
        allow_infinite: where some coefficients are infinite, as for a level without events, give
            the others at their limits, as R does.
        cluster: use the sandwich variance over the groups of this covariate; or, if true, over the
            sample's own clusters, and failing those its subjects.
        weights: the covariate that holds case weights. The variance is then the sandwich.
        frequency: those weights count identical subjects, so the variance is the model's.
        treatment_model: weight by a logistic model of the arm on these terms, which gives the
            marginal hazard ratio. The variance is the sandwich, and allows for that model's fit.
        weighting: stabilised `inverse` probabilities, or `overlap` weights.
        trim: leave out those whose probability of some arm is under this.
        over: weight to the population of this arm, in place of everyone's.
        known_weights: let the variance ignore that the treatment model was fitted.
    """
    if landmark is not None:
        if exposure == "ever":
            raise survival.InputError("a landmark fixes the arms itself; leave out `exposure`")
        data = survival.at_landmark(data, landmark)
    elif exposure == "ever":
        data = survival.ever_exposed(data)
    propensity = None
    population: dict[str, Any] = {"weighting": weighting, "trim": trim, "over": over}
    if treatment_model:
        if weights:
            raise survival.InputError("give `weights` or a `treatment_model`, not both")
        propensity = survival.propensity_weights(data, treatment_model, **population)
    elif weighting != "inverse" or trim or over is not None:
        raise survival.InputError("`weighting`, `trim` and `over` need a `treatment_model`")
    fit = survival.fit_cox(
        data,
        covariates,
        strata=strata,
        ties=ties,
        time_varying=time_varying,
        robust=robust,
        allow_infinite=allow_infinite,
        cluster=cluster,
        weights=propensity or weights,
        frequency=frequency,
        known_weights=known_weights,
    )
    level = survival.interval_level(alpha, alternative)
    targets = fit.targets(alpha, alternative, test, interval, null_value)
    for label, multiples in (contrasts or {}).items():
        targets.append(fit.contrast_target(label, multiples, level))
    results = [
        Estimate(label, **effect, estimand=_after(landmark, Estimand(**aim)) if aim else None)
        for label, effect, aim in targets
    ]
    if propensity and not (covariates or strata):
        whom = Estimand("marginal_log_hazard_ratio", average="population", over=over, trim=trim)
        whom = whom._replace(average="overlap") if weighting == "overlap" else whom
        results = [
            replace(r, estimand=None if landmark else _marginal(r.estimand, whom)) for r in results
        ]

    def details() -> Iterator[Table | Plot]:
        yield from (Table(*table) for table in fit.tables(level, test, interval).items())
        yield Table("residuals", fit.residual_table())
        if propensity:
            if not covariates and _enters_late(data):
                warnings.warn(_LATE_ENTRY, stacklevel=1)
            yield from _of_weighting(data, treatment_model, level, bool(cluster), **population)
        elif not weights:
            yield from _of_assumptions(fit, level, bool(cluster))

    return [*results, Details(details)]


@batch_of(cox)
def _in_batch(
    batch: Batch,
    *,
    covariates: Covariates,
    strata: Covariates,
    ties: survival.Ties,
    alternative: survival.Alternative,
    null_value: float,
    alpha: float,
) -> list[Estimates]:
    fits = survival.fit_cox_each(batch, covariates, strata=strata, ties=ties)
    return [
        Estimates(label, **effect, estimand=Estimand(**aim) if aim else None)
        for label, effect, aim in fits.targets(alpha, alternative, null_value)
    ]


def _of_assumptions(fit: survival.CoxFit, level: float, clustered: bool) -> Iterator[Table | Plot]:
    yield Plot("residuals", lambda: survival.plot_residuals(fit))
    if len(fit.data.arms) > 1:
        yield Plot("log_log", lambda: survival.plot_log_log(fit.data))
    if fit.ties != "exact" and not fit.model.time_varying:
        yield Plot("schoenfeld", lambda: survival.plot_schoenfeld(fit))
        yield Table("proportional_hazards", survival.schoenfeld_test(fit).table())
    if not clustered:
        curves = [fit.predict(arm=arm) for arm in fit.data.arms]
        yield Plot("predicted", lambda: survival.plot_predicted(curves, level))


def _of_weighting(
    data: Sample, terms: Covariates, level: float, clustered: bool, **population: Any
) -> Iterator[Table | Plot]:
    checks = survival.weight_diagnostics(data, terms, **population)
    for remark in checks.remarks:
        warnings.warn(remark, stacklevel=1)
    yield from (Table(*table) for table in checks.tables().items())
    yield Plot("weights", lambda: survival.plot_weights(checks))
    yield Plot("balance", lambda: survival.plot_balance(checks))
    if data.entry is None and not clustered:  # the curves' limits allow for neither
        curves = survival.ipw_curves(data, terms, **population)
        yield Plot("weighted_curves", lambda: survival.plot_adjusted_curves(curves, data, level))


def _enters_late(data: Sample) -> bool:
    """Whether some subject's first row starts after the earliest start of all."""
    if data.entry is None:
        return False
    is_late = data.entry > data.entry.min()
    if data.subject is None:
        return bool(is_late.any())
    return not set(data.subject[is_late]) <= set(data.subject[~is_late])


def _marginal(own: Estimand | None, whom: Estimand) -> Estimand | None:
    """With propensity weights, an arm's coefficient is its effect in the population `whom`."""
    if own is None or own.name != "log_hazard_ratio":
        return None
    is_trend = any(isinstance(form, str) for _, form in own.time_varying)
    return None if is_trend else whom._replace(arm=own.arm, interval=own.interval)


def _after(landmark: float | None, estimand: Estimand) -> Estimand:
    """A landmark analysis estimates the effects that hold from the landmark on."""
    if not landmark:
        return estimand
    start, stop = estimand.interval or (0.0, math.inf)
    return estimand._replace(interval=(max(start, landmark), stop))
