"""An earlier run that serves as a baseline: a whole results folder, or a bare summary.csv."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan
from pathlib import Path
from typing import Any

from simstudy.base.csvfile import read_records
from simstudy.base.errors import InputError, require_choice
from simstudy.measures.builtin import MEASURES
from simstudy.performance.summary import Row
from simstudy.runner.chunks import list_chunks
from simstudy.runner.manifest import FILE_NAME, read_manifest
from simstudy.runner.store import REPLICATES, Store
from simstudy.study.load import Study, load_study
from simstudy.study.values import cell

_COLUMNS = Row._fields[:-1]

Key = frozenset[tuple[str, float | str]]


@dataclass(frozen=True)
class Baseline:
    """Either `store` is set, or `rows` holds a summary by the varied values of its scenarios."""

    folder: Path
    seed: int | None
    replicates: list[int]
    store: Store | None
    rows: dict[Key, list[Row]]

    def rerun_of(self, study: Study, replicates: int | None, seed: int | None) -> Study:
        """The study with this baseline's seed and number of replicates, unless others are given."""
        is_uneven = study.spec.precision and len(set(self.replicates)) > 1
        count = replicates or (None if is_uneven else max(self.replicates))
        return load_study(study, count, self.seed if seed is None else seed)


def key_of(values: Mapping[str, Any]) -> Key:
    """A scenario's varied values, alike whether they come from a study or from a CSV file."""

    def plain(path: str, value: Any) -> float | str:
        try:
            return str(value) if path == "case" else float(f"{float(value):.12g}")
        except ValueError:
            return value

    return frozenset((path, plain(path, cell(value))) for path, value in values.items())


def open_baseline(path: Path) -> Baseline:
    """Read a baseline, without writing to it."""
    if not path.exists():
        raise InputError(f"there is no baseline {path}: no such folder or file")
    folder, file = (path, path / "summary.csv") if path.is_dir() else (path.parent, path)
    has_manifest = file.name == "summary.csv" and (folder / FILE_NAME).is_file()
    manifest = read_manifest(folder) if has_manifest else None
    if manifest and path.is_dir() and list_chunks(folder / REPLICATES):
        counts = [scenario.replicates for scenario in manifest.scenarios]
        return Baseline(folder, manifest.seed, counts, Store(folder, manifest), {})
    if not file.is_file():
        raise InputError(f"the baseline {path} holds neither stored replicates nor a summary.csv")
    rows = _read_summary(file)
    counts = [max(row.n_used + row.n_failed for row in own) for own in rows.values()]
    return Baseline(folder, manifest.seed if manifest else None, counts, None, rows)


def _read_summary(file: Path) -> dict[Key, list[Row]]:
    rows: dict[Key, list[Row]] = {}
    for line, record in read_records(file):
        if missing := [name for name in _COLUMNS if name not in record]:
            raise InputError(f"{file} is not a summary.csv: it has no column '{missing[0]}'")
        method, target, measure, value, mcse, used, failed = (record.pop(n) for n in _COLUMNS)
        record.pop("scenario", None)
        try:
            require_choice("measure", measure, MEASURES)
            se = float(mcse) if mcse else nan
            row = Row(method, target, measure, float(value), se, int(used), int(failed), se)
            if min(row.n_used, row.n_failed) < 0 or not row.figure.n or row.value != row.value:
                raise InputError("holds no value, or an impossible count")
        except ValueError as error:
            raise InputError(f"{file}, line {line}: {error}") from None
        rows.setdefault(key_of(record), []).append(row)
    if not rows:
        raise InputError(f"{file} holds no results")
    return rows
