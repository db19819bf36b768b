"""Taking one column of a table, with messages that name the line of a bad cell."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from simstudy.base.errors import InputError, unknown
from simstudy.reading.settings import DEFAULTS, Settings
from simstudy.reading.spelling import MISSING, NUMBER, folded, tidy


def settings_of(frame: pd.DataFrame) -> Settings:
    """Those with which the table was read."""
    return frame.attrs.get("settings", DEFAULTS)


def notes_on(frame: pd.DataFrame, used: Collection[str]) -> list[str]:
    """What the user should be told of how the file, and the columns in use, were read."""
    remarks = frame.attrs.get("remarks", {})
    return [*frame.attrs.get("notes", ()), *(remarks[name] for name in remarks if name in used)]


def match_column(frame: pd.DataFrame, name: str) -> str | None:
    """The column called `name`, or the only one that differs from it in letter case alone.

    The name may stand in backticks, and may lack the # with which a header begins.
    """
    name = tidy(name)
    if name not in frame.columns and len(name) > 2 and name[0] == name[-1] == "`":
        name = tidy(name[1:-1])
    alike = [name] if name in frame.columns else []
    alike = alike or [column for column in frame.columns if folded(column) == folded(name)]
    alike = alike or [c for c in frame.columns[:1] if folded(c).lstrip("# ") == folded(name)]
    if len(alike) == 1 and alike[0] in frame.attrs.get("twins", ()):
        raise refusal(frame, f"two columns are called '{alike[0]}'; rename one")
    return alike[0] if len(alike) == 1 else None


def find_column(frame: pd.DataFrame, name: str) -> str:
    """As `match_column`, but a column that is not there is an error."""
    column = match_column(frame, name)
    if column is None and name in frame.attrs.get("lists", ()):
        advice = "in R, convert it with unlist(), or with as.POSIXct() if it holds dates"
        raise refusal(frame, f"column '{name}' is a list, which is not read; {advice}")
    if column is None:
        raise refusal(frame, unknown("column", name, frame.columns))
    return column


def refusal(frame: pd.DataFrame, problem: str, rows: ArrayLike | None = None) -> InputError:
    """An error that names the file, and the first of the `rows` (a mask) that have the problem."""
    if rows is not None:
        bad = frame.index[np.asarray(rows)]
        more = f" (and {len(bad) - 1} more)" if len(bad) > 1 else ""
        problem = f"{frame.index.name or 'row'} {bad[0]}{more}: {problem}"
    source = frame.attrs.get("source")
    return InputError(f"{source}: {problem}" if source else problem)


def numbers(frame: pd.DataFrame, name: str, hint: str = "") -> NDArray[np.float64]:
    """A column as floats, NaN where it is missing. Any other cell is refused, with the `hint`."""
    name = find_column(frame, name)
    column = frame[name]
    if name in frame.attrs.get("doubts", {}):
        raise refusal(frame, frame.attrs["doubts"][name])
    if column.dtype.kind in "biuf":
        return column.to_numpy(np.float64, na_value=np.nan)
    present = column.notna().to_numpy()
    text = column.astype(str).str.strip()
    fits = {mark: text.map(NUMBER[mark].fullmatch).notna().to_numpy() for mark in NUMBER}
    bad = present & ~(fits["."] | fits[","])
    if bad.any():
        # A missing-value code stays a word in a column that some other word has spoilt.
        words = bad & ~text.map(MISSING.fullmatch).notna().to_numpy()
        bad = words if words.any() else bad
    else:
        bad = present & text.str.contains("[, '\u2019\u2212]").to_numpy()
    if bad.any():
        cell = text[bad].iloc[0]
        advice = hint or f"correct it, or list it under {settings_of(frame).option('missing')}"
        raise refusal(frame, f"'{cell}' in column '{name}' is not a plain number; {advice}", bad)
    return np.where(present, text, "nan").astype(np.float64)


def finite_numbers(rows: pd.DataFrame, name: str, hint: str = "") -> NDArray[np.float64]:
    """As `numbers`, for rows that are complete."""
    values = numbers(rows, name, hint)
    if not np.isfinite(values).all():
        raise refusal(rows, f"column '{name}' is infinite", ~np.isfinite(values))
    return values
