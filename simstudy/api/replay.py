"""One replicate again, in this process, where a debugger can reach it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.api.results import Folder
from simstudy.base.errors import InputError, require_choice
from simstudy.base.spec import validate
from simstudy.runner.chunks import as_table
from simstudy.runner.loop import run_replicates
from simstudy.runner.manifest import Manifest, ScenarioRecord
from simstudy.runner.reasons import reason_of
from simstudy.runner.resolve import manifest_of, work_of
from simstudy.runner.store import Store
from simstudy.runner.streams import Streams
from simstudy.study.document import Document
from simstudy.study.grid import combinations
from simstudy.study.load import Study, resolve
from simstudy.study.spec import StudySpec
from simstudy.survival.sample import Sample

_COMPARED = ["target", "estimate", "se", "lower", "upper", "statistic", "p_value", "failure"]


@dataclass(frozen=True)
class Replay:
    """A sample, what the methods make of it now, and the traceback of each that fails.

    `notes` says which methods could not be run, and whose results differ from the stored ones.
    """

    sample: Sample
    estimates: pd.DataFrame
    tracebacks: dict[str, str]
    notes: list[str]


def replay(
    folder: Folder,
    scenario: int,
    replicate: int,
    *,
    method: str | None = None,
    on_sample: Callable[[Sample], None] | None = None,
) -> Replay:
    """Draw a stored replicate's sample again, and run its methods, or one of them.

    `on_sample` gets the sample before any method can hang or crash.
    """
    store = Store(Path(folder))
    record = _record(store, scenario, replicate)
    if method is not None:
        require_choice("method", method, record.methods)
    study, notes = _one_scenario(store, record, [method] if method else list(record.methods))
    now = manifest_of(study, store.folder).scenarios[0]
    if now.fingerprint != record.fingerprint:
        notes.append("The scenario's files have changed, so this may not be the stored sample.")
    work = work_of(study, study.settings[0])
    try:
        sample = work.scenario.draw(Streams(work.seed, work.stream)(replicate))
    except Exception as error:
        raise InputError(f"this replicate has no sample: {reason_of(error)}") from error
    if on_sample is not None:
        on_sample(sample)
    labels = [label for label in now.methods if label in record.methods]
    done = run_replicates(work, labels, range(replicate, replicate + 1))
    frames = [as_table({"replicate": []}).to_pandas()]
    for label, part in done.parts.items():
        frames.append(as_table({**part.columns, "scenario": scenario, "method": label}).to_pandas())
        stored = store.rows(scenario, label, _COMPARED).query("replicate == @replicate")
        if len(stored) and _cells(stored) != _cells(frames[-1]):
            changed = now.methods[label].code != record.methods[label].code
            why = ": its source code has changed" if changed else ""
            notes.append(f"The result of '{label}' differs from the stored one{why}.")
    tracebacks = {label: part.traceback for label, part in done.parts.items() if part.traceback}
    return Replay(sample, pd.concat(frames[1:] or frames, ignore_index=True), tracebacks, notes)


def _cells(rows: pd.DataFrame) -> str:
    return rows[_COMPARED].to_csv(index=False)


def _record(store: Store, scenario: int, replicate: int) -> ScenarioRecord:
    if not store.manifest.study.get("methods"):
        raise InputError(f"{store.folder} holds estimates made elsewhere, with no samples to draw")
    count = len(store.manifest.scenarios)
    if not 1 <= scenario <= count:
        raise InputError(f"there is no scenario {scenario}; they are numbered 1 to {count}")
    record = store.scenario(scenario)
    if not 1 <= replicate <= record.replicates:
        raise InputError(
            f"there is no replicate {replicate}; they are numbered 1 to {record.replicates}"
        )
    return record


def _one_scenario(
    store: Store, record: ScenarioRecord, labels: list[str]
) -> tuple[Study, list[str]]:
    """The stored scenario as a study of its own, without the methods that cannot be loaded."""
    manifest = store.manifest
    spec = validate(StudySpec, manifest.study)
    content = combinations(spec)[record.number - 1].content
    methods: dict[str, Any] = {label: content["methods"][label] for label in labels}
    kept = {"seed": manifest.seed, "common_random_numbers": spec.common_random_numbers}
    if manifest.study.get("along"):
        kept["along"] = manifest.study["along"]
    notes: list[str] = []
    while True:
        # A study needs a method, even when only its sample is wanted.
        stand_in: dict[str, Any] = {"\0": {"estimator": lambda data: {}}}
        document = Document({**content, **kept, "methods": methods or stand_in}, str(store.folder))
        try:
            return resolve(document, _study_folder(store.folder, manifest)), notes
        except InputError as error:
            if error.path[:1] != ("methods",):
                raise document.locate(error) from None
            label, why = str(error.path[1]), str(error)
            del methods[label]
            if manifest.source is None and why.startswith("unknown estimator"):
                why = "it was given as a function, which is not stored. Call it on the sample."
            notes.append(f"Method '{label}' cannot be loaded from here: {why}")


def _study_folder(results: Path, manifest: Manifest) -> Path:
    """Where the study's files are; earlier results lie two levels below where they were written."""
    written = results.resolve()
    if written.parent.name == "earlier":
        written = written.parent.parent
    folder = (written / (manifest.folder or ".")).resolve()
    return folder if folder.is_dir() else Path.cwd()
