"""From the bytes of a delimited text file to rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from simstudy.base.csvfile import unescape
from simstudy.base.errors import InputError
from simstudy.base.text import looks_western, unicode_encoding
from simstudy.reading.grid import Grid
from simstudy.reading.settings import Settings
from simstudy.reading.spelling import is_number

_SEPARATORS = "\t;,|"
_ONE_COLUMN = "\x1f"  # a separator that no file holds
_SEEN = 200_000  # the characters that are looked at to find the separator
_DECLARED = re.compile(r'"?sep=(.)"?[^\w\n]*(?=\n)', re.IGNORECASE)
_QUOTED_FIELD = re.compile(r'(?m)^"[^"\n]*" +\S')
_ESCAPED_QUOTES = re.compile(r'\\"[^"\n]*\\"|\\"(?="[,;\s])')
_REMARK = re.compile(r'[ \t]*"?#|[\s,;]*$')


def read_delimited(content: bytes, settings: Settings) -> Grid:
    """The cells of a file whose fields are parted by tabs, semicolons, commas, bars or spaces."""
    text, notes = _decode(content, settings)
    text = re.sub(r"\r\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    if text.lstrip().startswith("```"):  # pasted from a page of Markdown
        text = re.sub(r"(?m)^```\w*$", "", text)
    if declared := _DECLARED.search(text[:100].lstrip("\n").partition("\n")[0] + "\n"):
        text = text.replace(declared[0], "", 1)
    remarks, body = _remarks_and_body(text)
    is_quoted = bool(re.match(r'"[^\n]*\n+"', body))
    if is_quoted:  # R's write.table puts a backslash before a quotation mark within a cell
        body = _ESCAPED_QUOTES.sub(lambda found: found[0].replace('\\"', '""'), body)
    separator = declared[1] if declared else _separator(body[:_SEEN])
    # Each on its own, since a remark may hold a lone quotation mark.
    rows = [next(_split(remark[: _SEEN // 2], separator), []) for remark in remarks]
    lines = list(range(1, len(rows) + 1))
    line = len(remarks) + 1
    reader = csv.reader(_lines(body, separator), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            following = len(remarks) + reader.line_num + 1
            if following - line > 1 and _swallows_records(row, separator):
                raise InputError(f"line {line}: a quotation mark is left open")
            rows.append(row)
            lines.append(line)
            line = following
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; is a quotation mark left open?") from None
    if "'" in text:  # it guards a label such as + or =A in the files that we write
        rows = [[unescape(cell) for cell in row] for row in rows]
    # R quotes every word, so that a bare NA is its missing value.
    by_r = body.startswith('"') and '"NA"' not in body
    return Grid(
        rows=rows,
        lines=lines,
        separator=separator,
        notes=notes,
        codes=("NA",) if by_r else (),
        is_quoted=is_quoted,
    )


def _remarks_and_body(text: str) -> tuple[list[str], str]:
    """The blank lines and those that begin with # at the top, and the rest, if there is any."""
    remarks, start = [], 0
    while (end := text.find("\n", start)) >= 0 and _REMARK.match(text[start:end]):
        remarks.append(text[start:end])
        start = end + 1
    return (remarks, text[start:]) if text[start:].strip() else ([], text)


def _separator(text: str) -> str:
    """The mark that cuts the most rows alike, if it parts a header too."""
    best = max(_SEPARATORS, key=lambda mark: _fit(text, mark))
    count = _fit(text, best)[0]
    spaced = _fit(text, " ")[0] if _is_spaced(text) else 0
    if count and spaced <= 2 * count:
        # A decimal comma, or a mark within a label, is first met in a record.
        rows = enumerate(filter(None, _split(text, best)))
        position, first = next((k, best.join(row)) for k, row in rows if len(row) > 1)
        is_one_number = best == "," and is_number(first.strip())
        is_spaced_record = spaced >= count and any(map(is_number, first.split(" ")))
        if position == 0 or not (is_one_number or is_spaced_record):
            return best
    return " " if spaced else _ONE_COLUMN


def _is_spaced(text: str) -> bool:
    """Whether spaces part the fields, and are not just within the cells of a single column."""
    count, width = _fit(text, " ")
    rows = [row for row in islice(_split(text, " "), 200) if row] if count else []
    if 2 * count < len(rows) or not count:
        return False
    has_numbers = any(is_number(cell) for row in rows for cell in row)
    return bool(_QUOTED_FIELD.search(text)) or (has_numbers and (len(rows[0]) > 1 or width > 2))


def _lines(text: str, separator: str) -> Iterator[str]:
    return io.StringIO(re.sub(r"(?m)(?<! ) +$", "", text) if separator == " " else text)


def _split(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True)


def _swallows_records(row: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what looks like a whole record."""
    later = [line for cell in row for line in cell.split("\n")[1:]]
    if separator == _ONE_COLUMN:
        return any(later)
    return any(line.count(separator) >= max(len(row) - 1, 2) for line in later)


def _fit(text: str, separator: str) -> tuple[int, int]:
    """How many of the first rows this separator cuts into the same number of fields, and that."""
    try:
        rows = list(islice(_split(text, separator), 200))
    except csv.Error:
        return 0, 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _decode(content: bytes, settings: Settings) -> tuple[str, list[str]]:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook or an archive, not text; save it as CSV or xlsx")
    encoding = settings.encoding
    is_wide = b"\0" in content[:8] or content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if encoding is None and is_wide:
        text = content.decode(unicode_encoding(content), "replace")
        if "\0" in text or "\ufffd" in text:
            raise InputError("not a text file; save it as CSV in UTF-8")
        return text, []
    try:
        return content.decode(encoding or "utf-8").replace("\0", ""), []
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'; an example is cp1250") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    if encoding or not looks_western(content):
        example = settings.option("encoding", "cp1251")
        advice = settings.remedy(
            f"name its code page, as in {example}, or save the file as UTF-8",
            "save the file as UTF-8",
        )
        raise InputError(f"line {line}: not {encoding or 'UTF-8'} text; {advice}")
    other = f"; {settings.option('encoding')} names another code page"
    note = "The file is not UTF-8 and is read as Windows-1252"
    note += "." if settings.given_as == "nothing" else f"{other}."
    return content.decode("cp1252").replace("\0", ""), [note]
