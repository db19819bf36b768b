"""The times of a real file: checked line by line, with rounding noise removed."""

import numpy as np
import pandas as pd

from simstudy.reading.columns import finite_numbers, refusal
from simstudy.survival.sample import Floats

_TOLERANCE = float(np.finfo(np.float64).eps) ** 0.5


def follow_up(
    rows: pd.DataFrame, time: str, entry: str | None, notes: list[str]
) -> tuple[Floats, Floats | None]:
    """When each row ends and, with delayed entry, when it begins."""
    columns = [time] if entry is None else [time, entry]
    given = np.array([finite_numbers(rows, column) for column in columns])
    for column, values in zip(columns, given, strict=True):
        if (values < 0).any():
            problem = f"column '{column}' is negative; list a missing-value code under --missing"
            raise refusal(rows, problem, values < 0)
    merged = merge_near_ties(given)
    if moved := int((merged != given).sum()):
        notes.append(f"Times that differ by rounding error alone are tied ({moved} moved).")
    if entry is None:
        return merged[0], None
    if (merged[1] >= merged[0]).any():
        raise refusal(rows, f"'{entry}' is not before '{time}'", merged[1] >= merged[0])
    return merged[0], merged[1]


def merge_near_ties(times: Floats) -> Floats:
    """Replace each run of nearly equal times by its smallest, by the rule of R's `aeqSurv`.

    Neighbours are tied when they differ by at most sqrt(machine epsilon), either absolutely or
    relative to the mean of the distinct times.
    """
    distinct = np.unique(times)
    apart = np.diff(distinct) > _TOLERANCE * max(1.0, float(np.abs(distinct).mean()))
    firsts = distinct[np.append(True, apart)]
    return firsts[firsts.searchsorted(times, "right") - 1]


def refuse_overlaps(
    rows: pd.DataFrame, column: str, subject: np.ndarray, time: Floats, entry: Floats | None
) -> None:
    """A subject cannot be at risk twice at once."""
    order = np.lexsort((time, subject))
    earlier, later = order[:-1], order[1:]
    clash = subject[earlier] == subject[later]
    if entry is not None:
        clash &= entry[later] < time[earlier]
    if clash.any():
        bad = np.isin(np.arange(len(rows)), later[clash])
        hint = "; name the column of starting times with --entry" if entry is None else ""
        who = rows[column][bad].iloc[0]
        raise refusal(rows, f"overlaps another row of {column} {who}{hint}", bad)
