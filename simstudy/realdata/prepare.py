"""From a table to a sample, with a note of every choice that was made on the way."""

import pandas as pd

from simstudy.reading.columns import numbers, refusal
from simstudy.realdata import coding
from simstudy.realdata.covariates import Codes, Outcome, build_sample
from simstudy.realdata.terms import Terms
from simstudy.realdata.times import follow_up, refuse_overlaps
from simstudy.survival.sample import Sample


def prepare(terms: Terms, codes: Codes, notes: list[str]) -> Sample:
    """The sample of the rows that are complete in the columns that `terms` has gathered."""
    roles = terms.roles
    rows = _complete_rows(terms.frame, [*roles.values(), *terms.columns], notes)
    for role in sorted({"time", "entry"} & roles.keys()):
        numbers(terms.frame, roles[role])  # a word in a row that is left out has made it text
    time, entry = follow_up(rows, roles["time"], roles.get("entry"), notes)
    event, sentence = coding.event_indicator(rows, roles["event"], codes.events, codes.censored)
    notes.append(sentence)
    subject = None
    if "subject" in roles:
        subject = pd.factorize(rows[roles["subject"]])[0]
        refuse_overlaps(rows, roles["subject"], subject, time, entry)
        notes.append(f"The rows belong to {subject.max() + 1} subjects.")
    outcome = Outcome(time=time, event=event, entry=entry, subject=subject)
    return build_sample(rows, outcome, terms, codes, notes)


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
