"""The column of a user's file that a covariate is drawn from."""

import csv
import io
from functools import lru_cache
from pathlib import Path

import numpy as np

from simstudy.base.errors import InputError, unknown
from simstudy.base.fingerprint import digest
from simstudy.base.text import read_text
from simstudy.base.usercode import find_file
from simstudy.survival.sample import Floats

MAX_FILE_BYTES = 50_000_000
_MISSING = ("", "NA", "N/A", "NaN", "nan", ".")


def read_column(
    file: str, column: str, levels: tuple[str, ...], folder: Path
) -> tuple[Path, Floats, str]:
    """A file's full path, one column as numbers or positions in `levels`, and a hash of those."""
    try:
        path = find_file(file, folder)
        text = read_text(path, MAX_FILE_BYTES)
        return path, *_column(text, column, levels)
    except InputError as error:
        message = str(error) if Path(file).name in str(error) else f"{file}: {error}"
        raise InputError(message, error.path or ("file",)) from None


@lru_cache(maxsize=2)
def _table(text: str) -> tuple[list[str], list[list[str]], str]:
    text = text.lstrip("\n")
    first, _, rest = text.partition("\n")
    if len(first) == 5 and first.startswith("sep="):
        text, delimiter = rest, first[4]
    else:
        delimiter = max(",\t;|", key=first.count)
    try:
        rows = [
            [cell.strip() for cell in row]
            for row in csv.reader(io.StringIO(text), delimiter=delimiter)
        ]
    except csv.Error as error:
        raise InputError(f"not a CSV file: {error}") from None
    rows = [row for row in rows if any(row)]
    if len(rows) < 2:
        raise InputError("needs a header and at least one row")
    for number, row in enumerate(rows[1:], 1):
        if any(row[len(rows[0]) :]):
            raise InputError(f"row {number} has more cells than the header")
    return rows[0], rows[1:], delimiter


@lru_cache(maxsize=128)
def _column(text: str, column: str, levels: tuple[str, ...]) -> tuple[Floats, str]:
    header, rows, delimiter = _table(text)
    if header.count(column) != 1:
        problem = f"two columns are called '{column}'" if column in header else None
        raise InputError(problem or unknown("column", column, header), ("column",))
    position = header.index(column)
    values = np.empty(len(rows))
    for index, row in enumerate(rows):
        cell = row[position] if position < len(row) else ""
        if cell in _MISSING and cell not in levels:
            raise InputError(f"{column} is missing in row {index + 1}; use complete rows only")
        if levels and cell not in levels:
            raise InputError(f"row {index + 1}: {unknown('level', cell, levels)}", ("levels",))
        try:
            number = cell.replace(",", ".") if delimiter == ";" else cell
            values[index] = levels.index(cell) if levels else float(number)
        except ValueError:
            values[index] = np.nan
        if not np.isfinite(values[index]):
            raise InputError(
                f"{column} is '{cell}' in row {index + 1}, which is not a number; "
                "list a categorical column's labels under 'levels'"
            )
    return values, digest(values.tobytes().hex())
