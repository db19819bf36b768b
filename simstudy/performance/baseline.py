"""Verdicts against an earlier run: identical, moved, or changed."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import isclose, nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError
from simstudy.measures.builtin import MEASURES, measure_named
from simstudy.performance.criteria import Criteria
from simstudy.performance.earlier import Baseline, key_of, open_baseline
from simstudy.performance.frames import replay_command, scenario_frame
from simstudy.performance.outcome import Outcome
from simstudy.performance.paired import Move, changes, moves
from simstudy.performance.replicates import COMPARED, Integers, Target, read_replicates
from simstudy.performance.significance import Finding, Reference, assess
from simstudy.performance.summary import Row, measure_target
from simstudy.runner.manifest import Manifest, ScenarioRecord
from simstudy.runner.resolve import manifest_of
from simstudy.runner.store import Store
from simstudy.study.load import Study

_COLUMNS = (
    "method", "target", "measure", "value", "mcse", "baseline", "n_used",
    "z", "p_value", "detectable", "verdict", "note",
)  # fmt: skip
_NO_TEST = Finding(False, nan, nan, nan)


class _Cell(NamedTuple):
    """A measure now and before. One that `moved` has a test, which may find that it `changed`."""

    target: str
    measure: str
    verdict: str
    figures: tuple[float, float, float, int] = (nan, nan, nan, 0)
    test: Callable[[float], Finding] | None = None
    note: str = ""


@dataclass
class _Found:
    cells: list[tuple[int, str, _Cell]] = field(default_factory=list)
    moves: list[tuple[Any, ...]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Comparison(NamedTuple):
    """A verdict for each measure, the replicates that moved most, and what was not compared."""

    verdicts: pd.DataFrame
    moved: pd.DataFrame
    notes: list[str]


def baseline_for(study: Study, path: Path, out: str | os.PathLike[str] | None) -> Baseline:
    """The baseline, refused before any work if it is another study's or would be overwritten."""
    baseline = open_baseline(path)
    if out is not None and Path(out).expanduser().resolve() == baseline.folder.resolve():
        raise InputError(f"--out would overwrite the baseline {path}; choose another folder")
    match_scenarios(manifest_of(study, path), baseline)
    return baseline


def compare_with_baseline(outcome: Outcome, baseline: Baseline, criteria: Criteria) -> Comparison:
    """Compare by replicate if the baseline has its store, and otherwise measure by measure."""
    manifest, found, tolerance = outcome.manifest, _Found(), criteria.identical_within
    matches = match_scenarios(manifest, baseline)
    for scenario in manifest.scenarios:
        number, earlier = scenario.number, matches.get(scenario.number)
        labels = _methods_of(earlier)
        for label in scenario.methods:
            if label not in labels:
                cells = [_Cell("", "", "new", note="the baseline does not have it")]
            elif baseline.store and isinstance(earlier, ScenarioRecord):
                stores = outcome.store, baseline.store
                cells = list(_by_replicate(stores, (scenario, earlier), label, tolerance, found))
            else:
                both = outcome.rows[number], matches[number]
                now, before = ([row for row in rows if row.method == label] for rows in both)
                cells = list(_by_summary(now, before, tolerance))
            found.cells += [(number, label, cell) for cell in cells]
        found.notes += [
            f"The baseline's method '{label}' is no longer in the study."
            for label in labels
            if label not in scenario.methods
        ]
    if left := len(baseline.replicates) - len({id(match) for match in matches.values()}):
        found.notes.append(f"The study no longer has {left} of the baseline's scenarios.")
    if all(cell.verdict == "new" for *_, cell in found.cells):
        raise InputError(f"the baseline {baseline.folder} holds none of these replicates")
    level = criteria.false_alarm / max(1, sum(cell.test is not None for *_, cell in found.cells))
    rows = ((number, label, *_judge(cell, level)) for number, label, cell in found.cells)
    return Comparison(
        scenario_frame(manifest, rows, _COLUMNS),
        scenario_frame(manifest, found.moves, ["method", "target", *Move._fields, "replay"]),
        list(dict.fromkeys(found.notes)),
    )


def match_scenarios(manifest: Manifest, baseline: Baseline) -> dict[int, Any]:
    """Each scenario's record or rows in the baseline; refused if they have no method in common.

    Scenarios match by their varied values, or else by their content, but never by their number.
    """
    records = baseline.store.manifest.scenarios if baseline.store else []
    by_values: dict[Any, Any] = baseline.rows or {key_of(s.values): s for s in records}
    by_content: dict[str, list[ScenarioRecord]] = {}
    for record in records:
        by_content.setdefault(record.fingerprint, []).append(record)
    matches = {}
    for scenario in manifest.scenarios:
        values = key_of(scenario.values)
        alike = by_content.get(scenario.fingerprint, []) if scenario.fingerprint else []
        alike = [s for s in alike if _settings(s) == _settings(scenario)] or alike
        if match := by_values.get(values) or (alike[0] if len(alike) == 1 else None):
            matches[scenario.number] = match
    methods = {s.number: set(s.methods) for s in manifest.scenarios}
    if not any(methods[number] & set(_methods_of(match)) for number, match in matches.items()):
        what = "method" if matches else "scenario"
        raise InputError(f"the baseline {baseline.folder} has no {what} in common with the study")
    return matches


def _settings(scenario: ScenarioRecord) -> list[Any]:
    return [(label, m.options, m.alpha) for label, m in scenario.methods.items()]


def _methods_of(earlier: ScenarioRecord | Sequence[Row] | None) -> list[str]:
    if isinstance(earlier, ScenarioRecord):
        return list(earlier.methods)
    return list(dict.fromkeys(row.method for row in earlier or ()))


def _judge(cell: _Cell, level: float) -> tuple[Any, ...]:
    finding = cell.test(level) if cell.test else _NO_TEST
    verdict = "changed" if finding.differs else cell.verdict
    return cell.target, cell.measure, *cell.figures, *finding[1:], verdict, cell.note


def _by_replicate(
    stores: tuple[Store, Store],
    scenarios: tuple[ScenarioRecord, ScenarioRecord],
    label: str,
    tolerance: float,
    found: _Found,
) -> Iterator[_Cell]:
    now, before = (
        read_replicates(store, scenario.number, label, COMPARED)
        for store, scenario in zip(stores, scenarios, strict=True)
    )
    stored = np.intersect1d(now.stored, before.stored, assume_unique=True)
    if not stored.size:
        yield _Cell("", "", "new", note="the baseline has none of its replicates")
        return
    now, before = now.on(stored), before.on(stored)
    number, manifest = scenarios[0].number, stores[0].manifest
    same_samples = (
        manifest.seed == stores[1].manifest.seed
        and scenarios[0].fingerprint == scenarios[1].fingerprint
        and not (np.abs(now.events - before.events) > 0).any()
    )
    if not same_samples:
        found.notes.append(
            "Some samples are not the baseline's, because the seed, a scenario or its generator "
            "differs. The tests hold, but detect less."
        )
    blank = Target("", stored[:0], dict.fromkeys(COMPARED, np.empty(0)))
    new, old = ({t.label: t for t in held.targets} for held in (now, before))
    for target in [name for name in new | old if name] or [""]:
        if target not in old and "" not in old:
            yield _Cell(target, "", "new", note="the baseline does not have it")
            continue
        pair = new.get(target, blank), old.get(target, blank)
        count, largest = moves(*pair, stored, tolerance)
        yield from _target_cells(target, pair, stored, count)
        for move in largest if same_samples else ():
            replay = replay_command(stores[0].folder, manifest, number, move.replicate, label)
            found.moves.append((number, label, target, *move, replay))


def _target_cells(
    label: str, pair: tuple[Target, Target], stored: Integers, moved: int
) -> Iterator[_Cell]:
    new, old = (dict(measure_target(target, stored)) for target in pair)
    paired = changes(*pair, stored) if moved else {}
    note = f"{moved:,} of {len(stored):,} replicates moved"
    for name in MEASURES:
        if name in paired:
            c = paired[name]
            yield _Cell(label, name, "moved", (c.value, c.mcse, c.baseline, c.n), c.assess, note)
        elif name in old and name not in new:
            yield _gone(label, name, old[name].value)
        elif name in new:
            before = old[name].value if name in old else nan
            figures = new[name].value, new[name].mcse, before, new[name].n
            yield _Cell(
                label, name, "moved" if moved else "identical", figures, None, note if moved else ""
            )


def _gone(target: str, measure: str, value: float) -> _Cell:
    return _Cell(target, measure, "changed", (nan, nan, value, 0), note="it is no longer given")


def _by_summary(now: list[Row], before: list[Row], tolerance: float) -> Iterator[_Cell]:
    """Unpaired tests. On the same samples they err on the side of raising no alarm."""
    new = {(row.target, row.measure): row for row in now}
    for old in before:
        if measure_named(old.measure).is_relative:  # it also moves with the reference method
            continue
        row = new.get((old.target or now[0].target, old.measure))
        if row is None:
            yield _gone(old.target, old.measure, old.value)
            continue
        figures = row.value, row.mcse, old.value, row.figure.n
        close = isclose(row.value, old.value, rel_tol=tolerance, abs_tol=tolerance)
        if close and row[5:7] == old[5:7]:
            yield _Cell(row.target, row.measure, "identical", figures)
        else:
            se = old.mcse * row.inflation if old.mcse > 0 else None
            value = row.value if close else old.value
            reference = Reference(value, value, se, old.figure.n)
            test = partial(assess, row.measure, row.figure, reference)
            yield _Cell(row.target, row.measure, "moved", figures, test)
    known = {row.target or now[0].target for row in before}
    for target in dict.fromkeys(row.target for row in now if row.target not in known):
        yield _Cell(target, "", "new", note="the baseline does not have it")
