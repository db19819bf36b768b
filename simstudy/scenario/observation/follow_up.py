"""The rules of observation together, and when each subject comes and goes."""

import math
from dataclasses import dataclass

import numpy as np

from simstudy.scenario.hazards.distributions import Stepped
from simstudy.scenario.observation.accrual import Accrual
from simstudy.scenario.observation.cut_rules import AtEvents, AtTime, CutRule, planned_events
from simstudy.scenario.observation.cutting import rounded_up
from simstudy.scenario.observation.dropout import Censoring
from simstudy.survival.sample import Floats, Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class Observation:
    """The rules of observation; None, or an infinite time, where a rule is not used.

    `cut` is the last look, and `interims` are those before it.
    """

    censoring: Censoring | None
    accrual: Accrual | None
    cut: CutRule | None
    interims: tuple[CutRule, ...] = ()
    follow_up: float
    entry: Stepped | None
    rounding: float | None

    @property
    def cut_time(self) -> float:
        """The calendar time of the cut, if it is fixed."""
        return float(self.cut.time) if isinstance(self.cut, AtTime) else math.inf

    @property
    def cut_events(self) -> int | None:
        """The number of events at the cut, if it is fixed."""
        return planned_events(self.cut)

    @property
    def looks(self) -> tuple[CutRule | None, ...]:
        return *self.interims, self.cut

    @property
    def cut_has_formula(self) -> bool:
        """Whether the cut fixes the calendar time or the number of events, if there is a cut."""
        if isinstance(self.cut, AtEvents):
            return not self.cut.may_fall_short
        return self.cut is None or isinstance(self.cut, AtTime)

    @property
    def longest(self) -> float:
        """The longest that a subject can stay in the study."""
        return min(self.cut_time, self.follow_up)

    def entries(self, rng: np.random.Generator, n: int) -> Floats | None:
        """The times of delayed entry."""
        if self.entry is None:
            return None
        return rounded_up(self.entry.inverse(rng.standard_exponential(n)), self.rounding)

    def stays(self, level: Floats, arm: Integers, design: Floats) -> Floats | float:
        """How long subjects can be followed after entry, from unit exponential `level`s."""
        if self.censoring is None:
            return self.follow_up
        stay = self.censoring.times(level, arm, design)
        return stay if self.follow_up == math.inf else np.minimum(stay, self.follow_up)
