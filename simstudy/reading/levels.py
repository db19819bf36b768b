"""A column of labels: its levels, their order, and the slips that must not pass for levels."""

import re
import shlex
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.base.errors import unknown
from simstudy.reading.columns import numbers, refusal
from simstudy.reading.dates import holds_dates
from simstudy.reading.spelling import FORMULA_ERROR, MISSING, folded, is_number, tidy

_LISTED = 12
_MANY = 12  # more distinct dates or amounts than this are hardly meant as a covariate's levels
_GROUPED = r"[1-9][0-9]{0,2}(?:,[0-9]{3}){1,9}"
# 1,000 and 0.25 are one number each, but the parts of 1.2.3 are three.
_NUMERAL = re.compile(
    rf"((?<![0-9][.,])(?:{_GROUPED}|[0-9]{{1,30}}[.,][0-9]{{1,30}})(?![.,]?[0-9])|[0-9]{{1,30}})"
)
_AMOUNT = re.compile(r"-?[$€£¥] ?-?[0-9][0-9.,' ]*|-?[0-9][0-9.,' ]*[%$€£¥]")


def label(value: object) -> str:
    """A value as a level's name: 1.0 is `1`."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else tidy(str(value))


def listing(counts: dict[str, int]) -> str:
    shown = [f"{name} ({count})" for name, count in list(counts.items())[:_LISTED]]
    return ", ".join(shown) + (f", ... ({len(counts)} in all)" if len(counts) > _LISTED else "")


def labelled(rows: pd.DataFrame, column: str) -> tuple[NDArray[np.str_], dict[str, int]]:
    """Each row's level, and the levels with their counts: in a categorical's order, or sorted."""
    values = rows[column]
    codes, distinct = pd.factorize(values, sort=values.dtype != object)
    names = np.array([label(value) for value in distinct.tolist()])
    order = sorted(names.tolist(), key=_natural) if values.dtype == object else names.tolist()
    counts = dict.fromkeys(order, 0)
    for name, count in zip(names.tolist(), np.bincount(codes).tolist(), strict=True):
        counts[name] += count
    return names[codes], counts


def _natural(name: str) -> tuple[list[str | Decimal], str]:
    """Sorts `dose 5` before `dose 10` and `0.25 mg` before `0.5 mg`, in any letter case."""
    parts = _NUMERAL.split(name.casefold())
    return [_value(part) if i % 2 else part for i, part in enumerate(parts)], name


def _value(numeral: str) -> Decimal:
    return Decimal(numeral.replace(",", "" if re.fullmatch(_GROUPED, numeral) else "."))


def named_levels(
    rows: pd.DataFrame, column: str, levels: Sequence[str], given: object
) -> list[str]:
    """The levels that the user's word may mean: by name, by number, or by a value label's code."""
    word = label(given)
    if re.fullmatch(r"[-+]?[0-9]+\.?[0-9]*", word) and word not in levels:
        word = label(float(word))
        word = rows.attrs.get("labels", {}).get(column, {}).get(float(word), word)
        word = word if word in levels else label(given).removesuffix(".0")
    return [word] if word in levels else [name for name in levels if folded(name) == folded(word)]


def ordered_levels(
    rows: pd.DataFrame, column: str, counts: dict[str, int], reference: object | None
) -> dict[str, int]:
    """The levels and their counts, with the reference first."""
    if reference is None:
        return counts
    found = named_levels(rows, column, list(counts), reference)
    if len(found) != 1:
        raise refusal(rows, unknown(f"level of {column}", reference, counts))
    return {found[0]: counts[found[0]]} | counts


def refuse_missing_words(rows: pd.DataFrame, column: str, spared: object | None) -> None:
    """`NA` among words may be a missing value or, say, North America."""
    for word in rows[column].unique() if rows[column].dtype == object else ():
        if not isinstance(word, str) or word == spared:
            continue
        as_missing = f"--missing {shlex.quote(word)}"
        if MISSING.fullmatch(word):
            problem = (
                f"may be a level or a missing value; give {as_missing} if it is missing, or "
                '--missing "" if it is a level'
            )
        elif FORMULA_ERROR.fullmatch(word):
            problem = f"is a spreadsheet's error; correct its formula, or give {as_missing}"
        else:
            continue
        raise refusal(rows, f"'{word}' in column '{column}' {problem}", rows[column] == word)


def refuse_spoilt_numbers(frame: pd.DataFrame, column: str, is_covariate: bool) -> None:
    """Numbers with a word among them, in whichever row, must not pass for levels."""
    if frame[column].dtype != object:
        return
    counts = frame[column].value_counts()
    numeric = [is_number(str(cell)) for cell in counts.index]
    if 2 * counts[numeric].sum() > counts.sum():
        hint = f"give --categorical {column} if they are levels"
        numbers(frame, column, f"correct it, list it under --missing, or {hint}")
        if is_covariate:
            raise refusal(
                frame, f"column '{column}' holds numbers as text; convert them, or {hint}"
            )


def notes_on_quantities(rows: pd.DataFrame, column: str) -> list[str]:
    """Dates, percentages and sums of money may be strata, but are seldom a covariate's levels."""
    cells = [str(cell) for cell in rows[column].unique()] if rows[column].dtype == object else []
    if len(cells) <= _MANY:
        return []
    if 2 * sum(bool(_AMOUNT.fullmatch(cell)) for cell in cells) > len(cells):
        kind, advice = "amounts with a sign", "save them without it"
    elif holds_dates(rows[column]):
        kind, advice = "dates", "turn them into years or days"
    else:
        return []
    return [
        f"Column '{column}' holds {kind}, so each of its {len(cells)} values is a level of its "
        f"own. To use them as numbers, {advice}."
    ]


def refuse_slips(rows: pd.DataFrame, column: str, counts: dict[str, int]) -> None:
    """Refuse two levels of which one looks like a slip of the hand for the other."""
    hint = f"correct it, or give --categorical {column} if the levels are meant"
    seen: dict[str, str] = {}
    for name in sorted(counts, key=lambda name: -counts[name]):
        usual = seen.setdefault(folded(name).rstrip("."), name)
        if usual != name:
            problem = f"'{name}' in column '{column}' is nearly '{usual}'; {hint}"
            raise refusal(rows, problem, rows[column].map(label) == name)
