"""A cohort, or a stack of them, with the rules that cut it: what `data.looks` reads."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from simstudy.scenario.cohort import Cohort
from simstudy.scenario.observation.cut_rules import (
    AtEvents,
    AtTime,
    CutRule,
    Dates,
    Earlier,
    planned_events,
)
from simstudy.scenario.observation.cutting import cut_rows, cut_sample
from simstudy.scenario.observation.follow_up import Observation
from simstudy.survival.batch import Batch
from simstudy.survival.sample import Floats, Integers, Sample


class _Timetable:
    """When the looks take place: for a stack of cohorts, in each."""

    def __init__(
        self, cohort: Cohort, seen: Observation, rules: tuple[CutRule | None, ...]
    ) -> None:
        self._cohort, self._seen, self._rules = cohort, seen, rules
        self._dates: dict[int, Dates] = {}

    @property
    def planned_events(self) -> tuple[int | None, ...]:
        return tuple(map(planned_events, self._rules))

    def _date(self, look: int) -> Dates:
        """A look that is overtaken by a later one takes place with it."""
        if look not in self._dates:
            cohort, rule = self._cohort, self._rules[look]
            if rule is None:
                date = cohort.on_calendar(np.minimum(cohort.duration, cohort.stay)).max(axis=-1)
            elif look == len(self._rules) - 1:
                date = rule.date(cohort)
            else:
                date = np.minimum(rule.due(cohort), self._date(look + 1))
            self._dates[look] = date
        return self._dates[look]

    def _dropouts(self, look: int) -> Integers:
        return (self._dropout_dates <= np.asarray(self._date(look))[..., None]).sum(axis=-1)

    @cached_property
    def _dropout_dates(self) -> Floats:
        """NaN where an event or the end of follow-up comes first."""
        cohort = self._cohort
        leaves = cohort.stay < np.minimum(cohort.duration, self._seen.follow_up)
        return cohort.on_calendar(np.where(leaves, cohort.stay, math.nan))


class Trial(_Timetable):
    """The looks at a cohort. Each is cut at most once, whichever methods ask for it."""

    def __init__(
        self, cohort: Cohort, seen: Observation, rules: tuple[CutRule | None, ...]
    ) -> None:
        super().__init__(cohort, seen, rules)
        self._interims: dict[int, Sample] = {}

    def last(self) -> Sample:
        """The sample at the last look, which leads to the others."""
        sample = cut_sample(self._cohort, self._rules[-1], self._seen.rounding)
        sample._shared["trial"] = self
        return sample

    def interim(self, look: int) -> Sample:
        if look not in self._interims:
            self._interims[look] = self._at(AtTime(self.date(look)))
        return self._interims[look]

    def cut(self, events: int | None, time: float | None) -> Sample:
        rules: list[CutRule] = [AtEvents(events, may_fall_short=True)] if events else []
        return self._at(Earlier((*rules, AtTime(time)) if time else tuple(rules)))

    def date(self, look: int) -> float:
        return float(self._date(look))

    def dropouts(self, look: int) -> int:
        return int(self._dropouts(look))

    @np.errstate(all="ignore")
    def _at(self, rule: CutRule) -> Sample:
        return Trial(self._cohort, self._seen, (rule,)).last()


class Trials(_Timetable):
    """The looks at many cohorts, each of which is cut for all of them in one go."""

    def __init__(self, cohorts: Sequence[Cohort], seen: Observation) -> None:
        super().__init__(Cohort.stacked(cohorts), seen, seen.looks)
        self._cohorts = cohorts

    def last(self) -> Batch:
        """The samples at the last look. It is `Undefined` if any cohort has none."""
        return self._at(self._rules[-1], Trial.last, self)

    def interim(self, look: int) -> Batch:
        return self._at(AtTime(self._date(look)), lambda trial: trial.interim(look))

    def cut(self, events: int | None, time: float | None) -> Batch:
        return Batch([self._trial(k).cut(events, time) for k in range(len(self._cohorts))])

    def date(self, look: int) -> Floats:
        return np.full(len(self._cohorts), self._date(look), np.float64)

    def dropouts(self, look: int) -> Floats:
        return self._dropouts(look).astype(np.float64)

    def _trial(self, position: int) -> Trial:
        return Trial(self._cohorts[position], self._seen, self._rules)

    @np.errstate(all="ignore")
    def _at(
        self, rule: CutRule | None, alone: Callable[[Trial], Sample], trials: "Trials | None" = None
    ) -> Batch:
        rows, sizes = cut_rows(self._cohort, rule, self._seen.rounding)
        quietly = np.errstate(all="ignore")(lambda k: alone(self._trial(k)))
        return Batch._trusted(rows, sizes, quietly, trials)
