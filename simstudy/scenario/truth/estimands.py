"""The estimands that a scenario can compute. Each is one entry of `ESTIMANDS`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from simstudy.base.errors import InputError
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.scenario.truth.cox_limit import (
    cox_coefficient_limit,
    cox_limit,
    marginal_log_hazard_ratio,
)
from simstudy.scenario.truth.curves import TrueCurve
from simstudy.scenario.truth.effects import Effects
from simstudy.scenario.truth.incidence import Incidence
from simstudy.survival.sample import Floats

if TYPE_CHECKING:
    from simstudy.scenario.truth.values import Truths


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """What all estimands have.

    Attributes:
        words: its name in a report.
        null: its value when there is no effect; None where no null is natural.
        benefit: 1 if a larger value means that the arm does better, -1 if worse, and else 0.
    """

    words: str
    null: float | None = None
    benefit: Literal[-1, 0, 1] = 0


@dataclass(frozen=True, kw_only=True)
class OfCurves(Quantity):
    """A feature of one arm's true curve, or a contrast of that between two arms.

    Attributes:
        feature: its values at some points of the `axis`.
        contrast: of the arm's values and the reference's.
        axis: the field of the `Estimand` that holds the point.
        is_incidence: whether the curve is a cause's cumulative incidence, and not a `TrueCurve`.
    """

    feature: Callable[[Any, Floats], Floats]
    contrast: Callable[[Floats, Floats], Floats] | None = None
    axis: Literal["time", "survival"] = "time"
    is_incidence: bool = False

    @property
    def compares_arms(self) -> bool:
        return self.contrast is not None


@dataclass(frozen=True, kw_only=True)
class Constant(Quantity):
    """One number, whatever the time.

    Attributes:
        implies: another estimand that a stated value of this one gives, and how.
    """

    value: Callable[["Truths", Estimand], float]
    compares_arms: bool = False
    implies: tuple[str, Callable[[float], float]] | None = None


def _quantile(curve: TrueCurve, survival: Floats) -> Floats:
    times = curve.quantile(survival)
    if not np.isfinite(times).all():
        raise NoTruth("the true survival curve never falls to that probability")
    return times


def _ratio_of_areas(area: Floats, reference: Floats) -> Floats:
    if not reference.all():
        raise NoTruth("there is no ratio of areas up to time 0")
    return area / reference


def _risk(curve: Incidence | TrueCurve, times: Floats) -> Floats:
    return curve.risk(times)


def _ratio_of_risks(risk: Floats, reference: Floats) -> Floats:
    if not reference.all():
        raise NoTruth("there is no ratio of risks while the reference's is 0")
    return risk / reference


def _log_hazard_ratio(truths: "Truths", estimand: Estimand) -> float:
    return Effects(truths.process, estimand).log_hazard_ratio(*truths.compared(estimand))


def _log_subdistribution_ratio(truths: "Truths", estimand: Estimand) -> float:
    effects = Effects(truths.process, estimand, every_cause=True)
    return effects.log_hazard_ratio(*truths.compared(estimand))


def _frailty_variance(truths: "Truths", estimand: Estimand) -> float:
    return Effects(truths.process, estimand._replace(frailty="gamma")).frailty_variance()


def _event_share(truths: "Truths", estimand: Estimand) -> float:
    return truths.shares.event_share(estimand.arm, truths.process.cause_index(estimand.cause))


def _coefficient(truths: "Truths", estimand: Estimand, every_cause: bool = False) -> float:
    effects = Effects(truths.process, estimand, every_cause)
    estimand = effects.estimand
    if estimand.weights:
        return math.fsum(w * effects.coefficient(column) for column, w in estimand.weights)
    if estimand.covariate is None:
        raise InputError("the estimand 'coefficient' needs a covariate")
    return effects.coefficient(estimand.covariate)


ESTIMANDS: dict[str, OfCurves | Constant] = {
    "survival": OfCurves(words="survival probability", feature=TrueCurve.survival, benefit=1),
    "survival_difference": OfCurves(
        words="difference in survival probability",
        feature=TrueCurve.survival,
        contrast=np.subtract,
        null=0.0,
        benefit=1,
    ),
    "cumulative_hazard": OfCurves(
        words="cumulative hazard", feature=TrueCurve.cumulative_hazard, benefit=-1
    ),
    "quantile": OfCurves(
        words="quantile of survival time", feature=_quantile, axis="survival", benefit=1
    ),
    "quantile_difference": OfCurves(
        words="difference in a quantile of survival time",
        feature=_quantile,
        axis="survival",
        contrast=np.subtract,
        null=0.0,
        benefit=1,
    ),
    "rmst": OfCurves(words="restricted mean survival time", feature=TrueCurve.rmst, benefit=1),
    "rmst_difference": OfCurves(
        words="difference in restricted mean survival time",
        feature=TrueCurve.rmst,
        contrast=np.subtract,
        null=0.0,
        benefit=1,
    ),
    "rmst_ratio": OfCurves(
        words="ratio of restricted mean survival times",
        feature=TrueCurve.rmst,
        contrast=_ratio_of_areas,
        null=1.0,
        benefit=1,
    ),
    "risk": OfCurves(words="cumulative incidence", feature=_risk, is_incidence=True, benefit=-1),
    "risk_difference": OfCurves(
        words="difference in cumulative incidence",
        feature=_risk,
        is_incidence=True,
        contrast=np.subtract,
        null=0.0,
        benefit=-1,
    ),
    "risk_ratio": OfCurves(
        words="ratio of cumulative incidences",
        feature=_risk,
        is_incidence=True,
        contrast=_ratio_of_risks,
        null=1.0,
        benefit=-1,
    ),
    "log_hazard_ratio": Constant(
        words="log hazard ratio",
        compares_arms=True,
        value=_log_hazard_ratio,
        null=0.0,
        implies=("hazard_ratio", math.exp),
        benefit=-1,
    ),
    "hazard_ratio": Constant(
        words="hazard ratio",
        compares_arms=True,
        value=lambda truths, estimand: math.exp(_log_hazard_ratio(truths, estimand)),
        null=1.0,
        implies=("log_hazard_ratio", math.log),
        benefit=-1,
    ),
    "coefficient": Constant(words="regression coefficient", value=_coefficient, null=0.0),
    "marginal_log_hazard_ratio": Constant(
        words="marginal log hazard ratio",
        compares_arms=True,
        value=marginal_log_hazard_ratio,
        null=0.0,
        implies=("marginal_hazard_ratio", math.exp),
        benefit=-1,
    ),
    "marginal_hazard_ratio": Constant(
        words="marginal hazard ratio",
        compares_arms=True,
        value=lambda truths, estimand: math.exp(marginal_log_hazard_ratio(truths, estimand)),
        null=1.0,
        implies=("marginal_log_hazard_ratio", math.log),
        benefit=-1,
    ),
    "cox_limit": Constant(
        words="large-sample limit of the Cox model's log hazard ratio",
        compares_arms=True,
        value=cox_limit,
        null=0.0,
        benefit=-1,
    ),
    "cox_coefficient_limit": Constant(
        words="large-sample limit of the Cox model's coefficient",
        value=cox_coefficient_limit,
        null=0.0,
    ),
    "log_subdistribution_hazard_ratio": Constant(
        words="log subdistribution hazard ratio",
        compares_arms=True,
        value=_log_subdistribution_ratio,
        null=0.0,
        benefit=-1,
    ),
    "subdistribution_coefficient": Constant(
        words="coefficient of the subdistribution hazard",
        value=partial(_coefficient, every_cause=True),
        null=0.0,
    ),
    "frailty_variance": Constant(words="variance of the frailty", value=_frailty_variance),
    "event_share": Constant(
        words="share of subjects with an event",
        value=_event_share,
        implies=("censored_share", lambda share: 1 - share),
    ),
    "censored_share": Constant(
        words="share of subjects censored",
        value=lambda truths, estimand: 1 - truths.shares.event_share(estimand.arm, None),
        implies=("event_share", lambda share: 1 - share),
    ),
}


def axis_of(estimand: Estimand) -> str:
    """The field of an estimand that a curve runs over."""
    quantity = ESTIMANDS.get(estimand.name)
    return quantity.axis if isinstance(quantity, OfCurves) else "time"
