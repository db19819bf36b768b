"""True hazard ratios and coefficients, and the reasons why there may be none.

They describe the event times, so censoring has no part in them. Only the end of follow-up does:
what a hazard does later cannot be seen.
"""

import math
import re

import numpy as np

from simstudy.scenario.allocation.rules import Propensity
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.scenario.hazards.distributions import step_at
from simstudy.scenario.process import Process
from simstudy.survival.design import expand_terms
from simstudy.survival.sample import Floats

Interval = tuple[float, float]
_BASELINE = ("(exponential log_rate)", "(weibull log_rate)", "(weibull log_shape)")


class Effects:
    """The true values for the model and the interval of one estimand."""

    def __init__(self, process: Process, estimand: Estimand) -> None:
        self._process, self._estimand = process, estimand
        self._events, self._covariates = process.events, process.covariates
        end = math.inf if process.observation.entry else process.observation.longest
        start, stop = estimand.interval or (0.0, end)
        self._interval = (start, min(stop, end) if start < end else stop)
        self._prognostic = self._covariates.used_by(self._during((0.0, self._interval[1])))
        names = tuple(self._covariates.marginals)
        terms = names if estimand.adjusted_for is None else tuple(estimand.adjusted_for)
        self._terms = {frozenset(factors) for factors in expand_terms(terms, names)}

    def _during(self, interval: Interval) -> Floats:
        """Arms x pieces x columns: the covariates' effects in the pieces that meet an interval."""
        first = np.searchsorted(self._events.breaks, interval[0], "right")
        last = np.searchsorted(self._events.breaks, interval[1], "left")
        return self._events.effects[:, first : max(first, last) + 1]

    def _not_conditional(self, besides: frozenset[str] = frozenset()) -> str | None:
        """What the model leaves out, if anything."""
        if self._events.frailty:
            return "the subjects have a frailty, and a hazard ratio is not collapsible over it"
        in_reference = self._covariates.used_by(self._during((0.0, self._interval[1]))[0])
        omitted = [
            name
            for name in sorted(self._prognostic - besides)
            if frozenset([name]) not in self._terms
            and (name in in_reference or frozenset([name, "arm"]) not in self._terms)
        ]
        if omitted:
            return (
                f"the model omits the prognostic {', '.join(omitted)}, "
                "and a hazard ratio is not collapsible"
            )
        return None

    def _tied_to_arm(self, arm: int, reference: int) -> set[str]:
        """The covariates whose distribution is not the same in the two arms."""
        rule, marginals = self._process.allocation, self._covariates.marginals
        differing = {
            n for n, m in marginals.items() if m.parameters(arm) != m.parameters(reference)
        }
        if isinstance(rule, Propensity):
            differing |= self._covariates.used_by((rule.slopes[arm] - rule.slopes[reference])[None])
        return self._covariates.linked_to(differing)

    def is_null(self, arm: int, reference: int) -> bool:
        """Whether the event time has the same distribution in two arms."""
        so_far = (0.0, self._interval[1])
        effects, starts = self._during(so_far), self._events.starts
        # Those who wait for a treatment are in the reference arm's risk set meanwhile.
        others = [arm, *(k for k, wait in enumerate(starts) if wait and 0 in (arm, reference))]
        return (
            self._baseline_ratio(arm, reference, so_far) == 0
            and bool((effects[arm] == effects[reference]).all())
            and not any(self._prognostic & self._tied_to_arm(k, reference) for k in others)
        )

    def log_hazard_ratio(self, arm: int, reference: int) -> float:
        if self.is_null(arm, reference):
            return 0.0
        if reason := self._not_conditional():
            raise NoTruth(reason)
        effects = self._during(self._interval)
        for name in sorted(self._covariates.used_by(effects[arm] - effects[reference])):
            if frozenset([name, "arm"]) not in self._terms:
                raise NoTruth(f"the hazard ratio between the arms depends on {name}")
        ratio = self._baseline_ratio(arm, reference, self._interval)
        if ratio is None:
            raise NoTruth("the arms' hazards are not proportional")
        return ratio

    def _baseline_ratio(self, arm: int, reference: int, interval: Interval) -> float | None:
        """The log ratio of two arms' hazards where all covariates are zero, if it is constant."""
        own, other = self._events.hazards[arm], self._events.hazards[reference]
        start, stop = interval
        knots = [start, *(knot for knot in (*own.knots, *other.knots) if start < knot < stop)]
        if own.base == other.base:
            above, below = (step_at(h.values, h.breaks, np.array(knots)) for h in (own, other))
            tolerance = 1e-12
        else:
            spread = [h.inverse(np.geomspace(1e-3, 20, 40)) for h in (own, other)]
            even = np.linspace(start, stop, 9) if stop < math.inf else np.empty(0)
            times = np.unique(np.concatenate([knots, even, *spread]))
            times = times[(times >= start) & (times <= stop) & np.isfinite(times)]
            width = np.minimum(times, stop - start)  # H's growth over a sliver is mostly rounding
            times = times[np.diff(times, prepend=-np.inf) > 0.01 * width]
            above, below = (np.diff(h.cumulative(times)) for h in (own, other))
            tolerance = 1e-9 + 100 * max(own.error, other.error)
        at_risk = (above > 0) | (below > 0)
        ratios = np.log(above[at_risk] / below[at_risk])
        if len(ratios) == 0:
            return 0.0 if start == 0 else None
        if not np.ptp(ratios) <= tolerance:
            return None
        ratio = float(np.median(ratios))
        return 0.0 if abs(ratio) < 1e-14 else ratio

    def _baseline(self, name: str) -> float:
        """A parameter of H(t) = rate t^shape, the reference's hazard at covariates of zero."""
        if reason := self._not_conditional():
            raise NoTruth(reason)
        hazard, stop = self._events.hazards[0], self._interval[1]
        times = np.append(hazard.inverse(np.geomspace(1e-3, 20, 40)), hazard.knots)
        last = min(stop, 2 * times[np.isfinite(times)].max(initial=0.0) or 1.0)
        times = np.append(times[(times > 0) & (times < last)], last * np.array([0.25, 0.5, 1]))
        log_time, log_level = np.log(times), np.log(hazard.cumulative(times))
        exponential, tolerance = "exponential" in name, 1e-9 + 100 * hazard.error
        shape = 1.0
        if not np.ptp(log_level - log_time) <= tolerance and not exponential:
            shape = float(np.ptp(log_level) / np.ptp(log_time))
        log_rates = log_level - shape * log_time
        if not np.ptp(log_rates) <= tolerance:
            family = "exponential" if exponential else "Weibull"
            raise NoTruth(f"the reference arm's hazard is not {family}")
        value = math.log(shape) if "shape" in name else float(np.median(log_rates))
        return 0.0 if abs(value) < 1e-12 else value

    def coefficient(self, column: str) -> float:
        """The coefficient of a design column such as `x`, `stage[III]` or `arm[treated]:x`."""
        if column in _BASELINE:
            return self._baseline(column)
        arm, columns = self._parse(column)
        if not columns:
            return self.log_hazard_ratio(arm, 0)
        names = frozenset(self._covariates.columns[index][0] for index in columns)
        if self._is_noise(names | {"arm"} if arm else names):
            return 0.0
        if reason := self._not_conditional(names if len(columns) == 1 and not arm else frozenset()):
            raise NoTruth(reason)
        if len(columns) > 1:
            return 0.0
        effects = self._during(self._interval)[:, :, columns[0]]
        if arm:
            effects = effects[arm] - effects[0]
        elif names | {"arm"} in self._terms:
            effects = effects[0]
        elif (effects != effects[0]).any():
            raise NoTruth(f"the effect of {column} differs between the arms")
        if np.ptp(effects) > 1e-12:
            raise NoTruth(f"the effect of {column} changes over time")
        return float(effects.flat[0])

    def _is_noise(self, names: frozenset[str]) -> bool:
        """Whether a term holds a covariate that is independent of the arm and the event time,
        and the model has the rest of the term by itself."""
        related = {"arm", *self._covariates.linked_to(self._prognostic)}
        for arm in range(1, len(self._process.arms)):
            related |= self._tied_to_arm(arm, 0)
        rest = names & related
        return rest != names and (rest <= {"arm"} or rest in self._terms)

    def _parse(self, column: str) -> tuple[int, list[int]]:
        """The arm that a product holds (0 for none), and its covariates' design columns."""
        levels = self._covariates.levels
        known = {
            f"{name}[{levels[name][level]}]" if level else name: index
            for index, (name, level) in enumerate(self._covariates.columns)
        }
        arms = {f"arm[{label}]": k for k, label in enumerate(self._process.arms) if k}
        factors = re.split(r":(?![^\[]*\])", column)
        if any(factor not in known and factor not in arms for factor in factors):
            raise NoTruth(f"the scenario has no coefficient for '{column}'")
        return max(arms.get(f, 0) for f in factors), [known[f] for f in factors if f in known]
