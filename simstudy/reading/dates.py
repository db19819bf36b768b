"""Columns of dates, in the spellings of spreadsheets, SAS and Stata. An order is never guessed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError, require_choice
from simstudy.reading.columns import refusal
from simstudy.reading.spelling import MISSING_NUMBER

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
SHORT_YEARS = "A year of two digits is read as one from 1969 to 2068."
_YEARS = range(1800, 2201)  # beyond these, a date is a slip or a code such as 9999-12-31
_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:k]: n + 1 for n, name in enumerate(_MONTHS.split()) for k in (3, 4, None)}
_PART = r"([0-9]{1,4}+|[a-z]{3,9}+)(?:st|nd|rd|th)?"
_DATE = re.compile(
    rf"{_PART}[-/., ]{{0,2}}{_PART}[-/., ]{{0,2}}{_PART}(?<![0-9]{{5}})"
    r"(?:(?:[t:]|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|(?P<sign>[-+])(?P<zone>\d\d):?(?P<rest>\d\d)?)?)?"
)
# Hungarian, Korean, Chinese and Japanese put a mark after each part, the day included.
_CLOSED_PARTS = re.compile(r"^(\d{4})[.年년] ?(\d\d?)[.月월] ?(\d\d?)[.日일](?= |$)")

Readings = dict[str, datetime]
"""What a cell means under each order that it allows."""


def holds_dates(column: pd.Series) -> bool:
    """Whether most of a column's values are dates, which may be numbers such as 20240131."""
    if column.dtype.kind == "M":
        return True
    cells = [_text(value) for value in column.dropna().unique()[:100]]
    cells = [cell for cell in cells if not MISSING_NUMBER.fullmatch(cell)]
    return 2 * sum(bool(_readings(cell)) for cell in cells) > len(cells)


def read_dates(
    frame: pd.DataFrame, names: Sequence[str], order: str | None, notes: list[str]
) -> dict[str, pd.Series]:
    """The named columns as dates. They share one order of day and month, given or evident."""
    if order is not None:
        require_choice("date order", order, ORDERS)
    dates, texts = {}, {}
    for name in names:
        column = frame[name]
        if column.dtype.kind == "M":
            dates[name] = pd.to_datetime(column, utc=True).dt.tz_localize(None).dt.as_unit("s")
        else:
            texts[name] = column.astype(object).map(_text, na_action="ignore").astype(object)
    readings = {name: _column_readings(frame, name, cells) for name, cells in texts.items()}
    order = _order(frame, texts, readings, order, notes)
    for name, cells in texts.items():
        moments = {cell: found[order] for cell, found in readings[name].items()}
        dates[name] = pd.Series(
            np.array([moments.get(cell) for cell in cells], "datetime64[s]"), frame.index
        )
    for name, column in dates.items():
        if (wild := column.notna() & ~column.dt.year.isin(_YEARS)).any():
            cell = texts[name][wild].iloc[0] if name in texts else column[wild].iloc[0].date()
            problem = f"'{cell}' in column '{name}' is no likely date"
            raise refusal(frame, f"{problem}; correct it, or list it under --missing", wild)
    return dates


def _column_readings(frame: pd.DataFrame, name: str, cells: pd.Series) -> dict[str, Readings]:
    present = [cell for cell in cells.dropna().unique() if not MISSING_NUMBER.fullmatch(cell)]
    readings = {cell: _readings(cell) for cell in present}
    if bad := [cell for cell, found in readings.items() if not found]:
        problem = (
            f"'{bad[0]}' in column '{name}' is not a date such as 2024-01-31; correct it, or list "
            "it under --missing"
        )
        raise refusal(frame, problem, cells.isin(bad))
    return readings


def _order(
    frame: pd.DataFrame,
    texts: dict[str, pd.Series],
    readings: dict[str, dict[str, Readings]],
    given: str | None,
    notes: list[str],
) -> str:
    """The order that was given, or the only one under which every cell is a date."""

    def refused(name: str, cell: str, problem: str) -> InputError:
        return refusal(frame, f"'{cell}' in column '{name}' {problem}", texts[name] == cell)

    cells = [(name, cell, found) for name in readings for cell, found in readings[name].items()]
    possible = [given] if given else list(ORDERS)
    for name, cell, found in cells:
        if not any(order in found for order in possible):
            why = "as --date-order has it" if given else "as the dates before it are"
            raise refused(name, cell, f"is not {ORDERS[possible[0]]}, {why}; correct it")
        possible = [order for order in possible if order in found]
    for name, cell, found in cells:
        if len({found[order] for order in possible}) > 1:
            ways = " or ".join(f"{found[order]:%Y-%m-%d}" for order in possible)
            flags = " or ".join(f"--date-order {order}" for order in possible)
            raise refused(name, cell, f"may be {ways}; give {flags}")
    for name, own in readings.items():
        # A spreadsheet that expects the other order converts the dates that it can, wrongly.
        evident = [cell for cell in own if re.match(r"\d{4}-", cell)]
        is_suspect = evident and all(own[cell]["ymd"].day <= 12 for cell in evident)
        if is_suspect and not given and any(len(found) < len(ORDERS) for found in own.values()):
            problem = (
                "stands among dates in another form, so a spreadsheet may have swapped its day and "
                "month; correct the column, or confirm the others' order with --date-order"
            )
            raise refused(name, evident[0], problem)
    if any(len(set(found.values())) > 1 or len(found) < len(ORDERS) for *_, found in cells):
        notes.append(f"Dates are read as {ORDERS[possible[0]]}.")
    if any(not re.search(r"\d{4}", cell) for _, cell, _ in cells):
        notes.append(SHORT_YEARS)
    return possible[0]


def _text(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _readings(cell: str) -> Readings:
    if compact := re.fullmatch(r"(19\d\d|20\d\d)(\d\d)(\d\d)", cell):
        cell = "-".join(compact.groups())
    cell = _CLOSED_PARTS.sub(r"\1-\2-\3", cell)
    match = _DATE.fullmatch(cell.lower())
    if not match or re.fullmatch(r"\d*[.,]?\d*", cell):
        return {}
    parts = match.groups()[:3]
    # A leading year of four digits, or a month's name, leaves one order whatever the file's is.
    if len(parts[0]) == 4 and parts[0].isdigit():
        evident = "ymd"
    else:
        evident = "mdy" if parts[0].isalpha() else "dmy" if parts[1].isalpha() else ""
    found = {}
    for order in ORDERS:
        with suppress(ValueError, OverflowError):
            found[order] = _day(**dict(zip(evident or order, parts, strict=True))) + _clock(match)
    return found


def _day(y: str, m: str, d: str) -> datetime:
    if len(y) not in (2, 4):
        raise ValueError(y)
    year = int(y) if len(y) == 4 else 1969 + (int(y) - 69) % 100
    return datetime(year, _MONTH.get(m) or int(m), int(d))


def _clock(match: re.Match[str]) -> timedelta:
    """The time of day, in UTC if a zone is given."""
    hour, minute, second, zone, rest = (
        int(match[part] or 0) for part in ("hour", "minute", "second", "zone", "rest")
    )
    if hour > 24 or minute > 59:
        raise ValueError(match[0])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "pm" else 0)
    offset = timedelta(hours=zone, minutes=rest) * (-1 if match["sign"] == "-" else 1)
    return timedelta(hours=hour, minutes=minute, seconds=second) - offset
