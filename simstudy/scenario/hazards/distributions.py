"""Distributions of a time, each given by its cumulative hazard H and the inverse of H.

Both take arrays, infinity included. Callers silence NumPy's warnings of overflow and of log(0).
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.survival.sample import Floats

CERTAIN = 1e100
"""Stands for an infinite cumulative hazard, so that differences of two stay defined."""


class Hazard(ABC):
    """A distribution on (0, infinity]."""

    @abstractmethod
    def cumulative(self, time: Floats) -> Floats:
        """H(t) = -log S(t)."""

    @abstractmethod
    def inverse(self, level: Floats) -> Floats:
        """The first time at which H reaches `level`; infinite if it never does."""

    @property
    def knots(self) -> tuple[float, ...]:
        """The times at which the hazard jumps."""
        return ()

    @property
    def error(self) -> float:
        """A bound on the relative error of H, beyond rounding."""
        return 0.0


@dataclass(frozen=True)
class Power(Hazard):
    """H(t) = (t / scale) ** shape: the exponential and Weibull families."""

    shape: float = 1.0
    scale: float = 1.0

    def cumulative(self, time: Floats) -> Floats:
        scaled = time if self.scale == 1 else time / self.scale
        return scaled if self.shape == 1 else scaled**self.shape

    def inverse(self, level: Floats) -> Floats:
        scaled = level if self.shape == 1 else level ** (1 / self.shape)
        return scaled if self.scale == 1 else scaled * self.scale


@dataclass(frozen=True)
class Gompertz(Hazard):
    """h(t) = exp(shape t). With a negative shape, H never passes -1 / shape."""

    shape: float

    def cumulative(self, time: Floats) -> Floats:
        return np.expm1(self.shape * time) / self.shape

    def inverse(self, level: Floats) -> Floats:
        return np.log1p(np.maximum(self.shape * level, -1.0)) / self.shape


@dataclass(frozen=True)
class LogNormal(Hazard):
    """log T is normal."""

    meanlog: float
    sdlog: float

    def cumulative(self, time: Floats) -> Floats:
        from scipy.special import log_ndtr

        return -log_ndtr((self.meanlog - np.log(time)) / self.sdlog)

    def inverse(self, level: Floats) -> Floats:
        from scipy.special import ndtri_exp

        return np.exp(self.meanlog - self.sdlog * ndtri_exp(-level))


@dataclass(frozen=True)
class LogLogistic(Hazard):
    """S(t) = 1 / (1 + (t / scale) ** shape)."""

    shape: float
    scale: float

    def cumulative(self, time: Floats) -> Floats:
        return np.logaddexp(0.0, self.shape * np.log(time / self.scale))

    def inverse(self, level: Floats) -> Floats:
        return self.scale * np.exp((level + np.log(-np.expm1(-level))) / self.shape)


@dataclass(frozen=True)
class Gamma(Hazard):
    """The density is proportional to t ** (shape - 1) exp(-t / scale)."""

    shape: float
    scale: float
    _FAR = 600.0  # from this H on S underflows, and its continued fraction takes over

    def cumulative(self, time: Floats) -> Floats:
        from scipy.special import gammainc, gammaincc

        x = np.minimum(time / self.scale, CERTAIN)
        upper = gammaincc(self.shape, x)
        level = np.where(upper > 0.5, -np.log1p(-gammainc(self.shape, x)), -np.log(upper))
        if (far := level > self._FAR).any():
            level[far] = self._tail(x[far])[0]
        return level

    def inverse(self, level: Floats) -> Floats:
        from scipy.special import gammainccinv

        x = gammainccinv(self.shape, np.exp(-np.minimum(level, self._FAR)))
        if (far := level > self._FAR).any():
            for _ in range(8):
                reached, hazard = self._tail(x[far])
                x[far] += (np.minimum(level[far], CERTAIN) - reached) / hazard
        return x * self.scale

    def _tail(self, x: Floats) -> tuple[Floats, Floats]:
        """H and the hazard far out, from Legendre's continued fraction."""
        a, fraction = self.shape, x
        for k in range(12, 0, -1):
            fraction = x + 2 * k - 1 - a - k * (k - a) / fraction
        return x - a * np.log(x) + math.lgamma(a) + np.log(fraction), fraction / x


@dataclass(frozen=True)
class Uniform(Hazard):
    """Equally likely anywhere between `low` and `high`."""

    low: float = 0.0
    high: float = 1.0

    def cumulative(self, time: Floats) -> Floats:
        return -np.log1p(-np.clip((time - self.low) / (self.high - self.low), 0.0, 1.0))

    def inverse(self, level: Floats) -> Floats:
        return self.low - (self.high - self.low) * np.expm1(-level)

    @property
    def knots(self) -> tuple[float, ...]:
        return self.low, self.high


@dataclass(frozen=True)
class Derived(Hazard):
    """A distribution made from another, whose jumps and error it inherits."""

    base: Hazard

    @property
    def knots(self) -> tuple[float, ...]:
        return self.base.knots

    @property
    def error(self) -> float:
        return self.base.error


@dataclass(frozen=True)
class Cured(Derived):
    """S(t) = cure + (1 - cure) S_base(t)."""

    cure: float

    def cumulative(self, time: Floats) -> Floats:
        return -np.log1p((1 - self.cure) * np.expm1(-self.base.cumulative(time)))

    def inverse(self, level: Floats) -> Floats:
        failed = -np.expm1(-level) / (1 - self.cure)
        return np.where(failed < 1, self.base.inverse(-np.log1p(-failed)), np.inf)


@dataclass(frozen=True)
class Stepped(Derived):
    """The base hazard times `values[k]`, from `breaks[k - 1]` to `breaks[k]`."""

    values: tuple[float, ...] = (1.0,)
    breaks: tuple[float, ...] = ()

    def times(self, values: tuple[float, ...], breaks: tuple[float, ...]) -> "Stepped":
        """This hazard multiplied by a further step function."""
        joint = tuple(sorted({*self.breaks, *breaks}))
        starts = np.array([0.0, *joint])
        product = step_at(self.values, self.breaks, starts) * step_at(values, breaks, starts)
        return Stepped(self.base, tuple(product.tolist()), joint)

    @cached_property
    def _pieces(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The breaks, the values, and the base's H and this H where each piece starts."""
        values = np.array(self.values)
        base = np.minimum(self.base.cumulative(np.array([0.0, *self.breaks])), CERTAIN)
        own = np.concatenate([[0.0], np.cumsum(values[:-1] * np.diff(base))])
        return np.array(self.breaks), values, base, own

    def cumulative(self, time: Floats) -> Floats:
        level = np.minimum(self.base.cumulative(time), CERTAIN)
        if not self.breaks:
            return level * self.values[0]
        breaks, values, base, own = self._pieces
        k = breaks.searchsorted(time)
        return own[k] + values[k] * (level - base[k])

    def inverse(self, level: Floats) -> Floats:
        if not self.breaks:
            return self.base.inverse(level / self.values[0])
        _, values, base, own = self._pieces
        k = own[1:].searchsorted(level)
        time = self.base.inverse(base[k] + (level - own[k]) / values[k])
        return time if self.values[-1] else np.where(level > own[-1], np.inf, time)

    @property
    def knots(self) -> tuple[float, ...]:
        return *self.base.knots, *self.breaks

    @property
    def never_ends(self) -> bool:
        """Whether some subjects never have the event."""
        with np.errstate(all="ignore"):
            level = self.base.cumulative(np.array([np.inf]))[0]
        return self.values[-1] == 0 or level < 1e20


def step_at(values: tuple[float, ...], breaks: tuple[float, ...], times: Floats) -> Floats:
    """A step function's values just after `times`."""
    return np.array(values)[np.searchsorted(breaks, times, side="right")]
