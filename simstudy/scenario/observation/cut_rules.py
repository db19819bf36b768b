"""The rules for when the data are cut, one class for each."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from simstudy.base.errors import Undefined
from simstudy.scenario.cohort import Cohort


class CutRule(ABC):
    """A rule reads a cohort and changes nothing in it, so several can be applied to one."""

    @abstractmethod
    def date(self, cohort: Cohort) -> float:
        """The calendar time of the cut, or `Undefined` if it never comes."""


@dataclass(frozen=True)
class AtTime(CutRule):
    """At a calendar time."""

    time: float

    def date(self, cohort: Cohort) -> float:
        return self.time


@dataclass(frozen=True)
class AtEvents(CutRule):
    """When a number of events have been observed."""

    events: int

    def date(self, cohort: Cohort) -> float:
        dates = cohort.event_dates.copy()
        dates.partition(self.events - 1)
        date = float(dates[self.events - 1])
        if date == math.inf:
            raise Undefined(
                f"fewer than the {self.events} events of the cutoff can ever be observed"
            )
        return date
