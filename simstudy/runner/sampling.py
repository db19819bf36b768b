"""Which of a cell's stored replicates to compute again. The choice involves no chance."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.runner.agreement import lost
from simstudy.runner.arrays import from_table, is_given
from simstudy.runner.chunks import Chunk, origins_of, slices

_BLOCKS = 4
_KINDS_OF_FAILURE = 3
_EXTREMES_FROM = 200  # replicates, of which the two extremes are then 1%
_SHARE_OF_NEW_WORK = 0.1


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


class _Survey(NamedTuple):
    """A cell's replicates that stand out.

    Attributes:
        hung: those that lost their worker.
        troubled: the first failure of each of a few kinds, and the first warning.
        extreme: those with the lowest and the highest estimate.
    """

    unanswered: NDArray[np.int64]
    hung: NDArray[np.int64]
    troubled: list[int]
    extreme: list[int]


class Stored:
    """The chunks of one cell, to which a run is about to add `adding` replicates."""

    def __init__(self, chunks: Sequence[Chunk], adding: int = 0) -> None:
        self.chunks, self._adding = chunks, adding
        self._parts = slices(chunks)
        self.count = sum(len(part.replicates) for part in self._parts)
        self.origins = origins_of(self._parts)

    def pick(self, among: int, wide: bool) -> set[int]:
        """Replicates of each origin, where the method has `among` origins in all its scenarios.

        Those that stand out are added. They are the likeliest to have taken a rare path, and a
        failure's cause, such as a missing package, may have been mended since.
        """
        survey = self._survey
        picked = {
            *survey.troubled,
            *(survey.extreme if wide or self.count >= _EXTREMES_FROM else ()),
        }
        for origin in self.origins:
            numbers = np.concatenate([np.arange(r.start, r.stop) for r in origin.replicates])
            size = _WIDE.of(len(numbers), among)
            if not wide:
                affordable = int(_SHARE_OF_NEW_WORK * self._adding / len(self.origins))
                size = max(_FEW.of(len(numbers), among), min(size, affordable))
            answered = numbers[~np.isin(numbers, survey.unanswered)]
            picked |= _spread(
                answered if answered.size else np.setdiff1d(numbers, survey.hung), size
            )
        return picked - set(survey.hung.tolist())

    @cached_property
    def _survey(self) -> _Survey:
        unanswered, hung, warned, extremes = [], [], [], []
        first_of_kind: dict[str, int] = {}
        for chunk, run in self._parts:
            table = from_table(chunk.read(["replicate", "estimate", "failure", "warning"], run))
            number, estimate = table["replicate"], table["estimate"]
            has_failed = is_given(table["failure"])
            hung.append(np.array(sorted(lost(table)), np.int64))
            unanswered.append(np.setdiff1d(number, number[~has_failed]))
            own = has_failed & ~np.isin(number, hung[-1])
            for replicate, reason in zip(number[own].tolist(), table["failure"][own], strict=True):
                first_of_kind.setdefault(_kind(reason), replicate)
            warned += number[is_given(table["warning"])][:1].tolist()
            if not np.isnan(estimate).all():
                rows = np.nanargmin(estimate), np.nanargmax(estimate)
                extremes += [(estimate[row], int(number[row])) for row in rows]
        return _Survey(
            unanswered=np.concatenate(unanswered),
            hung=np.concatenate(hung),
            troubled=[*list(first_of_kind.values())[:_KINDS_OF_FAILURE], *warned[:1]],
            extreme=[min(extremes)[1], max(extremes)[1]] if extremes else [],
        )


def _kind(reason: str) -> str:
    """An exception's type. The reasons that a method gives itself are all of one kind."""
    name, colon, _ = reason.removeprefix("no sample: ").partition(":")
    return name if name.isidentifier() and (colon or name.endswith("Error")) else ""


def _spread(numbers: NDArray[np.int64], size: int) -> set[int]:
    """`size` of the numbers, in a few blocks from the first to the last."""
    if size >= len(numbers):
        return set(numbers.tolist())
    blocks = np.array_split(np.arange(size), min(size, _BLOCKS))
    skips = np.linspace(0, len(numbers) - size, len(blocks)).astype(int)
    return set(
        numbers[np.concatenate([b + s for b, s in zip(blocks, skips, strict=True)])].tolist()
    )
