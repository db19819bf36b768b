"""A generator's table that is not, or not wholly, a set of survival rows."""

import math
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simstudy.base.errors import Undefined, unknown
from simstudy.survival.sample import Floats, Sample
from simstudy.survival.terms.design import Variables

if TYPE_CHECKING:
    import pandas as pd

ROLES = ("subject", "entry", "time", "event", "arm")
"""The columns that have a meaning in a `Sample`; any other is a covariate."""
Column = NDArray[Any]
_TYPES = {"subject": np.int64, "event": np.bool_, "arm": np.int64}
_TYPES |= {"cause": np.int64, "cluster": np.int64}
_OWN_USE = "an estimator of your own can read it from data.frame"


class Declared(NamedTuple):
    """Whether the columns `cause` and `cluster` have their meaning, or are covariates.

    Attributes:
        causes: the labels of causes 1, 2, ...
    """

    causes: tuple[str, ...] | None = None
    clusters: bool = False

    @classmethod
    def of(cls, data: Sample) -> "Declared":
        if isinstance(data, AnyTable):
            return data._declared
        return cls(None if data._cause is None else data.causes, data.cluster is not None)

    @property
    def roles(self) -> tuple[str, ...]:
        """All the columns that are no covariates."""
        return ROLES + ("cause",) * bool(self.causes) + ("cluster",) * self.clusters


class Unusable(Undefined):
    """A method asked for a column that the generator's table lacks, or that breaks the rules."""


class AnyTable(Sample):
    """A `Sample` whose `frame` holds the whole table, whatever is in it.

    Its other attributes, and each of its covariates, keep the promises of a `Sample`: one that
    cannot raises `Unusable` when it is read. So a method works if the columns that it needs are
    sound, and never computes on those that are not.

    Args:
        columns: floats, with NaN for a missing value, where a column holds numbers or labels.
        levels: the labels of each column that holds positions among them, other than `arm`.
        suspects: the columns to examine; left out, all.
        arm_flaw: why the arms could not be told, if they could not.
        declared: which further columns have a meaning.
    """

    __slots__ = ("_arm_flaw", "_columns", "_declared", "_flaws", "_labels")
    _arm_flaw: str | None
    _columns: dict[str, Column]
    _declared: Declared
    _flaws: dict[str, str]
    _labels: Mapping[str, tuple[str, ...]]

    def __init__(
        self,
        columns: dict[str, Column],
        levels: Mapping[str, tuple[str, ...]],
        arms: tuple[str, ...],
        arm_flaw: str | None = None,
        suspects: tuple[str, ...] | None = None,
        declared: Declared | None = None,
    ) -> None:
        declared = declared or Declared()
        meant = declared.roles
        names = dict.fromkeys([*meant, *columns]) if suspects is None else suspects
        found = {name: _flaw(name, columns, levels, declared) for name in names}
        found["arm"] = arm_flaw or found.get("arm")
        flaws = {name: flaw for name, flaw in found.items() if flaw}
        n = len(next(iter(columns.values())))
        roles: dict[str, Any] = dict.fromkeys(("subject", "entry", "cause", "cluster"))
        roles["arm"] = np.zeros(n, np.int64)
        for name in meant:
            if name in flaws:
                roles.pop(name, None)
            elif name in columns:
                roles[name] = columns[name].astype(_TYPES.get(name, np.float64))
        for array in (*columns.values(), *roles.values()):
            if array is not None:
                array.setflags(write=False)
        others = {name: values for name, values in columns.items() if name not in meant}
        categories = MappingProxyType({k: v for k, v in levels.items() if k not in meant})
        variables = Variables(_Covariates(others, flaws), categories)
        if "cause" in roles:
            roles["_cause"] = roles.pop("cause")
        attributes = roles | {
            "causes": declared.causes or ("event",),
            "_declared": declared,
            "arms": arms,
            "covariates": variables.values,
            "levels": variables.levels,
            "_variables": variables,
            "_shared": {},
            "_arm_flaw": arm_flaw,
            "_columns": columns,
            "_flaws": flaws,
            "_labels": levels,
        }
        for name, value in attributes.items():
            object.__setattr__(self, name, value)

    def __getattr__(self, name: str) -> Any:
        """Python comes here for the attributes that were left unset."""
        if name in (*ROLES, "cluster", "cause", "_cause"):
            raise Unusable(self._flaws[name.lstrip("_")])
        raise AttributeError(f"a sample has no attribute '{name}'; its table is data.frame")

    def __reduce__(self) -> tuple[Any, ...]:
        return AnyTable, (self._columns, *self._rest())

    def _rest(self) -> tuple[Any, ...]:
        """The arguments after `columns` that make such a table."""
        return dict(self._labels), self.arms, self._arm_flaw, tuple(self._flaws), self._declared

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def __repr__(self) -> str:
        return f"Sample({len(self)} rows, columns {list(self._columns)})"

    def take(self, rows: ArrayLike) -> "AnyTable":
        """The table of some rows. Taking the complete ones makes their columns usable."""
        columns = {name: values[np.asarray(rows)] for name, values in self._columns.items()}
        return AnyTable(columns, *self._rest())

    def _with(self, **changes: Any) -> "AnyTable":
        """The table with other values in some of `ROLES`; its gaps stay where they are."""
        changed = {name: v.astype(np.float64) for name, v in changes.items() if v is not None}
        return AnyTable(self._columns | changed, *self._rest())

    @property
    def frame(self) -> "pd.DataFrame":
        """A new DataFrame of all the columns, coded as in any sample's, with NaN where missing."""
        import pandas as pd

        columns, levels = columns_of(self, np.int64)
        for name, labels in levels.items():
            codes = np.nan_to_num(columns[name], nan=-1).astype(np.int64)
            columns[name] = pd.Categorical.from_codes(codes, labels)  # type: ignore[assignment]
        return pd.DataFrame(columns, copy=True)

    def counts(self) -> tuple[float, float]:
        """The numbers of subjects (or else of rows) and of events; NaN where it is not known."""
        subjects = events = math.nan
        if "subject" not in self._flaws:
            subjects = len(self if self.subject is None else np.unique(self.subject))
        ending = "cause" if self._declared.causes else "event"
        if ending not in self._flaws:
            events = int(np.count_nonzero(getattr(self, ending)))
        return subjects, events


class _Covariates(Mapping[str, Floats]):
    """Every covariate is listed, and those without a flaw can be read."""

    def __init__(self, columns: dict[str, Column], flaws: dict[str, str]) -> None:
        self._columns, self._flaws = columns, flaws

    def __getitem__(self, name: str) -> Floats:
        if name in self._columns and name in self._flaws:
            raise Unusable(self._flaws[name])
        return self._columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)


def columns_of(
    data: Sample, whole: type[np.integer[Any]]
) -> tuple[dict[str, Column], Mapping[str, tuple[str, ...]]]:
    """All columns of any sample, usable or not, and the labels of those that hold positions.

    `subject`, `event`, `arm`, `cause` and `cluster` have the type `whole`, unless they have a flaw.
    A covariate whose name one of the last two has taken is in backticks.
    """
    meant = Declared.of(data).roles
    if isinstance(data, AnyTable):
        columns, levels, flaws = data._columns, data._labels, data._flaws
    else:
        further = meant[len(ROLES) :]
        order = "entry", "time", "subject", "event", "arm", *further
        roles = {name: getattr(data, name) for name in order}
        names = {name: f"`{name}`" if name in further else name for name in data.covariates}
        columns = {name: values for name, values in roles.items() if values is not None}
        columns |= {names[name]: values for name, values in data.covariates.items()}
        levels, flaws = {names[name]: labels for name, labels in data.levels.items()}, {}
    sound = [name for name in meant if name in _TYPES and name in columns and name not in flaws]
    return columns | {name: columns[name].astype(whole) for name in sound}, levels


def labelled_frame(data: Sample) -> "pd.DataFrame":
    """Any sample's table for a file, with the arms' labels in place of their positions."""
    frame = data.frame
    if "arm" in frame and not (isinstance(data, AnyTable) and data._arm_flaw):
        frame["arm"] = frame["arm"].map(dict(enumerate(data.arms)))
    return frame


def overlap(subject: Column, entry: Floats, time: Floats) -> bool:
    """Whether a subject is at risk twice at once, by more than rounding."""
    order = np.lexsort((time, subject))
    earlier, later = order[:-1], order[1:]
    early = entry[later] < time[earlier] * (1 - 1e-9)
    return bool((early & (subject[earlier] == subject[later])).any())


def _flaw(
    name: str, columns: dict[str, Column], levels: Mapping[str, object], declared: Declared
) -> str | None:
    """Why a `Sample` could not have this column. No count is given: failures group by message."""
    if name not in columns:
        needed = name in ("time", "event", "cause", "cluster")
        return f"in the generator's table, {unknown('column', name, columns)}" if needed else None
    problem = _problem(name, columns, levels)
    if name == "cause" and declared.causes and not problem:
        problem = _problem_of_causes(columns, len(declared.causes))
    return problem and f"the generator's column '{name}' {problem}; {_OWN_USE}"


def _problem_of_causes(columns: dict[str, Column], count: int) -> str | None:
    cause = columns["cause"]
    if not np.isin(cause, np.arange(count + 1)).all():
        return f"has values other than 0 (censored) and 1 to {count}, the scenario's 'causes'"
    if "event" in columns and ((cause == 1) != (columns["event"] == 1)).any():
        return "is not 1 exactly where 'event' is"
    return None


def _problem(name: str, columns: dict[str, Column], levels: Mapping[str, object]) -> str | None:
    values = columns[name]
    if values.dtype.kind != "f" or (name in ROLES and name in levels):
        return "does not hold numbers"
    if np.isnan(values).any():
        return "has missing values"
    if np.isinf(values).any():
        return "has infinite values"
    if name in ("time", "entry") and (values < 0).any():
        return "has negative values"
    if name == "event" and ((values != 0) & (values != 1)).any():
        return "has values other than 0 (censored) and 1 (event)"
    if name == "entry" and "time" in columns and columns["time"].dtype.kind == "f":
        if (values >= columns["time"]).any():
            return "is not always before 'time'"
        if "subject" in columns and overlap(columns["subject"], values, columns["time"]):
            return "makes rows of one subject overlap, and nobody is at risk twice at once"
    return None
