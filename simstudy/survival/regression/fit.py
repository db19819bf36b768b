"""What every proportional hazards fit offers: effects, contrasts, tests and tables."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.inference import (
    Alternative,
    chi_square_p,
    critical_z,
    interval_level,
    normal_p,
)
from simstudy.survival.regression.effects import Effect, Target, TermTest, aligned, data_frame, wald
from simstudy.survival.regression.estimands import labelled_estimands, weighted
from simstudy.survival.regression.model import Model
from simstudy.survival.regression.newton import score_statistic
from simstudy.survival.regression.surface import Point, Surface
from simstudy.survival.sample import Floats, Sample
from simstudy.survival.terms.design import as_names, is_basis
from simstudy.survival.terms.formula import printed_column, spaceless

if TYPE_CHECKING:
    import pandas as pd

CoefficientTest = Literal["wald", "score", "lr"]
CoefficientInterval = Literal["wald", "profile"]
_TESTS = {"wald": "Wald", "score": "score", "lr": "likelihood-ratio"}
_UNKNOWN = Effect(**dict.fromkeys(Effect._fields, math.nan))


class RegressionFit(ABC):
    """Coefficients on the scale of log hazard ratios: the arms' first, then the covariates'.

    Attributes:
        names: the columns, such as `arm[treated]`, `age` or `stage[III]`.
        robust: whether `covariance` is the sandwich estimate.
        infinite: the positions of the coefficients that are infinite, where that was allowed. In
            `coefficients` they are merely large.
    """

    data: Sample
    model: Model
    coefficients: Floats
    covariance: Floats
    log_likelihood: float
    robust: bool = False
    infinite: tuple[int, ...] = ()

    @property
    @abstractmethod
    def title(self) -> str:
        """The kind of model, in words."""

    @property
    @abstractmethod
    def bic(self) -> float:
        """The Bayesian information criterion."""

    @property
    @abstractmethod
    def _surface(self) -> Surface: ...

    @property
    @abstractmethod
    def _optimum(self) -> Floats: ...

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names."""
        return self.model.names

    @property
    def terms(self) -> tuple[str, ...]:
        """The model's terms; a categorical covariate is one term of several columns."""
        return tuple(dict.fromkeys(column.term for column in self.model.columns))

    @property
    def _tested(self) -> list[str]:
        """What a table of tests lists: each term, and after a spline each of its columns."""
        factors = (factor for term in self.model.formula.terms for factor in term.factors)
        bases = [factor.name for factor in factors if is_basis(self.data, factor)]
        listed = []
        for term in self.terms:
            listed.append(term)
            if term in bases:
                listed += [self.names[j] for j in self.positions(term)]
        return listed

    @property
    def se(self) -> Floats:
        """The coefficients' standard errors."""
        return np.sqrt(self.covariance.diagonal())

    @property
    def events(self) -> int:
        """The number of events."""
        return int(self.data.event.sum())

    @property
    def aic(self) -> float:
        """-2 log-likelihood + 2 parameters."""
        return 2 * len(self._optimum) - 2 * self.log_likelihood

    def positions(self, terms: str | Sequence[str] | None = None) -> list[int]:
        """The coefficients of some terms or columns, or of all."""
        if terms is None:
            return list(range(len(self.names)))
        known = dict.fromkeys(self.terms + self.names)
        wanted = [name if name in known else _as_printed(name, known) for name in as_names(terms)]
        for name in wanted:
            require_choice("term", name, known)
        return [j for j, c in enumerate(self.model.columns) if c.name in wanted or c.term in wanted]

    def _require_finite(self, positions: Collection[int] | None = None) -> None:
        """Refuse what rests on some coefficients, or on all, if one of them is infinite."""
        for j in self.infinite:
            if positions is None or j in positions:
                raise Undefined(f"infinite coefficient (monotone likelihood) for {self.names[j]}")

    def effect(
        self,
        name: str = "arm",
        *,
        level: float = 0.95,
        test: CoefficientTest = "wald",
        interval: CoefficientInterval = "wald",
        alternative: Alternative = "two-sided",
        null_value: float = 0.0,
    ) -> Effect:
        """One coefficient with its limits and test. `benefit` means under `null_value`."""
        j = self._single(name)
        return Effect(**self._effect(j, level, test, interval, alternative, null_value))

    def contrast(self, weights: Mapping[str, float], *, level: float = 0.95) -> Effect:
        """The sum of weight x coefficient, with Wald limits and test."""
        vector = np.zeros(len(self.names))
        for name, weight in weights.items():
            vector[self._single(name)] += weight
        if not (vector.any() and np.isfinite(vector).all()):
            raise InputError("a contrast needs finite weights that are not all zero")
        self._require_finite(np.flatnonzero(vector).tolist())
        estimate, variance = vector @ self.coefficients, vector @ self.covariance @ vector
        return Effect(**wald(float(estimate), math.sqrt(variance), level))

    def test(
        self, terms: str | Sequence[str] | None = None, kind: CoefficientTest = "wald"
    ) -> TermTest:
        """The chi-square test that some terms or columns, or all, have no effect."""
        tested = self.positions(terms)
        if not tested:
            raise InputError("there is no term to test")
        statistic = self._chi_square(tested, kind)
        return TermTest(
            statistic=statistic, df=len(tested), p_value=chi_square_p(statistic, len(tested))
        )

    def targets(
        self,
        alpha: float = 0.05,
        alternative: Alternative = "two-sided",
        test: CoefficientTest = "wald",
        interval: CoefficientInterval = "wald",
        null_value: float = 0.0,
    ) -> list[Target]:
        """Every coefficient, labelled for a study.

        `alternative` and `null_value`, a log hazard ratio, apply to each arm's own test alone.
        All limits have the level that agrees with those tests, so a method has one nominal level.
        With more than two arms, `arms` is the joint test that none differs from the reference.
        """
        model, arms = self.model, self.data.arms
        compared = len(arms) > 1 and "arm" in model.terms
        if not compared and alternative != "two-sided":
            raise InputError("a one-sided alternative needs the arm in the model")
        if not compared and null_value:
            raise InputError("a null_value needs the arm in the model")
        aims = labelled_estimands(
            model.columns, self.model.adjusted_for, model.stratified_by, model.time_varying, arms
        )
        targets, level = [], interval_level(alpha, alternative)
        for j, (label, estimand) in enumerate(aims):
            effect: dict[str, Any]
            if j in self.infinite:
                effect = {"failure": "infinite coefficient (monotone likelihood)"}
            elif model.columns[j].arm:
                effect = self._effect(j, level, test, interval, alternative, null_value)
                effect |= {"null_value": null_value} if null_value else {}
            else:
                effect = self._effect(j, level, test, interval)
            targets.append(Target(label=label, effect=effect, estimand=estimand and dict(estimand)))
        if compared and len(arms) > 2:
            targets.append(Target(label="arms", effect=self._joint_test(test), estimand=None))
        targets += self._baseline_targets(level)
        if not targets:
            raise InputError("with no arms to compare, the model needs covariates")
        return targets

    def contrast_target(self, label: str, weights: Mapping[str, float], level: float) -> Target:
        """A `contrast` for a study. It has no estimand if it spans several periods."""
        effect = self.contrast(weights, level=level)._asdict()
        columns = [self.model.columns[self._single(name)] for name in weights]
        periods = {column.period for column in columns if column.period}
        if len(periods) > 1:
            return Target(label=label, effect=effect, estimand=None)
        estimand = {
            "name": "coefficient",
            "weights": tuple(map(weighted, columns, weights.values())),
            "adjusted_for": self.model.adjusted_for,
            "strata": self.model.stratified_by,
            "time_varying": self.model.time_varying,
            "interval": next(iter(periods), None),
        }
        return Target(label=label, effect=effect, estimand=estimand)

    def table(
        self,
        *,
        level: float = 0.95,
        test: CoefficientTest = "wald",
        interval: CoefficientInterval = "wald",
    ) -> "pd.DataFrame":
        """A row for each coefficient; `lower` and `upper` are limits of the hazard ratio."""
        return data_frame(self._rows(level, test, interval), _HEADER)

    def tables(
        self,
        level: float = 0.95,
        test: CoefficientTest = "wald",
        interval: CoefficientInterval = "wald",
    ) -> dict[str, "pd.DataFrame"]:
        """`hazard_ratios`, `tests` of the whole model (`GLOBAL`) and of each term, and `model`."""
        tests = [
            (term or "GLOBAL", kind, *result)
            for term in (None, *self._tested)
            for kind, result in self._every_test(term)
        ]
        size = self.title, len(self.data), self.events, self.log_likelihood, self.aic, self.bic
        return {
            "hazard_ratios": self.table(level=level, test=test, interval=interval),
            "tests": data_frame(tests, ("term", "test", *TermTest._fields)),
            "model": data_frame(
                [size], ("model", "rows", "events", "log_likelihood", "aic", "bic")
            ),
        }

    def __repr__(self) -> str:
        lines = [f"{self.title}: {len(self.data)} rows, {self.events} events"]
        if self.names:
            header = ("", "log HR", "se", "HR", "2.5%", "97.5%", "z", "p")
            lines.append(aligned(header, self._rows(0.95, "wald", "wald")))
        lines += [f"Global {_TESTS[kind]} test: {test}" for kind, test in self._every_test(None)]
        fit = f"Log-likelihood {self.log_likelihood:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
        return "\n".join([*lines, fit])

    @cached_property
    def _peak(self) -> Point:
        return self._surface.at(self._optimum)

    def _joint_test(self, kind: CoefficientTest) -> dict[str, Any]:
        try:
            statistic, _, p_value = self.test("arm", kind)
        except Undefined:
            if not self.robust or self.infinite:
                raise
            return {"failure": "the clusters are too few for a joint test of the arms"}
        return {"statistic": statistic, "p_value": p_value}

    def _baseline_targets(self, level: float) -> list[Target]:
        return []

    def _every_test(self, term: str | None) -> Iterator[tuple[str, TermTest]]:
        """The tests that exist: none without terms, and few with fewer clusters than columns."""
        for kind in get_args(CoefficientTest) if self.names else ():
            if not (self.robust and kind == "lr"):
                with suppress(Undefined):
                    yield kind, self.test(term, kind)

    def _rows(
        self, level: float, test: CoefficientTest, interval: CoefficientInterval
    ) -> list[tuple[Any, ...]]:
        effects = [
            _UNKNOWN._replace(estimate=math.copysign(math.inf, self.coefficients[j]))
            if j in self.infinite
            else Effect(**self._effect(j, level, test, interval))
            for j in self.positions()
        ]
        return [
            (name, e.estimate, e.se, *e.hazard_ratio, e.statistic, e.p_value)
            for name, e in zip(self.names, effects, strict=True)
        ]

    def _single(self, name: str) -> int:
        found = self.positions(name)
        if len(found) > 1:
            raise InputError(f"name one of {', '.join(self.names[j] for j in found)}")
        return found[0]

    def _effect(
        self,
        j: int,
        level: float,
        test: str,
        interval: str,
        alternative: Alternative = "two-sided",
        null_value: float = 0.0,
    ) -> dict[str, float]:
        if self.infinite:
            self._require_finite([j])
        estimate = self.coefficients.item(j)
        se = math.sqrt(self.covariance.item(j, j))
        effect = wald(estimate, se, level, alternative, null_value)
        if test != "wald":  # the profile is concave, so it rises from the null towards the estimate
            chi_square = self._chi_square([j], test, null_value)
            z = math.copysign(math.sqrt(chi_square), estimate - null_value)
            effect |= {"statistic": z, "p_value": normal_p(-z, alternative)}
        if interval != "wald":
            require_choice("interval", interval, ("wald", "profile"))
            self._require_model_based("profile limits")
            surface, z = self._surface, critical_z(level)
            for limit, critical in (("lower", -z), ("upper", z)):
                scaled = surface.profile_limit(self._peak, j, critical)
                effect[limit] = scaled / surface.scale.item(j)
        return effect

    def _chi_square(self, tested: list[int], kind: str, null_value: float = 0.0) -> float:
        require_choice("test", kind, _TESTS)
        if kind == "wald":
            self._require_finite(tested)
            block = self.covariance[np.ix_(tested, tested)]
            names = [self.names[j] for j in tested]
            return score_statistic(self.coefficients[tested] - null_value, block, names)
        start = self._surface.start.copy()
        start[tested] = null_value * self._surface.scale[tested]
        null = self._surface.best(start, tested)
        if kind == "score":
            return self._score_test(null, tested)
        self._require_model_based("likelihood-ratio tests")
        return max(2 * (self._peak.log_likelihood - null.log_likelihood), 0.0)

    def _score_test(self, null: Point, tested: list[int]) -> float:
        return score_statistic(null.score, null.information, self._surface.names)

    def _require_model_based(self, what: str) -> None:
        if self.robust:
            raise InputError(
                f"{what} have no robust form; use Wald's, or a variance that is not robust"
            )


_HEADER = ("term", "log_hr", "se", "hazard_ratio", "lower", "upper", "z", "p_value")


def _as_printed(name: str, known: Collection[str]) -> str:
    """The known term or column that a user has spelt otherwise, if there is one."""
    wanted = spaceless(printed_column(name))
    return next((each for each in known if spaceless(each) == wanted), name)


def blame_arm(data: Sample, model: Model, reason: Undefined) -> Undefined:
    """The reason why a fit failed, led by the arm without subjects or events if there is one."""
    if len(data.arms) > 1 and "arm" in model.terms and data.event.any():
        for k, label in enumerate(data.arms):
            if not (data.arm == k).any():
                return Undefined(f"arm '{label}' has no subjects")
            if not data.event[data.arm == k].any():
                return Undefined(f"arm '{label}' has no events: {reason}")
    return reason
