"""From an estimand to its true value."""

import math
from collections.abc import Callable, Hashable
from functools import cached_property, lru_cache
from typing import Any, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, require_choice, unknown
from simstudy.scenario.estimand import Estimand, EstimandName, NoTruth
from simstudy.scenario.model.process import Process
from simstudy.scenario.truth.curves import Risks, TrueCurve, log_risks
from simstudy.scenario.truth.effects import Effects
from simstudy.scenario.truth.population import Points, Population
from simstudy.scenario.truth.shares import Shares
from simstudy.survival.sample import Floats, Sample

T = TypeVar("T")
_At = tuple[tuple[str, Any], ...]
_CURVES: dict[str, tuple[Callable[[TrueCurve, Floats], Floats], Any]] = {
    "survival": (TrueCurve.survival, None),
    "survival_difference": (TrueCurve.survival, np.subtract),
    "cumulative_hazard": (TrueCurve.cumulative_hazard, None),
    "quantile": (TrueCurve.quantile, None),
    "quantile_difference": (TrueCurve.quantile, np.subtract),
    "rmst": (TrueCurve.rmst, None),
    "rmst_difference": (TrueCurve.rmst, np.subtract),
    "rmst_ratio": (TrueCurve.rmst, np.divide),
}


def axis_of(estimand: Estimand) -> str:
    """The field of an estimand that a curve runs over."""
    return "survival" if estimand.name.startswith("quantile") else "time"


def _remembering(compute: Callable[..., T]) -> Callable[..., T]:
    """`compute` with a bounded cache, which also holds the reasons why there is no truth."""

    @lru_cache(maxsize=256)
    def outcome(*arguments: Hashable) -> T | str:
        try:
            return compute(*arguments)
        except NoTruth as reason:
            return str(reason)

    def recall(*arguments: Hashable) -> T:
        found = outcome(*arguments)
        if isinstance(found, str):
            raise NoTruth(found)
        return found

    return recall


class Truths:
    """The true values of one process, each worked out when it is first asked for."""

    def __init__(self, process: Process, variant: int = 0) -> None:
        self._process, self._variant = process, variant
        self._value = _remembering(self._compute)
        self._curve = _remembering(self._build_curve)
        self._quantiles = _remembering(
            lambda estimand, levels: self._along(estimand, np.frombuffer(levels), None)
        )

    @cached_property
    def population(self) -> Population:
        return Population(self._process, self._variant)

    @cached_property
    def shares(self) -> Shares:
        return Shares(self._process, self.population)

    def value(self, estimand: Estimand, sample: Sample | None) -> float:
        if estimand.average == "sample" and estimand.name in _CURVES:
            return self._point(estimand, sample)
        if isinstance(estimand.adjusted_for, list):
            estimand = estimand._replace(adjusted_for=tuple(estimand.adjusted_for))
        return self._value(estimand)

    def curve(self, estimand: Estimand, points: ArrayLike, sample: Sample | None) -> Floats:
        axis = np.asarray(points, np.float64)
        if estimand.name not in _CURVES:
            return np.full(axis.shape, self.value(estimand, sample))
        flat = axis.ravel()
        if len(flat) == 0:
            return axis.copy()
        least, most = flat[flat.argmin()], flat[flat.argmax()]
        if axis_of(estimand) == "time":
            if not 0 <= least <= most < math.inf:
                raise NoTruth("a time is negative, infinite or missing")
        elif not 0 < least <= most < 1:
            raise NoTruth("a quantile needs a survival probability between 0 and 1")
        elif estimand.average != "sample" and len(flat) <= 1000:
            return self._quantiles(estimand, flat.tobytes()).reshape(axis.shape).copy()
        return self._along(estimand, flat, sample).reshape(axis.shape)

    def _compute(self, estimand: Estimand) -> float:
        name = estimand.name
        if name in _CURVES:
            return self._point(estimand, None)
        with np.errstate(all="ignore"):
            if name in ("event_share", "censored_share"):
                share = self._event_share(estimand.arm)
                return share if name == "event_share" else 1 - share
            if name in ("log_hazard_ratio", "hazard_ratio"):
                ratio = Effects(self._process, estimand).log_hazard_ratio(*self._pair(estimand))
                return math.exp(ratio) if name == "hazard_ratio" else ratio
            if name != "coefficient":
                raise InputError(unknown("estimand", name, get_args(EstimandName)))
            effects = Effects(self._process, estimand)
            if estimand.weights:
                return math.fsum(w * effects.coefficient(c) for c, w in estimand.weights)
            if estimand.covariate is None:
                raise InputError("the estimand 'coefficient' needs a covariate")
            return effects.coefficient(estimand.covariate)

    def _point(self, estimand: Estimand, sample: Sample | None) -> float:
        point = getattr(estimand, axis_of(estimand))
        if point is None:
            raise InputError(f"the estimand '{estimand.name}' needs a {axis_of(estimand)}")
        return float(self.curve(estimand, [point], sample)[0])

    def _along(self, estimand: Estimand, axis: Floats, sample: Sample | None) -> Floats:
        measure, contrast = _CURVES[estimand.name]
        arms = self._pair(estimand) if contrast else (self._arm(estimand.arm or 0),)
        with np.errstate(all="ignore"):
            if estimand.average == "sample":
                curves = self._over_sample(estimand, arms, sample)
            else:
                curves = [self.fixed_curve(estimand, arm) for arm in arms]
            values = [measure(curve, axis) for curve in curves]
            if measure is TrueCurve.quantile and not np.isfinite(values).all():
                raise NoTruth("the true survival curve never falls to that probability")
            if contrast is np.divide and not axis.all():
                raise NoTruth("there is no ratio of areas up to time 0")
            return contrast(*values) if contrast else values[0]

    def _arm(self, arm: int | str) -> int:
        arms = self._process.arms
        if isinstance(arm, int | np.integer) and 0 <= arm < len(arms):
            return int(arm)
        if str(arm) not in arms:
            raise InputError(unknown("arm", arm, arms))
        return arms.index(str(arm))

    def _pair(self, estimand: Estimand) -> tuple[int, int]:
        if len(self._process.arms) == 1:
            raise NoTruth("a contrast needs two arms, and the scenario has one")
        return self._arm(1 if estimand.arm is None else estimand.arm), self._arm(estimand.reference)

    def fixed_curve(self, estimand: Estimand, arm: int) -> TrueCurve:
        """An arm's curve under any average that does not depend on the sample."""
        return self._curve(arm, estimand.average, estimand.over, estimand.at)

    def _build_curve(self, arm: int, average: str, over: int | str | None, at: _At) -> TrueCurve:
        events, points = self._process.events, self._points(arm, average, over, at)
        log_risk = log_risks(events, arm, points.design)
        return TrueCurve(events, arm, Risks.compact(log_risk, points.weights, events.frailty))

    def _points(self, arm: int, average: str, over: int | str | None, at: _At) -> Points:
        if average == "pattern":
            return self._pattern(dict(at))
        if average == "population":
            population = self.population
            return population.overall() if over is None else population.in_arm(self._arm(over))
        require_choice("average", average, ("crude", "population", "sample", "pattern"))
        events = self._process.events
        if events.has_starts and (events.has_effects or events.frailty):
            effects = Effects(self._process, Estimand("log_hazard_ratio"))
            if not all(effects.is_null(other, 0) for other in range(1, len(events.hazards))):
                raise NoTruth("an arm that subjects join during follow-up has no crude curve")
        return self.population.in_arm(arm)

    def _pattern(self, given: dict[str, Any]) -> Points:
        covariates = self._process.covariates
        n = max(map(np.size, given.values()), default=1)
        values = dict.fromkeys(covariates.marginals, np.zeros(n))
        for name, stated in given.items():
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
            design = design[:, sample.arm == self._arm(estimand.over)]
        elif sample.subject is not None:
            design = design[:, np.unique(sample.subject, return_index=True)[1]]
        n = design.shape[1]
        if n == 0:
            raise NoTruth("the sample has nobody in the arm to average over")
        weights, make = np.full(n, 1 / n), Risks.compact if n > 2000 else Risks
        curves, risks = [], None
        for arm in arms:
            if risks is None or events.common_effects is None:
                risks = make(log_risks(events, arm, design), weights, events.frailty)
            curves.append(TrueCurve(events, arm, risks))
        return curves

    def _event_share(self, arm: int | str | None) -> float:
        process, seen = self._process, self._process.observation
        if arm is not None and (seen.cut_events or process.events.has_starts):
            raise NoTruth("one arm's share is not computed with an event cutoff or a late start")
        if seen.cut_events is None:
            return self.shares.overall if arm is None else float(self.shares.by_arm[self._arm(arm)])
        if seen.accrual:
            dates = seen.accrual.dates((np.arange(200) + 0.5) / 200)
            early = process.n * self.shares.events_by(seen.accrual.times[-1] - dates).mean()
            if early + 4 * math.sqrt(early) > seen.cut_events:
                raise NoTruth("the cutoff can come during accrual, so the sample's size varies")
        return seen.cut_events / process.n
