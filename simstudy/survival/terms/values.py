"""What a transform works on: numbers, and the levels of a categorical variable."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.base.errors import InputError, unknown

Floats = NDArray[np.float64]
_LOGICAL = {"false": 0.0, "true": 1.0}


@dataclass(slots=True)
class Levels:
    """A categorical variable: each row's position among the `labels`, the reference first."""

    name: str
    codes: NDArray[Any]
    labels: tuple[str, ...]
    is_arm: bool = False

    def numbers(self) -> Floats:
        """The labels, if they are numbers. Otherwise two arms count as 0 and 1."""
        try:
            values = [float(_LOGICAL.get(label.lower(), label)) for label in self.labels]
        except ValueError:
            if not (self.is_arm and len(self.labels) <= 2):
                raise InputError(
                    f"{self.name} has levels, not numbers; "
                    f"compare it with one, as in ({self.name} == '{self.labels[-1]}')"
                ) from None
            values = [0.0, 1.0]
        return np.array(values)[self.codes.astype(np.intp)]

    def words(self) -> NDArray[np.str_]:
        """Each row's label."""
        return np.array(self.labels)[self.codes.astype(np.intp)]

    def position(self, label: str) -> int:
        """Where a label stands among the levels."""
        if label not in self.labels:
            raise InputError(unknown(f"level of {self.name}", label, self.labels))
        return self.labels.index(label)


def logical_label(labels: tuple[str, ...], value: Any) -> Any:
    """Where the levels are true and false, the label that `True`, 1 or `"true"` means."""
    by_number = {_LOGICAL.get(label.lower()): label for label in labels}
    if None in by_number or value in labels:
        return value
    return by_number.get(_LOGICAL.get(value.lower()) if isinstance(value, str) else value, value)


def label_of(value: object) -> str:
    """A value as a level's name: 1.0 is `1`."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def as_numbers(value: Any) -> Floats:
    """Any value of a transform as floats. True is 1, so that conditions add up as in R."""
    if isinstance(value, Levels):
        return value.numbers()
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise InputError("text stands where a number is needed")
    return array.astype(np.float64, copy=False)
