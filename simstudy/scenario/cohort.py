"""The subjects of one replicate, with all that will happen to them, before the data are cut."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.survival.sample import Booleans, Floats, Integers


@dataclass(kw_only=True)
class Cohort:
    """One element of each array for each subject; None where the scenario has no such thing.

    In a stack of cohorts, each array has a row for each replicate.

    Attributes:
        time: of the first event of any cause, whether it is seen or not.
        cause: of that event: 1 for the event of interest, which is the first of `causes`.
        start: when treatment starts.
        entry: when the subject comes under observation, on the same clock as `time`.
        stay: how long after entry the subject can be followed, if no cut comes first.
        date: the calendar time of entry.
    """

    arms: tuple[str, ...]
    arm: Integers
    levels: Mapping[str, tuple[str, ...]]
    covariates: dict[str, Floats]
    time: Floats
    start: Floats | None
    entry: Floats | None
    stay: Floats | float
    date: Floats | None
    cause: Integers | None
    causes: tuple[str, ...]
    cluster: Integers | None

    @staticmethod
    def stacked(cohorts: "Sequence[Cohort]") -> "Cohort":
        """The cohorts of several replicates of one scenario, to be cut together."""
        first = cohorts[0]
        arrays: dict[str, Any] = {
            each.name: np.array([getattr(one, each.name) for one in cohorts])
            for each in fields(first)
            if isinstance(getattr(first, each.name), np.ndarray)
        }
        covariates = {x: np.array([one.covariates[x] for one in cohorts]) for x in first.covariates}
        return replace(first, covariates=covariates, **arrays)

    @property
    def duration(self) -> Floats:
        """The time from entry to the event."""
        return self.time if self.entry is None else self.time - self.entry

    @cached_property
    def ending_dates(self) -> Floats:
        """The calendar time of each event of any cause; infinite if the subject leaves first."""
        duration = self.duration
        return np.where(duration <= self.stay, self.on_calendar(duration), np.inf)

    @cached_property
    def event_dates(self) -> Floats:
        """The same for the events of interest, which are those that a cut counts."""
        dates = self.ending_dates
        return dates if self.cause is None else np.where(self.cause == 1, dates, np.inf)

    def on_calendar(self, since_entry: Floats) -> Floats:
        """The calendar time at which each subject has been in the study for so long."""
        return since_entry if self.date is None else self.date + since_entry

    def truncated(self) -> Booleans:
        """Who has the event before entry, and so is never seen."""
        return self.time <= (-np.inf if self.entry is None else self.entry)

    def put(self, places: Integers, others: "Cohort") -> None:
        """Give some places to other subjects. A place keeps its date."""
        self.arm = self.arm.copy()  # it may be the allocation's own array
        for name, own in vars(self).items():
            if isinstance(own, np.ndarray) and name != "date":
                own[places] = getattr(others, name)
        for name, values in self.covariates.items():
            values[places] = others.covariates[name]
