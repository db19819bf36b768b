"""An unseen factor on each subject's hazard: how it is drawn, and how it is averaged out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simstudy.survival.sample import Floats


class Frailty(ABC):
    """The distribution of the factor."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        """The factors of `n` subjects."""

    @abstractmethod
    def survival(self, level: Floats) -> Floats:
        """E exp(-factor H) at the cumulative hazards H: the Laplace transform."""


@dataclass(frozen=True)
class Gamma(Frailty):
    """A gamma factor of mean 1."""

    variance: float

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        return rng.standard_gamma(1 / self.variance, n) * self.variance

    def survival(self, level: Floats) -> Floats:
        return np.exp(np.log1p(self.variance * level) / -self.variance)


@dataclass(frozen=True)
class LogNormal(Frailty):
    """A factor whose logarithm is normal, with mean 0."""

    sdlog: float

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        return np.exp(self.sdlog * rng.standard_normal(n))

    def survival(self, level: Floats) -> Floats:
        return _log_normal_transform(self.sdlog)(level)


@dataclass(frozen=True)
class LogNormalMixture(Frailty):
    """A factor whose logarithm is normal around one of `meanlogs`, which have these `weights`."""

    weights: tuple[float, ...]
    meanlogs: tuple[float, ...]
    sdlog: float

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        spread = LogNormal(self.sdlog).draw(rng, n)
        return spread * np.exp(rng.choice(self.meanlogs, n, p=self.weights))

    def survival(self, level: Floats) -> Floats:
        parts = [LogNormal(self.sdlog).survival(level * np.exp(mean)) for mean in self.meanlogs]
        return np.tensordot(self.weights, parts, axes=1)


@lru_cache(maxsize=16)
def _log_normal_transform(spread: float) -> Callable[[Floats], Floats]:
    """It has no closed form, so it is interpolated in log H, by Hermite's cubics."""
    step, low, high = 1 / 64, -30 - 7.5 * spread, 4 + 7.5 * spread
    z = np.linspace(-7.5, 7.5, 31 + round(60 * spread))
    weights = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    levels = np.exp(np.arange(low, high + 3 * step, step)[:, None] + spread * z)
    value, slope = np.exp(-levels) @ weights, (-levels * np.exp(-levels)) @ weights * step
    rise = np.diff(value)
    square, cube = 3 * rise - 2 * slope[:-1] - slope[1:], slope[:-1] + slope[1:] - 2 * rise

    def transform(level: Floats) -> Floats:
        position = (np.clip(np.log(level), low, high) - low) / step
        k = position.astype(np.int64)
        u = position - k
        return value[k] + u * (slope[k] + u * (square[k] + u * cube[k]))

    return transform
