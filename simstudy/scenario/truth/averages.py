"""An arm's true curve under each `average`: whose covariates it is averaged over."""

from functools import lru_cache
from typing import Any

import numpy as np

from simstudy.base.errors import InputError, require_choice, unknown
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.scenario.process import Process
from simstudy.scenario.truth.curves import Risks, TrueCurve, log_risks
from simstudy.scenario.truth.effects import Effects
from simstudy.scenario.truth.population import Points, Population
from simstudy.survival.sample import Sample

_At = tuple[tuple[str, Any], ...]


class Averages:
    """The true curves of one process. Those that do not depend on the sample are kept."""

    def __init__(self, process: Process, population: Population) -> None:
        self._process, self._population = process, population
        self._curve = lru_cache(maxsize=256)(self._build_curve)

    def curves(
        self, estimand: Estimand, arms: tuple[int, ...], sample: Sample | None
    ) -> list[TrueCurve]:
        """The curves of some arms, under the estimand's average."""
        if estimand.average == "sample":
            return self._over_sample(estimand, arms, sample)
        return [self.fixed_curve(estimand, arm) for arm in arms]

    def fixed_curve(self, estimand: Estimand, arm: int) -> TrueCurve:
        """An arm's curve under any average that does not depend on the sample."""
        return self._curve(arm, estimand.average, estimand.over, estimand.at)

    def _build_curve(self, arm: int, average: str, over: int | str | None, at: _At) -> TrueCurve:
        events, points = self._process.events, self._points(arm, average, over, at)
        log_risk = log_risks(events, arm, points.design)
        return TrueCurve(events, arm, Risks.compact(log_risk, points.weights, events))

    def _points(self, arm: int, average: str, over: int | str | None, at: _At) -> Points:
        if average == "pattern":
            return self._pattern(dict(at))
        if average == "population":
            population = self._population
            return (
                population.overall()
                if over is None
                else population.in_arm(self._process.arm_index(over))
            )
        require_choice("average", average, ("crude", "population", "sample", "pattern"))
        events = self._process.events
        if events.has_starts and events.subjects_differ:
            effects = Effects(self._process, Estimand("log_hazard_ratio"))
            if not all(effects.is_null(other, 0) for other in range(1, len(events.hazards))):
                raise NoTruth("an arm that subjects join during follow-up has no crude curve")
        return self._population.in_arm(arm)

    def _pattern(self, given: dict[str, Any]) -> Points:
        covariates = self._process.covariates
        n = max(map(np.size, given.values()), default=1)
        values = dict.fromkeys(covariates.marginals, np.zeros(n))
        for name, stated in given.items():
            if name not in values and "(" in name:
                raise NoTruth(
                    f"the mean of {name} describes no subject; give its variables in `at`"
                )
            if name not in values:
                raise InputError(unknown("covariate", name, values))
            column = list(stated) if isinstance(stated, tuple) else [stated]
            if len(column) != n:
                raise InputError(f"at: {name} should have a value for each of {n} subjects")
            if labels := covariates.levels.get(name):
                column = [v if isinstance(v, str) else f"{v:.15g}" for v in column]
                for label in column:
                    require_choice(f"level of {name}", label, labels)
                column = list(map(labels.index, column))
            values[name] = np.array(column, np.float64)
        if missing := covariates.used_by(self._process.events.effects) - set(given):
            raise NoTruth(f"the pattern leaves out the prognostic {', '.join(sorted(missing))}")
        return Points(covariates.design(values).reshape(-1, n), np.full(n, 1 / n))

    def _over_sample(
        self, estimand: Estimand, arms: tuple[int, ...], sample: Sample | None
    ) -> list[TrueCurve]:
        events = self._process.events
        if not events.has_effects:
            return [self._curve(arm, "crude", None, ()) for arm in arms]
        if sample is None:
            raise NoTruth("it averages over a sample's covariates, so it changes with the sample")
        design = self._process.covariates.design(sample.covariates)
        if estimand.over is not None:
            design = design[:, sample.arm == self._process.arm_index(estimand.over)]
        elif sample.subject is not None:
            design = design[:, np.unique(sample.subject, return_index=True)[1]]
        n = design.shape[1]
        if n == 0:
            raise NoTruth("the sample has nobody in the arm to average over")
        weights, make = np.full(n, 1 / n), Risks.compact if n > 2000 else Risks
        curves, risks = [], None
        for arm in arms:
            if risks is None or events.common_effects is None or any(events.switches):
                risks = make(log_risks(events, arm, design), weights, events)
            curves.append(TrueCurve(events, arm, risks))
        return curves
