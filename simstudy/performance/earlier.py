"""An earlier run that serves as a baseline: a baseline file, a results folder, or a summary."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from math import isnan
from pathlib import Path
from typing import Any

from simstudy.base.errors import InputError
from simstudy.performance.baseline_file import (
    LEAST_TOLERANCE,
    DamagedBaseline,
    is_baseline_file,
    read_baseline_file,
    settings_of,
    write_baseline_file,
)
from simstudy.performance.criteria import Criteria
from simstudy.performance.outcome import Outcome
from simstudy.performance.replicates import COMPARED, Replicates, read_replicates
from simstudy.performance.summary import Row
from simstudy.reading.records import Record, read_records
from simstudy.reading.settings import Settings
from simstudy.runner.chunks import list_chunks
from simstudy.runner.manifest import FILE_NAME, Manifest, read_manifest
from simstudy.runner.resolve import manifest_of
from simstudy.runner.store import REPLICATES, Store
from simstudy.study.load import Study, load_study
from simstudy.study.values import cell

_COLUMNS = Row._fields[:-1]

Key = frozenset[tuple[str, float | str]]


@dataclass(frozen=True, kw_only=True, eq=False)
class EarlierScenario:
    """A scenario of a baseline. It can `read` a method's replicates, or else has only `rows`.

    Attributes:
        fingerprint, settings: hashes of its content and of its methods' options, if known.
    """

    values: Mapping[str, Any]
    replicates: int
    methods: list[str]
    fingerprint: str = ""
    settings: str = ""
    read: Callable[[str], Replicates] | None = None
    rows: list[Row] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """`least_tolerance` is how finely its numbers are kept; `notes` say how a table was read."""

    path: Path
    seed: int | None
    scenarios: list[EarlierScenario]
    least_tolerance: float = 0.0
    along: Sequence[float] = ()
    notes: Sequence[str] = ()

    def rerun_of(self, study: Study, replicates: int | None, seed: int | None) -> Study:
        """The study with this baseline's seed and number of replicates, unless others are given."""
        counts = {scenario.replicates for scenario in self.scenarios}
        is_uneven = study.spec.precision and len(counts) > 1
        count = replicates or (None if is_uneven else max(counts))
        return load_study(study, count, self.seed if seed is None else seed)

    def update(self, outcome: Outcome) -> str:
        """Make this baseline's file hold a new run, and say what became of it."""
        has_changed = write_baseline_file(self.path, outcome.store, outcome.rows)
        word = "WRITTEN" if not self.scenarios else "UPDATED" if has_changed else "UNCHANGED"
        count = max(scenario.replicates for scenario in outcome.manifest.scenarios)
        return f"{word} {self.path}, with seed {outcome.manifest.seed} and {count:,} replicates"

    def match(self, manifest: Manifest) -> dict[int, EarlierScenario]:
        """The counterpart of each scenario that has one.

        Scenarios match by their varied values, or else by their content, but never by number.
        """
        by_values = {key_of(earlier.values): earlier for earlier in self.scenarios}
        by_content: dict[str, list[EarlierScenario]] = {}
        for earlier in self.scenarios:
            by_content.setdefault(earlier.fingerprint, []).append(earlier)
        matches = {}
        for scenario in manifest.scenarios:
            alike = by_content.get(scenario.fingerprint, []) if scenario.fingerprint else []
            alike = [s for s in alike if s.settings == settings_of(scenario)] or alike
            only = alike[0] if len(alike) == 1 else None
            if match := by_values.get(key_of(scenario.values), only):
                matches[scenario.number] = match
        return matches

    def require_overlap(self, manifest: Manifest) -> None:
        """Refuse a baseline that is another study's."""
        if self.along and manifest.along and list(self.along) != list(manifest.along):
            raise InputError(
                f"the baseline {self.path} judged curves at other times than the study's `along`; "
                "restore those times, or make the baseline anew"
            )
        matches = self.match(manifest)
        for scenario in manifest.scenarios:
            if (match := matches.get(scenario.number)) and set(match.methods) & {*scenario.methods}:
                return
        what = "method" if matches else "scenario"
        raise InputError(f"the baseline {self.path} has no {what} in common with the study")


def key_of(values: Mapping[str, Any]) -> Key:
    """A scenario's varied values, alike whether they come from a study or from a table."""

    def plain(path: str, value: Any) -> float | str:
        try:
            return str(value) if path == "case" else float(f"{float(value):.12g}")
        except ValueError:
            return value

    return frozenset((path, plain(path, cell(value))) for path, value in values.items())


def baseline_for(study: Study, path: Path, criteria: Criteria, out: Path | None) -> Baseline:
    """The baseline of a check, refused before any work if it cannot serve, or would be lost."""
    manifest = manifest_of(study, path)
    baseline = _to_update(path) if criteria.update else open_baseline(path, manifest.varied)
    folder = path if path.is_dir() else path.parent
    is_results = path.is_dir() or not (criteria.update or is_baseline_file(path))
    if out is not None and is_results and out.resolve() == folder.resolve():
        raise InputError(f"--out would overwrite the baseline {path}; choose another folder")
    if criteria.identical_within < baseline.least_tolerance:
        raise InputError(
            f"{path} keeps nine digits, so --tolerance cannot be below {LEAST_TOLERANCE:g}; "
            "a results folder as the baseline keeps them all"
        )
    if not criteria.update:
        baseline.require_overlap(manifest)
    return baseline


def _to_update(path: Path) -> Baseline:
    """What a baseline file held so far; nothing if it is new or damaged."""
    is_blank = not path.exists() or (path.is_file() and not path.stat().st_size)
    if not (is_blank or is_baseline_file(path)):
        raise InputError(
            f"--update writes a baseline file, and {path} is something else, which would be lost; "
            "name a new file, such as baseline.json"
        )
    with suppress(DamagedBaseline):
        if not is_blank:
            return _from_file(path)
    return Baseline(path=path, seed=None, scenarios=[])


def open_baseline(path: Path, varied: Sequence[str]) -> Baseline:
    """Read a baseline, without writing to it. `varied` tells a summary's scenarios apart."""
    if not path.exists():
        raise InputError(
            f"there is no baseline {path}: no such folder or file; --update writes a baseline file"
        )
    if is_baseline_file(path):
        return _from_file(path)
    folder, file = (path, path / "summary.csv") if path.is_dir() else (path.parent, path)
    has_manifest = file.name == "summary.csv" and (folder / FILE_NAME).is_file()
    manifest = read_manifest(folder) if has_manifest else None
    if manifest and path.is_dir() and list_chunks(folder / REPLICATES):
        return baseline_of(Store(folder, manifest))
    if not file.is_file():
        raise InputError(f"the baseline {path} holds neither stored replicates nor a summary.csv")
    records = read_records(file, Settings(given_as="nothing"))
    return Baseline(
        path=path,
        seed=manifest.seed if manifest else None,
        scenarios=_summary_of(file, records, manifest.varied if manifest else varied),
        notes=records[0].notes,
    )


def baseline_of(store: Store) -> Baseline:
    """A results folder as a baseline."""
    scenarios = [
        EarlierScenario(
            values=scenario.values,
            replicates=scenario.replicates,
            methods=list(scenario.methods),
            fingerprint=scenario.fingerprint,
            settings=settings_of(scenario),
            read=partial(read_replicates, store, scenario.number, columns=COMPARED),
        )
        for scenario in store.manifest.scenarios
    ]
    return Baseline(
        path=store.folder, seed=store.manifest.seed, along=store.manifest.along, scenarios=scenarios
    )


def summary_scenario(values: Mapping[str, Any], rows: list[Row]) -> EarlierScenario:
    """A scenario of which only the summary's rows are known."""
    return EarlierScenario(
        values=values,
        replicates=max(row.n_used + row.n_failed for row in rows),
        methods=list(dict.fromkeys(row.method for row in rows)),
        rows=rows,
    )


def _from_file(path: Path) -> Baseline:
    saved = read_baseline_file(path)
    scenarios = [
        EarlierScenario(
            values=scenario.values,
            replicates=scenario.replicates,
            methods=list(scenario.methods),
            fingerprint=scenario.fingerprint,
            settings=scenario.settings,
            read=scenario.read,
        )
        for scenario in saved.scenarios
    ]
    return Baseline(
        path=path,
        seed=saved.seed,
        along=saved.along,
        scenarios=scenarios,
        least_tolerance=LEAST_TOLERANCE,
    )


def _summary_of(file: Path, records: list[Record], varied: Sequence[str]) -> list[EarlierScenario]:
    """Any column that is neither the summary's own nor varied was added by hand, and is ignored."""
    records = [_in_any_case(record, [*_COLUMNS, *varied]) for record in records]
    if missing := [name for name in _COLUMNS if name not in records[0].names]:
        raise InputError(f"{file} is not a summary.csv: it has no column '{missing[0]}'")
    paths = [path for path in varied if path in records[0].names]
    found: dict[Key, tuple[dict[str, str], dict[tuple[str, ...], Row]]] = {}
    for record in records:
        try:
            values, row = {path: _varied_value(record, path) for path in paths}, _row(record)
            rows = found.setdefault(key_of(values), (values, {}))[1]
            if rows.setdefault(row[:3], row) is not row:
                raise InputError(
                    f"a second {row.measure} of '{row.method}' for the same scenario; remove it, "
                    "or give a baseline that varies only what the study does"
                )
        except InputError as error:
            raise InputError(f"{record.place}: {error}") from None
    return [summary_scenario(values, list(rows.values())) for values, rows in found.values()]


def _in_any_case(record: Record, wanted: Sequence[str]) -> Record:
    """The record with a heading such as `Method` also under the name that is `wanted`."""
    folded = {name.casefold(): name for name in record.names}
    headings = {name: folded[name.casefold()] for name in wanted if name.casefold() in folded}
    typed = {name: record.typed[heading] for name, heading in headings.items()}
    marks = {name: record.habits.marks[heading] for name, heading in headings.items()}
    habits = replace(record.habits, marks=marks | dict(record.habits.marks))
    return replace(record, typed=typed | dict(record.typed), habits=habits)


def _varied_value(record: Record, path: str) -> str:
    """A level may be called `none` or `NA`, which is then no missing value."""
    return record.typed[path] if path == "case" else record.plain(path) or record.typed[path]


def _row(record: Record) -> Row:
    mcse = record.number("mcse")
    row = Row(
        method=record.typed["method"],
        target=record.words("target"),
        measure=record.typed["measure"],
        value=record.number("value"),
        mcse=mcse,
        n_used=record.count("n_used"),
        n_failed=record.count("n_failed"),
        test_se=mcse,
    )
    if min(row.n_used, row.n_failed) < 0 or not row.figure.n or isnan(row.value):
        raise InputError("holds no value, or an impossible count")
    return row
