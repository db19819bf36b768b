"""How people spell a number, and a missing value."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

from simstudy.reading.settings import Settings

# Among numbers these can only mean "missing". Among words they may be a level.
MISSING = re.compile(
    r"|na|n/a|<na>|-?nan|null|\.|(?-i:NaT|\\N)"
    r"|#(?:n/a|nv|n/d|n/b|i/t|saknas!|null!)",  # a spreadsheet's #N/A by language, and SPSS's
    re.IGNORECASE,
)
MISSING_NUMBER = re.compile(rf"{MISSING.pattern}|none|\.[a-z_]", re.IGNORECASE)
FORMULA_ERROR = re.compile(r"#[A-ZÀ-Ý¡¿/]{3,}0?[!?]")
"""What a spreadsheet shows for a formula that failed, such as #VALUE! or #DIV/0!."""
TRUTH_VALUES = {
    **dict.fromkeys(("WAHR", "VRAI", "VERDADERO", "VERDADEIRO", "VERO", "WAAR"), "true"),
    **dict.fromkeys(("FALSCH", "FAUX", "FALSO", "ONWAAR"), "false"),
}
"""What spreadsheets in other languages write for TRUE and FALSE."""
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))
_ONES = str.maketrans("0123456789\1", "11111111110")


def _number(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+"
    digits = rf"(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+\u2212]?(?:(?:{digits})(?:e[-+]?\d+)?|inf|infinity)", re.IGNORECASE)


NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
"""A number, by its decimal mark."""
PLAIN = {
    ".": str.maketrans("\u2212", "-", ", '\u2019"),
    ",": str.maketrans("\u2212,", "-.", ". '\u2019"),
}
"""What turns such a number into one that `float` takes."""


def tidy(text: str) -> str:
    """The text without padding, and with one spelling of each accent and space."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
        text = re.sub("[\u00a0\u2009\u202f]", " ", text)
    return text.strip()


def folded(text: object) -> str:
    """What is left of a name when letter case, width and spacing are ignored."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in NUMBER.values())


def shapes(cells: Sequence[str]) -> set[str]:
    """The cells with every digit but a leading zero made 1: few, however long the column."""
    text = "\0".join(["", *cells]).replace("\1", "?")
    text = text.replace("\0" + "0", "\0\1").replace("\0-0", "\0-\1")
    return set(text.translate(_ONES).split("\0")[1:])


def possible_marks(cells: Collection[str], decimal: str | None) -> tuple[str, ...]:
    """The decimal marks under which every cell is a number; `""` if the mark does not matter."""
    marks = tuple(m for m in decimal or ".," if all(map(NUMBER[m].fullmatch, cells)))
    return ("",) if marks and not any("." in cell or "," in cell for cell in cells) else marks


def proven_marks(possible: Iterable[tuple[str, ...]]) -> set[str]:
    """The marks that are the only reading of something."""
    return {marks[0] for marks in possible if marks in ((".",), (",",))}


def likely_mark(cell: str, proven: set[str], separator: str) -> str | None:
    """The decimal mark of a cell such as 1,234 or 1.234, if the rest of its file settles it.

    Args:
        proven: the marks that other numbers in the file show.
        separator: of the file's fields. Commas go with decimal points, and semicolons with decimal
            commas. A workbook has none, and its numbers are spelt with points.
    """
    has_point = "." in cell
    if has_point and separator in ("", ","):
        return None if separator and proven == {","} else "."
    if proven:
        return next(iter(proven)) if len(proven) == 1 else None
    if separator == ";":
        return None if has_point else ","
    return "." if has_point else None


def looks_grouped(cells: Collection[str]) -> bool:
    """Whether numbers such as 1.250 stand beside 980, which decimals would give as 980.000."""
    return any("." in cell and cell.endswith("0") for cell in cells) and any(
        cell.isdigit() and len(cell) > 1 for cell in cells
    )


def two_readings(cell: str, column: str, settings: Settings) -> str:
    """The message for a cell that `likely_mark` leaves in doubt."""
    point, comma = (settings.option("decimal", mark) for mark in ".,")
    advice = settings.remedy(
        f"give the decimal mark with {point} or {comma}",
        "save the file as xlsx, or as CSV with commas, decimal points and no thousands marks",
    )
    return f"'{cell}' in column '{column}' may be a decimal or thousands; {advice}"


def read_as_thousands(cell: str, column: str, mark: str, settings: Settings) -> str:
    """The note on a cell such as 1.234, in a file whose decimal `mark` is the other one."""
    other = (
        "" if settings.given_as == "nothing" else f"; {settings.option('decimal')} names the other"
    )
    return (
        f"In column '{column}', {cell} is read as {cell.translate(PLAIN[mark])}, since the file's "
        f"decimal mark is '{mark}'{other}."
    )
