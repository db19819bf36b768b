"""When subjects join the study, in calendar time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from simstudy.scenario.hazards.distributions import Stepped
from simstudy.survival.sample import Floats


@dataclass(frozen=True, eq=False)
class Accrual:
    """By calendar time `times[k]`, the share `entered[k]` of the subjects has joined."""

    times: Floats
    entered: Floats

    def draw(self, rng: np.random.Generator, uniform: Floats, in_order: bool) -> Floats:
        """Each subject's date; increasing, if the allocation follows the order of joining."""
        return self.date_by(np.sort(uniform) if in_order else uniform)

    def date_by(self, share: Floats) -> Floats:
        """The date by which a share of the subjects is expected."""
        if len(self.times) == 2:
            return share * self.times[1]
        return np.interp(share, self.entered, self.times)

    def share_by(self, date: Floats | float) -> Floats | float:
        """The share of the subjects that is expected by a date."""
        return np.interp(date, self.times, self.entered)


@dataclass(frozen=True, eq=False)
class PoissonAccrual(Accrual):
    """A Poisson process of this `intensity`, stopped when `n` subjects have joined."""

    intensity: Stepped
    n: int

    @classmethod
    def of(cls, intensity: Stepped, n: int) -> Self:
        """The share grows with the intensity, and bends where the last subject may join."""
        around_the_end = n + np.sqrt(n) * np.linspace(-7, 7, 29)
        counts = np.append(around_the_end[around_the_end > 0], n + 7 * np.sqrt(n) + 25)
        times = np.union1d([0.0, *intensity.breaks], intensity.inverse(counts))
        return cls(times, _expected_share(intensity.cumulative(times), n), intensity, n)

    def draw(self, rng: np.random.Generator, uniform: Floats, in_order: bool) -> Floats:
        dates = self.intensity.inverse(-np.log1p(-uniform).cumsum())
        return dates if in_order else rng.permutation(dates)

    def share_by(self, date: Floats | float) -> Floats | float:
        expected = self.intensity.cumulative(np.asarray(np.clip(date, 0.0, self.times[-1])))
        return _expected_share(expected, self.n)


def _expected_share(mean: Floats, n: int) -> Floats:
    """E min(N, n) / n, for a Poisson count N."""
    from scipy.special import pdtr, pdtrc

    return np.minimum(mean / n * pdtr(n - 1, mean) + pdtrc(n, mean), 1.0)
