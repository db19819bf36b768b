"""Whether rows that were computed again are the rows that were stored."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.runner.arrays import Arrays, is_given
from simstudy.runner.rows import COLUMNS
from simstudy.runner.task import DIED, TIMED_OUT

# Another processor or library may round differently, and an iteration then stops elsewhere.
_RELATIVE, _OF_THE_TYPICAL, _ABSOLUTE = 1e-8, 1e-10, 1e-14
# A message may be reworded, or hold an address. Of a failure, only the fact counts.
_NOT_COMPARED = ("scenario", "method", "warning", "no_truth", "estimand")


@dataclass
class Agreement:
    """The replicates that were compared.

    Attributes:
        answered: those in which the method gave an answer, on either occasion.
        shifts: each target's estimates, later minus earlier.
    """

    compared: set[int] = field(default_factory=set)
    differing: set[int] = field(default_factory=set)
    answered: set[int] = field(default_factory=set)
    shifts: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))

    def add(self, earlier: Arrays, later: Arrays) -> "Agreement":
        """Compare the replicates that both hold, on the columns of the earlier rows."""
        both = set(earlier["replicate"].tolist()) & set(later["replicate"].tolist())
        both -= lost(earlier) | lost(later, (TIMED_OUT,))
        earlier, later = _on(earlier, both), _on(later, both)
        self.compared |= both
        for rows in (earlier, later):
            self.answered.update(rows["replicate"][~is_given(rows["failure"])].tolist())
        counts = [Counter(rows["replicate"].tolist()) for rows in (earlier, later)]
        if uneven := {number for number in both if counts[0][number] != counts[1][number]}:
            self.differing |= uneven
            earlier, later = _on(earlier, both - uneven), _on(later, both - uneven)
        for name in earlier.keys() & later.keys() - set(_NOT_COMPARED):
            is_same = _same(name, earlier[name], later[name])
            self.differing.update(earlier["replicate"][~is_same].tolist())
        with np.errstate(invalid="ignore"):
            shifts = later["estimate"] - earlier["estimate"]
        for target, shift in zip(earlier["target"], shifts.tolist(), strict=True):
            self.shifts[target] += [shift] if np.isfinite(shift) else []
        return self


def lost(rows: Arrays, reasons: tuple[str, ...] = (TIMED_OUT, DIED)) -> set[int]:
    """The replicates that hung or ended a worker. That depends on the machine, and may recur."""
    has_failed = is_given(rows["failure"])
    failures = zip(rows["replicate"][has_failed].tolist(), rows["failure"][has_failed], strict=True)
    return {number for number, why in failures if any(reason in why for reason in reasons)}


def _on(rows: Arrays, replicates: set[int]) -> Arrays:
    kept = np.flatnonzero(np.isin(rows["replicate"], list(replicates)))
    kept = kept[np.argsort(rows["replicate"][kept], kind="stable")]
    return {name: column[kept] for name, column in rows.items()}


def _same(name: str, a: NDArray[Any], b: NDArray[Any]) -> NDArray[np.bool_]:
    if name == "failure":
        return is_given(a) == is_given(b)
    if a.dtype == np.float64:
        return _close(a, b)
    if COLUMNS[name].startswith("list"):
        return np.array([_close_lists(x, y) for x, y in zip(a, b, strict=True)], dtype=bool)
    return a == b


def _close_lists(a: Sequence[float] | None, b: Sequence[float] | None) -> bool:
    if a is None or b is None:
        return a is b
    return len(a) == len(b) and bool(_close(np.array(a, float), np.array(b, float)).all())


def _close(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.bool_]:
    if a.tobytes() == b.tobytes():
        return np.ones(len(a), bool)
    sizes = np.abs(a[np.isfinite(a)])
    floor = _ABSOLUTE + (_OF_THE_TYPICAL * np.median(sizes) if sizes.size else 0)
    with np.errstate(all="ignore"):
        return np.isclose(b, a, rtol=_RELATIVE, atol=floor, equal_nan=True)
