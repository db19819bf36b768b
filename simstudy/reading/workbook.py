"""From an xlsx workbook to rows of cells. Only the cells that hold a value cost anything."""

import io
import re
import warnings
import zipfile
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from itertools import islice
from typing import Any

from simstudy.base.errors import InputError, require_choice
from simstudy.reading import files
from simstudy.reading.grid import Grid
from simstudy.reading.settings import Settings
from simstudy.reading.spelling import is_number, possible_marks, proven_marks, shapes

Sheet = dict[int, dict[int, str]]
"""The text of each cell that has any, by row and column."""

_MARK = "\0"  # stands for the decimal mark of a stored number, until the sheet's own is known
_NEAR = 100  # empty columns keep their place up to here, so that an unnamed one keeps its number
_FIXED = re.compile(r"[#,]*0(?:\.(0+))?(%?)")  # a number format with a fixed count of decimals


@dataclass(kw_only=True)
class _Page:
    """A worksheet's cells, and what the user should be told of them."""

    cells: Sheet
    notes: list[str] = field(default_factory=list)


def read_workbook(content: bytes, settings: Settings, as_shown: bool) -> Grid:
    """The cells of the sheet that is named, or of the only one that holds a table.

    Args:
        as_shown: spell a number as its format does, since a published 0.050 or 5% says more
            than 0.05.
    """
    pages = _pages(content, settings, as_shown)
    filled = {name: page.cells for name, page in pages.items() if page.cells}
    if not filled:
        raise InputError("the file is empty")
    tables = [name for name, sheet in filled.items() if _holds_a_table(sheet)]
    name = tables[0] if len(tables) == 1 else files.chosen_table("sheet", filled, settings)
    notes = [f"Sheet '{name}' is read; no other holds a table."] if len(filled) > 1 else []
    notes += pages[name].notes
    sheet = filled[name]
    used = {column for row in sheet.values() for column in row}
    columns = sorted(used.union(range(1, min(max(used), _NEAR))))
    files.check_cell_count(len(sheet), len(columns))
    mark = settings.decimal or _typed_mark(sheet)
    rows = [[row.get(k, "").replace(_MARK, mark) for k in columns] for row in sheet.values()]
    separator = ";" if mark == "," else ""
    return Grid(rows=rows, lines=list(sheet), unit="row", separator=separator, notes=notes)


def _typed_mark(sheet: Sheet) -> str:
    """The decimal mark of the numbers that are stored as text, as after pasting from a CSV file."""
    texts = [cell for row in sheet.values() for cell in row.values() if _MARK not in cell]
    marks = proven_marks(possible_marks([shape], None) for shape in shapes(texts))
    return "," if marks == {","} else "."


def _pages(content: bytes, settings: Settings, as_shown: bool) -> dict[str, _Page]:
    openpyxl = files.library("openpyxl")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
        try:
            parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
            files.check_unpacked_size(sum(p.file_size for p in parts), files.MAX_UNPACKED_BYTES)
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            if settings.sheet is None:
                pages = [page for page in book.worksheets if page.sheet_state == "visible"]
            else:
                require_choice("sheet", settings.sheet, book.sheetnames)
                pages = [book[settings.sheet]]
            return {page.title: _cells(book, page, as_shown) for page in pages}
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"not a readable xlsx workbook ({error})") from None


def _cells(book: Any, page: Any, as_shown: bool) -> _Page:
    """openpyxl's public rows are padded out to the last formatted cell; its parser's are not."""
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import WorkSheetParser

    sheet: Sheet = {}
    formats: dict[int, str] = {}
    with page._get_source() as source:
        parser = WorkSheetParser(
            source,
            page._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
        )
        for number, cells in parser.parse():
            for cell in cells:
                value, style = cell["value"], cell["style_id"]
                if value is None or value == "":
                    continue
                if as_shown and style not in formats:
                    formats[style] = ReadOnlyCell(page, **cell).number_format
                text = _as_text(value, formats.get(style, ""))
                sheet.setdefault(number, {})[cell["column"]] = text
    merged = parser.merged_cells.mergeCell if parser.merged_cells else ()
    if merged:
        files.check_cell_count(len(sheet), len({area.min_col for area in merged}))
    if filled := _fill_merged(sheet, merged):
        note = f"A cell that is merged over several rows counts for each, as in {filled[0]}."
        return _Page(cells=sheet, notes=[note])
    return _Page(cells=sheet)


def _fill_merged(sheet: Sheet, areas: Iterable[Any]) -> list[str]:
    """Copy each cell that is merged down one column into the rows beside it; name those cells.

    A workbook stores such a value in its first row alone, as pandas does an index of two levels.
    """
    rows, filled = sorted(sheet), []
    reached: dict[int, int] = {}  # by column, so that areas which overlap are filled once
    for area in sorted(areas, key=lambda area: area.min_row):
        column = area.min_col
        text = sheet.get(area.min_row, {}).get(column)
        if text is None or area.max_col > column or area.min_row <= reached.get(column, 0):
            continue
        reached[column] = area.max_row
        below = rows[bisect_right(rows, area.min_row) : bisect_right(rows, area.max_row)]
        for row in below:
            sheet[row][column] = text
        if below:
            filled.append(area.coord)
    return filled


def _as_text(value: object, number_format: str) -> str:
    """A number keeps every digit, and takes the zeros and the % sign of `number_format`."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).removesuffix(" 00:00:00") if isinstance(value, datetime) else str(value)
    fixed = _FIXED.match(number_format)
    if not fixed:
        return repr(value).replace(".", _MARK)
    whole, _, decimals = f"{Decimal(repr(value)).scaleb(2 if fixed[2] else 0):f}".partition(".")
    decimals = decimals.ljust(len(fixed[1] or ""), "0")
    return whole + (_MARK + decimals if decimals else "") + fixed[2]


def _holds_a_table(sheet: Sheet) -> bool:
    """Whether at least two rows have a number with something beside it, as notes seldom do."""
    wide = (row.values() for row in sheet.values() if len(row) > 1)
    return sum(any(_MARK in c or is_number(c) for c in cells) for cells in islice(wide, 200)) > 1
