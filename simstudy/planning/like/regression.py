"""The regression of one cause's hazard, for any baseline and any periods of the arms' effects."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from simstudy.planning.like.covariates import Cohort, by_covariate
from simstudy.planning.like.sections import significant
from simstudy.scenario.hazards.spline import RoystonParmar
from simstudy.survival.regression.episodes import split_episodes
from simstudy.survival.regression.parametric import ParametricFit, fit_exponential, fit_weibull
from simstudy.survival.regression.royston_parmar import RoystonParmarFit, fit_royston_parmar
from simstudy.survival.sample import Booleans, Floats, Integers, Sample

Fit = ParametricFit | RoystonParmarFit


class CauseRegression:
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
        """Each row's cumulative hazard at `times`, as rows x times."""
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
        data = self.sample
        effects: dict[str, Any] = {}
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


def _baseline(fit: Fit, times: Floats) -> Floats:
    if isinstance(fit, ParametricFit):
        return math.exp(fit.log_rate) * times**fit.shape
    with np.errstate(divide="ignore"):
        return RoystonParmar(tuple(fit.knots), tuple(fit.gamma)).cumulative(times)
