"""The rules for when the data are cut, one class for each."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.scenario.cohort import Cohort


class CutRule(ABC):
    """A rule reads a cohort and changes nothing in it, so several can be applied to one."""

    @abstractmethod
    def due(self, cohort: Cohort) -> float:
        """The calendar time at which the rule is met; infinite if it never is."""

    def date(self, cohort: Cohort) -> float:
        """The calendar time of the cut, or `Undefined` if there is none."""
        return self.due(cohort)


@dataclass(frozen=True)
class AtTime(CutRule):
    """At a calendar time."""

    time: float

    def due(self, cohort: Cohort) -> float:
        return self.time


@dataclass(frozen=True)
class AtEvents(CutRule):
    """When a number of events have been observed; if it `may_fall_short`, or at the last."""

    events: int
    may_fall_short: bool = False

    def due(self, cohort: Cohort) -> float:
        dates = cohort.event_dates.copy()
        if self.events > len(dates):
            return math.inf
        dates.partition(self.events - 1)
        return float(dates[self.events - 1])

    def date(self, cohort: Cohort) -> float:
        if (date := self.due(cohort)) < math.inf:
            return date
        if not self.may_fall_short:
            raise Undefined(
                f"fewer than the {self.events} events of the cutoff can ever be observed; "
                "`short: analyse` would cut at the last"
            )
        dates = cohort.event_dates[cohort.event_dates < math.inf]
        if not len(dates):
            raise Undefined("no event is ever observed, so there is none to cut at")
        return float(dates.max())


@dataclass(frozen=True)
class AfterEntry(CutRule):
    """A wait after a number of subjects have joined."""

    entered: int
    wait: float

    def due(self, cohort: Cohort) -> float:
        if cohort.date is None:
            return self.wait
        return float(np.partition(cohort.date, self.entered - 1)[self.entered - 1]) + self.wait


@dataclass(frozen=True)
class Earlier(CutRule):
    """When the first of several rules is met. It falls short only if all of them do."""

    rules: tuple[CutRule, ...]

    def due(self, cohort: Cohort) -> float:
        return min(rule.due(cohort) for rule in self.rules)

    def date(self, cohort: Cohort) -> float:
        date = self.due(cohort)
        return date if date < math.inf else min(rule.date(cohort) for rule in self.rules)


@dataclass(frozen=True)
class Later(CutRule):
    """When all of several rules are met."""

    rules: tuple[CutRule, ...]

    def due(self, cohort: Cohort) -> float:
        return max(rule.due(cohort) for rule in self.rules)

    def date(self, cohort: Cohort) -> float:
        return max(rule.date(cohort) for rule in self.rules)


def planned_events(rule: CutRule | None) -> int | None:
    """The number of events of a rule that is nothing more than that."""
    return rule.events if isinstance(rule, AtEvents) else None
