"""The nonparametric bootstrap: resamples of subjects, and the limits and bands that they give.

The percentile and BCa limits are those of Efron and Tibshirani (1993), chapters 13 and 14.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.batch import Batch
from simstudy.survival.inference import critical_z
from simstudy.survival.regression.sampling import cluster_codes
from simstudy.survival.sample import Floats, Integers, Sample

MOST_JACKKNIFE_SAMPLES = 1000
_FUZZ = 1e-9


class Resampler:
    """Draws subjects, each with all of its rows; or whole clusters, where the sample has them.

    Args:
        strata: covariates, or `arm`, within whose values subjects are drawn. A subject belongs to
            the stratum of its earliest row. A cluster must lie within one.

    Examples:
        Drawn within arms, each resample keeps the arms' sizes:

        >>> again = Resampler(leukaemia, strata=["arm"]).draw(np.random.default_rng(1))
        >>> np.bincount(again.arm).tolist()
        [12, 11]
    """

    def __init__(self, data: Sample, strata: Sequence[str] = ()) -> None:
        self._data = data
        try:
            rows = data.order  # so that the order of the rows does not matter
        except Undefined:  # a generator's table need not have times
            rows = np.arange(len(data))
        self._starts = np.arange(len(rows) + 1)
        unit = cluster_codes(data, True)
        if unit is not None:
            rows = rows[unit[rows].argsort(kind="stable")]
            self._starts = np.r_[0, np.flatnonzero(np.diff(unit[rows])) + 1, len(rows)]
        self._rows = rows
        first = rows[self._starts[:-1]]
        keys = np.zeros((len(first), len(strata) + 1))
        for j, name in enumerate(strata):
            require_choice("stratum", name, (*data.covariates, "arm"))
            values = data.covariates.get(name, data.arm)
            keys[:, j] = values[first]
            if data.cluster is not None and (keys[unit, j] != values).any():
                raise InputError(
                    f"whole clusters are resampled, and {name} varies within one, so it cannot "
                    "make strata; leave it out of `strata`"
                )
        self._stratum = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        self._members = self._stratum.argsort(kind="stable")
        self._sizes = np.bincount(self._stratum)
        if len(self._sizes) == len(first):
            units = "subjects" if data.cluster is None else "clusters"
            raise Undefined(f"no stratum has two {units}, so every resample would be the sample")

    def draw(self, rng: np.random.Generator) -> Sample:
        """As many subjects as the sample has, with replacement. One drawn twice counts as two."""
        return self._of(self._drawn(rng, 1)[0])

    def draw_batch(self, rng: np.random.Generator, count: int) -> Batch:
        """What `count` calls of `draw` would give."""
        drawn, data = self._drawn(rng, count), self._data
        if data.subject is not None or data.cluster is not None:
            return Batch(list(map(self._of, drawn)))
        rows, sizes = data.take(self._rows[drawn.ravel()]), np.full(count, len(data))
        return Batch._trusted(rows, sizes, lambda k: self._of(drawn[k]))

    def _drawn(self, rng: np.random.Generator, count: int) -> Integers:
        """The subjects of each of `count` resamples."""
        sizes, shape = self._sizes, (count, len(self._members))
        if len(sizes) == 1:
            return rng.integers(0, sizes[0], shape)
        offsets = np.repeat(sizes.cumsum() - sizes, sizes)
        return self._members[offsets + rng.integers(0, np.repeat(sizes, sizes), shape)]

    def jackknife(self, rng: np.random.Generator) -> Iterator[tuple[int, Sample]]:
        """Each subject's stratum, and the sample without that subject.

        Beyond 1,000 subjects, random groups of a stratum are left out, about 1,000 in all.
        """
        everyone = np.arange(len(self._members))
        each = math.ceil(len(everyone) / MOST_JACKKNIFE_SAMPLES)
        for stratum, members in enumerate(np.split(self._members, self._sizes.cumsum()[:-1])):
            shuffled = members if each == 1 else rng.permutation(members)
            groups = np.array_split(shuffled, math.ceil(len(members) / each))
            for group in groups if len(groups) > 1 else ():
                yield stratum, self._of(np.delete(everyone, group))

    def _of(self, subjects: Integers) -> Sample:
        if self._data.subject is None and self._data.cluster is None:
            return self._data.take(self._rows[subjects])
        starts = self._starts[subjects]
        counts = self._starts[subjects + 1] - starts
        places = np.arange(counts.sum()) + np.repeat(starts - (counts.cumsum() - counts), counts)
        numbers = np.repeat(np.arange(len(subjects)), counts)
        drawn = self._data.take(self._rows[places])
        if drawn.cluster is None:
            return drawn._with(subject=numbers)
        who = drawn.subject
        if who is not None:
            who = np.unique(numbers * (who.max() + 1) + who, return_inverse=True)[1]
        return drawn._with(subject=who, cluster=numbers)


@dataclass(frozen=True, kw_only=True)
class Resampled:
    """Some estimates, such as a curve's steps, and their values in B resamples.

    Attributes:
        resamples: B x estimates. NaN is a resample with no value, which is left out.
        jackknife: for BCa, the same of the samples from `Resampler.jackknife`, with their `strata`.

    Examples:
        >>> resamples = np.array([[1.0], [2.0], [3.0]])
        >>> Resampled(estimate=np.array([2.0]), resamples=resamples).se.tolist()
        [1.0]
    """

    estimate: Floats
    resamples: Floats
    interval: Literal["percentile", "normal", "bca"] = "percentile"
    jackknife: Floats | None = None
    strata: Integers | None = None

    @property
    def se(self) -> Floats:
        """The resamples' standard deviation; exactly 0 where they are all equal."""
        return np.nanstd(self.resamples - np.nanmax(self.resamples, axis=0), axis=0, ddof=1)

    def limits(self, level: float) -> tuple[Floats, Floats]:
        """Two-sided limits.

        `normal` is the estimate -+ z se. The others are the kth resample from each end, with
        k = floor((B + 1) q), where q is (1 - level) / 2, or BCa's adjustment of that.
        """
        if self.interval == "normal":
            half = critical_z(level) * self.se
            return self.estimate - half, self.estimate + half
        ordered, columns = np.sort(self.resamples, axis=0), np.arange(len(self.estimate))
        low, high = (np.clip(self._rank(level, side), 1, self._counts) for side in (1, -1))
        return ordered[low - 1, columns], ordered[self._counts - high, columns]

    def is_extreme(self, level: float) -> bool:
        """Whether a limit should lie beyond all resamples, and is the outermost one instead."""
        if self.interval == "normal":
            return False
        return any(((self._rank(level, side) < 1) & (self.se > 0)).any() for side in (1, -1))

    def p_value(self, null_value: float, side: float, level: float) -> Floats:
        """The error rate at which `limits` would just exclude the null value.

        Args:
            side: 1 if the alternative lies above the null value, -1 if below, and 0 if on both.
            level: that of the limits, which the p-value agrees with even if `is_extreme`.
        """
        if side == 0:
            tails = [self.p_value(null_value, one, level) for one in (1, -1)]
            return np.minimum(2 * np.minimum(*tails), 1)
        if self.interval == "normal":
            gap, se = side * (self.estimate - null_value), self.se
            z = np.divide(gap, se, out=np.where(gap > 0, np.inf, -np.inf), where=se > 0)
            return scipy.special.ndtr(-z)
        against = (side * self.resamples <= side * null_value).sum(axis=0)
        tail = (against + 1) / (self._counts + 1)
        if self.interval == "bca":
            bias, acceleration = (side * each for each in self._corrections())
            shifted = scipy.special.ndtri(np.minimum(tail, 1 - _FUZZ)) - bias
            tail = scipy.special.ndtr(_over(shifted, 1 + acceleration * shifted) - bias)
        tail = np.where(against == self._counts, 1.0, tail)
        return np.where(against == 0, np.minimum(tail, (1 - level) / 2), tail).round(12)

    def band(self, level: float, standardised: bool) -> tuple[Floats, Floats]:
        """The estimate -+ c, or -+ c se, which holds `level` of the resamples at all steps."""
        scale = self._scale(standardised)
        suprema = np.sort(self._suprema(scale))
        beyond = max(math.floor((len(suprema) + 1) * (1 - level) + _FUZZ), 1)
        return self.estimate - suprema[-beyond] * scale, self.estimate + suprema[-beyond] * scale

    def band_test(self, null_value: float, side: float, standardised: bool) -> tuple[float, float]:
        """The largest scaled distance from the null value, and the p-value that fits `band`."""
        scale, gap = self._scale(standardised), self.estimate - null_value
        statistic = float(((side * gap if side else np.abs(gap)) / scale).max())
        suprema = self._suprema(scale)
        p_value = (np.count_nonzero(suprema >= statistic) + 1) / (len(suprema) + 1)
        return statistic, round(p_value / 2 if side and statistic > 0 else p_value, 12)

    @property
    def _counts(self) -> Integers:
        return np.count_nonzero(~np.isnan(self.resamples), axis=0)

    def _rank(self, level: float, side: int) -> Integers:
        """The place of the lower limit (`side` 1) or the upper, counted from its own end."""
        tail = np.full(len(self.estimate), (1 - level) / 2)
        if self.interval == "bca":
            bias, acceleration = (side * each for each in self._corrections())
            shifted = bias - critical_z(level)
            tail = scipy.special.ndtr(bias + _over(shifted, 1 - acceleration * shifted))
        return np.floor((self._counts + 1) * tail + _FUZZ).astype(np.int64)

    def _corrections(self) -> tuple[Floats, Floats]:
        """BCa's bias correction z0 and acceleration a. A resample equal to the estimate is half."""
        if self.jackknife is None:
            raise InputError("BCa limits need the jackknife's values")
        below = (self.resamples < self.estimate).sum(0) + (self.resamples <= self.estimate).sum(0)
        share = below / (2 * self._counts)
        if (share % 1 == 0).any():
            raise Undefined("all resamples lie on one side of the estimate, so BCa has no limits")
        strata = np.zeros(len(self.jackknife), int) if self.strata is None else self.strata
        squares, cubes = np.zeros((2, len(self.estimate)))
        for stratum in np.unique(strata):
            values = self.jackknife[strata == stratum] - self.estimate
            n = np.maximum(np.count_nonzero(~np.isnan(values), axis=0), 1)
            influence = (n - 1) / n * (np.nansum(values, axis=0) / n - values)
            squares += np.nansum(influence**2, axis=0)
            cubes += np.nansum(influence**3, axis=0)
        return scipy.special.ndtri(share), cubes / (6 * np.where(squares > 0, squares, 1) ** 1.5)

    def _scale(self, standardised: bool) -> Floats:
        scale = self.se if standardised else np.ones(len(self.estimate))
        if not scale.all():
            raise Undefined("a standardised band needs a standard error above 0 at every time")
        return scale

    def _suprema(self, scale: Floats) -> Floats:
        suprema = np.fmax.reduce(np.abs(self.resamples - self.estimate) / scale, axis=1)
        return suprema[~np.isnan(suprema)]


def _over(value: Floats, divisor: Floats) -> Floats:
    """BCa's quotient, which is infinite past its pole."""
    return np.divide(value, divisor, out=np.copysign(np.inf, value), where=divisor > 0)
