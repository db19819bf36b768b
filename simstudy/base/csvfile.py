"""Writing CSV files in which numbers keep every digit, and text stays text in a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.base.text import write_whole

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"'*\s*[=+\-@]")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def escape(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    """The text that `escape` was given."""
    return text[1:] if escape(text[1:]) == text != text[1:] else text


def csv_text(frame: "pd.DataFrame") -> str:
    """The frame as CSV, without its index. A missing value is an empty field."""
    columns = [_with_none(column.tolist(), column.isna()) for _, column in frame.items()]
    return rows_text(frame.columns, zip(*columns, strict=True))


def _with_none(values: list[Any], is_missing: "pd.Series") -> list[Any]:
    return [None if gap else value for value, gap in zip(values, is_missing.tolist(), strict=True)]


def rows_text(names: Iterable[Any], rows: Iterable[Iterable[Any]]) -> str:
    """Rows as CSV, under their columns' names. None and NaN are empty fields."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(escape(str(name)) for name in names)
    writer.writerows(map(_field, row) for row in rows)
    return buffer.getvalue()


def write_csv(path: Path, frame: "pd.DataFrame") -> None:
    """Write the frame as UTF-8, whole or not at all."""
    write_whole(path, csv_text(frame))


def _field(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return str(value) if isinstance(value, int | float) else escape(str(value).replace("\r", "\n"))
