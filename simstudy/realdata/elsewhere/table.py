"""The columns of a table of estimates, checked and parted into scenarios."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError
from simstudy.reading.columns import find_column, match_column, numbers, refusal

MAX_CELLS = 10_000
_TAKEN = (
    "scenario", "method", "target", "measure", "value", "mcse", "n_used", "n_failed", "replicate",
    "replicates", "reference", "quantity", "difference", "largest", "replay", "kind", "reason",
    "count", "first_replicate", "estimand", "truth", "truth_min", "truth_max", "expected",
    "expected_mcse", "expected_replicates", "min", "max", "theirs", "z", "p_value", "detectable",
    "verdict", "note", "source", "censored_share", "censored_share_mcse", "events", "events_mcse",
    "baseline", "decimals", "bradley", "detect", "max_failure", "disagreement", "optional",
)  # fmt: skip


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


def labels(frame: pd.DataFrame, name: str) -> pd.Series:
    """A column that tells rows apart. Whole numbers stay whole, and none may be missing."""
    name = find_column(frame, name)
    if frame[name].isna().any():
        raise refusal(frame, f"column '{name}' has no value", frame[name].isna())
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
    if table.groupby(["scenario", "method"]).ngroups > MAX_CELLS:
        raise refusal(frame, f"--by and --method make more than the limit of {MAX_CELLS:,} groups")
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
