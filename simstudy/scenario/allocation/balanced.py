"""Rules that balance the arms over covariates, subject by subject in order of entry."""

from dataclasses import dataclass

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.scenario.allocation.rules import Allocation
from simstudy.survival.sample import Floats, Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class Balanced(Allocation):
    """A rule that reads some covariates with levels, its factors.

    Attributes:
        factors: each factor's number of levels.
        coding: factors x design columns; times the design, it gives each subject's levels.
    """

    factors: dict[str, int]
    coding: Floats
    in_order = True
    needs_covariates = True

    def levels(self, design: Floats) -> Integers:
        return (self.coding @ design).astype(np.int64)


@dataclass(frozen=True, eq=False, kw_only=True)
class StratifiedBlocks(Balanced):
    """Permuted blocks within each combination of the factors' levels.

    Attributes:
        block: how many of each arm a block holds.
        members: factors x subjects, the levels of the whole sample if the strata's sizes are fixed.
    """

    block: Integers
    members: Floats | None

    def fixed_covariates(self, rng: np.random.Generator) -> dict[str, Floats]:
        if self.members is None:
            return {}
        order = rng.permutation(self.members.shape[1])
        return {name: row[order] for name, row in zip(self.factors, self.members, strict=True)}

    def assign(self, uniform: Floats, design: Floats) -> Integers:
        stratum = np.ravel_multi_index(tuple(self.levels(design)), tuple(self.factors.values()))
        return _from_blocks(uniform, np.asarray(stratum, np.int64), self.block)


@dataclass(frozen=True, eq=False, kw_only=True)
class Minimisation(Balanced):
    """Pocock and Simon's rule: with chance `p`, the arm that leaves the margins most even."""

    p: float

    def assign(self, uniform: Floats, design: Floats) -> Integers:
        return _minimise(uniform, self.levels(design), len(self.shares), self.p)


@kernel
def _from_blocks(uniform: Floats, stratum: Integers, block: Integers) -> Integers:
    """Each subject takes, at random, one of the places left in the stratum's block."""
    left = np.zeros((stratum.max() + 1, len(block)), np.int64)
    arms = np.empty(len(uniform), np.int64)
    for i in range(len(uniform)):
        places = left[stratum[i]]
        if places.sum() == 0:
            for arm in range(len(block)):
                places[arm] = block[arm]
        place, arm = int(uniform[i] * places.sum()), 0
        while place >= places[arm]:
            place -= places[arm]
            arm += 1
        places[arm] -= 1
        arms[i] = arm
    return arms


@kernel
def _minimise(uniform: Floats, levels: Integers, arm_count: int, p: float) -> Integers:
    """The best arm has the fewest subjects who share a level with this one, summed over factors.

    That choice minimises the sum of the margins' variances. Arms that tie share their chances.
    """
    counts = np.zeros((len(levels), levels.max() + 1, arm_count), np.int64)
    arms, alike = np.empty(len(uniform), np.int64), np.empty(arm_count, np.int64)
    other = (1 - p) / (arm_count - 1)
    for i in range(len(uniform)):
        for arm in range(arm_count):
            alike[arm] = 0
            for factor in range(len(levels)):
                alike[arm] += counts[factor, levels[factor, i], arm]
        fewest, tied = alike.min(), 0
        for arm in range(arm_count):
            tied += alike[arm] == fewest
        best, rest = other + (p - other) / tied, uniform[i]
        for arm in range(arm_count):
            rest -= best if alike[arm] == fewest else other
            arms[i] = arm
            if rest < 0:
                break
        for factor in range(len(levels)):
            counts[factor, levels[factor, i], arms[i]] += 1
    return arms
