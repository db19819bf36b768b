"""The store's rows as NumPy arrays, for checking stored results.

Arrow's own conversions import pandas, which takes longer than all of a small study's check.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from simstudy.runner.rows import COLUMNS, Columns

if TYPE_CHECKING:
    import pyarrow as pa

Arrays = dict[str, NDArray[Any]]
"""Columns of one length. Texts and lists are objects, and None where they are missing."""

_NUMBERS = ("int64", "float64")


def from_table(table: "pa.Table") -> Arrays:
    """The table's columns, but for any that only a later release knows."""
    held = set(table.column_names)
    return {name: _from_arrow(table[name], kind) for name, kind in COLUMNS.items() if name in held}


def _from_arrow(column: "pa.ChunkedArray", kind: str) -> NDArray[Any]:
    if kind not in _NUMBERS:
        is_empty = column.null_count == len(column)
        return _objects(None if is_empty else column.to_pylist(), len(column))
    if column.null_count or not len(column):
        return np.array(column.to_pylist(), np.float64 if column.null_count else kind)
    whole = column.combine_chunks()
    return np.frombuffer(whole.buffers()[1], kind, whole.offset + len(whole))[whole.offset :]


def from_columns(columns: Columns) -> Arrays:
    """All the columns of a worker's rows, where one may be a single value, or be left out."""
    rows, arrays = len(columns["replicate"]), {}
    for name, kind in COLUMNS.items():
        values = columns.get(name)
        if kind in _NUMBERS:
            arrays[name] = np.full(rows, np.nan) if values is None else np.full(rows, values, kind)
        else:
            arrays[name] = _objects(values, rows)
    return arrays


def _objects(values: str | Iterable[object] | None, rows: int) -> NDArray[np.object_]:
    if values is None or isinstance(values, str):
        return np.full(rows, values, object)
    return np.fromiter(values, object, rows)


def stacked(parts: Sequence[Arrays]) -> Arrays:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def is_given(column: NDArray[np.object_]) -> NDArray[np.bool_]:
    """Which rows have a text."""
    return np.not_equal(column, np.array(None))
