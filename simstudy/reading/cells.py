"""From columns of text to a DataFrame: which are numbers, and which cells are missing."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError, unknown
from simstudy.reading import spelling
from simstudy.reading.grid import Grid, named_columns
from simstudy.reading.settings import Settings
from simstudy.reading.spelling import MISSING, MISSING_NUMBER, NUMBER, PLAIN

_SCOPED = re.compile(r"(\w[^=]*)=(.*)")


def to_frame(grid: Grid, settings: Settings, as_typed: Collection[str] = ()) -> pd.DataFrame:
    """The table in a grid, with a column of numbers wherever every cell allows it.

    Args:
        as_typed: the columns to keep as text, whatever they hold.
    """
    lines, cells = named_columns(grid)
    infer = "" not in settings.missing
    marks, absent, codes = {}, {}, {"", *(grid.codes if infer else ())}
    for name, column in cells.items():
        declared = declared_codes(name, settings.missing)
        shapes = spelling.shapes([cell for cell in column if cell not in declared])
        words = set(filter(MISSING_NUMBER.fullmatch, shapes))
        absent[name] = declared | words
        are_identifiers = any(len(s) > 15 and s.isdigit() for s in shapes)  # a float merges them
        is_text = are_identifiers or name in as_typed
        marks[name] = () if is_text else spelling.possible_marks(shapes - words, settings.decimal)
        if marks[name] and shapes - words and infer:
            codes |= set(filter(MISSING.fullmatch, words))
    proven = spelling.proven_marks(marks.values())
    index = pd.Index(lines, name=grid.unit)
    values, doubts, remarks = {}, {}, {}
    for name, column in cells.items():
        mark = (marks[name][0] or ".") if marks[name] else None
        if len(marks[name]) == 2:
            at = next(i for i, c in enumerate(column) if _has_mark(c) and c not in absent[name])
            mark = spelling.likely_mark(column[at], proven, grid.separator)
            if not proven and grid.separator not in ("", ",") and spelling.looks_grouped(column):
                mark = None
            if mark is None:
                problem = spelling.two_readings(column[at], name, settings)
                doubts[name] = f"{grid.unit} {lines[at]}: {problem}"
            elif mark not in column[at]:
                remarks[name] = spelling.read_as_thousands(column[at], name, mark, settings)
        if mark is not None:
            values[name] = _parsed(column, mark, absent[name])
            continue
        gaps = {""} if name in as_typed else codes
        values[name] = pd.Series([None if c in gaps else c for c in column], index, object)
        if found := sorted(gaps.intersection(column) - {""}):
            as_level = settings.option("missing", '""')
            remarks[name] = (
                f"In column '{name}', {' and '.join(found)} is read as missing, as elsewhere in "
                f"the file; {as_level} makes it a level."
            )
    frame = pd.DataFrame(values, index=index)
    if _ends_in_sums(frame):
        raise InputError(f"{grid.unit} {lines[-1]}: is a row of totals; delete it")
    frame.attrs = {"notes": grid.notes, "remarks": remarks, "doubts": doubts, "twins": grid.twins}
    return frame


def without_codes(frame: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The frame with the user's codes for a missing value, such as -99 or age=99, made missing."""
    for scoped in filter(None, map(_SCOPED.fullmatch, settings.missing)):
        if scoped[1].casefold() not in map(str.casefold, frame.columns):
            problem = unknown("column", scoped[1], frame.columns)
            raise InputError(f"{settings.option('missing', scoped[0])}: {problem}")
    for name in frame if settings.missing else ():
        words = declared_codes(name, settings.missing)
        numbers = [float(w.translate(PLAIN["."])) for w in words if NUMBER["."].fullmatch(w)]
        labels = frame.attrs.get("labels", {}).get(name, {})
        codes = [*words, *numbers, *(labels[code] for code in numbers if code in labels)]
        if frame[name].dtype.kind in "Oiuf":
            frame[name] = frame[name].mask(frame[name].isin(codes))
        elif frame[name].dtype.kind == "M":
            frame[name] = frame[name].mask(frame[name].dt.strftime("%Y-%m-%d").isin(words))
    return frame


def declared_codes(column: str, missing: Sequence[str]) -> set[str]:
    """The codes that hold for all columns, and those given as `column=code`."""
    codes = set()
    for code in missing:
        scoped = _SCOPED.fullmatch(code)
        if not scoped or scoped[1].casefold() == column.casefold():
            codes.add(scoped[2] if scoped else code)
    return codes


def _has_mark(cell: str) -> bool:
    return "." in cell or "," in cell


def _parsed(cells: Sequence[str], mark: str, absent: set[str]) -> np.ndarray:
    text = "\0".join(["nan" if cell in absent else cell for cell in cells]).translate(PLAIN[mark])
    numbers = np.array(text.split("\0") if cells else [], np.float64)
    whole = (np.abs(numbers) <= 2**53).all() and (numbers == np.rint(numbers)).all()
    return numbers.astype(np.int64) if whole else numbers


def _ends_in_sums(frame: pd.DataFrame) -> bool:
    """Whether the last row has gaps, and otherwise only the sums of the columns above."""
    if len(frame) < 4:
        return False
    last = frame.iloc[-1]
    above = frame.loc[:, last.notna()].iloc[:-1]
    if not 0 < above.shape[1] < len(last) or any(kind.kind not in "if" for kind in above.dtypes):
        return False
    if not np.isfinite(above.fillna(0)).all(axis=None) or (above.fillna(0) != 0).sum().max() < 3:
        return False
    return bool(np.allclose(above.sum(), last.dropna().astype(float), rtol=1e-6, atol=0))
