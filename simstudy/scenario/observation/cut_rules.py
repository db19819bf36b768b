"""The rules for when the data are cut, one class for each."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import reduce

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.scenario.cohort import Cohort
from simstudy.survival.sample import Floats

Dates = Floats | float
"""A calendar time; for a stack of cohorts, it may be one for each."""


class CutRule(ABC):
    """A rule reads a cohort and changes nothing in it, so several can be applied to one."""

    @abstractmethod
    def due(self, cohort: Cohort) -> Dates:
        """The calendar time at which the rule is met; infinite if it never is."""

    def date(self, cohort: Cohort) -> Dates:
        """The calendar time of the cut, or `Undefined` if there is none."""
        return self.due(cohort)


@dataclass(frozen=True)
class AtTime(CutRule):
    """At a calendar time."""

    time: Dates

    def due(self, cohort: Cohort) -> Dates:
        return self.time


@dataclass(frozen=True)
class AtEvents(CutRule):
    """When a number of events have been observed; if it `may_fall_short`, or at the last."""

    events: int
    may_fall_short: bool = False

    def due(self, cohort: Cohort) -> Dates:
        dates = cohort.event_dates
        return math.inf if self.events > dates.shape[-1] else _kth_least(dates, self.events)

    def date(self, cohort: Cohort) -> Dates:
        date = self.due(cohort)
        if _are_all_finite(date):
            return date
        if not self.may_fall_short:
            raise Undefined(
                f"fewer than the {self.events} events of the cutoff can ever be observed; "
                "`short: analyse` would cut at the last"
            )
        dates = cohort.event_dates
        last = dates.max(axis=-1, where=dates < math.inf, initial=-math.inf)
        if not _are_all_finite(last):
            raise Undefined("no event is ever observed, so there is none to cut at")
        return np.minimum(date, last)


@dataclass(frozen=True)
class AfterEntry(CutRule):
    """A wait after a number of subjects have joined."""

    entered: int
    wait: float

    def due(self, cohort: Cohort) -> Dates:
        if cohort.date is None:
            return self.wait
        return _kth_least(cohort.date, self.entered) + self.wait


@dataclass(frozen=True)
class Earlier(CutRule):
    """When the first of several rules is met. It falls short only if all of them do."""

    rules: tuple[CutRule, ...]

    def due(self, cohort: Cohort) -> Dates:
        return reduce(np.minimum, [rule.due(cohort) for rule in self.rules])

    def date(self, cohort: Cohort) -> Dates:
        date = self.due(cohort)
        if _are_all_finite(date):
            return date
        short = reduce(np.minimum, [rule.date(cohort) for rule in self.rules])
        return np.where(date < math.inf, date, short)


@dataclass(frozen=True)
class Later(CutRule):
    """When all of several rules are met."""

    rules: tuple[CutRule, ...]

    def due(self, cohort: Cohort) -> Dates:
        return reduce(np.maximum, [rule.due(cohort) for rule in self.rules])

    def date(self, cohort: Cohort) -> Dates:
        return reduce(np.maximum, [rule.date(cohort) for rule in self.rules])


def planned_events(rule: CutRule | None) -> int | None:
    """The number of events of a rule that is nothing more than that."""
    return rule.events if isinstance(rule, AtEvents) else None


def _kth_least(dates: Floats, k: int) -> Dates:
    dates = dates.copy()
    dates.partition(k - 1)
    return dates.T[k - 1]


def _are_all_finite(dates: Dates) -> bool:
    return math.isfinite(dates) if isinstance(dates, float) else bool(np.isfinite(dates).all())
