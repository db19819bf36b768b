"""True hazard ratios and coefficients, and the reasons why there may be none.

They describe the event times, so censoring has no part in them. Only the end of follow-up does:
what a hazard does later cannot be seen. A coefficient has a true value if its model holds, whatever
the baseline hazard, or if symmetry makes it 0 in a model that does not.
"""

import math
from collections.abc import Set
from dataclasses import replace

import numpy as np

from simstudy.base.errors import require_choice
from simstudy.scenario.allocation.rules import Propensity
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.scenario.hazards.frailty import Gamma, LogNormal
from simstudy.scenario.hazards.switching import Switch
from simstudy.scenario.process import Process
from simstudy.scenario.truth import baselines
from simstudy.scenario.truth.fitted_model import FittedModel, is_plain
from simstudy.scenario.truth.misfit import effects_during, misfits, omission
from simstudy.scenario.truth.selection import of_competing_causes, tied_to_arm
from simstudy.scenario.truth.spelling import in_derived_names
from simstudy.survival.terms import Term, split_column

_FRAILTIES = {"gamma": Gamma, "lognormal": LogNormal}


class Effects:
    """The true values for the model and the interval of one estimand.

    They are of the cause-specific hazard. With `every_cause`, arms are alike and a covariate is
    noise only if that holds for the competing causes too, as the cumulative incidence needs.
    """

    def __init__(self, process: Process, estimand: Estimand, every_cause: bool = False) -> None:
        self.estimand = estimand = in_derived_names(estimand, process.covariates)
        self._frailty, self._every_cause = process.events.frailty, every_cause
        if estimand.frailty is not None:
            require_choice("frailty", estimand.frailty, tuple(_FRAILTIES))
            if isinstance(self._frailty, _FRAILTIES[estimand.frailty]):  # the model follows it
                process = replace(process, events=replace(process.events, frailty=None))
        self._process, self._events, self._covariates = process, process.events, process.covariates
        levels = {"arm": process.arms, **self._covariates.levels}
        self._model = FittedModel(estimand, self._covariates.names, levels)
        self._is_fitted = estimand.adjusted_for is not None
        end = math.inf if process.observation.entry else process.observation.longest
        start, stop = estimand.interval or (0.0, end)
        self._interval = (start, min(stop, end) if start < end else stop)
        first, last = self._model.span_around((start, stop))
        self._span = (first, max(min(last, end), self._interval[1]))
        self._prognostic = self._covariates.used_by(effects_during(process, (0.0, self._span[1])))
        if self._events.time_effects is not None:
            self._prognostic |= self._covariates.used_by(self._events.time_effects)
        if every_cause:
            self._prognostic |= of_competing_causes(process)

    def log_hazard_ratio(self, arm: int, reference: int) -> float:
        if self._is_null_in_the_model(arm, reference):
            return 0.0
        self._refuse_omission()
        effects = effects_during(self._process, self._interval)
        for name in sorted(self._covariates.used_by(effects[arm] - effects[reference])):
            product = self._model.carrier(name, "arm")
            if not (product and is_plain(product)):
                raise NoTruth(f"the hazard ratio between the arms depends on {name}")
        hazards = self._events.hazards
        ratio = baselines.log_ratio(hazards[arm], hazards[reference], self._interval)
        if ratio is None:
            raise NoTruth("the arms' hazards are not proportional")
        self._refuse_misfit()
        self._refuse_centring("arm")
        return ratio

    def coefficient(self, column: str) -> float:
        """The coefficient of a design column such as `x`, `stage[III]` or `arm[treated]:x`."""
        if column in baselines.PARAMETERS:
            return self._of_baseline(column)
        arm, columns = self._parse(column)
        if columns is None:
            return self._of_transform(column)
        if not columns:
            return self.log_hazard_ratio(arm, 0)
        names = {self._covariates.columns[index][0] for index in columns}
        if self._is_noise(names):
            return 0.0
        self._refuse_omission(besides=names if len(columns) == 1 and not arm else set())
        value = 0.0 if len(columns) > 1 else self._effect(column, columns[0], arm)
        self._refuse_misfit()
        return value

    def frailty_variance(self) -> float:
        """That of a gamma frailty, in a model that has one and holds."""
        if not isinstance(self._frailty, Gamma | None):
            raise NoTruth("the frailty is not gamma")
        self._refuse_omission()
        self._refuse_misfit()
        return self._frailty.variance if self._frailty else 0.0

    def _effect(self, column: str, index: int, arm: int) -> float:
        """That of one covariate's column: in the reference, or as it changes in another `arm`."""
        effects = effects_during(self._process, self._interval)[:, :, index]
        if arm:
            effects = effects[arm] - effects[0]
        elif self._model.carrier(self._covariates.columns[index][0], "arm"):
            effects = effects[0]
        elif (effects != effects[0]).any():
            raise NoTruth(f"the effect of {column} differs between the arms")
        if np.ptp(effects) > 1e-12:
            raise NoTruth(f"the effect of {column} changes over time")
        return float(effects.flat[0])

    def _of_transform(self, column: str) -> float:
        """0, where the model's other terms already hold the true model."""
        term = self._model.term_of(column)
        if term is None or is_plain(term):
            raise NoTruth(f"the scenario has no coefficient for '{column}'")
        if self._is_noise(set(term.variables)):
            return 0.0
        self._refuse_omission()
        self._refuse_misfit()
        if term in self._carriers() + self._carriers("arm"):
            raise NoTruth(f"the scenario states no effect on the scale of {term.name}")
        return 0.0

    def _of_baseline(self, name: str) -> float:
        """A parameter of the reference's hazard at covariates of zero."""
        self._refuse_omission()
        value = baselines.parameter(self._events.hazards[0], name, self._interval[1])
        self._refuse_misfit()
        if "rate" in name:
            self._refuse_centring()
        return value

    def _refuse_omission(self, besides: Set[str] = frozenset()) -> None:
        if self._every_cause and self._process.competing:
            raise NoTruth(
                "the scenario states cause-specific hazards, and the subdistribution hazards "
                "are then not proportional"
            )
        if self._events.time_effects is not None:
            name = min(self._covariates.used_by(self._events.time_effects))
            raise NoTruth(f"{name} acts on log time, so the hazards are not proportional")
        for arm, label in enumerate(self._process.arms):
            if self._switch_before(arm, self._span[1]):
                raise NoTruth(f"some of {label} switch, so the hazards are not proportional")
        if reason := omission(self._process, self._model, self._span[1], set(besides)):
            raise NoTruth(reason)

    def _switch_before(self, arm: int, stop: float) -> Switch | None:
        """An arm's switch, if it changes anybody's hazard before `stop`."""
        switch = self._events.switches[arm]
        if switch is None or switch.earliest >= stop or self._are_alike(arm, switch.to, stop):
            return None
        return switch

    def _are_alike(self, arm: int, other: int, stop: float) -> bool:
        """Whether two arms give any subject the same hazard up to `stop`."""
        causes = self._process.competing.values() if self._every_cause else ()
        if not all(cause.are_same(arm, other) for cause in causes):
            return False
        if self._events.time_effects is not None:
            return self._events.are_same(arm, other)
        hazards, effects = self._events.hazards, effects_during(self._process, (0.0, stop))
        same_baseline = baselines.log_ratio(hazards[arm], hazards[other], (0.0, stop)) == 0
        return same_baseline and bool((effects[arm] == effects[other]).all())

    def _refuse_misfit(self) -> None:
        """An estimand that names no model is a parameter of the true one."""
        if self._is_fitted:
            for reason in misfits(self._process, self._model, self._span):
                raise NoTruth(reason)

    def _carriers(self, *times: str) -> list[Term]:
        """The terms that take up the covariates' effects or, `times` the arm, their changes."""
        effects = effects_during(self._process, self._span)
        names = self._covariates.used_by(effects - effects[:1] if times else effects[0])
        return [term for name in sorted(names) if (term := self._model.carrier(name, *times))]

    def _refuse_centring(self, *times: str) -> None:
        """A basis is zero elsewhere than its covariate, which moves the baseline or the arm."""
        for term in self._carriers(*times):
            if not is_plain(term):
                raise NoTruth(f"its value depends on where {term.name} is zero")

    def is_null(self, arm: int, reference: int, stop: float | None = None) -> bool:
        """Whether the event time has the same distribution in two arms, up to `stop`."""
        stop, events = stop or self._interval[1], self._events
        # Those who wait for a treatment are in the reference arm's risk set meanwhile.
        others = [
            arm,
            *(k for k, wait in enumerate(events.starts) if wait and 0 in (arm, reference)),
        ]
        return (
            self._are_alike(arm, reference, stop)
            and self._switch_before(arm, stop) == self._switch_before(reference, stop)
            and not any(self._prognostic & self._tied_to_arm(k, reference) for k in others)
        )

    def _is_null_in_the_model(self, arm: int, reference: int) -> bool:
        """Whether two arms are alike, and the model treats them alike, however wrong it is."""
        tied = self._tied_to_arm(arm, reference) & self._model.variables
        if not all(self._is_noise({name}) for name in tied):
            return False
        products = [term for term in self._model.terms if {"arm"} < term.variables]
        if not products:
            return self.is_null(arm, reference)
        idle = all(self._is_noise(set(term.variables)) for term in products)
        alike = idle or self._model.is_balanced({"arm"})
        return alike and self.is_null(arm, reference, None if idle else self._span[1])

    def _is_noise(self, names: set[str]) -> bool:
        """Whether a term holds a covariate that, given the arm, says nothing of the event time."""
        covariates, rule = self._covariates, self._process.allocation
        related = covariates.linked_to(self._prognostic)
        tied = {n for arm in range(1, len(self._process.arms)) for n in self._tied_to_arm(arm, 0)}
        # Within an arm, a propensity makes its covariates depend on each other.
        if self._events.has_starts or (isinstance(rule, Propensity) and related & tied):
            related |= tied
        if related & (competing := of_competing_causes(self._process)):
            related |= covariates.linked_to(competing)
            related |= tied if isinstance(rule, Propensity) and related & tied else set()
        noise = set(covariates.names) - related
        about = frozenset(["arm"] if noise & tied & (self._model.variables | names) else [])
        return bool(names & noise) and self._model.is_balanced(noise, about)

    def _tied_to_arm(self, arm: int, reference: int) -> set[str]:
        return tied_to_arm(self._process, arm, reference)

    def _parse(self, column: str) -> tuple[int, list[int] | None]:
        """The arm that a product holds (0 for none), and its covariates' design columns.

        There are none to give if a factor is not a covariate as it stands.
        """
        levels = self._covariates.levels
        known = {
            f"{name}[{levels[name][level]}]" if level else name: index
            for index, (name, level) in enumerate(self._covariates.columns)
        }
        arms = {f"arm[{label}]": k for k, label in enumerate(self._process.arms) if k}
        factors = split_column(column)
        if any(factor not in known and factor not in arms for factor in factors):
            return 0, None
        return max(arms.get(f, 0) for f in factors), [known[f] for f in factors if f in known]
