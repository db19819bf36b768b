"""Which of a cell's stored replicates to compute again. The choice involves no chance."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.runner.agreement import lost
from simstudy.runner.chunks import Chunk, origins_of, slices

_BLOCKS = 4


class _Size(NamedTuple):
    """A share of a cell, within bounds for a method as a whole; a cell may always have `each`."""

    share: float
    least: int
    most: int
    each: int

    def of(self, stored: int, among: int) -> int:
        most = max(self.most // among, self.each)
        return max(min(int(self.share * stored), most), math.ceil(self.least / among))


_FEW = _Size(share=0.01, least=3, most=5, each=2)
_WIDE = _Size(share=0.05, least=30, most=1000, each=20)


class Stored:
    """The chunks of one cell."""

    def __init__(self, chunks: Sequence[Chunk]) -> None:
        self.chunks = chunks
        self._parts = slices(chunks)
        self.count = sum(len(part.replicates) for part in self._parts)
        self.origins = origins_of(self._parts)

    def pick(self, among: int, wide: bool) -> set[int]:
        """Replicates of each origin, where the method has `among` origins in all its scenarios.

        A wide sample adds the odd ones, which are the likeliest to have taken a rare path.
        """
        unanswered, hung, odd = self._survey
        picked = set(odd if wide else ())
        for origin in self.origins:
            numbers = np.concatenate([np.arange(r.start, r.stop) for r in origin.replicates])
            size = (_WIDE if wide else _FEW).of(len(numbers), among)
            answered = numbers[~np.isin(numbers, unanswered)]
            picked |= _spread(answered if answered.size else np.setdiff1d(numbers, hung), size)
        return picked - set(hung.tolist())

    @cached_property
    def _survey(self) -> tuple[NDArray[np.int64], NDArray[np.int64], list[int]]:
        """The replicates with no answer, those that lost their worker, and the odd ones.

        Those are the first failure, the first warning, and the lowest and the highest estimate.
        """
        unanswered, hung, failed, warned, extremes = [], [], [], [], []
        for chunk, run in self._parts:
            table = chunk.read(["replicate", "estimate", "failure", "warning"], run)
            number, estimate = table["replicate"].to_numpy(), table["estimate"].to_numpy()
            has_failed = table["failure"].is_valid().to_numpy()
            hung.append(lost(table))
            unanswered.append(np.setdiff1d(number, number[~has_failed]))
            failed += np.setdiff1d(number[has_failed], hung[-1])[:1].tolist()
            warned += number[table["warning"].is_valid().to_numpy()][:1].tolist()
            if not np.isnan(estimate).all():
                rows = np.nanargmin(estimate), np.nanargmax(estimate)
                extremes += [(estimate[row], int(number[row])) for row in rows]
        ends = [min(extremes)[1], max(extremes)[1]] if extremes else []
        return np.concatenate(unanswered), np.concatenate(hung), [*failed[:1], *warned[:1], *ends]


def _spread(numbers: NDArray[np.int64], size: int) -> set[int]:
    """`size` of the numbers, in a few blocks from the first to the last."""
    if size >= len(numbers):
        return set(numbers.tolist())
    blocks = np.array_split(np.arange(size), min(size, _BLOCKS))
    skips = np.linspace(0, len(numbers) - size, len(blocks)).astype(int)
    return set(
        numbers[np.concatenate([b + s for b, s in zip(blocks, skips, strict=True)])].tolist()
    )
