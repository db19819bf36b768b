"""One cohort with the rules that cut it: what `data.looks` reads."""

import math

import numpy as np

from simstudy.scenario.cohort import Cohort
from simstudy.scenario.observation.cut_rules import (
    AtEvents,
    AtTime,
    CutRule,
    Earlier,
    planned_events,
)
from simstudy.scenario.observation.cutting import cut_sample
from simstudy.scenario.observation.follow_up import Observation
from simstudy.survival.sample import Sample


class Trial:
    """The looks at a cohort. Each is cut at most once, whichever methods ask for it."""

    __slots__ = ("_cohort", "_dates", "_interims", "_rules", "_seen")

    def __init__(
        self, cohort: Cohort, seen: Observation, rules: tuple[CutRule | None, ...]
    ) -> None:
        self._cohort, self._seen, self._rules = cohort, seen, rules
        self._dates: dict[int, float] = {}
        self._interims: dict[int, Sample] = {}

    @property
    def planned_events(self) -> tuple[int | None, ...]:
        return tuple(map(planned_events, self._rules))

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
        """A look that is overtaken by a later one takes place with it."""
        if look not in self._dates:
            cohort, rule = self._cohort, self._rules[look]
            if rule is None:
                date = float(np.max(cohort.on_calendar(np.minimum(cohort.duration, cohort.stay))))
            elif look == len(self._rules) - 1:
                date = rule.date(cohort)
            else:
                date = min(rule.due(cohort), self.date(look + 1))
            self._dates[look] = date
        return self._dates[look]

    def dropouts(self, look: int) -> int:
        cohort = self._cohort
        leaves = cohort.stay < np.minimum(cohort.duration, self._seen.follow_up)
        dates = cohort.on_calendar(np.where(leaves, cohort.stay, math.inf))
        return int(np.count_nonzero(leaves & (dates <= self.date(look))))

    @np.errstate(all="ignore")
    def _at(self, rule: CutRule) -> Sample:
        return Trial(self._cohort, self._seen, (rule,)).last()
