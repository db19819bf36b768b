"""One data set of survival times, simulated or real."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import pairwise
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simstudy.base.compiled import kernel
from simstudy.base.errors import InputError, unknown
from simstudy.survival.arms import arm_position, takes_arms
from simstudy.survival.looks import Looks
from simstudy.survival.terms.design import Design, Variables, design_of, read_terms
from simstudy.survival.terms.values import label_of

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
T = TypeVar("T")

_MANY_ROWS = 20_000
_ONE_CAUSE = ("event",)
_MOST_CAUSES = 100
_NOTHING: Mapping[str, Any] = MappingProxyType({})


class Sample:
    """Read-only arrays with one element per row, and what methods can share about them.

    A row is at risk over (entry, time], or from before time zero when there is no `entry`.

    Args:
        time: when the row's follow-up ends.
        event: 1 or True for an event at `time`, 0 or False for censoring.
        arm: each row's arm. With `arms`, its label or its position among them; without, any
            labels, of which the first in sorted order is the reference.
        arms: the arms' labels, the reference first.
        covariates: name to values. Text makes a covariate categorical.
        levels: for a categorical covariate, its labels, the reference first.
        entry: delayed entry, or the start of a (start, stop] row.
        subject: who each row belongs to, where a subject has several.
        cause: with competing risks, how each row ends: 0 for censoring, 1 for the event of
            interest (exactly where `event` is 1), and 2, 3, ... for the competing causes.
        causes: the labels of causes 1, 2, ...
        cluster: the family, centre or other group of each row, where rows are not independent.

    Attributes:
        arm: positions in `arms`; 0 is the reference.
        covariates: arrays of floats; for a categorical one, positions in `levels[name]`.
        causes: one label without competing risks, and more with them.
        cluster: whole numbers from 0, or None.

    Examples:
        >>> data = Sample(time=[5, 8, 12], event=[1, 0, 1], arm=["placebo", "drug", "drug"])
        >>> data.arms, data.arm.tolist()
        (('drug', 'placebo'), [1, 0, 0])
        >>> Sample([5, 8, 12], [1, 0, 1], [0, 1, 1], arms=["placebo", "drug"]).arms
        ('placebo', 'drug')
    """

    __slots__ = (
        "_cause",
        "_shared",
        "_variables",
        "arm",
        "arms",
        "causes",
        "cluster",
        "covariates",
        "entry",
        "event",
        "levels",
        "subject",
        "time",
    )
    time: Floats
    event: Booleans
    arm: Integers
    arms: tuple[str, ...]
    covariates: Mapping[str, Floats]
    levels: Mapping[str, tuple[str, ...]]
    entry: Floats | None
    subject: Integers | None
    causes: tuple[str, ...]
    cluster: Integers | None
    _cause: Integers | None
    _shared: dict[Hashable, Any]
    _variables: Variables

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike,
        arm: ArrayLike | None = None,
        *,
        arms: Sequence[object] | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        levels: Mapping[str, Sequence[object]] | None = None,
        entry: ArrayLike | None = None,
        subject: ArrayLike | None = None,
        cause: ArrayLike | None = None,
        causes: Sequence[object] | None = None,
        cluster: ArrayLike | None = None,
    ) -> None:
        n = np.size(time)
        if n == 0:
            raise InputError("the sample has no rows")
        stop, status = _numbers("time", time, n), _numbers("event", event, n)
        start = None if entry is None else _numbers("entry", entry, n)
        _refuse_rows(stop < 0, "time is negative")
        _refuse_rows((status != 0) & (status != 1), "event is neither 0 (censored) nor 1 (event)")
        if start is not None:
            _refuse_rows(start < 0, "entry is negative")
            _refuse_rows(start >= stop, "entry is not before time")
        if arm is None:
            codes, labels = np.zeros(n, np.int64), (str(arms[0]) if arms else "all",)
        else:
            codes, labels = _coded("arm", arm, arms, n)  # type: ignore[assignment]
        columns, categories = {}, {}
        for name, values in ({} if covariates is None else covariates).items():
            declared = (levels or {}).get(name)
            if declared is not None or _is_text(values):
                values, categories[name] = _coded(name, values, declared, n)
            columns[name] = _numbers(name, values, n)
        who = None if subject is None else _coded("subject", subject, None, n)[0]
        endings, cause_labels = _causes(cause, causes, status)
        self._fill(
            time=stop,
            event=status == 1,
            arm=codes,
            arms=labels,
            covariates=columns,
            levels=categories,
            entry=start,
            subject=who,
            cause=endings,
            causes=cause_labels,
            cluster=None if cluster is None else _coded("cluster", cluster, None, n)[0],
        )

    @classmethod
    def _trusted(cls, *parts: Any, **named: Any) -> "Sample":
        """Skip checks and copies, for fresh contiguous arrays that have the attributes' types."""
        sample = cls.__new__(cls)
        sample._fill(*parts, **named)
        return sample

    def _fill(
        self,
        time: Floats,
        event: Booleans,
        arm: Integers,
        arms: tuple[str, ...],
        covariates: Mapping[str, Floats] = _NOTHING,
        levels: Mapping[str, tuple[str, ...]] = _NOTHING,
        entry: Floats | None = None,
        subject: Integers | None = None,
        variables: Variables | None = None,
        cause: Integers | None = None,
        causes: tuple[str, ...] = _ONE_CAUSE,
        cluster: Integers | None = None,
    ) -> None:
        """`variables` are what terms are computed from, where the covariates are computed too."""
        for array in (time, event, arm, entry, subject, cause, cluster, *covariates.values()):
            if array is not None:
                array.setflags(write=False)
        put = object.__setattr__
        put(self, "time", time)
        put(self, "event", event)
        put(self, "arm", arm)
        put(self, "arms", arms)
        put(self, "covariates", MappingProxyType(covariates))
        put(self, "levels", MappingProxyType(levels))
        put(self, "entry", entry)
        put(self, "subject", subject)
        put(self, "_cause", cause)
        put(self, "causes", causes)
        put(self, "cluster", cluster)
        put(self, "_shared", {})
        if variables is None:
            variables = Variables(self.covariates, self.levels)
            if "arm" in covariates and len(arms) > 1:
                variables = _apart_from_the_arm(variables)
        put(self, "_variables", variables)

    def _with(self, **changes: Any) -> "Sample":
        """A trusted sample in which some of the arguments of `_fill` are replaced."""
        return Sample._trusted(**self._parts() | changes)

    def _parts(self) -> dict[str, Any]:
        values, levels, aliases = self._variables
        is_own = values is self.covariates
        return {
            "time": self.time,
            "event": self.event,
            "arm": self.arm,
            "arms": self.arms,
            "covariates": dict(self.covariates),
            "levels": dict(self.levels),
            "entry": self.entry,
            "subject": self.subject,
            "variables": None if is_own else Variables(dict(values), dict(levels), aliases),
            "cause": self._cause,
            "causes": self.causes,
            "cluster": self.cluster,
        }

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a sample is read-only: every method must see the same one")

    def __reduce__(self) -> tuple[Any, ...]:
        return Sample._trusted, tuple(self._parts().values())

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return (
            f"Sample({len(self)} rows, {self.event.sum()} events, arms {list(self.arms)}, "
            f"covariates {list(self.covariates)})"
        )

    def shared(self, key: Hashable, compute: Callable[["Sample"], T]) -> T:
        """`compute(self)`, worked out once for all the methods that ask with this `key`."""
        if key not in self._shared:
            self._shared[key] = compute(self)
        return self._shared[key]

    @property
    def order(self) -> Integers:
        """The rows by increasing time; tied rows keep their order."""
        return self.shared("order", _by_time)

    @property
    def cause(self) -> Integers:
        """How each row ends: 0 censored, 1 the event of interest, 2, 3, ... a competing cause."""
        return self.shared("cause", _event_as_cause) if self._cause is None else self._cause

    @property
    def looks(self) -> "Looks[Sample, float]":
        """The trial's sample at each of its analyses, of which this is the last."""
        return Looks(self, self._shared.get("trial"))

    def design(self, terms: Sequence[str]) -> Design:
        """The model matrix of some terms, such as `["log(x)", "arm*z"]`."""
        return design_of(self, read_terms(self, terms))

    @takes_arms
    def arm_index(self, arm: int | str) -> int:
        """The position of an arm that is given by label, or by position."""
        return arm_position(self.arms, arm)

    def take(self, rows: ArrayLike) -> "Sample":
        """The sample of some rows, given as a mask or as positions. The arms stay as they are."""
        rows = np.asarray(rows)
        variables, values = None, self._variables.values
        if values is not self.covariates:
            variables = self._variables._replace(values={k: v[rows] for k, v in values.items()})
        return Sample._trusted(
            self.time[rows],
            self.event[rows],
            self.arm[rows],
            self.arms,
            {name: values[rows] for name, values in self.covariates.items()},
            self.levels,
            None if self.entry is None else self.entry[rows],
            None if self.subject is None else self.subject[rows],
            variables,
            None if self._cause is None else self._cause[rows],
            self.causes,
            None if self.cluster is None else self.cluster[rows],
        )

    @property
    def frame(self) -> "pd.DataFrame":
        """A new DataFrame: `time`, `event` (0 or 1), `arm` (0 is the reference), covariates.

        `subject`, `cluster`, `entry` and `cause` are there too, where the sample has them.
        A covariate whose name one of the others has taken is in backticks.
        """
        import pandas as pd

        columns: dict[str, Any] = {
            "subject": self.subject,
            "cluster": self.cluster,
            "entry": self.entry,
            "time": self.time,
            "event": self.event.astype(np.int64),
            "cause": self._cause,
            "arm": self.arm,
        }
        columns = {name: values for name, values in columns.items() if values is not None}
        taken = set(columns) if len(self.arms) > 1 else set(columns) - {"arm"}
        for name, values in self.covariates.items():
            labels = self.levels.get(name)
            name = f"`{name}`" if name in taken else name
            codes = values.astype(np.int64) if labels else None
            columns[name] = pd.Categorical.from_codes(codes, labels) if labels else values
        return pd.DataFrame(columns, copy=True)


def _apart_from_the_arm(variables: Variables) -> Variables:
    """A covariate that is called `arm` is what terms mean by that word, and prints in backticks."""
    values, levels = (
        {"`arm`" if name == "arm" else name: table[name] for name in table}
        for table in (variables.values, variables.levels)
    )
    return Variables(values, levels, (("arm", "`arm`"),))  # type: ignore[arg-type]


def _event_as_cause(data: Sample) -> Integers:
    cause = data.event.astype(np.int64)
    cause.setflags(write=False)
    return cause


def _causes(
    cause: ArrayLike | None, causes: Sequence[object] | None, event: Floats
) -> tuple[Integers | None, tuple[str, ...]]:
    """Each row's cause as a whole number, and the labels of causes 1, 2, ..."""
    if cause is None:
        if causes is not None:
            raise InputError("causes are labels for 'cause', which is missing; give both")
        return None, _ONE_CAUSE
    codes = _numbers("cause", cause, len(event))
    most = _MOST_CAUSES if causes is None else len(causes)
    _refuse_rows(
        ~np.isin(codes, np.arange(most + 1)),
        f"cause is neither 0 (censored) nor a whole number from 1 to {most}",
    )
    _refuse_rows((codes == 1) != (event == 1), "one of cause and event is 1 and the other is not")
    if causes is None:
        causes = [*_ONE_CAUSE, *(f"cause {code}" for code in range(2, int(codes.max()) + 1))]
    labels = tuple(map(label_of, causes))
    if len(set(labels)) < len(labels):
        raise InputError(f"the labels of the causes repeat: {', '.join(labels)}")
    return codes.astype(np.int64), labels


def _by_time(data: Sample) -> Integers:
    if len(data.time) > _MANY_ROWS:
        return orders_within(data.time, (0, len(data.time)))
    # NumPy's default sort is the fastest, but how it leaves ties depends on the processor.
    order = data.time.argsort()
    _settle_ties(data.time, order)
    order.setflags(write=False)
    return order


def orders_within(time: Floats, starts: Sequence[int]) -> Integers:
    """The rows by time within each of some samples, which lie end to end between the `starts`.

    It sorts values, which is quicker than an argsort and stays in the cache where that leaves it.
    The bits of a float that is not negative sort as it does. Each time's last bits are replaced by
    its row's number, and the few times that differ only in those are put right afterwards.
    """
    rows = (1 << len(time).bit_length()) - 1
    keys = (time + 0.0).view(np.int64)  # the sum turns -0.0 into 0.0
    keys &= ~rows
    keys |= np.arange(len(time))
    for start, stop in pairwise(starts):
        keys[start:stop].sort()
    close = np.flatnonzero((keys[1:] ^ keys[:-1]) <= rows)
    keys &= rows
    if (time[keys[close]] > time[keys[close + 1]]).any():
        is_close = np.zeros(len(keys), np.bool_)
        is_close[close] = is_close[close + 1] = True
        places = np.flatnonzero(is_close)
        sample = np.searchsorted(starts, places, "right")
        keys[places] = keys[places[np.lexsort((time[keys[places]], sample))]]
    keys.setflags(write=False)
    return keys


@kernel
def _settle_ties(time: Floats, order: Integers) -> None:
    """Put each run of tied rows in row order, by a counting sort."""
    n, ties = len(order), 0
    for i in range(1, n):
        ties += time[order[i]] == time[order[i - 1]]
    if ties == 0:
        return
    run, free = np.empty(n, np.int64), np.empty(n, np.int64)
    start = 0
    for i in range(n):
        if i == 0 or time[order[i]] != time[order[i - 1]]:
            start = i
        run[order[i]] = start
        free[i] = i
    for row in range(n):
        order[free[run[row]]] = row
        free[run[row]] += 1


def _refuse_rows(bad: Booleans, problem: str) -> None:
    if bad.any():
        raise InputError(f"{problem} in {bad.sum()} of the rows, first in row {bad.argmax() + 1}")


def _column(name: str, values: ArrayLike, n: int) -> NDArray[Any]:
    array = np.asarray(values)
    if array.shape != (n,):
        raise InputError(f"{name} should hold one value for each of {n} rows, not {array.shape}")
    return array


def _numbers(name: str, values: ArrayLike, n: int) -> Floats:
    array = _column(name, values, n)
    try:
        array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} should hold numbers: {error}") from None
    _refuse_rows(~np.isfinite(array), f"{name} is missing or infinite")
    return array


def _is_text(values: ArrayLike) -> bool:
    array = np.asarray(values)
    return (
        _categories(values) is not None
        or array.dtype.kind in "US"
        or (array.dtype.kind == "O" and any(isinstance(value, str) for value in array.flat))
    )


def _categories(values: Any) -> list[object] | None:
    """The levels in use, in their order, of a pandas Categorical or of a column of one."""
    if getattr(getattr(values, "dtype", None), "name", None) != "category":
        return None
    return list(getattr(values, "array", values).remove_unused_categories().categories)


def _coded(
    name: str, values: Any, declared: Sequence[object] | None, n: int
) -> tuple[Integers, tuple[str, ...]]:
    """Each value's position among the labels, and the labels."""
    array = _column(name, values, n)
    if declared is None:
        declared = _categories(values)
    if array.dtype.kind in "Of":
        missing = np.isin(array.astype(str), ("nan", "<NA>")) | [v is None for v in array.tolist()]
        _refuse_rows(missing, f"{name} is missing")
    distinct, codes = np.unique(
        array.astype(str) if _is_text(array) else array, return_inverse=True
    )
    seen = [label_of(value) for value in distinct.tolist()]
    if declared is None:
        return codes.astype(np.int64), tuple(seen)
    labels = tuple(map(label_of, declared))
    if len(set(labels)) < len(labels):
        raise InputError(f"the labels of {name} repeat: {', '.join(labels)}")
    by_position = tuple(map(str, range(len(labels))))
    key = by_position if set(seen) - set(labels) and set(seen) <= set(by_position) else labels
    positions = {label: position for position, label in enumerate(key)}
    for label in seen:
        if label not in positions:
            raise InputError(unknown(f"level of {name}", label, labels))
    return np.array([positions[label] for label in seen], np.int64)[codes], labels
