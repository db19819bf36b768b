"""When subjects drop out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.scenario.hazards.distributions import Hazard, Stepped
from simstudy.scenario.hazards.events import bounded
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

    def reaches_everybody(self, arm: int) -> bool:
        """Whether every subject of an arm would drop out in the end."""
        unit = self.units[arm]
        return self.scales[arm] < np.inf and not (isinstance(unit, Stepped) and unit.never_ends)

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
