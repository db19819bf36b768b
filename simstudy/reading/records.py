"""A table read row by row, for lists of entries whose columns mix numbers and words."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from simstudy.base.errors import InputError
from simstudy.reading import spelling
from simstudy.reading.cells import declared_codes
from simstudy.reading.grid import Grid, named_columns, unnamed
from simstudy.reading.read import content_of, naming, stored_bytes
from simstudy.reading.settings import Settings
from simstudy.reading.spelling import MISSING, NUMBER, PLAIN

# What R's row names and pandas' index are called, also after being read and saved once more.
_ROW_NAMES = re.compile(rf"{unnamed(0)}|Unnamed: 0(\.\d)?|X(\.\d)?|\.\.\.1|index")


@dataclass(frozen=True, kw_only=True)
class _Habits:
    """What a whole file shows of how it spells its cells.

    Attributes:
        marks: for each column, the decimal marks that its numbers show, or else the file's.
        codes: the words that it uses for a missing value.
        notes: what the user should be told of how it was read.
    """

    settings: Settings
    separator: str
    marks: Mapping[str, set[str]]
    codes: set[str]
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class Record:
    """One row. An error names the column, and leaves it to the caller to add the `place`.

    Attributes:
        place: the file and line.
        typed: each column's cell, as it was typed.
    """

    place: str
    typed: Mapping[str, str]
    habits: _Habits

    @property
    def names(self) -> list[str]:
        return list(self.typed)

    @property
    def notes(self) -> list[str]:
        """What the user should be told of how the whole file was read; alike for all its rows."""
        return self.habits.notes

    def words(self, name: str) -> str:
        """The cell as typed, but empty where it is this file's code for a missing value."""
        codes = self.habits.codes | declared_codes(name, self.habits.settings.missing)
        return "" if self.typed[name] in codes else self.typed[name]

    def plain(self, name: str) -> str:
        """The cell in one spelling: 0,050 is `0.050`, FALSE is `false` and NA is empty."""
        cell = self.words(name)
        if _is_gap(cell):
            return ""
        if cell.lower() in ("true", "false"):
            return cell.lower()
        if cell in spelling.TRUTH_VALUES:
            return spelling.TRUTH_VALUES[cell]
        digits, settings = _without_percent(cell), self.habits.settings
        marks = spelling.possible_marks([digits], settings.decimal)
        if not marks:
            return cell
        mark: str | None = marks[0] or "."
        if len(marks) == 2:
            mark = spelling.likely_mark(digits, self.habits.marks[name], self.habits.separator)
        if mark is None:
            raise InputError(spelling.two_readings(cell, name, settings))
        return digits.translate(PLAIN[mark]) + ("%" if digits != cell else "")

    def number(self, name: str) -> float:
        """The cell as a number, NaN if it is missing. 5% is 0.05."""
        cell = self.plain(name)
        if spelling.MISSING_NUMBER.fullmatch(cell):
            return math.nan
        digits = _without_percent(cell)
        if not NUMBER["."].fullmatch(digits) or "," in digits:
            raise InputError(f"'{cell}' in column '{name}' is not a plain number; correct it")
        return float(digits) / (1 if digits == cell else 100)

    def count(self, name: str) -> int:
        """The cell as a whole number. 2000.0 is one, but 2.000 may mean two or two thousand."""
        number, cell = self.number(name), self.typed[name]
        if not number.is_integer():
            raise InputError(f"'{cell}' in column '{name}' is not a whole number; correct it")
        is_grouped = re.fullmatch(r"[1-9]\d{0,2}[.,]000", cell)
        if is_grouped and number < 1000 and not self.habits.settings.decimal:
            raise InputError(
                f"'{cell}' in column '{name}' may be a decimal or thousands; write it with no mark"
            )
        return int(number)


def read_records(path: Path, settings: Settings) -> list[Record]:
    """The rows of a table of any kind, without R's row names or pandas' index."""
    stored = stored_bytes(path, settings)
    with naming(path):
        content = content_of(path, stored, settings, as_shown=True)
        grid = content if isinstance(content, Grid) else _as_grid(content, settings)
        lines, columns = named_columns(grid, is_data=False)
        if not lines:
            raise InputError("the table has no rows")
    for name, cells in list(columns.items()):
        if not _ROW_NAMES.fullmatch(name) or (name != unnamed(0) and not "".join(cells).isdigit()):
            break
        del columns[name]
    columns = {name.lstrip("# "): cells for name, cells in columns.items()}
    habits = _habits(columns, grid, settings, path)
    return [
        Record(
            place=f"{path}, {grid.unit} {line}",
            typed={name: cells[i] for name, cells in columns.items()},
            habits=habits,
        )
        for i, line in enumerate(lines)
    ]


def _habits(
    columns: Mapping[str, list[str]], grid: Grid, settings: Settings, path: Path
) -> _Habits:
    marks, codes = {}, set(grid.codes)
    for name, cells in columns.items():
        shapes = spelling.shapes([_without_percent(cell) for cell in cells])
        marks[name] = spelling.proven_marks(spelling.possible_marks([s], None) for s in shapes)
        if all(spelling.is_number(shape) or _is_gap(shape) for shape in shapes) and (
            len(shapes) > 1
        ):
            codes.update(filter(_is_gap, shapes))
    in_file = set().union(*marks.values())
    marks = {name: own or in_file for name, own in marks.items()}
    notes = list(grid.notes)
    for name, cells in columns.items():
        either = (c for c in cells if len(spelling.possible_marks([c], settings.decimal)) == 2)
        for cell in either:
            mark = spelling.likely_mark(cell, marks[name], grid.separator)
            if mark is not None and mark not in cell:
                notes.append(spelling.read_as_thousands(cell, name, mark, settings))
                break
    return _Habits(
        settings=settings,
        separator=grid.separator,
        marks=marks,
        notes=[f"{path.name}: {note}" for note in notes],
        codes=set() if "" in settings.missing else codes,
    )


def _is_gap(cell: str) -> bool:
    """In a list of entries, `null` is a name that people give to a case."""
    return bool(MISSING.fullmatch(cell)) and cell not in ("null", "Null")


def _without_percent(cell: str) -> str:
    return cell.removesuffix("%").rstrip()


def _as_grid(frame: pd.DataFrame, settings: Settings) -> Grid:
    def text(value: object) -> str:
        if isinstance(value, float):
            return str(value).removesuffix(".0").replace(".", settings.decimal or ".")
        return str(value)

    cells = frame.astype(object).where(frame.notna(), "")
    rows = [[text(value) for value in row] for row in cells.to_numpy().tolist()]
    header = [*frame.columns, *frame.attrs["twins"]]
    return Grid(
        rows=[header, *rows], lines=[0, *frame.index], unit="row", notes=frame.attrs["notes"]
    )
