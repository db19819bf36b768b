"""CSV files in which numbers keep every digit, and text stays text in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.base.errors import InputError
from simstudy.base.text import read_text, write_whole

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"'*\s*[=+\-@]")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?[0-9]*,[0-9]+([eE][-+]?[0-9]+)? ?%?")


def escape(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    """The text that `escape` was given."""
    return text[1:] if escape(text[1:]) == text != text[1:] else text


def csv_text(frame: "pd.DataFrame") -> str:
    """The frame as CSV, without its index. A missing value is an empty field."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(escape(str(name)) for name in frame.columns)
    columns = [map(_field, column.tolist(), column.isna().tolist()) for _, column in frame.items()]
    writer.writerows(zip(*columns, strict=True))
    return buffer.getvalue()


def write_csv(path: Path, frame: "pd.DataFrame") -> None:
    """Write the frame as UTF-8, whole or not at all."""
    write_whole(path, csv_text(frame))


def _field(value: Any, missing: bool) -> str:
    if missing:
        return ""
    return str(value) if isinstance(value, int | float) else escape(str(value).replace("\r", "\n"))


def read_records(path: Path, limit: int | None = None) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line number and its text by column, skipping blank lines and # comments on top.

    Fields are parted by commas, semicolons or tabs. With the last two, 0,05 is read as 0.05.
    """
    lines = read_text(path, limit).split("\n")
    filled = (i for i, line in enumerate(lines) if not re.match(r'"?(#|sep=)|[\s,;]*$', line))
    top = next(filled, len(lines) - 1)
    delimiter = max(",;\t", key=lines[top].count)
    body = (f"{line}\n" for line in lines[top:])
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    try:
        names = [unescape(name.strip()) for name in next(reader, [])]
        for name in filter(None, names):
            if names.count(name) > 1:
                raise InputError(f"{path}, line {top + 1}: there are two columns '{name}'")
        for row in reader:
            fields = [_as_text(field.strip(), delimiter) for field in row]
            if any(field and not name for name, field in zip_longest(names, fields)):
                raise InputError(f"{path}, line {top + reader.line_num}: a field has no heading")
            if any(fields):
                record = zip_longest(names, fields, fillvalue="")
                yield top + reader.line_num, {name: field for name, field in record if name}
    except csv.Error as error:
        raise InputError(f"{path}, line {top + reader.line_num}: not CSV: {error}") from None


def _as_text(field: str, delimiter: str) -> str:
    is_number = delimiter != "," and _DECIMAL_COMMA.fullmatch(field)
    return field.replace(",", ".") if is_number else unescape(field)
