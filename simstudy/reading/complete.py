"""One column of a file that may have no gaps, as a scenario draws from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.base.errors import InputError, unknown
from simstudy.reading.columns import find_column, finite_numbers, notes_on, refusal
from simstudy.reading.levels import labelled, named_levels
from simstudy.reading.read import stored_bytes, table_in
from simstudy.reading.settings import Settings
from simstudy.reading.spelling import MISSING_NUMBER, folded, is_number, tidy


@dataclass(frozen=True, kw_only=True)
class Column:
    """Finite numbers, or positions among the levels; and what the user should be told."""

    values: NDArray[np.float64]
    notes: tuple[str, ...]


def read_complete_column(
    path: Path, name: str, levels: Sequence[str], settings: Settings
) -> Column:
    """A column's numbers or, with `levels`, each cell's position among them.

    An error's `path` says which of the study's keys is at fault: `file`, `column` or `levels`.
    """
    try:
        return _column(path, _shared(stored_bytes(path, settings)), name, tuple(levels), settings)
    except InputError as error:
        raise InputError(str(error), error.path or ("file",)) from None


@lru_cache(maxsize=2)
def _shared(stored: bytes) -> bytes:
    """One copy of a file's bytes, however many columns and scenarios are keyed by them."""
    return stored


_table = lru_cache(maxsize=2)(table_in)


@lru_cache(maxsize=128)
def _column(
    path: Path, stored: bytes, name: str, levels: tuple[str, ...], settings: Settings
) -> Column:
    frame = _table(path, stored, settings)
    try:
        name = find_column(frame, name)
    except InputError as error:
        raise error.under("column") from None
    if any(is_number(level) or MISSING_NUMBER.fullmatch(level) for level in levels):
        frame = _table(path, stored, settings, (name,))  # 01, 1.0 and NA may be labels here
    absent = frame[name].isna()
    if absent.any():
        raise refusal(frame, f"column '{name}' has no value; use complete rows only", absent)
    if levels:
        values = _positions(frame, name, levels)
    else:
        hint = "correct it, or list a categorical column's labels under `levels`"
        values = finite_numbers(frame, name, hint)
    values.flags.writeable = False
    return Column(values=values, notes=tuple(notes_on(frame, [name])))


def _positions(frame: pd.DataFrame, name: str, levels: tuple[str, ...]) -> NDArray[np.float64]:
    cells, counts = labelled(frame, name)
    positions: dict[str, int] = {}
    for position, level in enumerate(levels):
        meant = named_levels(frame, name, list(counts), level)
        meant += [cell for cell in counts if _spells(cell, level)]
        # A cell that is listed in its own spelling is not another spelling of this level.
        positions |= {cell: position for cell in meant if cell == tidy(level) or cell not in levels}
    for cell in counts:
        if cell not in positions:
            rows = cells == cell
            if MISSING_NUMBER.fullmatch(cell):
                raise refusal(frame, f"column '{name}' has no value; use complete rows only", rows)
            problem = f"in column '{name}', {unknown('level', cell, levels)}"
            raise refusal(frame, problem, rows).under("levels")
    unlisted = {cell: n for cell, n in counts.items() if cell not in levels and not is_number(cell)}
    for cell in sorted(unlisted, key=lambda cell: unlisted[cell]):
        if twins := [c for c in counts if c != cell and positions[c] == positions[cell]]:
            problem = (
                f"'{cell}' in column '{name}' is nearly '{twins[0]}'; correct it, or list both "
                "under `levels` if they are meant"
            )
            raise refusal(frame, problem, cells == cell)
    return pd.Series(cells).map(positions).to_numpy(np.float64)


def _spells(cell: str, level: str) -> bool:
    """Whether a cell is the level in another letter case, or as a number such as 2.0 or 0,5."""
    try:
        return float(cell.replace(",", ".")) == float(level)
    except ValueError:
        return folded(cell) == folded(level)
