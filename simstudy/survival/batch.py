"""Several samples with their rows end to end, so that one compiled call can analyse them all."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.looks import Looks, Trial
from simstudy.survival.sample import Floats, Integers, Sample, orders_within
from simstudy.survival.terms.design import Design, design_of, read_terms
from simstudy.survival.terms.parse import Term


class Batch:
    """Samples that have the same arms, covariates and kinds of column, of any sizes.

    `len(batch)` counts them, and `batch[k]` is one.

    Attributes:
        starts: sample k has the rows `starts[k]:starts[k + 1]`.

    Examples:
        >>> from simstudy import Batch, Sample
        >>> batch = Batch([Sample([3, 1], [1, 0]), Sample([5, 4, 6], [1, 1, 0])])
        >>> batch.starts.tolist(), batch.order.tolist()
        ([0, 2, 5], [1, 0, 3, 2, 4])
        >>> batch.sums(batch.rows.event).tolist()
        [1.0, 2.0]
    """

    def __init__(self, samples: Sequence[Sample]) -> None:
        if not samples:
            raise InputError("a batch needs one or more samples")
        self._fill([len(sample) for sample in samples], list(samples).__getitem__, None)

    @classmethod
    def _trusted(
        cls,
        rows: Sample,
        sizes: Integers,
        sample: Callable[[int], Sample],
        trials: "Trial[Batch, Floats] | None" = None,
    ) -> "Batch":
        """For rows that lie end to end already. `sample` makes one, if it is ever asked for."""
        batch = cls.__new__(cls)
        batch._fill(sizes, cache(sample), trials)
        batch.rows = rows
        return batch

    def _fill(
        self,
        sizes: ArrayLike,
        sample: Callable[[int], Sample],
        trials: "Trial[Batch, Floats] | None",
    ) -> None:
        self._sample, self._trials = sample, trials
        self.starts: Integers = np.append(0, np.cumsum(sizes))
        self.starts.setflags(write=False)

    @cached_property
    def rows(self) -> Sample:
        """The rows of all samples. Each has its own numbers for subjects and clusters."""
        return _end_to_end(list(self))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, position: int) -> Sample:
        return self._sample(range(len(self))[position])

    def __iter__(self) -> Iterator[Sample]:
        return map(self._sample, range(len(self)))

    def __repr__(self) -> str:
        return f"Batch({len(self)} samples, {self.starts[-1]} rows)"

    @cached_property
    def order(self) -> Integers:
        """The rows by sample, and within each by increasing time; tied rows keep their order."""
        if len(self) == 1:
            return self.rows.order
        return orders_within(self.rows.time, self.starts.tolist())

    @property
    def looks(self) -> "Looks[Batch, Floats]":
        """As for a sample, with a batch at each look, and arrays of times and of dropouts."""
        return Looks(self, self._trials or _EachTrial([sample.looks for sample in self]))

    def take(self, mask: ArrayLike) -> "Batch":
        """The batch of the samples for which `mask` is true."""
        mask = np.asarray(mask)
        if mask.dtype != bool or mask.shape != (len(self),) or not mask.any():
            raise InputError("a batch's mask is true or false for each sample, and true for some")
        if mask.all():
            return self
        sizes, kept = np.diff(self.starts), np.flatnonzero(mask)
        rows = self.rows.take(mask.repeat(sizes))
        return Batch._trusted(rows, sizes[mask], lambda k: self[kept[k]])

    def sums(self, values: ArrayLike) -> Floats:
        """Each sample's sum of `values`, which has an element for each of `rows`."""
        return np.add.reduceat(np.asarray(values, np.float64), self.starts[:-1])

    def design(self, terms: Sequence[str]) -> Design:
        """The samples' model matrices, end to end. A transform is fitted to each sample apart."""
        return designs_of(self, read_terms(self.rows, terms))


class _EachTrial:
    """The looks of samples that were cut one by one."""

    def __init__(self, looks: Sequence[Looks[Sample, float]]) -> None:
        self._looks = looks
        self.planned_events = _joined([each.planned_events for each in looks], "looks")

    def interim(self, look: int) -> Batch:
        return Batch([each[look] for each in self._looks])

    def date(self, look: int) -> Floats:
        return np.array([each.times[look] for each in self._looks], np.float64)

    def dropouts(self, look: int) -> Floats:
        return np.array([each.dropouts[look] for each in self._looks], np.float64)

    def cut(self, events: int | None, time: float | None) -> Batch:
        return Batch([each.cut(events=events, time=time) for each in self._looks])


def designs_of(batch: Batch, terms: tuple[Term, ...]) -> Design:
    """`Batch.design`, for terms that have been read."""
    if not any(factor.transform for term in terms for factor in term.factors):
        return design_of(batch.rows, terms)
    first, *others = (design_of(sample, terms) for sample in batch)
    if any(other.names != first.names for other in others):
        raise Undefined("the terms do not have the same columns in all samples of the batch")
    matrix = np.concatenate([design.matrix for design in (first, *others)])
    matrix.setflags(write=False)
    return Design(matrix, first.names, first.terms)


def _end_to_end(samples: Sequence[Sample]) -> Sample:
    if len(samples) == 1:
        return samples[0]
    if any(type(sample) is not Sample for sample in samples):
        raise InputError("a batch holds samples of survival times, and no other tables")
    return Sample._trusted(**_joined([sample._parts() for sample in samples], "columns"))


def _joined(parts: Sequence[Any], name: str) -> Any:
    """One of the samples' parts: arrays are put end to end, and all else must be equal."""
    first = parts[0]
    if all(type(part) is type(first) for part in parts):
        if isinstance(first, np.ndarray):
            return np.concatenate(parts)
        if isinstance(first, dict) and all(list(part) == list(first) for part in parts):
            return {key: _joined([part[key] for part in parts], key) for key in first}
        if hasattr(first, "_fields"):
            return type(first)(*(_joined(field, name) for field in zip(*parts, strict=True)))
        if not isinstance(first, dict) and all(part == first for part in parts):
            return first
    raise InputError(f"the samples of a batch should be alike, but differ in their {name}")
