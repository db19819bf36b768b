"""The manifest of estimates that were made elsewhere, with what is expected of them."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.base.errors import InputError, require_choice
from simstudy.base.loaded import versions_here
from simstudy.reading.files import inner_name
from simstudy.realdata.elsewhere.groups import Group
from simstudy.runner.manifest import Manifest, MethodRecord, ScenarioRecord
from simstudy.runner.rows import Columns
from simstudy.study.document import Document, read_document
from simstudy.study.expect import Expectation, read_expectations

File = str | os.PathLike[str]


def manifest_of(
    groups: Sequence[Group],
    source: str | None,
    is_numbered: bool,
    reference: str | None,
    alpha: float,
    expect: File | Sequence[Mapping[str, Any]] | None,
    notes: Sequence[str],
) -> Manifest:
    """What a run would have recorded. `is_numbered` says whether a column names the replicates."""
    methods = list(dict.fromkeys(label for group in groups for label in group.methods))
    if reference is not None:
        require_choice("reference method", reference, methods)
    entries = _expectations(expect, [group.values for group in groups], methods)
    return Manifest(
        name=inner_name(Path(source)).stem if source else "estimates",
        notes=" ".join([_pairing_note(groups, is_numbered), *notes]).strip(),
        varied=list(groups[0].values),
        scenarios=[_record(number, group, alpha) for number, group in enumerate(groups, 1)],
        reference_method=reference,
        expect=[entry.model_dump(exclude_defaults=True) for entry in entries],
        source=source,
        versions=versions_here(["simstudy", "python", "numpy", "scipy", "pandas"]),
    )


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
