"""What a measure is, and what it is computed from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import nan
from typing import Literal, NamedTuple

import numpy as np

from simstudy.measures.montecarlo import Floats, Performance


class Answers:
    """Columns with a number for each replicate. One that is not there reads as NaN."""

    def __init__(self, columns: Mapping[str, Floats], replicates: int) -> None:
        self._columns = columns
        self._missing = np.broadcast_to(nan, replicates)

    def __getitem__(self, name: str) -> Floats:
        return self._columns.get(name, self._missing).astype(np.float64, copy=False)


class Spread(NamedTuple):
    """A measure of which (value + offset) ** power varies as a chi-square does."""

    power: int
    offset: float = 0


class Magnitude(NamedTuple):
    """A measure for which value + offset is a size, such as an SE, or the square of one."""

    offset: float = 0
    is_square: bool = False


class Nominal(NamedTuple):
    """The rate that a method promises, and the error rate that goes with it."""

    value: float
    error_rate: float


@dataclass(frozen=True, kw_only=True)
class Measure:
    """All that is known of a measure.

    Attributes:
        name: as in summary.csv, `tables`, `expect` and `precision`.
        label: the heading of a table or an axis.
        meaning: a phrase for the report's glossary.
        compute: its value and MCSE, or None where it does not apply.
        test: how a check judges it: exactly, as a binomial `rate`; by a t test, as a `mean`; or by
            an F test, as a `Spread`.
        magnitude: set if it is one. A check that could miss its tripling is inconclusive.
        is_percentage: whether it is one. If it is neither that nor a rate, it has the estimate's
            units, and targets of different kinds do not share an axis.
        is_share: whether it lies between 0 and 1 though it is no rate.
        best_at_zero: whether figures draw a line there.
        nominal: from a method's alpha and confidence level, the rate that it promises.
        judges: what it holds against the true value, so that it needs one.
        is_relative: whether it depends on a reference method too.
        is_paired: whether a comparison with a baseline's replicates tests it.
        usual: which of a report's usual tables shows it.
        covers: for a coverage, whether it is of `each` target, or of all a method's bands at once.
        in_place_of: the measure that it replaces in tables, where it exists.
        needs_along: whether it is computed at the study's `along` times.
    """

    name: str
    label: str
    meaning: str
    compute: Callable[[Answers], Performance | None]
    test: Literal["rate", "mean"] | Spread = "mean"
    magnitude: Magnitude | None = None
    is_percentage: bool = False
    is_share: bool = False
    best_at_zero: bool = False
    nominal: Callable[[float, float], Nominal] | None = None
    judges: Literal["estimate", "limits"] | None = None
    is_relative: bool = False
    is_paired: bool = True
    usual: Literal["test", "limits", "accuracy", "curves"] | None = None
    covers: Literal["each", "family"] | None = None
    in_place_of: str | None = None
    needs_along: bool = False

    @property
    def is_rate(self) -> bool:
        return self.test == "rate"

    @property
    def has_own_units(self) -> bool:
        return not (self.is_rate or self.is_percentage)

    def of(self, answers: Answers) -> Performance | None:
        """The measure on these replicates. Overflow gives infinity, with no warning."""
        with np.errstate(all="ignore"):
            return self.compute(answers)
