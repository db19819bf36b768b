"""Taking one column of a table, with messages that name the line of a bad cell."""

import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from simstudy.base.errors import InputError, unknown
from simstudy.reading.cells import MISSING, NUMBER, tidy


def folded(text: object) -> str:
    """What is left of a name when letter case, width and spacing are ignored."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def match_column(frame: pd.DataFrame, name: str) -> str | None:
    """The column called `name`, or the only one that differs from it in letter case alone."""
    if tidy(name) in frame.columns:
        return tidy(name)
    alike = [column for column in frame.columns if folded(column) == folded(name)]
    return alike[0] if len(alike) == 1 else None


def find_column(frame: pd.DataFrame, name: str) -> str:
    """As `match_column`, but a column that is not there is an error."""
    column = match_column(frame, name)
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
        advice = hint or "correct it, or list it under --missing"
        raise refusal(frame, f"'{cell}' in column '{name}' is not a plain number; {advice}", bad)
    return np.where(present, text, "nan").astype(np.float64)
