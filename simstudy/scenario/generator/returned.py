"""From what a generator returns to a sample: survival rows if it is such, and else any table."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from simstudy.base.errors import InputError, unknown
from simstudy.scenario.generator.table import ROLES, AnyTable, Column, Declared, columns_of, overlap
from simstudy.survival.sample import Booleans, Floats, Sample, _coded, _is_text

_Labels = tuple[str, ...]


def as_sample(returned: Any, arms: _Labels | None, declared: Declared) -> Sample:
    """`arms` are the labels that the scenario lists, if it does."""
    if isinstance(returned, Sample):
        if arms not in (None, returned.arms):
            raise InputError(f"its arms are {', '.join(returned.arms)}, unlike the scenario's")
        if declared.causes not in (None, returned.causes):
            raise InputError(f"its causes are {', '.join(returned.causes)}, unlike the scenario's")
        if declared.clusters and returned.cluster is None:
            raise InputError("it has no cluster, and the scenario says 'clusters: true'")
        sample = returned
    else:
        columns = _with_declared(_columns(returned), declared)
        sample = _survival_rows(columns, arms, declared) or _any_table(columns, arms, declared)
    if isinstance(sample, AnyTable) or sample.subject is None or sample.entry is None:
        return sample
    if overlap(sample.subject, sample.entry, sample.time):
        coded, levels = columns_of(sample, np.int64)
        floats = {name: values.astype(np.float64) for name, values in coded.items()}
        return AnyTable(floats, levels, sample.arms, declared=Declared.of(sample))
    return sample


def _columns(returned: Any) -> dict[str, Any]:
    if not isinstance(returned, Mapping) and not hasattr(returned, "columns"):
        raise InputError(f"should be a Sample, dict or DataFrame, not {type(returned).__name__}")
    names = returned if isinstance(returned, Mapping) else returned.columns
    columns = {str(name): returned[name] for name in names}
    # Optional columns may be None.
    columns = {k: _keeping_gaps(v) for k, v in columns.items() if v is not None or k not in ROLES}
    first = next(iter(columns), "")
    n = np.size(columns.get(first, ()))
    if n == 0:
        raise InputError("the sample has no rows")
    for name, values in columns.items():
        if (shape := np.shape(values)) != (n,):
            raise InputError(f"{name} should hold one value for each of {n} rows, not {shape}")
    return columns


def _with_declared(columns: dict[str, Any], declared: Declared) -> dict[str, Any]:
    """Refuse a table that lacks what the scenario declares. The causes imply `event`."""
    for name in declared.roles[len(ROLES) :]:
        if name not in columns:
            raise InputError(unknown("column", name, columns))
    if not declared.causes:
        return columns
    known, cause = _known(columns["cause"])
    if _is_text(cause):
        codes = ", ".join(f"{k} for {label}" for k, label in enumerate(declared.causes, 1))
        raise InputError(f"cause should hold numbers: 0 for censoring, {codes}")
    return columns if "event" in columns else columns | {"event": _spread(known, cause == 1)}


def _keeping_gaps(values: Any) -> Any:
    """NumPy would drop a mask, and turn a NaN in a list of text into the text 'nan'."""
    if isinstance(values, list | tuple):
        array = np.asarray(values)
        return np.array(values, object) if array.dtype.kind == "U" else array
    if hasattr(values, "filled") and np.any(values.mask):
        return np.where(values.mask, None, values.data.astype(object))
    return values


def _survival_rows(
    columns: dict[str, Any], arms: _Labels | None, declared: Declared
) -> Sample | None:
    needed = {"time", "event", *(["arm"] if len(arms or ()) > 1 else [])}
    has_dates = any(getattr(getattr(v, "dtype", None), "kind", "") == "M" for v in columns.values())
    if needed <= columns.keys() and not has_dates:
        with suppress(InputError):  # the table will say what is wrong, to a method that asks
            arm, arms = _arm(columns["arm"], arms) if "arm" in columns else (None, arms)
            return Sample(
                columns["time"],
                columns["event"],
                arm,
                arms=arms,
                covariates={k: v for k, v in columns.items() if k not in declared.roles},
                entry=columns.get("entry"),
                subject=columns.get("subject"),
                cause=columns["cause"] if declared.causes else None,
                causes=declared.causes,
                cluster=columns["cluster"] if declared.clusters else None,
            )
    return None


def _arm(arm: Any, arms: _Labels | None) -> tuple[Any, _Labels | None]:
    """The column as `Sample` takes it, and the labels if they are known beforehand."""
    if hasattr(arm, "cat"):
        return arm, arms or tuple(arm.cat.categories)
    arm = np.asarray(arm)
    arm = arm.astype(np.int64) if arm.dtype == bool else arm
    if arms is None and arm.dtype.kind not in "iuf":
        raise InputError("its arms are text; list them under 'arms', the reference first")
    return arm, ("0", "1") if arms is None and np.isin(arm, (0, 1)).all() else arms


def _any_table(given: dict[str, Any], arms: _Labels | None, declared: Declared) -> AnyTable:
    """Each column coded as a `Sample` codes it, so that a gap changes nothing else in `frame`."""
    columns: dict[str, Column] = {}
    levels: dict[str, _Labels] = {}
    arm_flaw = None
    if "arm" in given:
        known, values = _known(given["arm"])
        values, arms = _arm(values, arms)
        try:
            columns["arm"], arms = _positions("arm", known, values, arms)
        except InputError as error:
            arm_flaw = f"in the generator's table, {error}"
    elif len(arms or ()) > 1:
        arm_flaw = f"in the generator's table, {unknown('column', 'arm', given)}"
    elif {"time", "event"} <= given.keys():
        columns["arm"] = np.zeros(len(given["time"]))
    for name in given.keys() - columns.keys():
        known, values = _known(given[name])
        if name == "subject" or (name == "cluster" and declared.clusters):
            columns[name] = _positions(name, known, values, None)[0]
        elif _is_text(values):
            columns[name], levels[name] = _positions(name, known, values, None)
        elif np.asarray(values).dtype.kind in "biuf":
            columns[name] = _spread(known, values)
        else:
            columns[name] = np.array(given[name])
    order = [name for name in (*ROLES, *given) if name in columns]
    columns = {name: columns[name] for name in order}
    return AnyTable(columns, levels, arms or ("all",), arm_flaw, declared=declared)


def _known(column: Any) -> tuple[Booleans, Any]:
    """Where a column has a value, and those values, as numbers if they are."""
    array = np.asarray(column)
    if array.dtype.kind == "O":
        known = np.array([not _is_gap(value) for value in array.tolist()])
    else:
        known = array == array
    if hasattr(column, "cat"):
        return known, column[known]
    values = array[known]
    if array.dtype.kind == "O" and not _is_text(values):
        with suppress(TypeError, ValueError):
            values = values.astype(np.float64)
    return known, values


def _is_gap(value: object) -> bool:
    if isinstance(value, float | np.floating):
        return bool(np.isnan(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType")  # pandas' own


def _positions(
    name: str, known: Booleans, values: Any, labels: _Labels | None
) -> tuple[Floats, _Labels]:
    codes, labels = _coded(name, values, labels, len(values))
    return _spread(known, codes), labels


def _spread(known: Booleans, values: Any) -> Floats:
    column = np.full(len(known), np.nan)
    column[known] = values
    return column
