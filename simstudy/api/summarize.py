"""The measures, verdicts and report of a study, for estimates that were made elsewhere."""

import sys
from collections.abc import Mapping, Sequence
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.api.results import Results
from simstudy.api.run import writing
from simstudy.base import waiting
from simstudy.base.errors import InputError
from simstudy.reading.columns import match_column, notes_on
from simstudy.reading.read import read_data
from simstudy.reading.settings import Settings
from simstudy.realdata.elsewhere.groups import group_of
from simstudy.realdata.elsewhere.manifest import File, manifest_of
from simstudy.realdata.elsewhere.table import (
    read_numbers,
    refuse_doubtful_labels,
    settle_open_limits,
    split,
)
from simstudy.runner.folder import claim


def summarize(
    data: File | pd.DataFrame,
    *,
    estimate: str | None = None,
    se: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    p_value: str | None = None,
    truth: float | str | None = None,
    method: str | None = None,
    by: str | Sequence[str] = (),
    target: str | None = None,
    replicate: str | None = None,
    reference: str | None = None,
    alpha: float = 0.05,
    null_value: float = 0.0,
    expect: File | Sequence[Mapping[str, Any]] | None = None,
    out: File | None = None,
    report: bool = True,
    open_limits: bool = False,
    categorical: str | Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: object | None = None,
) -> Results:
    """Make a results folder from a table with one row for each replicate and method.

    `estimate`, `se`, `lower`, `upper`, `p_value`, `method`, `target` and `replicate` name columns.
    Limits and p-values that are not given come from the normal approximation.

    Args:
        data: a file, or a DataFrame.
        truth: the true value, or a column that holds it.
        by: the columns that tell scenarios apart.
        replicate: pairs the methods, and makes a replicate that a method lacks its failure. Left
            out, each method's rows are paired in their order.
        reference: the method that relative precision compares with; by default the first.
        alpha: the level of tests, and one minus that of intervals.
        expect: entries as under a study's `expect`, or a table or YAML file of them.
        out: the results folder; by default results/<the file's name>.
        open_limits: read a limit that alone is missing as infinite, which is what R means by NA.
        categorical: the columns whose labels are meant, however much they look like slips.
        sheet: with `encoding`, `decimal` and `missing`, settles how to read an ambiguous file.

    Examples:
        Of these four intervals, estimate -+ 1.96 se, the last misses the truth:

        >>> import pandas as pd
        >>> table = pd.DataFrame({"b": [0.9, 1.0, 1.1, 1.4], "se": 0.1})
        >>> results = simstudy.summarize(table, estimate="b", se="se", truth=1, report=False)
        >>> results.summary.set_index("measure")["value"][["bias", "coverage"]].round(2).tolist()
        [0.1, 0.75]
    """
    if not 0 < alpha < 1:
        raise InputError(f"--alpha should lie between 0 and 1, but is {alpha:g}")
    if not isfinite(null_value):
        raise InputError(f"--null-value should be a finite number, but is {null_value:g}")
    frame = read_data(data, Settings(sheet=sheet, encoding=encoding, decimal=decimal), missing)
    named = {"estimate": estimate, "se": se, "lower": lower, "upper": upper, "p_value": p_value}
    keys = {"method": method, "target": target, "replicate": replicate}
    varied = _names(by)
    with waiting.step("Reading the estimates"):
        table = read_numbers(frame, named, truth)
    refuse_doubtful_labels(frame, [*varied, *filter(None, (method, target))], _names(categorical))
    used = [match_column(frame, str(name)) for name in (*named.values(), *varied, truth)]
    on_limits = settle_open_limits(table, open_limits)
    for note in (*notes_on(frame, list(filter(None, used))), *on_limits):
        _say(note)
    groups = [
        group_of(values, part, replicate is not None, alpha, null_value)
        for values, part in waiting.counted(
            list(split(frame, table, varied, keys)), "Sorting the estimates"
        )
    ]
    source = frame.attrs.get("source")
    manifest = manifest_of(
        groups, source, replicate is not None, reference, alpha, expect, on_limits
    )
    folder = Path("results", manifest.name) if out is None else Path(out).expanduser()
    with writing(folder), claim(folder, manifest, _say) as store:
        for number, group in enumerate(waiting.counted(groups, "Storing the scenarios"), 1):
            for label, columns in group.methods.items():
                if store.missing(number, label):
                    store.add(number, label, range(1, group.replicates + 1), columns)
        results = Results(store)
        results.write_all(report)
    return results


def _names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _say(text: str) -> None:
    print(text, file=sys.stderr)
