"""Event times: h(t | arm, x, frailty) = frailty h_arm(t) exp(beta_arm(t) x).

Where covariates act on log time, a time from that hazard is then multiplied by exp(gamma_arm x).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.scenario.hazards.distributions import Hazard, Stepped
from simstudy.scenario.hazards.frailty import Frailty
from simstudy.scenario.hazards.switching import Switch
from simstudy.survival.sample import Floats, Integers

MAX_LOG_RISK = 150.0
"""A subject's log hazard ratio is held within this, so that products of ratios stay finite."""


def bounded(log_risk: Floats) -> Floats:
    return np.minimum(np.maximum(log_risk, -MAX_LOG_RISK), MAX_LOG_RISK)


@dataclass(frozen=True, eq=False, kw_only=True)
class Events:
    """The model of the event time.

    Attributes:
        hazards: each arm's, where all covariates are zero.
        breaks: the times at which any covariate's effect changes.
        effects: arms x pieces of time x design columns: the log hazard ratios.
        starts: for each arm, the wait for its treatment, or None if it is given from time zero.
        switches: for each arm, who takes another arm's hazard and when, or None.
        time_effects: arms x design columns: the log time ratios; None if there are none.
        cluster_size: so many neighbours share their frailty.
    """

    hazards: tuple[Stepped, ...]
    breaks: tuple[float, ...]
    effects: Floats
    frailty: Frailty | None
    starts: tuple[Stepped | None, ...]
    switches: tuple[Switch | None, ...]
    time_effects: Floats | None = None
    cluster_size: int = 1

    @cached_property
    def has_starts(self) -> bool:
        return any(self.starts)

    @cached_property
    def has_effects(self) -> bool:
        return bool(self.effects.any())

    def predictors_in(self, arm: int) -> Floats:
        """Rows x design columns: the linear predictors by which covariates act in an arm."""
        on_time = [] if self.time_effects is None else [self.time_effects[arm]]
        return np.vstack([self.effects[arm], *on_time])

    @cached_property
    def predictors(self) -> Floats:
        """Those of all arms."""
        return np.vstack([self.predictors_in(arm) for arm in range(len(self.hazards))])

    @cached_property
    def reads_covariates(self) -> bool:
        return bool(self.predictors.any())

    def are_same(self, arm: int, other: int) -> bool:
        """Whether two arms are stated to give any subject the same hazard."""
        effects = [each for each in (self.effects, self.time_effects) if each is not None]
        same_effects = all((each[arm] == each[other]).all() for each in effects)
        return same_effects and self.hazards[arm] == self.hazards[other]

    @property
    def subjects_differ(self) -> bool:
        """Whether two subjects of one arm can have different hazards."""
        return self.reads_covariates or self.frailty is not None

    @cached_property
    def common_effects(self) -> Floats | None:
        """The covariates' effects, if they are the same in every arm and at all times."""
        return self.effects[0, 0] if (self.effects == self.effects[0, 0]).all() else None

    @cached_property
    def _proportional(self) -> tuple[Hazard, Floats] | None:
        """One hazard and each arm's multiple of it, if there is such."""
        base = self.hazards[0].base
        if any(hazard.breaks or hazard.base != base for hazard in self.hazards):
            return None
        return base, np.array([hazard.values[0] for hazard in self.hazards])

    def knots(self, arm: int) -> tuple[float, ...]:
        """The times at which survival in an arm bends."""
        own, switch = (*self.hazards[arm].knots, *self.breaks), self.switches[arm]
        return (*own, *self.hazards[switch.to].knots, *switch.knots) if switch else own

    def exposure(self, arm: int, time: Floats) -> Floats:
        """Pieces x times: how much of the arm's cumulative hazard falls in each piece."""
        level = self.hazards[arm].cumulative(time)
        if not self.breaks:
            return level[None]
        ends = np.append(self.hazards[arm].cumulative(np.array(self.breaks)), np.inf)
        return np.diff(np.minimum(level, ends[:, None]), axis=0, prepend=0.0)

    def draw(
        self, rng: np.random.Generator, level: Floats, arm: Integers, design: Floats
    ) -> tuple[Floats, Floats | None]:
        """The times of the event, from unit exponential `level`s, and of the start of treatment."""
        if self.frailty:
            size = self.cluster_size
            level = level / self.frailty.draw(rng, len(level) // size).repeat(size)
        start = self._draw_starts(rng, arm) if self.has_starts else None
        time = self._times(level, arm, design, start)
        for index, switch in enumerate(self.switches):
            if switch:
                rows = (arm == index).nonzero()[0]
                own = design[:, rows] if self.has_effects else design
                wait = switch.draw(rng, len(rows))
                time[rows] = self._reach_across(index, switch.to, level[rows], own, wait)
        if self.time_effects is not None:
            time *= np.exp(bounded((self.time_effects[arm] * design.T).sum(axis=1)))
        return time, start

    def _draw_starts(self, rng: np.random.Generator, arm: Integers) -> Floats:
        level = rng.standard_exponential(len(arm))
        start = np.zeros(len(arm))
        for index, wait in enumerate(self.starts):
            if wait:
                rows = arm == index
                start[rows] = wait.inverse(level[rows])
        return start

    def _times(self, level: Floats, arm: Integers, design: Floats, start: Floats | None) -> Floats:
        """When each subject's cumulative hazard reaches `level`; treatment begins at `start`."""
        if self.common_effects is not None and self._proportional and start is None:
            base, multiples = self._proportional
            risk = multiples[arm]
            if self.has_effects:
                risk *= np.exp(self.common_effects.dot(design))
            return base.inverse(level / risk)
        time = np.empty(len(level))
        for index in range(len(self.hazards)):
            rows = (arm == index).nonzero()[0]
            own = design[:, rows] if self.has_effects else design
            if start is None or self.starts[index] is None:
                time[rows] = self._reach(index, level[rows], own)
            else:
                time[rows] = self._reach_across(0, index, level[rows], own, start[rows])
        return time

    def _risk(self, arm: int, piece: int, design: Floats) -> Floats | float:
        return np.exp(bounded(self.effects[arm, piece] @ design)) if self.has_effects else 1.0

    def _reach(self, arm: int, level: Floats, design: Floats) -> Floats:
        """Spend `level` piece by piece, each at its own exchange rate with the arm's H."""
        hazard = self.hazards[arm]
        if not self.has_effects:
            return hazard.inverse(level)
        baseline = np.zeros(len(level))
        if self.breaks:
            widths = np.diff(hazard.cumulative(np.array([0.0, *self.breaks])))
            for piece, width in enumerate(widths):
                risk = self._risk(arm, piece, design)
                baseline += np.minimum(level / risk, width)
                level = np.maximum(level - risk * width, 0.0)
        return hazard.inverse(baseline + level / self._risk(arm, -1, design))

    def _reach_across(
        self, before: int, after: int, level: Floats, design: Floats, change: Floats
    ) -> Floats:
        """Spend `level` in one arm until the time of `change`, and in another from then on."""
        unchanged = self._reach(before, level, design)
        left = level - self._spent(before, change, design)
        changed = self._reach(after, left + self._spent(after, change, design), design)
        changed = np.maximum(changed, np.nextafter(change, np.inf))
        return np.where(unchanged <= change, unchanged, changed)

    def _spent(self, arm: int, time: Floats, design: Floats) -> Floats:
        parts = [self._risk(arm, k, design) * h for k, h in enumerate(self.exposure(arm, time))]
        return np.sum(parts, axis=0)
