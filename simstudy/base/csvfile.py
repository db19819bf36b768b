"""Writing CSV files in which numbers keep every digit, and text stays text in a spreadsheet."""

import csv
import io
import re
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
