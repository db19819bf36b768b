"""The rules of allocation, one class for each."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from simstudy.survival.sample import Floats, Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class Allocation(ABC):
    """A rule that gives each subject an arm.

    Attributes:
        shares: the expected share of each arm.
        fixes_counts: whether a subject who is never seen is replaced by one in the same arm.
        in_order: whether subjects are allocated in the order in which they join.
        needs_covariates: whether these are drawn first; if not, they may depend on the arm.
    """

    shares: Floats
    fixes_counts: ClassVar[bool] = False
    in_order: ClassVar[bool] = False
    needs_covariates: ClassVar[bool] = False

    def variates(self, n: int) -> int:
        """How many uniform variates `n` subjects take."""
        return n

    def fixed_covariates(self, rng: np.random.Generator) -> dict[str, Floats]:
        """The values of the covariates whose counts the rule fixes, in place of those drawn."""
        return {}

    @abstractmethod
    def assign(self, uniform: Floats, design: Floats) -> Integers:
        """An arm for each variate. `design` is the covariates' columns x subjects."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Exact(Allocation):
    """Fixed counts: `pattern` holds the arms of the whole sample.

    They are `shuffled` where the order matters, since neighbours form a cluster.
    """

    pattern: Integers
    shuffled: bool = False
    fixes_counts = True

    def assign(self, uniform: Floats, design: Floats) -> Integers:
        return self.pattern[uniform.argsort()] if self.shuffled else self.pattern


@dataclass(frozen=True, eq=False, kw_only=True)
class Random(Allocation):
    """Each subject independently, with the shares as probabilities."""

    @cached_property
    def _bounds(self) -> Floats:
        return np.cumsum(self.shares)[:-1]

    def assign(self, uniform: Floats, design: Floats) -> Integers:
        return self._bounds.searchsorted(uniform, "right")


@dataclass(frozen=True, eq=False, kw_only=True)
class Blocks(Allocation):
    """Permuted blocks: `pattern` holds the arms of one block."""

    pattern: Integers
    fixes_counts = True
    in_order = True

    def variates(self, n: int) -> int:
        return n + -n % len(self.pattern)

    def assign(self, uniform: Floats, design: Floats) -> Integers:
        if len(self.pattern) == 2:  # the same order, without a call of the sort for each block
            is_swapped = (uniform[1::2] < uniform[::2]).view(np.uint8)
            return np.array([self.pattern, self.pattern[::-1]]).take(is_swapped, axis=0).ravel()
        return self.pattern[uniform.reshape(-1, len(self.pattern)).argsort(axis=1)].ravel()


@dataclass(frozen=True, eq=False, kw_only=True)
class Propensity(Allocation):
    """The multinomial logistic model.

    Attributes:
        intercepts: with `slopes` (arms x design columns), the log odds against the reference.
    """

    intercepts: Floats
    slopes: Floats
    needs_covariates = True

    def chances(self, design: Floats) -> Floats:
        """Arms x subjects: the probability of each arm."""
        log_odds = self.intercepts[:, None] + self.slopes @ design
        odds = np.exp(log_odds - log_odds.max(axis=0))
        return odds / odds.sum(axis=0)

    def assign(self, uniform: Floats, design: Floats) -> Integers:
        return (self.chances(design)[:-1].cumsum(axis=0) <= uniform).sum(axis=0)


def exact_counts(shares: Floats, n: int) -> Integers:
    """Whole counts that sum to `n`, by largest remainder; a tie goes to the earlier arm."""
    wanted = np.round(shares * n, 6)
    counts = wanted.astype(np.int64)
    counts[np.argsort(np.round(counts - wanted, 6), kind="stable")[: n - counts.sum()]] += 1
    return counts
