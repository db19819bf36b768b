"""Whether rows that were computed again are the rows that were stored."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from simstudy.runner.task import DIED, TIMED_OUT

if TYPE_CHECKING:
    import pyarrow as pa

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

    def add(self, earlier: "pa.Table", later: "pa.Table") -> "Agreement":
        """Compare the replicates that both tables hold, on the columns of the earlier one."""
        both = np.intersect1d(_numbers(earlier), _numbers(later))
        both = np.setdiff1d(both, np.union1d(lost(earlier), lost(later, (TIMED_OUT,))))
        earlier, later = _on(earlier, both), _on(later, both)
        self.compared.update(both.tolist())
        for table in (earlier, later):
            self.answered.update(_numbers(table.filter(table["failure"].is_null())).tolist())
        counts = [np.unique(_numbers(table), return_counts=True)[1] for table in (earlier, later)]
        self.differing.update(both[counts[0] != counts[1]].tolist())
        earlier, later = (_on(table, both[counts[0] == counts[1]]) for table in (earlier, later))
        for name in set(earlier.column_names) & set(later.column_names) - set(_NOT_COMPARED):
            is_same = _same(name, earlier[name], later[name])
            self.differing.update(_numbers(earlier)[~is_same].tolist())
        with np.errstate(invalid="ignore"):
            shifts = later["estimate"].to_numpy() - earlier["estimate"].to_numpy()
        for target, shift in zip(earlier["target"].to_pylist(), shifts.tolist(), strict=True):
            self.shifts[target] += [shift] if np.isfinite(shift) else []
        return self


def lost(table: "pa.Table", reasons: tuple[str, ...] = (TIMED_OUT, DIED)) -> NDArray[np.int64]:
    """The replicates that hung or ended a worker. That depends on the machine, and may recur."""
    import pyarrow.compute as pc

    is_lost = pc.match_substring_regex(table["failure"], "|".join(reasons))
    return np.unique(_numbers(table.filter(is_lost)))


def _numbers(table: "pa.Table") -> NDArray[np.int64]:
    return table["replicate"].to_numpy()


def _on(table: "pa.Table", replicates: NDArray[np.int64]) -> "pa.Table":
    rows = np.flatnonzero(np.isin(_numbers(table), replicates))
    return table.take(rows[np.argsort(_numbers(table)[rows], kind="stable")])


def _same(name: str, a: "pa.ChunkedArray", b: "pa.ChunkedArray") -> NDArray[np.bool_]:
    import pyarrow as pa

    if name == "failure":
        a, b = a.is_null(), b.is_null()
    if pa.types.is_floating(a.type):
        return _close(a.to_numpy(), b.to_numpy())
    pairs = zip(a.to_pylist(), b.to_pylist(), strict=True)
    return np.array([x == y or _close_lists(x, y) for x, y in pairs], dtype=bool)


def _close_lists(a: Any, b: Any) -> bool:
    are_alike = isinstance(a, list) and isinstance(b, list) and len(a) == len(b)
    return are_alike and bool(_close(np.array(a, float), np.array(b, float)).all())


def _close(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.bool_]:
    sizes = np.abs(a[np.isfinite(a)])
    floor = _ABSOLUTE + (_OF_THE_TYPICAL * np.median(sizes) if sizes.size else 0)
    with np.errstate(all="ignore"):
        return np.isclose(b, a, rtol=_RELATIVE, atol=floor, equal_nan=True)
