"""Subjects who take another arm's hazard during follow-up, and stay in their own arm's data."""

from dataclasses import dataclass

import numpy as np

from simstudy.scenario.hazards.distributions import Stepped
from simstudy.survival.sample import Floats


@dataclass(frozen=True, kw_only=True)
class Switch:
    """A `share` of an arm takes the hazard of the arm `to`, after a random or a fixed `wait`."""

    to: int
    share: float
    wait: Stepped | float

    @property
    def knots(self) -> tuple[float, ...]:
        return self.wait.knots if isinstance(self.wait, Stepped) else (self.wait,)

    @property
    def earliest(self) -> float:
        """A time before which nobody switches."""
        return 0.0 if isinstance(self.wait, Stepped) else self.wait

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        """When each of `n` subjects would switch; infinite for one who never would."""
        chosen, level = rng.random(n) < self.share, rng.standard_exponential(n)
        wait = self.wait.inverse(level) if isinstance(self.wait, Stepped) else self.wait
        return np.where(chosen, wait, np.inf)
