"""The key `along`: the times at which curves are judged."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, WrapValidator, model_validator

from simstudy.base.errors import InputError
from simstudy.base.spec import Count, Number, Spec, validate, validate_value

MOST_TIMES = 500
_TOO_MANY = f"the limit is {MOST_TIMES} times, since each is stored for every replicate"


class EvenTimes(Spec):
    """Evenly spaced times, with both ends."""

    start: Number
    stop: Number
    points: Count

    @model_validator(mode="after")
    def _spans(self) -> Self:
        if self.points > MOST_TIMES:
            raise InputError(_TOO_MANY, ("points",))
        if self.stop < self.start:
            raise InputError(f"should not lie before start, {self.start:g}", ("stop",))
        if (self.points == 1) != (self.start == self.stop):
            raise InputError(
                "should be 1 where start equals stop, and 2 or more elsewhere", ("points",)
            )
        return self


def _as_times(given: Any, _: Any) -> tuple[float, ...]:
    """Distinct times in order, so that two ways of writing the same ones are the same study."""
    if isinstance(given, Mapping):
        even = validate(EvenTimes, given)
        times = np.linspace(even.start, even.stop, even.points).tolist()
    elif isinstance(given, int | float):
        times = [given]
    elif isinstance(given, list | tuple | range | np.ndarray) and len(given):
        times = given
    else:
        raise InputError("should be a list of times, or read {start: 1, stop: 10, points: 19}")
    if len(times) > MOST_TIMES:
        raise InputError(_TOO_MANY)
    finite = Annotated[Number, Field(allow_inf_nan=False)]
    checked = validate_value(list[finite], list(times))
    return tuple(sorted({float(f"{time:z.14g}") for time in checked}))  # 3 * 0.1 is 0.3


if TYPE_CHECKING:
    Along = tuple[float, ...]
else:  # the schema offers each way to write it
    Along = Annotated[tuple[float, ...] | float | EvenTimes, WrapValidator(_as_times)]
