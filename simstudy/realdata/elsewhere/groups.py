"""A scenario's estimates, turned into the rows of a store."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simstudy.runner.rows import Columns, judge

_GIVEN = {
    "estimate": "estimate",
    "se": "standard error",
    "lower": "lower limit",
    "upper": "upper limit",
    "p_value": "p-value",
}


@dataclass(frozen=True)
class Group:
    """A scenario's varied values, and each method's rows."""

    values: dict[str, Any]
    replicates: int
    methods: dict[str, Columns]
    is_paired: bool


def group_of(
    values: dict[str, Any], part: pd.DataFrame, is_numbered: bool, alpha: float, null_value: float
) -> Group:
    """A scenario's rows as a run would have stored them."""
    count = int(part["replicate"].max())
    is_paired = is_numbered or part.groupby(["method", "target"]).size().nunique() == 1
    methods = {}
    for position, (label, own) in enumerate(part.groupby("method", sort=False)):
        last = count if is_numbered else int(own["replicate"].max())
        targets = [_completed(rows, last) for _, rows in own.groupby("target", sort=False)]
        rows = pd.concat(targets).sort_values("replicate", kind="stable")
        given = {key: rows[key].to_numpy(float) for key in (*_GIVEN, "truth")}
        rest = {
            "rejected": np.full(len(rows), np.nan),
            "null_value": np.full(len(rows), null_value),
        }
        methods[str(label)] = {
            **given,
            **judge(given | rest, alpha, 1 - alpha),
            **{key: rows[key].to_numpy() for key in ("replicate", "target", "failure")},
            # Methods whose replicates cannot be paired must not be compared as if they were.
            "estimand": "the file's quantity" + ("" if is_paired else f", set {position + 1}"),
        }
    return Group(values, count, methods, is_paired)


def _completed(rows: pd.DataFrame, count: int) -> pd.DataFrame:
    """A target's rows on replicates 1 to `count`. One that lacks a number is a failure."""
    target = rows["target"].iloc[0]
    rows = rows.set_index("replicate").reindex(pd.RangeIndex(1, count + 1, name="replicate"))
    failure = np.full(count, None, dtype=object)
    failure[rows[list(_GIVEN)].isna().all(axis=1)] = "the estimate is missing"
    for key, words in reversed(_GIVEN.items()):
        together = ["lower", "upper"] if key in ("lower", "upper") else [key]
        if rows[together].notna().any(axis=None):
            failure[rows[key].isna()] = f"the {words} is missing"
        if key in ("estimate", "se"):
            failure[np.isinf(rows[key])] = f"the {words} is infinite"
    failure[rows["target"].isna()] = "the file has no row for this replicate"
    rows.loc[pd.notna(failure), [*_GIVEN, "truth"]] = np.nan
    return rows.assign(target=target, failure=failure).reset_index()
