"""The whole data-generating process: it recruits a cohort, which is then cut to give a sample.

The order of the random variates is fixed, because it decides every published digit. First come
those of the event, dropout, accrual and allocation, whether used or not, so that scenarios of one
size that are given the same stream differ only where their models do. Then the covariates, the
hazards and the observation in turn draw whatever more they need. A new key draws its variates
after those that its topic draws already, and none when it is not used.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from simstudy.base.errors import require_choice
from simstudy.scenario.allocation.rules import Allocation
from simstudy.scenario.cohort import Cohort
from simstudy.scenario.competing.causes import OF_INTEREST, first_cause
from simstudy.scenario.covariates.distributions import Covariates
from simstudy.scenario.hazards.events import Events
from simstudy.scenario.observation.follow_up import Observation
from simstudy.scenario.observation.trial import Trial
from simstudy.survival.sample import Integers, Sample

_NO_DESIGN = np.empty((0, 0))


@dataclass(frozen=True, eq=False, kw_only=True)
class Process:
    """Everything that decides the distribution of a sample."""

    n: int
    arms: tuple[str, ...]
    allocation: Allocation
    covariates: Covariates
    events: Events
    observation: Observation
    competing: Mapping[str, Events] = field(default_factory=dict)

    @property
    def causes(self) -> tuple[str, ...]:
        """The labels of causes 1, 2, ...: the event of interest, and those that compete with it."""
        return OF_INTEREST, *self.competing

    @property
    def hazards_of_causes(self) -> tuple[Events, ...]:
        return self.events, *self.competing.values()

    def cause_index(self, cause: int | str) -> int:
        """The position, from 0, of a cause that is given by label, or by its number from 1."""
        numbers = [str(number) for number in range(1, len(self.causes) + 1)]
        if cause not in self.causes and str(cause) in numbers:
            return numbers.index(str(cause))
        require_choice("cause", str(cause), self.causes)
        return self.causes.index(str(cause))

    def arm_index(self, arm: int | str) -> int:
        """The position of an arm that is given by label, or by position."""
        if isinstance(arm, int | np.integer) and 0 <= arm < len(self.arms):
            return int(arm)
        require_choice("arm", str(arm), self.arms)
        return self.arms.index(str(arm))

    @np.errstate(all="ignore")
    def draw(self, rng: np.random.Generator) -> Sample:
        """One sample, or `Undefined` if the study as designed cannot be analysed this time."""
        return Trial(self.recruit(rng), self.observation, self.observation.looks).last()

    def recruit(self, rng: np.random.Generator) -> Cohort:
        """`n` subjects. Anyone whose event came before entry gives way to a new subject."""
        cohort = self._subjects(rng, self.n)
        if cohort.entry is not None:
            empty = np.flatnonzero(cohort.truncated())
            while len(empty):
                arm = cohort.arm[empty] if self.allocation.fixes_counts else None
                others = self._subjects(rng, len(empty), arm)
                cohort.put(empty, others)
                empty = empty[others.truncated()]
        return cohort

    def _subjects(self, rng: np.random.Generator, n: int, arm: Integers | None = None) -> Cohort:
        allocation, covariates, seen = self.allocation, self.covariates, self.observation
        levels = rng.standard_exponential((2, n))
        uniform = rng.random(n + allocation.variates(n))
        values, design = {}, _NO_DESIGN
        if arm is None and not allocation.needs_covariates:
            arm = allocation.assign(uniform[n:], design)[:n]
        if covariates.marginals:
            values = covariates.draw(rng, 0 if arm is None else arm, n)
            values = covariates.completed(values | allocation.fixed_covariates(rng))
            design = covariates.design(values)
        if arm is None:
            arm = allocation.assign(uniform[n:], design)[:n]
        accrual = seen.accrual
        time, start = self.events.draw(rng, levels[0], arm, design)
        entry, stay = seen.entries(rng, n), seen.stays(levels[1], arm, design)
        date = accrual.draw(rng, uniform[:n], allocation.in_order) if accrual else None
        cause, size = None, self.events.cluster_size
        if self.competing:
            time, cause = first_cause(rng, self.competing, time, arm, design)
        return Cohort(
            arms=self.arms,
            arm=arm,
            levels=covariates.levels,
            covariates=values,
            time=time,
            start=start,
            entry=entry,
            stay=stay,
            date=date,
            cause=cause,
            causes=self.causes,
            cluster=np.arange(n) // size if size > 1 else None,
        )
