"""From a table to a sample, with a note of every choice that was made on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError
from simstudy.reading.columns import numbers, refusal
from simstudy.realdata import coding
from simstudy.realdata.terms import Terms
from simstudy.realdata.times import finite_numbers, follow_up, refuse_overlaps
from simstudy.survival.sample import Sample

MAX_ARMS = 50


@dataclass(frozen=True)
class Codes:
    """What the user said about the table's codes.

    Attributes:
        references: a column to its reference level, for the arm and categorical covariates.
        categorical: the columns whose values are levels, whatever they look like.
        na_is_a_level: whether `NA` among words is known not to be a missing value.
    """

    events: Sequence[object]
    censored: Sequence[object]
    references: Mapping[str, object]
    categorical: frozenset[str]
    na_is_a_level: bool


def prepare(terms: Terms, codes: Codes, notes: list[str]) -> Sample:
    """The sample of the rows that are complete in the columns that `terms` has gathered."""
    roles = terms.roles
    rows = _complete_rows(terms.frame, [*roles.values(), *terms.columns], notes)
    codes = replace(codes, categorical=codes.categorical | terms.categorical)
    _refuse_dirty_cells(terms, codes)
    time, entry = follow_up(rows, roles["time"], roles.get("entry"), notes)
    event, sentence = coding.event_indicator(rows, roles["event"], codes.events, codes.censored)
    notes.append(sentence)
    arm = arms = subject = None
    if "arm" in roles:
        arm, arms = _categories(rows, roles["arm"], codes, notes, "Arms in")
        if len(arms) > MAX_ARMS:
            problem = (
                f"column '{roles['arm']}' has {len(arms)} values; the limit is {MAX_ARMS} arms"
            )
            raise refusal(rows, problem)
    if "subject" in roles:
        subject = pd.factorize(rows[roles["subject"]])[0]
        refuse_overlaps(rows, roles["subject"], subject, time, entry)
        notes.append(f"The rows belong to {subject.max() + 1} subjects.")
    covariates, levels = {}, {}
    for name, column in terms.plain.items():
        if column in codes.categorical or _holds_words(rows, column):
            covariates[name], levels[name] = _categories(rows, column, codes, notes, "Levels of")
        else:
            covariates[name] = finite_numbers(rows, column)
    return Sample(
        time,
        event,
        arm,
        arms=arms,
        covariates=covariates | terms.evaluate(rows),
        levels=levels,
        entry=entry,
        subject=subject,
    )


def _refuse_dirty_cells(terms: Terms, codes: Codes) -> None:
    """Look at all rows: a word in one that is left out has still made its column text."""
    for role in sorted({"time", "entry"} & terms.roles.keys()):
        numbers(terms.frame, terms.roles[role])
    for column in (terms.roles.get("arm"), *terms.columns):
        if column is not None and column not in codes.categorical:
            coding.refuse_spoilt_numbers(terms.frame, column, column in terms.columns)


def _complete_rows(frame: pd.DataFrame, used: list[str], notes: list[str]) -> pd.DataFrame:
    table = frame[list(dict.fromkeys(used))]
    absent = table.isna()
    complete = ~absent.any(axis=1).to_numpy()
    counts = ", ".join(f"{column} {n}" for column, n in absent.sum().items() if n)
    if not complete.any():
        raise refusal(frame, f"no row is complete; missing values by column: {counts}")
    sentence = f"{complete.sum()} of {len(frame)} rows are analysed"
    if counts:
        sentence += f"; {(~complete).sum()} left out for missing values (by column: {counts})"
    notes.append(f"{sentence}.")
    notes += [text for column, text in frame.attrs.get("remarks", {}).items() if column in table]
    return table[complete]


def _holds_words(rows: pd.DataFrame, column: str) -> bool:
    return rows[column].dtype == object or isinstance(rows[column].dtype, pd.CategoricalDtype)


def _categories(
    rows: pd.DataFrame, column: str, codes: Codes, notes: list[str], lead: str
) -> tuple[np.ndarray, list[str]]:
    """Each row's level and the levels, the reference first."""
    if rows[column].dtype.kind in "mM":
        raise InputError(f"column '{column}' holds dates or durations; turn them into numbers")
    reference = codes.references.get(column)
    if not codes.na_is_a_level:
        coding.refuse_missing_words(rows, column, reference)
    values, counts = coding.labelled(rows, column)
    if column not in codes.categorical:
        coding.refuse_slips(rows, column, counts)
    counts = coding.ordered_levels(rows, column, counts, reference)
    first = next(iter(counts))
    notes.append(f"{lead} '{column}': {coding.listing(counts)}. The reference is {first}.")
    return values, list(counts)
