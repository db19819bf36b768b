"""The time scale of a real table: numbers as they stand, or the time between two dates."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from simstudy.base.errors import InputError, require_choice
from simstudy.reading.columns import numbers, refusal
from simstudy.reading.dates import SHORT_YEARS, holds_dates, read_dates

DAYS = {"hours": 1 / 24, "days": 1, "weeks": 7, "months": 365.25 / 12, "years": 365.25}
_DAY_NUMBERS = 5000  # counted from 1900, 1960 or 1970, any recent date is above this
_TIMED = ("time", "entry", "origin")


@dataclass(frozen=True, kw_only=True)
class Dating:
    """What the user said about dates: the unit of follow-up, and the order of day and month."""

    unit: str | None = None
    order: str | None = None

    def __post_init__(self) -> None:
        if self.unit is not None:
            require_choice("unit", self.unit, DAYS)


def on_time_scale(
    frame: pd.DataFrame, roles: Mapping[str, str], dating: Dating, notes: list[str]
) -> pd.DataFrame:
    """Each row's `time` and, if it has one, `entry` and `origin`, measured from time 0.

    Each is NaN where its own cell is missing. All rows take part, since a row that is left out
    later may still hold its subject's first date.
    """
    named = {role: roles[role] for role in _TIMED if role in roles}
    dated = [column for column in named.values() if holds_dates(frame[column])]
    if dated:
        return _from_dates(frame, named, dated, roles.get("subject"), dating, notes)
    lasting = [column for column in named.values() if frame[column].dtype.kind == "m"]
    are_day_numbers = "origin" in named and not lasting and _are_day_numbers(frame, named["origin"])
    if dating.order is not None or (dating.unit is not None and not (lasting or are_day_numbers)):
        flag = "--unit" if dating.order is None else "--date-order"
        raise InputError(f"{flag} applies to dates, but column '{roles['time']}' holds none")
    times = pd.DataFrame(index=frame.index)
    for role, column in named.items():
        if column in lasting:
            times[role] = _in_unit(frame[column], dating).to_numpy()
            notes.append(f"Column '{column}' is read in {_unit_words(dating)}.")
        else:
            times[role] = numbers(frame, column)
    if "origin" not in named:
        if "entry" in named and times["entry"].min() > _DAY_NUMBERS:
            notes.append(
                f"Column '{named['entry']}' is read as delayed entry. If it holds dates as day "
                "numbers, as a spreadsheet keeps them, name it with --origin in place of --entry."
            )
        return times
    times = times.sub(times["origin"].fillna(0).to_numpy(), axis=0)
    if are_day_numbers and dating.unit is not None:
        notes.append(f"Time is counted from the day '{named['origin']}', in {_unit_words(dating)}.")
        return times / DAYS[dating.unit]
    notes.append(f"Time is counted from '{named['origin']}'.")
    return times


def unit_of(frame: pd.DataFrame, roles: Mapping[str, str], dating: Dating) -> str | None:
    """The unit of the time scale, if it is known: plain numbers have none."""
    column = frame[roles["time"]]
    return dating.unit or ("days" if column.dtype.kind == "m" or holds_dates(column) else None)


def _are_day_numbers(frame: pd.DataFrame, column: str) -> bool:
    """Whether a column may count days, and not years (too few) or seconds (too many)."""
    return bool(_DAY_NUMBERS < pd.Series(numbers(frame, column)).abs().max() < 20 * _DAY_NUMBERS)


def _from_dates(
    frame: pd.DataFrame,
    named: Mapping[str, str],
    dated: list[str],
    subject: str | None,
    dating: Dating,
    notes: list[str],
) -> pd.DataFrame:
    if others := [column for column in named.values() if column not in dated]:
        problem = f"column '{dated[0]}' holds dates, but '{others[0]}' does not"
        raise refusal(frame, f"{problem}; give dates in both, or numbers in both")
    if len(named) == 1:
        problem = f"column '{dated[0]}' holds dates; name the column of starting dates with --entry"
        raise refusal(frame, problem)
    dates = read_dates(frame, dated, dating.order, notes)
    if "origin" in named:
        start, since = dates[named["origin"]], f"'{named['origin']}'"
    elif subject is not None and frame[subject].dropna().duplicated().any():
        start = dates[named["entry"]].groupby(pd.factorize(frame[subject])[0]).transform("min")
        since = f"each subject's first '{named['entry']}'"
    else:
        start, since = dates[named["entry"]], f"'{named['entry']}'"
    if SHORT_YEARS in notes:
        _refuse_wrong_century(frame, start, dates[named["time"]], since)
    sentence = f"Follow-up is the time from {since} to '{named['time']}', in {_unit_words(dating)}."
    if "origin" not in named:
        sentence += " For delayed entry, name the date of time 0 with --origin."
    elif "entry" in named:
        sentence += f" A row is at risk from '{named['entry']}'."
    notes.append(sentence)
    times = {
        role: _in_unit(dates[column] - start, dating).mask(start.isna() & dates[column].notna(), 0)
        for role, column in named.items()
    }
    if start is dates.get(named.get("entry", "")):
        times["origin"] = times.pop("entry")  # everyone enters at time 0
    return pd.DataFrame({role: values.to_numpy() for role, values in times.items()}, frame.index)


def _refuse_wrong_century(
    frame: pd.DataFrame, start: pd.Series, end: pd.Series, since: str
) -> None:
    """A birth in 45 is read as one in 2045, long after follow-up ends."""
    late = (start - end).dt.days > 10 * DAYS["years"]
    if late.any():
        problem = (
            f"{since} is read as {start[late].iloc[0]:%Y-%m-%d}, after follow-up ends. "
            f"{SHORT_YEARS} Save the years with four digits"
        )
        raise refusal(frame, problem, late)


def _in_unit(durations: pd.Series, dating: Dating) -> pd.Series:
    return durations.dt.total_seconds() / (86_400 * DAYS[dating.unit or "days"])


def _unit_words(dating: Dating) -> str:
    if dating.unit is None:
        return "days (--unit names another)"
    return f"{dating.unit} of {DAYS[dating.unit]:g} days" if DAYS[dating.unit] > 7 else dating.unit
