"""The hazard of one cause: its baseline, and the effects of the arms and the covariates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.planning.like.covariates import Cohort, by_covariate, those_that_fit
from simstudy.planning.like.sections import significant
from simstudy.scenario.hazards.spline import RoystonParmar
from simstudy.survival.regression.episodes import split_episodes
from simstudy.survival.regression.parametric import ParametricFit, fit_exponential, fit_weibull
from simstudy.survival.regression.royston_parmar import RoystonParmarFit, fit_royston_parmar
from simstudy.survival.sample import Booleans, Floats, Integers, Sample

MOST_DF = 5
MOST_PERIODS = 8
STRONG_EVIDENCE = 6  # the fall in BIC for which a constant hazard ratio is given up
FEW_EVENTS = 10
_SHAPES = 0.05, 100.0
_LEAST_SLOPE = 0.0101  # a scenario needs 0.01

Fit = ParametricFit | RoystonParmarFit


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
    problem = _Problem(cohort, event, compares_arms=not empty)
    terms = problem.terms
    if cause > 1:
        terms = those_that_fit(terms, lambda chosen: problem.fit(chosen, 0, ()), what, notes)
    cuts, fit, reason = _choose(problem, terms)
    return CauseModel(
        hazard=_hazard_keys(fit),
        arms=problem.arm_effects(fit, cuts),
        covariates=problem.covariate_effects(fit, terms),
        sentence=reason,
        cumulative=lambda times: problem.cumulative(fit, terms, cuts, times),
    )


class _Problem:
    """One cause's regression, with the arms' effects as plain covariates of a single group."""

    def __init__(self, cohort: Cohort, event: Booleans, compares_arms: bool) -> None:
        self.sample, self.event = cohort.sample, event
        self.others = range(1, len(self.sample.arms) if compares_arms else 1)
        self.main = cohort.main
        self.by_arm = {f"{name} by arm": name for name in cohort.by_arm if self.others}
        self.terms = [*self.main, *self.by_arm]

    def fit(self, terms: Sequence[str], df: int, cuts: Sequence[float]) -> Fit:
        """With `df` 0 the exponential model, with 1 the Weibull, and else a spline."""
        data = self.sample
        rows, time, event, entry = np.arange(len(data)), data.time, self.event, data.entry
        period = np.zeros(len(data), np.int64)
        if cuts:
            split = split_episodes(time, event, cuts, entry)
            rows, time, event, period = split.rows, split.time, split.event, split.period
            begins = np.array([0.0, *cuts])[period]
            entry = begins if entry is None else np.maximum(begins, entry[rows])
        columns = self._columns(terms, rows, period, len(cuts) + 1)
        pooled = Sample(time, event, covariates=columns, entry=entry)
        if df > 1:
            return fit_royston_parmar(pooled, list(columns), df=df)
        return (fit_weibull if df else fit_exponential)(pooled, list(columns))

    def _columns(
        self, terms: Sequence[str], rows: Integers, period: Integers | int, periods: int
    ) -> dict[str, Floats]:
        data = self.sample
        columns = {
            f"arm {data.arms[arm]} in period {k + 1}": 1.0
            * ((data.arm[rows] == arm) & (period == k))
            for arm in self.others
            for k in range(periods)
        }
        for term in terms:
            design = data.design([self.by_arm.get(term, term)])
            for arm in self.others if term in self.by_arm else [None]:
                for name, x in zip(design.names, design.matrix.T, strict=True):
                    key = name if arm is None else f"{name} in arm {data.arms[arm]}"
                    columns[key] = (x if arm is None else x * (data.arm == arm))[rows]
        return columns

    def cumulative(
        self, fit: Fit, terms: Sequence[str], cuts: Sequence[float], times: Floats
    ) -> Floats:
        rows = np.arange(len(self.sample))
        total = np.zeros((len(rows), len(times)))
        for k, (start, stop) in enumerate(pairwise([0.0, *cuts, math.inf])):
            x = np.reshape(
                list(self._columns(terms, rows, k, len(cuts) + 1).values()), (-1, len(rows))
            )
            accrued = _baseline(fit, np.clip(times, start, stop)) - _baseline(
                fit, np.array([start])
            )
            total += np.outer(np.exp(fit.coefficients @ x), accrued)
        return total

    def arm_effects(self, fit: Fit, cuts: Sequence[float]) -> dict[str, Any]:
        periods = len(cuts) + 1
        effects = significant(fit.coefficients[: len(self.others) * periods].reshape(-1, periods))
        return {
            self.sample.arms[arm]: {"breaks": list(cuts), "values": values} if cuts else values[0]
            for arm, values in zip(self.others, effects, strict=True)
        }

    def covariate_effects(self, fit: Fit, terms: Sequence[str]) -> dict[str, Any]:
        data, effects = self.sample, {}
        widths = [
            len(data.design([self.by_arm.get(term, term)]).names)
            * (len(self.others) if term in self.by_arm else 1)
            for term in terms
        ]
        own = fit.coefficients[len(fit.coefficients) - sum(widths) :]
        blocks = dict(zip(terms, np.split(own, np.cumsum(widths)[:-1]), strict=False))
        for term, block in blocks.items():
            if term not in self.by_arm:
                effects |= by_covariate(data, [term], block)
                continue
            name, added = self.by_arm[term], block.reshape(len(self.others), -1)
            in_arms = np.vstack([0 * added[0], added]) + blocks.get(name, 0.0)
            effects[name] = {
                arm: by_covariate(data, [name], row)[name]
                for arm, row in zip(data.arms, in_arms, strict=True)
            }
        return effects


def _choose(problem: _Problem, terms: Sequence[str]) -> tuple[list[float], Fit, str]:
    times = problem.sample.time[problem.event]

    def bic(fit: Fit) -> float:
        return fit.aic + (math.log(len(times)) - 2) * (fit.aic / 2 + fit.log_likelihood)

    def usable(df: int, cuts: Sequence[float] = ()) -> Fit | None:
        try:
            fit = problem.fit(terms, df, cuts)
        except Undefined:
            return None
        return fit if _can_be_drawn(fit) else None

    most = min(MOST_DF, len(times) // FEW_EVENTS)
    fits = {df: fit for df in range(1, most + 1) if (fit := usable(df))}
    if not fits:
        reason = (
            f"{len(times)} events give no Weibull fit" if most else f"there are {len(times)} events"
        )
        return [], problem.fit(terms, 0, ()), f"a constant baseline hazard, since {reason}"
    df = min(fits, key=lambda df: bic(fits[df]))
    words = f"a spline baseline of {df} df" if df > 1 else "a Weibull baseline"
    if df > 1 and 1 in fits:
        words += f", whose BIC is {bic(fits[1]) - bic(fits[df]):.1f} below the Weibull's"
    cuts: list[float] = []
    best = fits[df]
    for periods in (
        range(2, min(MOST_PERIODS, len(times) // FEW_EVENTS) + 1) if problem.others else ()
    ):
        tried = sorted(set(significant(np.quantile(times, np.arange(1, periods) / periods), 3)))
        if (fit := usable(df, tried)) and bic(fit) < min(
            bic(best), bic(fits[df]) - STRONG_EVIDENCE
        ):
            cuts, best = tried, fit
    if cuts:
        words += (
            f", and hazard ratios of the arms that change at {', '.join(f'{t:g}' for t in cuts)}, "
            f"which lowers BIC by {bic(fits[df]) - bic(best):.1f}"
        )
    return cuts, best, words


def _baseline(fit: Fit, times: Floats) -> Floats:
    if isinstance(fit, ParametricFit):
        return math.exp(fit.log_rate) * times**fit.shape
    with np.errstate(divide="ignore"):
        return RoystonParmar(tuple(fit.knots), tuple(fit.gamma)).cumulative(times)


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
