"""The times of a real file: checked line by line, with rounding noise removed."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from simstudy.reading.columns import finite_numbers, refusal
from simstudy.survival.sample import Floats, Sample

_TOLERANCE = float(np.finfo(np.float64).eps) ** 0.5


def follow_up(
    rows: pd.DataFrame, times: pd.DataFrame, roles: Mapping[str, str]
) -> tuple[Floats, Floats | None, list[str]]:
    """When each row ends and, with delayed entry, when it begins; and a note on any ties made.

    Args:
        times: the same rows on the time scale, with a column for each role.
    """
    timed = [role for role in ("time", "entry") if role in times]
    scaled = rows.assign(**{roles[role]: times[role].to_numpy() for role in timed})
    given = np.array([finite_numbers(scaled, roles[role]) for role in timed])
    for role in timed:
        if (times[role] < 0).any():
            raise refusal(rows, _negative(role, times, roles), times[role] < 0)
    merged = merge_near_ties(given)
    moved = int((merged != given).sum())
    notes = (
        [f"Times that differ by rounding error alone are tied ({moved} moved)."] if moved else []
    )
    if "entry" not in times:
        return merged[0], None, notes
    time, entry = merged
    if (entry > time).any() or (entry == time).all():
        bad = entry > time if (entry > time).any() else entry == time
        raise refusal(rows, f"'{roles['entry']}' is not before '{roles['time']}'", bad)
    return time, entry, notes


def _negative(role: str, times: pd.DataFrame, roles: Mapping[str, str]) -> str:
    if "origin" not in times:
        return f"column '{roles[role]}' is negative; list a missing-value code under --missing"
    start = roles.get("origin") or roles["entry"]
    return f"'{roles[role]}' is before '{start}'; correct it, or list a code under --missing"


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


def empty_risk_set_notes(sample: Sample) -> list[str]:
    """With delayed entry, a note for each arm in which nobody is at risk before others enter."""
    if sample.entry is None:
        return []
    notes = []
    for position, name in enumerate(sample.arms):
        own = sample.arm == position
        if gap := _first_gap(sample.entry[own], sample.time[own], sample.event[own]):
            notes.append(f"In arm {name}, the {gap}" if len(sample.arms) > 1 else f"The {gap}")
    return notes


def _first_gap(entry: Floats, time: Floats, event: np.ndarray) -> str | None:
    """What happens where the risk set empties, above all if it ends with an event for everyone."""
    ends, ending = np.unique(time, return_inverse=True)
    entries = np.sort(entry)
    entered = entries.searchsorted(ends, "left")
    staying = entered - np.bincount(ending).cumsum()
    emptied = np.flatnonzero((staying == 0) & (entered < len(entry)))
    is_censored = np.bincount(ending, ~event)[emptied] > 0
    if not is_censored.all():
        k = emptied[~is_censored][0]
        effect = (
            "A Kaplan-Meier curve falls to 0 there, whatever becomes of them. To estimate survival "
            "from a later time, leave out the rows that end by then."
        )
    else:
        # Where rows begin just as the last ones are censored, someone is at risk throughout.
        lasting = emptied[entries[entered[emptied]] > ends[emptied]]
        if not len(lasting):
            return None
        k, effect = lasting[0], "A survival curve assumes that there were no events in between."
    return (
        f"risk set emptied at time {ends[k]:g}, before others entered (the next at "
        f"{entries[entered[k]]:g}). {effect}"
    )
