"""What the codes in the event column mean."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.base.errors import InputError, unknown
from simstudy.reading.columns import numbers, refusal
from simstudy.reading.levels import label, labelled, listing, named_levels
from simstudy.reading.spelling import folded


class EventCodesNeeded(InputError):
    """The event column's codes must be declared. `codes` holds each one's number of rows."""

    def __init__(self, message: str, column: str = "", codes: dict[str, int] | None = None) -> None:
        super().__init__(message)
        self.column, self.codes = column, codes or {}


@dataclass(frozen=True, kw_only=True)
class Endings:
    """How each row ends, as a `Sample` takes it, and a sentence on how the codes were read."""

    event: NDArray[np.bool_]
    cause: NDArray[np.int64] | None
    causes: tuple[str, ...] | None
    sentence: str


def read_endings(
    rows: pd.DataFrame,
    column: str,
    events: Sequence[object],
    censored: Sequence[object],
    competing: Sequence[object],
) -> Endings:
    """What the event column says. Each of the `competing` codes is a cause of its own."""
    values, every = labelled(rows, column)
    rivals = list(dict.fromkeys(tuple(_codes_of(rows, column, every, word)) for word in competing))
    taken = {code: every[code] for codes in rivals for code in codes}
    for meaning, words in (("the event", events), ("censoring", censored)):
        for word in words:
            if taken.keys() & _codes_of(rows, column, every, word):
                raise InputError(f"'{word}' cannot mean both {meaning} and a competing event")
    counts = {code: n for code, n in every.items() if code not in taken}
    if not events and not censored:
        is_event = _standard_codes(rows, column, counts, bool(taken))
    else:
        is_event = _declared_codes(rows, column, counts, events, censored)
    sides = [{code: n for code, n in counts.items() if is_event[code] == side} for side in (1, 0)]
    found, rest = (listing(side) or "none" for side in sides)
    between = f"competing events are {listing(taken)}; " if taken else ""
    sentence = f"Column '{column}': events are {found}; {between}censored are {rest}."
    if not events and not censored and "cens" in folded(column):
        sentence += " If 1 means censored here, give --event-value 0."
    event = np.isin(values, list(sides[0]))
    if not taken:
        return Endings(event=event, cause=None, causes=None, sentence=sentence)
    cause = event.astype(np.int64)
    for number, codes in enumerate(rivals, start=2):
        cause[np.isin(values, codes)] = number
    causes = (" or ".join(sides[0]) or "the event of interest", *(codes[0] for codes in rivals))
    return Endings(event=event, cause=cause, causes=causes, sentence=sentence)


def _codes_of(rows: pd.DataFrame, column: str, counts: dict[str, int], word: object) -> list[str]:
    """The column's codes that a user's word names, in whatever letter case."""
    named = {folded(code) for code in named_levels(rows, column, list(counts), word)}
    found = [code for code in counts if folded(code) in named]
    if not found:
        raise refusal(rows, unknown(f"code of {column}", word, counts))
    return found


def _standard_codes(
    rows: pd.DataFrame, column: str, counts: dict[str, int], has_competing: bool
) -> dict[str, bool]:
    behind = {word: label(n) for n, word in rows.attrs.get("labels", {}).get(column, {}).items()}
    meaning = {"0": False, "1": True, "false": False, "true": True}
    is_event = {code: meaning.get(behind.get(code, code).lower()) for code in counts}
    # In CDISC's CNSR, and under a value label such as "censored", 1 is not the event.
    reversed_ = folded(column) == "cnsr" or any(
        flag and folded(code).startswith(("cens", "alive")) for code, flag in is_event.items()
    )
    if None in is_event.values() or reversed_:
        is_mostly_standard = 2 * (counts.get("0", 0) + counts.get("1", 0)) > len(rows)
        if rows[column].dtype == object and is_mostly_standard and not has_competing:
            numbers(rows, column)
        problem = f"column '{column}' holds {listing(counts)}; say which code is the event"
        further = ", and any competing event with --competing-value CODE" * (len(counts) > 2)
        raise _needed(rows, column, counts, f"{problem} with --event-value CODE{further}")
    return {code: bool(flag) for code, flag in is_event.items()}


def _declared_codes(
    rows: pd.DataFrame,
    column: str,
    counts: dict[str, int],
    events: Sequence[object],
    censored: Sequence[object],
) -> dict[str, bool]:
    is_event: dict[str, bool] = {}
    for side, words in ((True, events), (False, censored)):
        for word in words:
            found = _codes_of(rows, column, counts, word)
            if any(is_event.setdefault(code, side) != side for code in found):
                raise InputError(f"'{word}' cannot mean both an event and censoring")
    others = {code: count for code, count in counts.items() if code not in is_event}
    if len(set(map(folded, others))) > 1 or (others and events and censored):
        raise _needed(
            rows,
            column,
            counts,
            f"column '{column}' also holds {listing(others)}; list each code under "
            "--event-value, --censored-value, --competing-value or --missing",
        )
    return is_event | dict.fromkeys(others, not events)


def _needed(rows: pd.DataFrame, column: str, counts: dict[str, int], problem: str) -> InputError:
    return EventCodesNeeded(str(refusal(rows, problem)), column, counts)
