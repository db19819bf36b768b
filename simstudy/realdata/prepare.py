"""From a table to a sample, with a note of every choice that was made on the way."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.base.errors import InputError
from simstudy.reading.columns import find_column, notes_on, refusal
from simstudy.reading.levels import refuse_missing_words
from simstudy.realdata import coding
from simstudy.realdata.covariates import Codes, Outcome, build_sample
from simstudy.realdata.named_columns import NamedColumns
from simstudy.realdata.scale import Dating, on_time_scale
from simstudy.realdata.times import empty_risk_set_notes, follow_up, refuse_overlaps
from simstudy.survival.sample import Sample


def columns_by_role(frame: pd.DataFrame, **named: str | None) -> dict[str, str]:
    """The column of each role that is named, such as `time` or `arm`."""
    roles: dict[str, str] = {}
    for role, name in named.items():
        if name is not None:
            try:
                column = find_column(frame, name)
            except InputError as error:
                raise InputError(f"--{role}: {error}") from None
            if twin := next((other for other in roles if roles[other] == column), None):
                raise InputError(f"column '{column}' is given as both --{twin} and --{role}")
            roles[role] = column
    return roles


def prepare(named: NamedColumns, codes: Codes, dating: Dating, notes: list[str]) -> Sample:
    """The sample of the rows that are complete in the columns that `named` has gathered."""
    frame, roles = named.frame, named.roles
    table = frame[list(dict.fromkeys([*roles.values(), *named.columns]))]
    notes += notes_on(frame, table.columns)
    times = on_time_scale(frame, roles, dating, notes)
    complete = _complete(table, times, roles)
    time, entry, on_times = follow_up(table[complete], times[complete], roles)
    is_at_risk = np.full(len(time), True) if entry is None else entry < time
    notes += [_rows_note(table, times, roles, is_at_risk), *on_times]
    rows, time = table[complete][is_at_risk], time[is_at_risk]
    entry = None if entry is None else entry[is_at_risk]
    ends = coding.read_endings(rows, roles["event"], codes.events, codes.censored, codes.competing)
    notes.append(ends.sentence)
    subject = None
    if "subject" in roles:
        subject = pd.factorize(rows[roles["subject"]])[0]
        refuse_overlaps(rows, roles["subject"], subject, time, entry)
        notes.append(f"The rows belong to {subject.max() + 1} subjects.")
    cluster = None
    if "cluster" in roles:
        if not codes.na_is_a_level:
            refuse_missing_words(rows, roles["cluster"], None)
        cluster = pd.factorize(rows[roles["cluster"]])[0]
        notes.append(f"The rows lie in {cluster.max() + 1} cluster{'s' * bool(cluster.any())}.")
    grouping = {role: rows[roles[role]] for role in ("subject", "cluster") if role in roles}
    named.identifiers = pd.DataFrame(grouping)
    outcome = Outcome(
        time=time,
        event=ends.event,
        entry=entry,
        subject=subject,
        cluster=cluster,
        cause=ends.cause,
        causes=ends.causes,
    )
    sample = build_sample(rows, outcome, named, codes, notes)
    notes += empty_risk_set_notes(sample)
    return sample


def _absent(table: pd.DataFrame, times: pd.DataFrame, roles: Mapping[str, str]) -> pd.DataFrame:
    """Which cells are missing. Among dates, a word such as NA is."""
    absent = table.isna()
    for role in times:
        absent[roles.get(role) or roles["entry"]] |= times[role].isna().to_numpy()
    return absent


def _counts(absent: pd.DataFrame) -> str:
    return ", ".join(f"{column} {n}" for column, n in absent.sum().items() if n)


def _complete(
    table: pd.DataFrame, times: pd.DataFrame, roles: Mapping[str, str]
) -> NDArray[np.bool_]:
    absent = _absent(table, times, roles)
    complete = ~absent.any(axis=1).to_numpy()
    if not complete.any():
        raise refusal(table, f"no row is complete; missing values by column: {_counts(absent)}")
    return complete


def _rows_note(
    table: pd.DataFrame,
    times: pd.DataFrame,
    roles: Mapping[str, str],
    is_at_risk: NDArray[np.bool_],
) -> str:
    absent = _absent(table, times, roles)
    sentence = f"{is_at_risk.sum()} of {len(table)} rows are analysed"
    if incomplete := len(table) - len(is_at_risk):
        sentence += f"; {incomplete} left out for missing values (by column: {_counts(absent)})"
    if not is_at_risk.all():
        first = table.index[~absent.any(axis=1).to_numpy()][~is_at_risk][0]
        sentence += (
            f"; {(~is_at_risk).sum()} left out as never at risk, since '{roles['entry']}' equals "
            f"'{roles['time']}' (first on {table.index.name or 'row'} {first})"
        )
    return f"{sentence}."
