"""How subjects come to be in their arms."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from simstudy.survival.sample import Floats, Integers


@dataclass(frozen=True, eq=False)
class Allocation:
    """One rule of allocation.

    Attributes:
        shares: the expected share of each arm.
        pattern: the arms of the whole sample (`exact`) or of one block (`blocks`).
        intercepts: with `slopes` (arms x design columns), the log odds against the reference.
    """

    rule: Literal["exact", "random", "blocks", "propensity"]
    shares: Floats
    pattern: Integers
    intercepts: Floats
    slopes: Floats

    @property
    def fixes_counts(self) -> bool:
        return self.rule in ("exact", "blocks")

    @cached_property
    def _bounds(self) -> Floats:
        return np.cumsum(self.shares)[:-1]

    def assign(self, uniform: Floats) -> Integers:
        """The arms under any rule but `propensity`, from one uniform variate for each subject."""
        if self.rule == "exact":
            return self.pattern
        if self.rule == "random":
            return self._bounds.searchsorted(uniform, "right")
        size = len(self.pattern)
        return self.pattern[uniform.reshape(-1, size).argsort(axis=1)].ravel()

    def propensity(self, design: Floats) -> Floats:
        """Arms x subjects: the probability of each arm, by the multinomial logistic model."""
        log_odds = self.intercepts[:, None] + self.slopes @ design
        odds = np.exp(log_odds - log_odds.max(axis=0))
        return odds / odds.sum(axis=0)

    def assign_by_propensity(self, uniform: Floats, design: Floats) -> Integers:
        return (self.propensity(design)[:-1].cumsum(axis=0) <= uniform).sum(axis=0)


def exact_counts(shares: Floats, n: int) -> Integers:
    """Whole counts that sum to `n`, by largest remainder; a tie goes to the earlier arm."""
    wanted = np.round(shares * n, 6)
    counts = wanted.astype(np.int64)
    counts[np.argsort(np.round(counts - wanted, 6), kind="stable")[: n - counts.sum()]] += 1
    return counts
