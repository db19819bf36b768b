"""One replicate again, in this process, where a debugger can reach it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError, require_choice
from simstudy.base.spec import validate
from simstudy.plugins.method import Method
from simstudy.runner.chunks import as_table
from simstudy.runner.loop import run_replicates
from simstudy.runner.manifest import Manifest, ScenarioRecord
from simstudy.runner.reasons import reason_of
from simstudy.runner.resolve import manifest_of, work_of
from simstudy.runner.store import Store
from simstudy.runner.streams import Streams
from simstudy.runner.supplies import Supplies
from simstudy.runner.task import Work
from simstudy.study.document import Document
from simstudy.study.grid import combinations
from simstudy.study.load import Study, resolve
from simstudy.study.spec import StudySpec
from simstudy.survival.sample import Sample

_COMPARED = ["target", "estimate", "se", "lower", "upper", "statistic", "p_value", "failure"]
_STAND_IN = "\0"  # a study needs a method, even when only its sample is wanted
_LOCAL = (
    "it was given as a function, which is not stored. Give simstudy.replay the results of the run "
    "in place of their folder, or the study as study=."
)


@dataclass(frozen=True)
class Replay:
    """A sample, and what the methods make of it now.

    Attributes:
        tracebacks: for each method that fails.
        notes: which methods could not be run, and whose results differ from the stored ones.
        warnings: each method's first warning, after the files and lines that led to it.
    """

    sample: Sample
    estimates: pd.DataFrame
    tracebacks: dict[str, str]
    notes: list[str]
    warnings: dict[str, str] = field(default_factory=dict)
    _work: Work | None = field(default=None, repr=False, compare=False)
    _replicate: int = field(default=0, repr=False, compare=False)

    def rng(self, method: str | None = None) -> np.random.Generator:
        """The generator that a method got on this replicate, new each time that you ask."""
        work, found = self._find(method)
        return Streams(work.seed, work.stream, found.label)(self._replicate)

    def call(self, method: str | None = None) -> Any:
        """What a method returns, with its options and `rng`. An error is raised, for a debugger."""
        work, found = self._find(method)
        return found.bound()(self.sample, **Supplies(found, work)(self._replicate))

    def _find(self, label: str | None) -> tuple[Work, Method]:
        methods = {one.label: one for one in self._work.methods} if self._work else {}
        methods.pop(_STAND_IN, None)
        if label is None and len(methods) > 1:
            raise InputError(f"name one of the methods: {', '.join(methods)}")
        label = next(iter(methods), "") if label is None else label
        require_choice("method", label, methods)
        assert self._work is not None
        return self._work, methods[label]


def replay_stored(
    store: Store,
    scenario: int,
    replicate: int,
    method: str | None,
    study: Study | None,
    on_sample: Callable[[Sample], None] | None,
) -> Replay:
    """The work of `simstudy.replay`. With no `study`, the stored one is loaded."""
    record = _record(store, scenario, replicate)
    if method is not None:
        require_choice("method", method, record.methods)
    one, notes = _one_scenario(store, study, record, [method] if method else list(record.methods))
    now = manifest_of(one, store.folder).scenarios[0]
    if now.fingerprint != record.fingerprint:
        notes.append(
            "The scenario or its files have changed, so this may not be the stored sample."
        )
    work = work_of(one, one.settings[0])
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
    return Replay(
        sample=sample,
        estimates=pd.concat(frames[1:] or frames, ignore_index=True),
        tracebacks=tracebacks,
        notes=notes,
        warnings={label: part.warned for label, part in done.parts.items() if part.warned},
        _work=work,
        _replicate=replicate,
    )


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
    store: Store, study: Study | None, record: ScenarioRecord, labels: list[str]
) -> tuple[Study, list[str]]:
    """The stored scenario as a study of its own, without the methods that cannot be loaded."""
    manifest = store.manifest
    spec = study.spec if study else validate(StudySpec, manifest.study)
    folder = study.folder if study else _study_folder(store.folder, manifest)
    points = combinations(spec)
    if record.number > len(points):
        raise InputError(f"the study that was given has no scenario {record.number}")
    content = points[record.number - 1].content
    methods = {label: entry for label, entry in content["methods"].items() if label in labels}
    notes = [f"The study has no method '{label}'." for label in labels if label not in methods]
    kept = {"seed": manifest.seed, "common_random_numbers": spec.common_random_numbers}
    if manifest.study.get("along"):
        kept["along"] = manifest.study["along"]
    may_be_local = study is None and manifest.source is None
    while True:
        stand_in: dict[str, Any] = {_STAND_IN: {"estimator": lambda data: {}}}
        document = Document({**content, **kept, "methods": methods or stand_in}, str(store.folder))
        try:
            return resolve(document, folder), notes
        except InputError as error:
            why = str(error)
            is_local = may_be_local and ("unknown estimator" in why or "should read file.py" in why)
            if error.path[:1] != ("methods",):
                located = InputError(f"the scenario cannot be loaded from here: {_LOCAL}")
                raise located if is_local else document.locate(error) from None
            label = str(error.path[1])
            del methods[label]
            notes.append(
                f"Method '{label}' cannot be loaded from here: {_LOCAL if is_local else why}"
            )


def _study_folder(results: Path, manifest: Manifest) -> Path:
    """Where the study's files are; earlier results lie two levels below where they were written."""
    written = results.resolve()
    if written.parent.name == "earlier":
        written = written.parent.parent
    folder = (written / (manifest.folder or ".")).resolve()
    return folder if folder.is_dir() else Path.cwd()
