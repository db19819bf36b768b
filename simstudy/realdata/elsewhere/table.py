"""The columns of a table of estimates, checked and parted into scenarios."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError
from simstudy.reading.columns import find_column, match_column, numbers, refusal, settings_of
from simstudy.reading.levels import (
    labelled,
    refuse_missing_words,
    refuse_slips,
    refuse_spoilt_numbers,
)
from simstudy.reading.spelling import is_number

MAX_GROUPS = 10_000
# The columns of the files that we write, which a user's column must not shadow.
_TAKEN = frozenset(
    """scenario method target measure value mcse n_used n_failed replicate replicates reference
    quantity difference largest replay kind reason count first_replicate estimand truth truth_min
    truth_max expected expected_mcse expected_replicates min max theirs z p_value detectable verdict
    note source censored_share censored_share_mcse events events_mcse baseline decimals bradley
    detect max_failure disagreement optional""".split()  # noqa: SIM905
)


def read_numbers(
    frame: pd.DataFrame, columns: Mapping[str, str | None], truth: float | str | None
) -> pd.DataFrame:
    """The named columns as floats under the store's names, and the truth; NaN where not given."""
    if (columns["lower"] is None) != (columns["upper"] is None):
        raise InputError("--lower and --upper go together")
    if not any(columns[key] for key in ("estimate", "lower", "p_value")):
        raise InputError("name a column with --estimate, --lower and --upper, or --p-value")
    given = {key: numbers(frame, name) if name else np.nan for key, name in columns.items()}
    table = pd.DataFrame({**given, "truth": _truth(frame, truth)}, index=range(len(frame)))
    for bad, problem in (
        (table["se"] < 0, f"the standard error in '{columns['se']}' is negative"),
        (table["lower"] > table["upper"], "the lower limit is above the upper"),
        ((table["p_value"] - 0.5).abs() > 0.5, "the p-value is not between 0 and 1"),
        (np.isinf(table["truth"]), "the true value is infinite"),
    ):
        if bad.any():
            raise refusal(frame, problem, bad)
    return table


def _truth(frame: pd.DataFrame, truth: float | str | None) -> Any:
    if truth is None:
        return np.nan
    if isinstance(truth, str) and match_column(frame, truth):
        return numbers(frame, truth)
    try:
        value = float(truth)
    except ValueError:
        return numbers(frame, str(truth))
    if not np.isfinite(value):
        raise InputError(f"--truth should be a finite number or a column, but is {truth}")
    return value


def settle_open_limits(table: pd.DataFrame, are_open: bool) -> list[str]:
    """Make a limit that alone is missing infinite, if they `are_open`. Returns notes on them."""
    notes = []
    for side, other, end in (("lower", "upper", -np.inf), ("upper", "lower", np.inf)):
        alone = table[side].isna() & table[other].notna()
        if not alone.any():
            continue
        where = f"The {side} limit alone is missing in {alone.sum()} of {len(table)} rows"
        if are_open:
            table.loc[alone, side] = end
            notes.append(f"{where}, and is read as infinite.")
        else:
            notes.append(
                f"{where}, which count as failures. R writes an open limit as NA: give "
                "--open-limits to read it as infinite."
            )
    return notes


def refuse_doubtful_labels(
    frame: pd.DataFrame, names: Sequence[str], categorical: Sequence[str]
) -> None:
    """Refuse what `analyze` refuses in an arm, since a slip would pass for a method or scenario."""
    columns = [find_column(frame, name) for name in names]
    meant = [find_column(frame, name) for name in categorical]
    if stray := [name for name in meant if name not in columns]:
        raise InputError(f"--categorical {stray[0]}: is not named by --method, --target or --by")
    for column in columns:
        rows = frame.loc[frame[column].notna(), [column]]
        if rows.empty or rows[column].dtype.kind != "O":
            continue
        if "" not in settings_of(frame).missing:
            # A scenario is often called `null`.
            refuse_missing_words(rows[~rows[column].isin(["null", "Null"])], column, None)
        if column in meant:
            continue
        counts = labelled(rows, column)[1]
        refuse_slips(rows, column, counts)
        # A word that recurs among numbers is a setting, as in df = 2, 3 or auto.
        words = [word for word in counts if not is_number(word)]
        are_settings = all(word[0].isalpha() and counts[word] > 1 for word in words)
        if not are_settings or column in frame.attrs.get("doubts", {}):
            refuse_spoilt_numbers(rows, column, is_covariate=False)


def labels(frame: pd.DataFrame, name: str) -> pd.Series:
    """A column that tells rows apart. Whole numbers stay whole, and none may be missing."""
    name = find_column(frame, name)
    if frame[name].isna().any():
        remark = frame.attrs.get("remarks", {}).get(name, "")
        raise refusal(frame, f"column '{name}' has no value. {remark}".strip(), frame[name].isna())
    codes, distinct = pd.factorize(frame[name])
    values = np.array([_label(value) for value in distinct.tolist()], dtype=object)
    return pd.Series(values[codes], name=name)


def _label(value: Any) -> int | float | str:
    if isinstance(value, float) and np.isfinite(value):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    return value if type(value) is int else str(value)


def split(
    frame: pd.DataFrame,
    table: pd.DataFrame,
    by: Sequence[str],
    keys: Mapping[str, str | None],
) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Each scenario's values and its part of `table`, with `method`, `target` and `replicate`.

    Without a column of replicates, each method's rows are numbered in the file's order.
    """
    varied = [labels(frame, name) for name in by]
    names = [f"by.{c.name}" if c.name in _TAKEN else str(c.name) for c in varied]
    if len(set(names)) < len(names):
        raise InputError("--by names a column twice")
    table = table.assign(
        scenario=table.groupby(varied, sort=False).ngroup() if varied else 0,
        method=labels(frame, keys["method"]).astype(str) if keys["method"] else "method",
        target=labels(frame, keys["target"]).astype(str) if keys["target"] else "estimate",
    )
    if table.groupby(["scenario", "method"]).ngroups > MAX_GROUPS:
        raise refusal(frame, f"--by and --method make more than the limit of {MAX_GROUPS:,} groups")
    cell = ["scenario", "method", "target"]
    if keys["replicate"]:
        names_given = labels(frame, keys["replicate"])
        is_text = any(isinstance(name, str) for name in names_given.unique())
        table["replicate"] = pd.factorize(names_given, sort=not is_text)[0]
        if (twice := table.duplicated([*cell, "replicate"])).any():
            problem = (
                "this replicate and method came before; --by or --target tells such rows apart"
            )
            raise refusal(frame, problem, twice)
    else:
        table["replicate"] = table.groupby(cell).cumcount()
    for _, part in table.groupby("scenario"):
        values = {name: column[part.index[0]] for name, column in zip(names, varied, strict=True)}
        yield values, part.assign(replicate=part["replicate"].rank(method="dense").astype(int))
