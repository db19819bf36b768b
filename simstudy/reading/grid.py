"""From rows of text to named columns: what is the header, and what is no record."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf

from simstudy.base.errors import InputError
from simstudy.reading.spelling import MISSING_NUMBER, is_number, tidy

_SEEN = 50  # the rows that are looked at to tell what a table is like
_TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(sum|summe|gesamt|gesamtergebnis|totale|totaal|somme|somma|suma|soma|som|mean|average|avg"
    r"|median|mittelwert|durchschnitt|moyenne|m[eé]dia|promedio|gemiddelde):?",
    re.IGNORECASE,
)


@dataclass(kw_only=True)
class Grid:
    """Rows of cells, with the line or row on which each begins.

    Attributes:
        separator: of the fields, which hints at the decimal mark; a workbook may have none.
        codes: words that this file is known to use for a missing value.
        is_quoted: whether the header and the records begin with a quotation mark, as R's do.
        twins: the names that several columns have. Only the first of those columns is kept.
    """

    rows: list[list[str]]
    lines: list[int]
    unit: str = "line"
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    codes: tuple[str, ...] = ()
    is_quoted: bool = False
    twins: set[str] = field(default_factory=set)


def unnamed(position: int) -> str:
    """What a column without a heading is called."""
    return f"column {position + 1}"


def named_columns(grid: Grid, is_data: bool = True) -> tuple[list[int], dict[str, list[str]]]:
    """The line of each record, and the tidy cells under each name.

    Args:
        is_data: false for a list of entries, in which a row may leave off its last fields, and
            `total` is a label like any other.
    """
    kept = [i for i, row in enumerate(grid.rows) if tidy("".join(row))]
    if not kept:
        raise InputError("the file is empty")
    rows, lines = [grid.rows[i] for i in kept], [grid.lines[i] for i in kept]
    top, names = _header(rows, grid, is_data)
    where = f"{grid.unit} {lines[top]}"
    if top and (is_data or not all(row[0].startswith("#") for row in rows[:top])):
        grid.notes.append(f"The header is {where}; what is above it is skipped.")
    rows, lines = rows[top + 1 :], lines[top + 1 :]
    if not _are_headings(names, rows):
        above = f", or none with as many fields as this {grid.unit}" if top else ""
        raise InputError(
            f"{where}: should hold the columns' names, but holds numbers; the file has no "
            f"header{above}, so add one"
        )
    named = max(i for i, name in enumerate(names) if name) + 1
    needed = _fields_needed(rows, named) if is_data else 0
    for line, row in zip(lines, rows, strict=True):
        is_short = len(row) < needed
        if len(row) != len(names) and (is_short or tidy("".join(row[named:]))):
            raise InputError(
                f"{grid.unit} {line}: has {len(row)} fields, but the header ({where}) has "
                f"{len(names)}; {_width_advice(rows, names)}"
            )
    if is_data and needed < named:
        grid.notes.append("Some rows leave off their last fields, which are read as missing.")
    columns = {}
    for i, name in enumerate(names):
        cells = [row[i] if i < len(row) else "" for row in rows]
        cells = list(map(str.strip if "".join(cells).isascii() else tidy, cells))
        if name in columns and not is_data:
            raise InputError(f"{where}: two columns are called '{name}'; rename one")
        if name in columns:
            grid.twins.add(name)
        elif name or any(cells):
            columns[name or unnamed(i)] = cells
    if is_data and (total := _row_of_totals(list(columns.values()))) is not None:
        raise InputError(f"{grid.unit} {lines[total]}: is a row of totals; delete it")
    return lines, columns


def _header(rows: list[list[str]], grid: Grid, is_data: bool) -> tuple[int, list[str]]:
    """The header's position and its names, with an empty one above R's row names."""
    remarks = next((i for i, row in enumerate(rows) if not tidy(row[0]).startswith("#")), 0)
    top = remarks + _first_full_row(rows[remarks : remarks + _SEEN], is_data)
    if top and (_is_record(rows[top], rows[top + 1 :]) or _recurs(rows[top], rows[top + 1 :])):
        # The header was passed over: it begins with #, or has no name for R's row names.
        is_marked, width = top == remarks, len(rows[top])
        while is_marked and top > 1 and _is_record(rows[top - 1], rows[top:]):
            top -= 1  # a record that begins with #N/A, say
        above = rows[top - 1]
        if is_marked and above[0] == "#" and len(above) == width + 1:
            return top - 1, [tidy(cell) for cell in above[1:]]
        if len(above) == width - 1 or (is_marked and sum(map(bool, above)) > 1):
            top -= 1
    names = [tidy(cell) for cell in rows[top]]
    if _has_row_names(rows[top + 1 :], len(names), grid):
        grid.notes.append("The first field of each line is read as a row name, as R writes it.")
        return top, ["", *names]
    return top, names


def _first_full_row(rows: list[list[str]], is_data: bool) -> int:
    """The first row that is about as full as the table's; titles and remarks are narrower."""
    filled = [sum(1 for cell in row if cell.strip()) for row in rows]
    usual = sorted(filled)[len(filled) // 2]
    return next(
        i
        for i, count in enumerate(filled)
        if count >= usual or (2 * count > usual and (len(rows[i]) >= usual or not is_data))
    )


def _is_record(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row has numbers wherever the rows below it do, which a header has not."""
    cells = [tidy(cell) for cell in row]
    if not below:
        return any(map(is_number, cells))
    above_numbers = [
        cell
        for i, cell in enumerate(cells)
        if 2 * sum(is_number(tidy(other[i])) for other in below[:_SEEN] if i < len(other))
        > len(below[:_SEEN])
    ]
    present = [cell for cell in above_numbers if not MISSING_NUMBER.fullmatch(cell)]
    return bool(present) and all(map(is_number, present))


def _recurs(row: list[str], below: list[list[str]]) -> bool:
    """Whether, in a table of words alone, a cell of a row comes again in its column."""
    pairs = (pair for other in below[:_SEEN] for pair in zip(row, other, strict=False))
    has_numbers = any(is_number(tidy(cell)) for other in below[:_SEEN] for cell in other)
    return not has_numbers and any(tidy(cell) and cell == other for cell, other in pairs)


def _are_headings(names: list[str], rows: list[list[str]]) -> bool:
    """Whether a row names the columns. Beside a word, rising whole numbers may: years, say."""
    counts = [int(name) for name in names if name.isdecimal() and len(name) < 10]
    words = [name for name in names if name and not name.isdecimal()]
    if all(map(is_number, words)):
        return False
    is_series = len(counts) > 1 and counts == sorted(set(counts)) and not any(map(is_number, words))
    if is_series and not any(cell in words for row in rows[:_SEEN] for cell in row):
        return True
    return not _is_record(names, rows)


def _has_row_names(rows: list[list[str]], named: int, grid: Grid) -> bool:
    """Whether each row begins with a name that has no heading, as from R's `write.table`."""
    if any(len(row) != named + 1 for row in rows) or not any(tidy(row[-1]) for row in rows):
        return False
    firsts = [row[0] for row in rows]
    if len(set(firsts)) < len(firsts):
        return False
    if grid.is_quoted or grid.separator == "," or len(rows) < 3:
        return grid.is_quoted  # between commas, the field too many may be a decimal comma's
    return firsts == [str(k + 1) for k in range(len(rows))] or not any(map(is_number, firsts))


def _fields_needed(rows: list[list[str]], named: int) -> int:
    """How many fields a row must have: all, unless the short rows evidently leave off their last.

    A row that has lost a field further left ends in a value of the last column, and not in one
    that suits the column in which it stands. A lone short row at the end may have been cut off.
    """
    short = [row for row in rows if len(row) < named]
    if not short or len(short) == len(rows) or short == rows[-1:]:
        return named
    full = [row for row in rows if len(row) >= named]
    last = _distance_from([row[named - 1] for row in full])
    own = {n: _distance_from([row[n - 1] for row in full]) for n in set(map(len, short))}
    fits = all(2 * own[len(row)](row[-1]) < last(row[-1]) for row in short)
    return min(own) if fits else named


def _distance_from(cells: list[str]) -> Callable[[str], float]:
    """How far a cell lies outside these: infinitely, if it is of another kind or a new word."""

    def value(cell: str) -> float | None:
        with suppress(ValueError):
            return float(cell.replace(",", ".")) if is_number(tidy(cell)) else None
        return None

    known = set(map(tidy, cells))
    numbers = [number for number in map(value, known) if number is not None]
    low, high = min(numbers, default=inf), max(numbers, default=-inf)

    def distance(cell: str) -> float:
        number = value(cell)
        if number is None:
            return 0 if tidy(cell) and tidy(cell) in known else inf
        return max(low - number, number - high, 0)

    return distance


def _width_advice(rows: list[list[str]], names: list[str]) -> str:
    if all(len(row) == len(names) + 1 for row in rows):
        return "give every column a heading, R's row names too"
    return "each row needs one field for each column"


def _row_of_totals(columns: list[list[str]]) -> int | None:
    """The position of a row near the end that is labelled as a total, if there is one."""
    count = len(columns[0])
    for position in range(max(count - 5, 1), count):
        column = next(column for column in columns if column[position])
        word = column[position]
        if _TOTAL.fullmatch(word) and column.count(word) == 1:
            return position
        # Such a word could also be a rare level, but not in a column of numbers or identifiers.
        if _SUMMARY.fullmatch(word) and len(columns) > 1 and column.count(word) == 1:
            above = column[:position]
            if all(map(is_number, above)) or len(set(above)) == len(above) > 5:
                return position
    return None
