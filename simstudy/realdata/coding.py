"""What the codes in the event column mean."""

from collections.abc import Sequence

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


def event_indicator(
    rows: pd.DataFrame, column: str, events: Sequence[object], censored: Sequence[object]
) -> tuple[NDArray[np.bool_], str]:
    """Which rows end in an event, and a sentence that says how the codes were read."""
    values, counts = labelled(rows, column)
    if not events and not censored:
        is_event = _standard_codes(rows, column, counts)
    else:
        is_event = _declared_codes(rows, column, counts, events, censored)
    sides = [{code: n for code, n in counts.items() if is_event[code] == side} for side in (1, 0)]
    found, rest = (listing(side) or "none" for side in sides)
    sentence = f"Column '{column}': events are {found}; censored are {rest}."
    if not events and not censored and "cens" in folded(column):
        sentence += " If 1 means censored here, give --event-value 0."
    return np.isin(values, list(sides[0])), sentence


def _standard_codes(rows: pd.DataFrame, column: str, counts: dict[str, int]) -> dict[str, bool]:
    behind = {word: label(n) for n, word in rows.attrs.get("labels", {}).get(column, {}).items()}
    meaning = {"0": False, "1": True, "false": False, "true": True}
    is_event = {code: meaning.get(behind.get(code, code).lower()) for code in counts}
    # In CDISC's CNSR, and under a value label such as "censored", 1 is not the event.
    reversed_ = folded(column) == "cnsr" or any(
        flag and folded(code).startswith(("cens", "alive")) for code, flag in is_event.items()
    )
    if None in is_event.values() or reversed_:
        if rows[column].dtype == object and 2 * (counts.get("0", 0) + counts.get("1", 0)) > len(
            rows
        ):
            numbers(rows, column)
        problem = f"column '{column}' holds {listing(counts)}; say which code is the event"
        raise _needed(rows, column, counts, f"{problem} with --event-value CODE")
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
            named = {folded(code) for code in named_levels(rows, column, list(counts), word)}
            found = [code for code in counts if folded(code) in named]
            if not found:
                raise refusal(rows, unknown(f"code of {column}", word, counts))
            if any(is_event.setdefault(code, side) != side for code in found):
                raise InputError(f"'{word}' cannot mean both an event and censoring")
    others = {code: count for code, count in counts.items() if code not in is_event}
    if len(set(map(folded, others))) > 1 or (others and events and censored):
        raise _needed(
            rows,
            column,
            counts,
            f"column '{column}' also holds {listing(others)}; list each code under "
            "--event-value, --censored-value or --missing",
        )
    return is_event | dict.fromkeys(others, not events)


def _needed(rows: pd.DataFrame, column: str, counts: dict[str, int], problem: str) -> InputError:
    return EventCodesNeeded(str(refusal(rows, problem)), column, counts)
