"""Reading a table from CSV, TSV, xlsx, SAS, Stata and SPSS files as people save them."""

import warnings
from collections.abc import Sequence
from importlib import import_module
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.base.errors import InputError, require_choice, unknown
from simstudy.reading.cells import NUMBER, Grid, tidy, to_frame, without_codes
from simstudy.reading.delimited import read_delimited

_STATISTICAL = {".sas7bdat": "sas7bdat", ".xpt": "xport", ".dta": "dta", ".sav": "sav"}
_UNREAD = (".xls", ".xlsb", ".ods", ".numbers", ".rds", ".rda", ".rdata", ".parquet", ".gz", ".zip")


def read_table(
    path: str | PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Sequence[str] | None = None,
) -> pd.DataFrame:
    """The table in a file, indexed by the line or row on which each record stands.

    A column becomes numbers only if every cell is a number or missing; `columns.numbers` says what
    is wrong with any other. A column whose values all have labels becomes categorical.

    The frame's `attrs` hold `source`, `notes` (what the user should be told) and, by column,
    `remarks` (likewise), `labels` (code to label) and `doubts` (why it has two readings).

    Args:
        sheet: the worksheet, where a workbook has several.
        encoding: the code page of a file that is neither Unicode nor Western European.
        decimal: `.` or `,`, where a number such as 1,234 could be read either way.
        missing: further codes for a missing value, for all columns or as `column=code`. With
            `""` among them, `NA` among words is a word unless it is listed too.
    """
    file = Path(path).expanduser()
    suffix = file.suffix.lower()
    if decimal is not None:
        require_choice("decimal mark", decimal, (".", ","))
    if not file.exists():
        beside = sorted(other.name for other in file.parent.glob(f"*{file.suffix}"))
        raise InputError(f"in {file.parent.resolve()}: {unknown('file', file.name, beside)}")
    try:
        if suffix in _UNREAD:
            raise InputError(f"{suffix} files are not read; save the table as CSV or xlsx")
        if suffix in (".xlsx", ".xlsm"):
            frame = to_frame(_read_workbook(file, sheet, decimal), decimal, missing)
        elif sheet is not None:
            raise InputError("--sheet applies to xlsx files only")
        elif suffix in _STATISTICAL:
            frame = _read_statistical(file, _STATISTICAL[suffix], encoding)
        else:
            frame = to_frame(read_delimited(file, encoding), decimal, missing)
        if frame.empty:
            raise InputError("the table has no rows")
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    frame.attrs["source"] = str(file)
    return without_codes(frame, missing or ())


def from_frame(given: pd.DataFrame, missing: Sequence[str] = ()) -> pd.DataFrame:
    """A copy of a user's DataFrame, in the form that `read_table` gives."""
    frame = given.rename(columns=lambda name: tidy(str(name)))
    if frame.columns.has_duplicates:
        raise InputError(f"two columns are called '{frame.columns[frame.columns.duplicated()][0]}'")
    if frame.empty:
        raise InputError("the table has no rows")
    for name, column in frame.items():
        if column.dtype == object or isinstance(column.dtype, pd.StringDtype):
            cells = [(tidy(cell) or None) if isinstance(cell, str) else cell for cell in column]
            kind = pd.api.types.infer_dtype(cells, skipna=True)
            is_numeric = kind in (
                "integer",
                "floating",
                "mixed-integer-float",
                "decimal",
                "boolean",
            )
            column = pd.Series(cells, frame.index, object)
            frame[name] = column.where(column.notna()).astype(float) if is_numeric else column
    return without_codes(frame, missing)


def _reader(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"reading this kind of file needs {name}: pip install {name}") from None


def _read_workbook(file: Path, sheet: str | None, decimal: str | None) -> Grid:
    openpyxl = _reader("openpyxl")
    with file.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
        try:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                if page.title == sheet or (sheet is None and page.sheet_state == "visible"):
                    page.reset_dimensions()  # some programs state a wrong size
                    sheets[page.title] = [
                        [_as_text(value, decimal) for value in row] for row in page.values
                    ]
        except Exception as error:
            raise InputError(f"not a readable xlsx workbook ({error})") from None
    if sheet is not None:
        require_choice("sheet", sheet, book.sheetnames)
    filled = {name: rows for name, rows in sheets.items() if any(map(any, rows))}
    tables = [name for name, rows in filled.items() if _holds_a_table(rows)] or list(filled)
    if len(tables) > 1:
        raise InputError(f"choose one of its sheets with --sheet: {', '.join(filled)}")
    rows = filled[tables[0]] if tables else []
    notes = [f"Sheet '{tables[0]}' is read; no other holds a table."] if len(filled) > 1 else []
    width = max(map(len, rows), default=0)
    padded = [row + [""] * (width - len(row)) for row in rows]
    return Grid(padded, list(range(1, len(rows) + 1)), unit="row", notes=notes)


def _holds_a_table(rows: list[list[str]]) -> bool:
    """Whether at least two rows have a number with something beside it, as notes seldom do."""
    wide = (row for row in rows if sum(map(bool, row)) > 1)
    return (
        sum(any(NUMBER[m].fullmatch(c) for c in row for m in NUMBER) for row in islice(wide, 200))
        > 1
    )


def _as_text(value: object, decimal: str | None) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal or ".")
    return "" if value is None else str(value)


def _read_statistical(file: Path, kind: str, encoding: str | None) -> pd.DataFrame:
    read = getattr(_reader("pyreadstat"), f"read_{kind}")
    try:
        frame, about = read(str(file), encoding=encoding)
    except Exception as error:
        hint = "; name its code page with --encoding" if "cod" in str(error) else ""
        raise InputError(f"not a readable {file.suffix} file ({error}){hint}") from None
    frame.index = pd.RangeIndex(1, len(frame) + 1, name="row")
    labels, remarks = {}, {}
    for name in frame:
        if about.readstat_variable_types[name] == "string":
            frame[name] = frame[name].map(lambda text: tidy(text) or None, na_action="ignore")
            continue
        if about.readstat_variable_types[name] == "float" and frame[name].dtype.kind == "f":
            # Single precision holds 0.1 as 0.10000000149; take the decimal that was typed.
            frame[name] = frame[name].to_numpy("float32").astype(str).astype(float)
        given = about.variable_value_labels.get(name, {})
        present = set(frame[name].dropna()) if given else set()
        words = {code: tidy(given[code]) for code in sorted(present) if code in given}
        if words:
            labels[name] = words
        if words and len(set(words.values())) == len(present):
            frame[name] = pd.Categorical(frame[name].map(words), list(words.values()))
        elif words:
            held = ", ".join(f"{code:g} '{word}'" for code, word in words.items())
            remarks[name] = (
                f"Column '{name}' is read as numbers, though some have labels: {held}. "
                "List any missing-value code under --missing."
            )
    frame.attrs = {"notes": [], "remarks": remarks, "labels": labels, "doubts": {}}
    return frame
