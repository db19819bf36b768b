"""The samples that one trial gives at its analyses."""

import math
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any, Generic, Protocol, TypeVar, overload

from simstudy.base.errors import InputError, Undefined

Data = TypeVar("Data", covariant=True)
"""A sample; or a batch, whose times and counts are arrays with an element for each sample."""
Number = TypeVar("Number", covariant=True)
_UNKNOWN: tuple[Any, ...] = (math.nan,)


class Trial(Protocol[Data, Number]):
    """What a sample was cut from. Looks are numbered from 0."""

    @property
    def planned_events(self) -> tuple[int | None, ...]: ...
    def interim(self, look: int) -> Data: ...
    def date(self, look: int) -> Number: ...
    def dropouts(self, look: int) -> Number: ...
    def cut(self, events: int | None, time: float | None) -> Data: ...


class Looks(Sequence[Data], Generic[Data, Number]):
    """A trial's sample at each look, cut when it is first asked for. The last is `data` itself.

    Data that do not come from a designed scenario are one look, at an unknown time.
    """

    def __init__(self, last: Data, trial: Trial[Data, Number] | None) -> None:
        self._last, self._trial = last, trial

    def __len__(self) -> int:
        return len(self.planned_events)

    @overload
    def __getitem__(self, look: int) -> Data: ...
    @overload
    def __getitem__(self, look: slice) -> list[Data]: ...
    def __getitem__(self, look: int | slice) -> Data | list[Data]:
        if isinstance(look, slice):
            return [self[k] for k in range(len(self))[look]]
        if not -len(self) <= look < len(self):
            raise IndexError(f"there is no look {look}: they are numbered 0 to {len(self) - 1}")
        look %= len(self)
        if self._trial is None or look == len(self) - 1:
            return self._last
        return self._trial.interim(look)

    @property
    def planned_events(self) -> tuple[int | None, ...]:
        """For each look its planned number of events, or None if another rule cuts it."""
        return self._trial.planned_events if self._trial else (None,)

    @property
    def times(self) -> tuple[Number, ...]:
        """The calendar time of each look; NaN if it is not known."""
        return self._each(self._trial.date) if self._trial else _UNKNOWN

    @property
    def dropouts(self) -> tuple[Number, ...]:
        """How many subjects have dropped out by each look; NaN if it is not known."""
        return self._each(self._trial.dropouts) if self._trial else _UNKNOWN

    def cut(self, *, events: int | None = None, time: float | None = None) -> Data:
        """The same trial at a number of events or a calendar time; given both, at the earlier.

        If the events never come and there is no `time`, the cut is at the last that does.
        """
        if events is None and time is None:
            raise InputError("a cut needs `events` or `time`")
        if events is not None and not (isinstance(events, Integral) and events >= 1):
            raise InputError(f"`events` should be a whole number from 1 up, but is {events!r}")
        if time is not None and not (isinstance(time, Real) and time > 0):
            raise InputError(f"`time` should be a positive number, but is {time!r}")
        if self._trial is None:
            raise Undefined("only a sample as a designed scenario drew it can be cut again")
        return self._trial.cut(events, time)

    def _each(self, value: Callable[[int], Number]) -> tuple[Number, ...]:
        return tuple(map(value, range(len(self))))
