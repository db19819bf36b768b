"""The measures, verdicts and report of a study, for estimates that were made elsewhere."""

import hashlib
import os
import sys
from collections.abc import Mapping, Sequence
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.api.estimates import Group, group_of, read_numbers, split
from simstudy.api.results import Results
from simstudy.api.run import writing
from simstudy.base.errors import InputError, require_choice
from simstudy.reading.columns import refusal
from simstudy.reading.read import read_table
from simstudy.runner.folder import claim
from simstudy.runner.library import versions
from simstudy.runner.manifest import Manifest, MethodRecord, ScenarioRecord
from simstudy.runner.rows import Columns
from simstudy.study.document import Document, read_document
from simstudy.study.expect import Expectation, read_expectations

File = str | os.PathLike[str]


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
) -> Results:
    """Make a results folder from a table with one row for each replicate and method.

    `estimate`, `se`, `lower`, `upper`, `p_value`, `method`, `target` and `replicate` name columns.
    Limits and p-values that are not given come from the normal approximation.

    Args:
        data: a file of any kind that `analyze` reads, or a DataFrame.
        truth: the true value, or a column that holds it.
        by: the columns that tell scenarios apart.
        replicate: pairs the methods, and makes a replicate that a method lacks its failure. Left
            out, each method's rows are paired in their order.
        reference: the method that relative precision compares with; by default the first.
        alpha: the level of tests, and one minus that of intervals.
        expect: entries as under a study's `expect`, or a CSV or YAML file of them.
        out: the results folder; by default results/<the file's name>.
    """
    if not 0 < alpha < 1:
        raise InputError(f"--alpha should lie between 0 and 1, but is {alpha:g}")
    if not isfinite(null_value):
        raise InputError(f"--null-value should be a finite number, but is {null_value:g}")
    frame = data.rename(columns=str) if isinstance(data, pd.DataFrame) else read_table(data)
    if frame.empty:
        raise refusal(frame, "there are no rows to summarise")
    for note in frame.attrs.get("notes", ()):
        _say(note)
    named = {"estimate": estimate, "se": se, "lower": lower, "upper": upper, "p_value": p_value}
    table = read_numbers(frame, named, truth)
    keys = {"method": method, "target": target, "replicate": replicate}
    groups = [
        group_of(values, part, replicate is not None, alpha, null_value)
        for values, part in split(frame, table, [by] if isinstance(by, str) else by, keys)
    ]
    methods = list(dict.fromkeys(label for group in groups for label in group.methods))
    if reference is not None:
        require_choice("reference method", reference, methods)
    entries = _expectations(expect, [group.values for group in groups], methods)
    source = frame.attrs.get("source")
    manifest = Manifest(
        name=Path(source).stem if source else "estimates",
        notes=_pairing_note(groups, replicate is not None),
        varied=list(groups[0].values),
        scenarios=[_record(number, group, alpha) for number, group in enumerate(groups, 1)],
        reference_method=reference,
        expect=[entry.model_dump(exclude_defaults=True) for entry in entries],
        source=source and str(source),
        versions=versions(),
    )
    folder = Path("results", manifest.name) if out is None else Path(out).expanduser()
    with writing(folder), claim(folder, manifest, _say) as store:
        for number, group in enumerate(groups, 1):
            for label, columns in group.methods.items():
                if store.missing(number, label):
                    store.add(number, label, range(1, group.replicates + 1), columns)
        results = Results(store)
        results.write_all(report)
    return results


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def _pairing_note(groups: Sequence[Group], is_numbered: bool) -> str:
    if is_numbered or all(len(group.methods) == 1 for group in groups):
        return ""
    if all(group.is_paired for group in groups):
        return "The methods' replicates are paired by their order in the file."
    return (
        "The methods have different numbers of rows, so their replicates are not paired. If failed "
        "replicates were left out, --replicate counts them."
    )


def _expectations(
    expect: File | Sequence[Mapping[str, Any]] | None,
    scenarios: Sequence[Mapping[str, Any]],
    methods: Sequence[str],
) -> list[Expectation]:
    document, folder = Document({"expect": expect}, "the expectations"), Path()
    if isinstance(expect, str | os.PathLike) and Path(expect).suffix.lower() in (".yaml", ".yml"):
        document, folder = read_document(Path(expect)), Path(expect).parent
        if not isinstance(document.data, dict) or not document.data.get("expect"):
            raise InputError(f"{expect}: should list its entries under the key `expect`")
    try:
        return read_expectations(document, folder, scenarios, methods)
    except InputError as error:
        is_csv = not document.lines and isinstance(expect, str | os.PathLike)
        raise (InputError(str(error)) if is_csv else document.locate(error)) from None


def _record(number: int, group: Group, alpha: float) -> ScenarioRecord:
    methods = {
        label: MethodRecord(
            key=_key((group.values, group.replicates, label), columns),
            estimator="made elsewhere",
            alpha=alpha,
            level=1 - alpha,
        )
        for label, columns in group.methods.items()
    }
    return ScenarioRecord(
        number=number,
        values=group.values,
        replicates=group.replicates,
        methods=methods,
        fingerprint=_key([method.key for method in methods.values()], {}),
    )


def _key(name: Any, columns: Columns) -> str:
    """A hash of all the rows, so that a changed file never meets chunks of the earlier one."""
    digest = hashlib.sha256(repr(name).encode())
    digest.update(pd.util.hash_pandas_object(pd.DataFrame(columns)).to_numpy().tobytes())
    return digest.hexdigest()[:20]
