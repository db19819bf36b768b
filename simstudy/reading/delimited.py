"""From the bytes of a delimited text file to rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from simstudy.base.csvfile import unescape
from simstudy.base.errors import InputError
from simstudy.base.text import looks_western, read_text
from simstudy.reading.cells import Grid

_SEPARATORS = "\t;,|"


def read_delimited(file: Path, encoding: str | None) -> Grid:
    """The cells of a file whose fields are parted by tabs, semicolons, commas, bars or spaces."""
    text, notes = _decode(file, encoding)
    text = re.sub(r"\r\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?[^\w\n]*(?=\n)', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda s: _fit(text, s))
    if not declared and not _fit(text, separator)[0]:
        separator = " "
    rows, lines, line = [], [], 1
    reader = _split(text, separator)
    try:
        for row in reader:
            rows.append(row)
            lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; is a quotation mark left open?") from None
    for row, first, following in zip(rows, lines, [*lines[1:], line], strict=False):
        if following - first > 1 and _swallows_records(row, separator):
            raise InputError(f"line {first}: a quotation mark is left open")
    if "'" in text:  # it guards a label such as + or =A in the files that we write
        rows = [[unescape(cell) for cell in row] for row in rows]
    # R quotes every word, so that a bare NA is its missing value.
    by_r = text.startswith('"') and '"NA"' not in text
    return Grid(rows, lines, separator=separator, notes=notes, codes=("NA",) if by_r else ())


def _split(text: str, separator: str) -> "csv.Reader":  # type: ignore[name-defined]
    if separator == " ":
        text = re.sub(r"(?m) +$", "", text)
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _swallows_records(row: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what looks like a whole record."""
    later = [line for cell in row for line in cell.split("\n")[1:]]
    return any(line.count(separator) >= max(len(row) - 1, 2) for line in later)


def _fit(text: str, separator: str) -> tuple[int, int]:
    """How many of the first rows this separator cuts into the same number of fields, and that."""
    try:
        rows = list(islice(_split(text[:200_000], separator), 200))
    except csv.Error:
        return 0, 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _decode(file: Path, encoding: str | None) -> tuple[str, list[str]]:
    raw = file.read_bytes()
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook or an archive, not text; save it as CSV or xlsx")
    if encoding is None and b"\0" in raw[:8]:
        try:
            return read_text(file), []
        except InputError:
            raise InputError("not a text file; save it as CSV in UTF-8") from None
    if encoding is None and raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    try:
        return raw.decode(encoding or "utf-8").replace("\0", ""), []
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'; an example is cp1250") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
    if encoding or not looks_western(raw):
        raise InputError(
            f"line {line}: not {encoding or 'UTF-8'} text; save the file as UTF-8, or name its "
            "code page, as in --encoding cp1251"
        )
    note = "The file is not UTF-8 and is read as Windows-1252; --encoding names another code page."
    return raw.decode("cp1252").replace("\0", ""), [note]
