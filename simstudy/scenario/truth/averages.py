"""An arm's true curve under each `average`: whose covariates it is averaged over."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from simstudy.base.errors import InputError, require_choice, unknown
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.scenario.hazards.events import Events
from simstudy.scenario.process import Process
from simstudy.scenario.truth.curves import Risks, TrueCurve, log_risks
from simstudy.scenario.truth.effects import Effects
from simstudy.scenario.truth.incidence import Incidence
from simstudy.scenario.truth.overlap import is_tilted, population_to_tilt, tilted
from simstudy.scenario.truth.population import Points, Population
from simstudy.scenario.truth.selection import competition_selects
from simstudy.scenario.truth.subjects import OwnClocks, Subjects, has_many_ratios
from simstudy.survival.sample import Floats, Sample

_AVERAGES = ("crude", "population", "sample", "pattern", "overlap")
_EVERYBODY = Estimand("", average="population")
_ANY_ARM = Estimand("")


def _whom(estimand: Estimand) -> Estimand:
    """Only the fields that say who is averaged over, so that estimands can share their curves."""
    return Estimand(
        "", average=estimand.average, over=estimand.over, at=estimand.at, trim=estimand.trim
    )


class Averages:
    """The true curves of one process. Those that do not depend on the sample are kept."""

    def __init__(self, process: Process, population: Population) -> None:
        self._process, self._population = process, population
        self._curve = lru_cache(maxsize=256)(self._build_curve)
        self._incidence = lru_cache(maxsize=256)(self._build_incidence)
        self._subjects = lru_cache(maxsize=256)(self._build_subjects)
        self._edges = lru_cache(maxsize=256)(self._build_edges)
        self._tilted = lru_cache(maxsize=8)(self._build_tilted)

    def curves(
        self, estimand: Estimand, arms: tuple[int, ...], sample: Sample | None
    ) -> list[TrueCurve]:
        """The curves of some arms under the estimand's average, if no cause competed."""
        if estimand.average == "sample":
            return self._over_sample(estimand, arms, sample)
        return [self.fixed_curve(estimand, arm) for arm in arms]

    def fixed_curve(self, estimand: Estimand, arm: int) -> TrueCurve:
        """An arm's curve under any average that does not depend on the sample."""
        return self._curve(arm, _whom(estimand))

    def incidences(
        self, estimand: Estimand, arms: tuple[int, ...], sample: Sample | None
    ) -> Sequence[Incidence | TrueCurve]:
        """The cumulative incidence of the estimand's cause in some arms."""
        process = self._process
        causes, cause = process.hazards_of_causes, process.cause_index(estimand.cause)
        if not process.competing:
            return self.curves(estimand, arms, sample)
        if estimand.average != "sample":
            return [self._incidence(arm, _whom(estimand), cause) for arm in arms]
        if not any(events.reads_covariates for events in causes):
            return [self._incidence(arm, _EVERYBODY, cause) for arm in arms]
        points, edges = self._of_sample(estimand, sample), self._edges(_EVERYBODY)
        return [Incidence(Subjects.few(causes, arm, points), cause, edges) for arm in arms]

    def points(self, estimand: Estimand) -> Points:
        """The covariates of a `population` or `overlap` average, the same for all arms."""
        return self._points(0, _whom(estimand), self._process.hazards_of_causes)

    def _build_curve(self, arm: int, whom: Estimand) -> TrueCurve:
        events = self._process.events
        if whom.average == "crude" and competition_selects(self._process):
            raise NoTruth(
                "the event and a competing cause depend on related covariates, so treating that "
                "cause as censoring estimates no survival curve; see the estimand 'risk'"
            )
        points = self._points(arm, whom, (events,))
        if events.time_effects is not None:
            return OwnClocks(events, arm, Subjects.few((events,), arm, points))
        if has_many_ratios(self._process):
            points = Subjects.few((events,), arm, points).points
        log_risk = log_risks(events, arm, points.design)
        return TrueCurve(events, arm, Risks.compact(log_risk, points.weights, events))

    def _build_subjects(self, arm: int, whom: Estimand) -> Subjects:
        causes = self._process.hazards_of_causes
        return Subjects.few(causes, arm, self._points(arm, whom, causes))

    def _build_edges(self, whom: Estimand) -> Floats:
        """The same for all arms, so that two which are alike so far differ by exactly 0."""
        arms = range(len(self._process.arms))
        return np.unique(np.concatenate([self._subjects(arm, whom).edges() for arm in arms]))

    def _build_incidence(self, arm: int, whom: Estimand, cause: int) -> Incidence:
        return Incidence(self._subjects(arm, whom), cause, self._edges(whom))

    def _build_tilted(self, whom: Estimand) -> Points:
        process = self._process
        population = population_to_tilt(process, whom.trim > 0, self._population.variant)
        return tilted(process, self._over(population, whom), whom.average == "overlap", whom.trim)

    def _over(self, population: Population, whom: Estimand) -> Points:
        if whom.over is None:
            return population.overall()
        return population.in_arm(self._process.arm_index(whom.over))

    def _points(self, arm: int, whom: Estimand, causes: tuple[Events, ...]) -> Points:
        require_choice("average", whom.average, _AVERAGES)
        if is_tilted(whom):
            return self._tilted(whom)
        if whom.average == "pattern":
            return self._pattern(dict(whom.at), causes)
        if whom.average == "population":
            return self._over(self._population, whom)
        events = self._process.events
        if events.has_starts and any(cause.subjects_differ for cause in causes):
            effects = Effects(self._process, Estimand("log_hazard_ratio"), len(causes) > 1)
            if not all(effects.is_null(other, 0) for other in range(1, len(events.hazards))):
                raise NoTruth("an arm that subjects join during follow-up has no crude curve")
        return self._population.in_arm(arm)

    def _pattern(self, given: dict[str, Any], causes: tuple[Events, ...]) -> Points:
        covariates = self._process.covariates
        n = max(map(np.size, given.values()), default=1)
        values = dict.fromkeys(covariates.names, np.zeros(n))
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
        known = set(given)
        for name, derived in covariates.derived.items():
            if name not in known and derived.term.variables <= known:
                values[name] = derived.values(values)
                known.add(name)
                if not np.isfinite(values[name]).all():
                    raise NoTruth(f"{name} is infinite or undefined for the pattern")
        prognostic = {name for cause in causes for name in covariates.used_by(cause.predictors)}
        if missing := prognostic - known:
            raise NoTruth(f"the pattern leaves out the prognostic {', '.join(sorted(missing))}")
        return Points(covariates.design(values).reshape(-1, n), np.full(n, 1 / n))

    def _of_sample(self, estimand: Estimand, sample: Sample | None) -> Points:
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
        points = Points(design, np.full(n, 1 / n))
        return (
            tilted(self._process, points, False, estimand.trim) if is_tilted(estimand) else points
        )

    def _over_sample(
        self, estimand: Estimand, arms: tuple[int, ...], sample: Sample | None
    ) -> list[TrueCurve]:
        events = self._process.events
        if not events.reads_covariates:
            return [self._curve(arm, _ANY_ARM) for arm in arms]
        key = self, estimand.over, estimand.trim  # a sample's targets and methods share its curves
        known: dict[int, TrueCurve] = {} if sample is None else sample.shared(key, lambda _: {})
        if new := [arm for arm in arms if arm not in known]:
            known |= zip(new, self._curves_of(self._of_sample(estimand, sample), new), strict=True)
        return [known[arm] for arm in arms]

    def _curves_of(self, points: Points, arms: Sequence[int]) -> list[TrueCurve]:
        events = self._process.events
        if events.time_effects is not None:
            return [OwnClocks(events, arm, Subjects.few((events,), arm, points)) for arm in arms]
        make = Risks.compact if len(points.weights) > 2000 else Risks
        curves, risks = [], None
        for arm in arms:
            if risks is None or events.common_effects is None or any(events.switches):
                risks = make(log_risks(events, arm, points.design), points.weights, events)
            curves.append(TrueCurve(events, arm, risks))
        return curves
