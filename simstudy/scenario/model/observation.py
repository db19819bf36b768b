"""What is seen of the event times: entry, dropout, the end of the study and rounding."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.scenario.model.events import bounded
from simstudy.scenario.model.hazards import Hazard, Stepped
from simstudy.survival.sample import Floats, Integers


@dataclass(frozen=True, eq=False)
class Censoring:
    """Dropout at offset + scale U after entry, where U has the hazard `units` times exp(effects x).

    Each attribute but `effects` has one element for each arm. An infinite scale means no dropout.
    """

    units: tuple[Hazard, ...]
    offsets: Floats
    scales: Floats
    effects: Floats

    @cached_property
    def has_effects(self) -> bool:
        return bool(self.effects.any())

    @cached_property
    def _common(self) -> tuple[Hazard, float, float] | None:
        arms = set(zip(self.units, self.offsets.tolist(), self.scales.tolist(), strict=True))
        return arms.pop() if len(arms) == 1 else None

    def times(self, level: Floats, arm: Integers, design: Floats) -> Floats:
        """When each subject's cumulative hazard of dropout reaches `level`."""
        if self.has_effects:
            level = level / np.exp(bounded(self.effects @ design))
        if self._common:
            unit, offset, scale = self._common
            time = unit.inverse(level) * scale
            return time + offset if offset else time
        standard = np.empty(len(level))
        for index, unit in enumerate(self.units):
            rows = arm == index
            standard[rows] = unit.inverse(level[rows])
        return self.offsets[arm] + self.scales[arm] * standard

    def cumulative(self, arm: int, time: Floats, scale: float) -> Floats:
        """The cumulative hazard of dropout where all covariates are zero, at a trial `scale`."""
        return self.units[arm].cumulative(np.maximum(time - self.offsets[arm], 0.0) / scale)


@dataclass(frozen=True, eq=False)
class Accrual:
    """By calendar time `times[k]`, the share `entered[k]` of the subjects has joined."""

    times: Floats
    entered: Floats

    def dates(self, uniform: Floats) -> Floats:
        if len(self.times) == 2:
            return uniform * self.times[1]
        return np.interp(uniform, self.entered, self.times)

    def share_by(self, date: Floats | float) -> Floats | float:
        return np.interp(date, self.times, self.entered)


@dataclass(frozen=True, eq=False)
class Observation:
    """The rules of observation; None, or an infinite time, where a rule is not used."""

    censoring: Censoring | None = None
    accrual: Accrual | None = None
    cut_time: float = math.inf
    cut_events: int | None = None
    follow_up: float = math.inf
    entry: Stepped | None = None
    rounding: float | None = None

    @property
    def longest(self) -> float:
        """The longest that a subject can stay in the study."""
        return min(self.cut_time, self.follow_up)

    def rounded(self, time: Floats) -> Floats:
        """Up to the next multiple of `rounding`, written as the user would: 0.3, not 3 x 0.1."""
        if self.rounding is None:
            return time
        steps = np.maximum(np.ceil(time / self.rounding - 1e-9), 1.0)
        return np.round(steps * self.rounding, 11 - math.floor(math.log10(self.rounding)))
