"""The hazard of one cause: its baseline, and the effects of the arms and the covariates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.planning.like.covariates import Cohort, those_that_fit
from simstudy.planning.like.regression import CauseRegression, Fit
from simstudy.planning.like.sections import significant
from simstudy.scenario.hazards.spline import RoystonParmar
from simstudy.survival.regression.parametric import ParametricFit
from simstudy.survival.regression.royston_parmar import RoystonParmarFit
from simstudy.survival.sample import Floats

MOST_DF = 5
MOST_PERIODS = 8
STRONG_EVIDENCE = 6  # the fall in BIC for which a constant hazard ratio is given up
FEW_EVENTS = 10
_EARLY_HAZARD = 0.01
_SHAPES = 0.05, 100.0
_LEAST_SLOPE = 0.0101  # a scenario needs 0.01

Cuts = tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class CauseModel:
    """A fitted hazard, as the values of a scenario's keys.

    Attributes:
        hazard: the reference arm's, where all covariates are zero.
        arms: for each other arm, its `log_hr`.
        covariates: each one's `log_hr`.
        sentence: which model was chosen, and why.
        cumulative: from some times, each row's cumulative hazard: rows x times.
    """

    hazard: dict[str, Any]
    arms: dict[str, Any]
    covariates: dict[str, Any]
    sentence: str
    cumulative: Callable[[Floats], Floats]


def fit_cause(cohort: Cohort, cause: int, notes: list[str]) -> CauseModel:
    """The model with the lowest BIC: first of the baselines, then of the arms' periods.

    BIC is -2 log-likelihood + parameters x log(events). The event of interest has all the terms.
    A competing cause loses those for which it has too few events.
    """
    sample, what = cohort.sample, f"competing cause '{cohort.sample.causes[cause - 1]}'"
    event = sample.cause == cause
    empty = [arm for k, arm in enumerate(sample.arms) if not event[sample.arm == k].any()]
    if cause == 1 and empty:
        raise Undefined(f"there are no events in arm '{empty[0]}'")
    if empty:
        notes.append(f"Arm '{empty[0]}' has no {what}, so all arms share its hazard.")
    problem = CauseRegression(cohort, event, compares_arms=not empty)
    terms = problem.terms
    if cause > 1:
        terms = those_that_fit(terms, lambda chosen: problem.fit(chosen, 0, ()), what, notes)
    df, cuts, reason = _choose(problem, terms)
    fit = problem.fit(terms, df, cuts)
    return CauseModel(
        hazard=_hazard_keys(fit),
        arms=problem.arm_effects(fit, cuts),
        covariates=problem.covariate_effects(fit, terms),
        sentence=reason,
        cumulative=lambda times: problem.cumulative(fit, terms, cuts, times),
    )


class _Candidates:
    """The fits that a scenario can draw from, by the baseline's df and the cuts of the periods."""

    def __init__(self, problem: CauseRegression, terms: Sequence[str]) -> None:
        self.problem, self.terms = problem, terms
        self.times = problem.sample.time[problem.event]
        self.bic = cache(self._bic)

    def _bic(self, df: int, cuts: Cuts) -> float:
        """Infinite where there is no such fit."""
        try:
            fit = self.problem.fit(self.terms, df, cuts)
            if not _can_be_drawn(fit) or self._invents_early_events(fit, cuts):
                return math.inf
        except Undefined:
            return math.inf
        return (len(fit.names) + df + 1) * math.log(len(self.times)) - 2 * fit.log_likelihood

    def _invents_early_events(self, fit: Fit, cuts: Cuts) -> bool:
        """With delayed entry, a spline can put any hazard before the first entry at no cost."""
        if self.problem.sample.entry is None or isinstance(fit, ParametricFit):
            return False
        own, weibull = (
            self.problem.cumulative(each, self.terms, cuts, self.times.min(keepdims=True)).mean()
            for each in (fit, self.problem.fit(self.terms, 1, cuts))
        )
        return bool(own > weibull + _EARLY_HAZARD)

    def best_df(self, cuts: Cuts) -> int:
        most = min(MOST_DF, len(self.times) // FEW_EVENTS)
        return min(range(1, most + 1), key=lambda df: self.bic(df, cuts))

    def best_cuts(self, df: int) -> Cuts:
        """Among periods with equally many events. The Weibull stands in where a spline fails."""
        most = min(MOST_PERIODS, len(self.times) // FEW_EVENTS)
        quantiles = (np.quantile(self.times, np.arange(1, k) / k) for k in range(2, most + 1))
        tried = [tuple(sorted(set(significant(places, 3)))) for places in quantiles]
        return min(tried, key=lambda cuts: min(self.bic(df, cuts), self.bic(1, cuts)), default=())


def _choose(problem: CauseRegression, terms: Sequence[str]) -> tuple[int, Cuts, str]:
    """The baseline's df, the times at which the arms' effects change, and both in words."""
    among = _Candidates(problem, terms)
    if (events := len(among.times)) < FEW_EVENTS:
        return 0, (), f"a constant baseline hazard, since there are only {events} events"
    df = among.best_df(())
    if (constant := among.bic(df, ())) == math.inf:
        return 0, (), "a constant baseline hazard, since no Weibull model or spline has a fit"
    cuts = among.best_cuts(df) if problem.others else ()
    gain = constant - among.bic(among.best_df(cuts), cuts)
    cuts = cuts if gain > STRONG_EVIDENCE else ()
    df = among.best_df(cuts)
    words = f"a spline baseline of {df} df" if df > 1 else "a Weibull baseline"
    if 0 < (lead := among.bic(1, cuts) - among.bic(df, cuts)) < math.inf:
        words += f", whose BIC is {lead:.1f} below the Weibull's"
    if cuts:
        words += (
            f", and hazard ratios of the arms that change at {', '.join(f'{t:g}' for t in cuts)}, "
            f"which lowers BIC by {gain:.1f}"
        )
    return df, cuts, words


def _can_be_drawn(fit: Fit) -> bool:
    """A spline is fitted at the event times alone, and between them its hazard may be negative."""
    if isinstance(fit, ParametricFit):
        return _SHAPES[0] <= fit.shape <= _SHAPES[1]
    slopes = RoystonParmar(tuple(fit.knots), tuple(fit.gamma)).table[2]
    return bool(slopes.min() >= _LEAST_SLOPE)


def _hazard_keys(fit: Fit) -> dict[str, Any]:
    if isinstance(fit, RoystonParmarFit):
        # The spline's terms are large and nearly cancel, so they need more digits.
        spline = {"knots": significant(fit.knots, 10), "coefficients": significant(fit.gamma, 10)}
        return {"family": "royston_parmar", **spline}
    if fit.family == "exponential":
        return {"family": "exponential", "rate": significant(math.exp(fit.log_rate))}
    scale = math.exp(-fit.log_rate / fit.shape)
    return {"family": "weibull", "shape": significant(fit.shape), "scale": significant(scale)}
