"""From rows of text to a DataFrame: the header, numbers, and missing values."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError, unknown

# Among numbers these can only mean "missing". Among words they may be a level.
MISSING = re.compile(r"|na|n/a|#n/a|<na>|-?nan|null|\.", re.IGNORECASE)
_MISSING_NUMBER = re.compile(rf"{MISSING.pattern}|none|\.[a-z_]", re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))
_ONES = str.maketrans("0123456789\1", "11111111110")
_SCOPED = re.compile(r"(\w[^=]*)=(.*)")
_TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)


def _number(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+"
    digits = rf"(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+\u2212]?(?:(?:{digits})(?:e[-+]?\d+)?|inf|infinity)", re.IGNORECASE)


NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
"""A number, by its decimal mark."""
_PLAIN = {
    ".": str.maketrans("\u2212", "-", ", '\u2019"),
    ",": str.maketrans("\u2212,", "-.", ". '\u2019"),
}


@dataclass
class Grid:
    """Rows of cells, with the line or row on which each begins.

    Attributes:
        codes: words that this file is known to use for a missing value.
    """

    rows: list[list[str]]
    lines: list[int]
    unit: str = "line"
    separator: str = ","
    notes: list[str] = field(default_factory=list)
    codes: tuple[str, ...] = ()


def tidy(text: str) -> str:
    """The text without padding, and with one spelling of each accent and space."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
        text = re.sub("[\u00a0\u2009\u202f]", " ", text)
    return text.strip()


def to_frame(grid: Grid, decimal: str | None, missing: Sequence[str] | None) -> pd.DataFrame:
    """The table in a grid, with a column of numbers wherever every cell allows it."""
    lines, cells = _columns(grid)
    infer = "" not in (missing or ())
    marks, absent, codes = {}, {}, {"", *(grid.codes if infer else ())}
    for name, column in cells.items():
        declared = _declared_codes(name, missing or ())
        shapes = _shapes([cell for cell in column if cell not in declared])
        words = set(filter(_MISSING_NUMBER.fullmatch, shapes))
        absent[name] = declared | words
        marks[name] = _possible_marks(shapes - words, decimal)
        if marks[name] and shapes - words and infer:
            codes |= set(filter(MISSING.fullmatch, words))
    proven = {possible[0] for possible in marks.values() if possible in ((".",), (",",))}
    values, doubts, remarks = {}, {}, {}
    index = pd.Index(lines, name=grid.unit)
    for name, column in cells.items():
        mark = _chosen_mark(marks[name], column, proven, grid.separator)
        if mark is not None:
            values[name] = _parsed(column, mark, absent[name])
            continue
        values[name] = pd.Series([None if c in codes else c for c in column], index, object)
        if found := sorted(codes.intersection(column) - {""}):
            remarks[name] = (
                f"In column '{name}', {' and '.join(found)} is read as missing, as elsewhere in "
                'the file; --missing "" makes it a level.'
            )
        if marks[name]:
            line, cell = next(
                p for p in zip(lines, column, strict=True) if re.search(r"[.,]\d", p[1])
            )
            doubts[name] = (
                f"{grid.unit} {line}: '{cell}' in column '{name}' may be a decimal or thousands; "
                "give the decimal mark with --decimal . or --decimal ,"
            )
    frame = pd.DataFrame(values, index=index)
    frame.attrs = {"notes": grid.notes, "remarks": remarks, "labels": {}, "doubts": doubts}
    return frame


def without_codes(frame: pd.DataFrame, missing: Sequence[str]) -> pd.DataFrame:
    """The frame with the user's codes for a missing value, such as -99 or age=99, made missing."""
    for scoped in filter(None, map(_SCOPED.fullmatch, missing)):
        if scoped[1].casefold() not in map(str.casefold, frame.columns):
            raise InputError(
                f"--missing {scoped[0]}: {unknown('column', scoped[1], frame.columns)}"
            )
    for name in frame if missing else ():
        words = _declared_codes(name, missing)
        numbers = [float(w.translate(_PLAIN["."])) for w in words if NUMBER["."].fullmatch(w)]
        labels = frame.attrs.get("labels", {}).get(name, {})
        codes = [*words, *numbers, *(labels[code] for code in numbers if code in labels)]
        if frame[name].dtype.kind in "Oiuf":
            frame[name] = frame[name].mask(frame[name].isin(codes))
    return frame


def _declared_codes(column: str, missing: Sequence[str]) -> set[str]:
    """The codes that hold for all columns, and those given as `column=code`."""
    scoped = {code: _SCOPED.fullmatch(code) for code in missing}
    own = {
        match[2] for match in scoped.values() if match and match[1].casefold() == column.casefold()
    }
    return own | {code for code, match in scoped.items() if not match}


def _shapes(cells: Sequence[str]) -> set[str]:
    """The cells with every digit but a leading zero made 1: few, however long the column."""
    text = "\0".join(["", *cells]).replace("\1", "?")
    text = text.replace("\0" + "0", "\0\1").replace("\0-0", "\0-\1")
    return set(text.translate(_ONES).split("\0")[1:])


def _possible_marks(cells: set[str], decimal: str | None) -> tuple[str, ...]:
    """The decimal marks under which every cell is a number; `""` if the mark does not matter."""
    if any(len(cell) > 15 and cell.isdigit() for cell in cells):
        return ()  # identifiers, which a float would merge
    marks = tuple(m for m in decimal or ".," if all(map(NUMBER[m].fullmatch, cells)))
    return ("",) if marks and not any("." in cell or "," in cell for cell in cells) else marks


def _chosen_mark(
    marks: tuple[str, ...], cells: Iterable[str], proven: set[str], separator: str
) -> str | None:
    """A column such as 1,234 and 567 is read as decimals if the rest of the file bears that out."""
    if len(marks) < 2:
        return (marks[0] or ".") if marks else None
    if any("," in cell for cell in cells):
        return "," if proven == {","} or (separator == ";" and not proven) else None
    usual = separator == "," or proven == {"."} or (separator != ";" and not proven)
    return "." if usual else None


def _parsed(cells: Sequence[str], mark: str, absent: set[str]) -> np.ndarray:
    text = "\0".join(["nan" if cell in absent else cell for cell in cells]).translate(_PLAIN[mark])
    numbers = np.array(text.split("\0") if cells else [], np.float64)
    whole = (np.abs(numbers) <= 2**53).all() and (numbers == np.rint(numbers)).all()
    return numbers.astype(np.int64) if whole else numbers


def _columns(grid: Grid) -> tuple[list[int], dict[str, list[str]]]:
    """The line of each record, and the tidy cells under each name."""
    kept = [i for i, row in enumerate(grid.rows) if tidy("".join(row))]
    if not kept:
        raise InputError("the file is empty")
    rows, lines = [grid.rows[i] for i in kept], [grid.lines[i] for i in kept]
    top = _header_position(rows)
    if top:
        grid.notes.append(f"The header is {grid.unit} {lines[top]}; what is above it is skipped.")
    names, where = [tidy(cell) for cell in rows[top]], f"{grid.unit} {lines[top]}"
    if all(NUMBER["."].fullmatch(name) for name in names if name):
        raise InputError(f"{where}: should hold the columns' names, but holds numbers")
    rows, lines = rows[top + 1 :], lines[top + 1 :]
    named = max(i for i, name in enumerate(names) if name) + 1
    for line, row in zip(lines, rows, strict=True):
        if len(row) != len(names) and (len(row) < named or tidy("".join(row[named:]))):
            raise InputError(
                f"{grid.unit} {line}: has {len(row)} fields, but the header ({where}) has "
                f"{len(names)}"
            )
    if rows and _is_total(rows):
        raise InputError(f"{grid.unit} {lines[-1]}: is a row of totals; delete it")
    columns = {}
    for i, name in enumerate(names):
        cells = [row[i] if i < len(row) else "" for row in rows]
        cells = list(map(str.strip if "".join(cells).isascii() else tidy, cells))
        if name in columns:
            raise InputError(f"{where}: two columns are called '{name}'; rename one")
        if name or any(cells):
            columns[name or f"column {i + 1}"] = cells
    return lines, columns


def _header_position(rows: list[list[str]]) -> int:
    """The first row that is about as full as the table's; titles and remarks are narrower."""
    filled = [sum(1 for cell in row if cell.strip()) for row in rows[:50]]
    usual = sorted(filled)[len(filled) // 2]
    return next(
        i
        for i, count in enumerate(filled)
        if count >= usual or (2 * count > usual and len(rows[i]) >= usual)
    )


def _is_total(rows: list[list[str]]) -> bool:
    i, word = next((i, cell) for i, cell in enumerate(rows[-1]) if tidy(cell))
    return bool(_TOTAL.fullmatch(tidy(word))) and all(r[i : i + 1] != [word] for r in rows[:-1])
