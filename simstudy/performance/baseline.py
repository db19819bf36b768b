"""Verdicts against an earlier run: identical, moved, or changed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from math import isclose, isnan, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError
from simstudy.measures.builtin import MEASURES, measure_named
from simstudy.performance.conclusion import Conclusion, conclude, error_of_theirs, without_wild
from simstudy.performance.criteria import Criteria
from simstudy.performance.earlier import Baseline, EarlierScenario
from simstudy.performance.frames import replay_command, scenario_frame
from simstudy.performance.outcome import Outcome, wild_of
from simstudy.performance.paired import Move, moves, paired_tests
from simstudy.performance.replicates import COMPARED, Integers, Replicates, Target, read_replicates
from simstudy.performance.significance import Finding, Reference
from simstudy.performance.summary import Row, measure_target
from simstudy.runner.manifest import ScenarioRecord
from simstudy.study.values import show

NO_SCENARIO = 0
"""In the verdicts, the number of a scenario that only the baseline has."""
_NO_TEST = Finding(False, nan, nan, nan)
_VERDICTS = {"agrees": "moved", "differs": "changed", "inconclusive": "inconclusive"}


class _Cell(NamedTuple):
    """A measure now and before. One that `moved` has a test, which has the last word."""

    target: str
    measure: str
    verdict: str
    figures: tuple[float, float, float, int] = (nan, nan, nan, 0)
    test: Callable[[float], Conclusion] | None = None
    note: str = ""


class _Verdict(NamedTuple):
    """The columns of the verdicts, after the scenario's."""

    method: str
    target: str
    measure: str
    value: float
    mcse: float
    baseline: float
    n_used: int
    z: float
    p_value: float
    detectable: float
    verdict: str
    note: str


class Comparison(NamedTuple):
    """A verdict for each measure, the replicates that moved most, and what was not compared."""

    verdicts: pd.DataFrame
    moved: pd.DataFrame
    notes: list[str]


def compare_with_baseline(outcome: Outcome, baseline: Baseline, criteria: Criteria) -> Comparison:
    """Compare by replicate if the baseline has its replicates, and otherwise measure by measure."""
    manifest, found = outcome.manifest, _Comparer(outcome, baseline, criteria)
    if not criteria.update:
        baseline.require_overlap(manifest)
    matches = baseline.match(manifest)
    for scenario in manifest.scenarios:
        found.add_scenario(scenario, matches.get(scenario.number))
    if not criteria.update and all(cell.verdict in ("new", "missing") for *_, cell in found.cells):
        raise InputError(f"the baseline {baseline.path} holds none of these replicates")
    found.doubt(_silent_methods(outcome))
    matched = set(matches.values())
    found.add_lost([earlier for earlier in baseline.scenarios if earlier not in matched])
    level = criteria.false_alarm / max(1, sum(cell.test is not None for *_, cell in found.cells))
    rows = ((number, *_judge(label, cell, level)) for number, label, cell in found.cells)
    return Comparison(
        verdicts=scenario_frame(manifest, rows, _Verdict._fields),
        moved=scenario_frame(manifest, found.moves, ["method", "target", *Move._fields, "replay"]),
        notes=list(dict.fromkeys([*baseline.notes, *found.notes])),
    )


def _silent_methods(outcome: Outcome) -> list[str]:
    """The methods that have no answer in any replicate of any scenario."""
    rows = [row for own in outcome.rows.values() for row in own]
    answering = {row.method for row in rows if row.n_used}
    return list(dict.fromkeys(row.method for row in rows if row.method not in answering))


def _judge(method: str, cell: _Cell, level: float) -> _Verdict:
    finding, verdict, note = _NO_TEST, cell.verdict, cell.note
    if cell.test:
        finding, answer, reason = cell.test(level)
        verdict, note = _VERDICTS[answer], "; ".join(filter(None, (note, reason)))
    return _Verdict(method, cell.target, cell.measure, *cell.figures, *finding[1:], verdict, note)


@dataclass
class _Comparer:
    """Gathers the cells, each with its scenario's number and its method."""

    outcome: Outcome
    baseline: Baseline
    criteria: Criteria
    cells: list[tuple[int, str, _Cell]] = field(default_factory=list)
    moves: list[tuple[Any, ...]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add_scenario(self, scenario: ScenarioRecord, earlier: EarlierScenario | None) -> None:
        for label in scenario.methods:
            if earlier is None or label not in earlier.methods:
                cells = [_new("")]
            elif earlier.read:
                cells = list(self._by_replicate(scenario, earlier, label, earlier.read(label)))
            else:
                cells = list(self._by_summary(scenario.number, earlier, label))
            self.cells += [(scenario.number, label, cell) for cell in cells]
        for label in earlier.methods if earlier else ():
            if label not in scenario.methods:
                self.notes.append(f"The baseline's method '{label}' is no longer in the study.")
                self._add_missing(scenario.number, label, "method")

    def doubt(self, silent: list[str]) -> None:
        """A method that never answers agrees with such a baseline, whatever is done to it."""
        if silent and self.criteria.update:
            failures = self.outcome.failures.query("kind == 'failure'")
            reasons = failures.loc[failures["method"] == silent[0], "reason"]
            raise InputError(
                f"{self.baseline.path} is left as it was, since method '{silent[0]}' has no answer "
                f"in any replicate; mend or remove it. It fails with: {next(iter(reasons), '')}"
            )
        note = "no replicate has an answer, so nothing was compared"
        for position, (number, label, cell) in enumerate(self.cells):
            if label in silent and cell.verdict == "identical":
                self.cells[position] = (
                    number,
                    label,
                    cell._replace(verdict="inconclusive", note=note),
                )

    def add_lost(self, scenarios: list[EarlierScenario]) -> None:
        """Note the scenarios that only the baseline has."""
        if scenarios:
            self.notes.append(
                f"The study no longer has {len(scenarios)} of the baseline's scenarios."
            )
        for earlier in scenarios:
            for label in earlier.methods:
                self._add_missing(NO_SCENARIO, label, f"scenario {show(dict(earlier.values))}")

    def _add_missing(self, number: int, label: str, what: str) -> None:
        """A test that was switched off, say by a new name, must not pass for a strict check."""
        if self.criteria.strict:
            note = f"the study no longer has the baseline's {what}"
            self.cells.append((number, label, _Cell("", "", "missing", note=note)))

    def _by_replicate(
        self, scenario: ScenarioRecord, earlier: EarlierScenario, label: str, before: Replicates
    ) -> Iterator[_Cell]:
        store, number = self.outcome.store, scenario.number
        now = read_replicates(store, number, label, COMPARED)
        stored = np.intersect1d(now.stored, before.stored, assume_unique=True)
        if not stored.size:
            yield _Cell("", "", "new", note="the baseline has none of its replicates")
            return
        now, before = now.on(stored), before.on(stored)
        same_samples = (
            store.manifest.seed == self.baseline.seed
            and scenario.fingerprint == earlier.fingerprint
            and not (np.abs(now.events - before.events) > 0).any()
        )
        if not same_samples:
            self.notes.append(
                "Some samples are not the baseline's, because the seed, a scenario or its "
                "generator differs. The tests hold, but detect less."
            )
        blank = Target("", stored[:0], dict.fromkeys(COMPARED, np.empty(0)))
        new, old = ({t.label: t for t in held.targets} for held in (now, before))
        for target in [name for name in new | old if name] or [""]:
            if target not in old and "" not in old:
                yield _new(target)
                continue
            pair = new.get(target, blank), old.get(target, blank)
            count, largest = moves(*pair, stored, self.criteria.identical_within)
            yield from _target_cells(target, pair, stored, count)
            for move in largest if same_samples else ():
                replay = replay_command(store.folder, store.manifest, number, move.replicate, label)
                self.moves.append((number, label, target, *move, replay))

    def _by_summary(self, number: int, earlier: EarlierScenario, label: str) -> Iterator[_Cell]:
        """Unpaired tests. On the same samples they err on the side of raising no alarm."""
        now = [row for row in self.outcome.rows[number] if row.method == label]
        before = [row for row in earlier.rows if row.method == label]
        new = {(row.target, row.measure): row for row in now}
        for old in before:
            if measure_named(old.measure).is_relative:  # it also moves with the reference method
                continue
            row = new.get((old.target or now[0].target, old.measure))
            yield self._summary_cell(number, row, old) if row else _gone(*old[1:4])
        known = {row.target or now[0].target for row in before}
        yield from map(_new, dict.fromkeys(row.target for row in now if row.target not in known))

    def _summary_cell(self, number: int, row: Row, old: Row) -> _Cell:
        figures, tolerance = (
            (row.value, row.mcse, old.value, row.figure.n),
            self.criteria.identical_within,
        )
        close = isclose(row.value, old.value, rel_tol=tolerance, abs_tol=tolerance)
        if close and (row.n_used, row.n_failed) == (old.n_used, old.n_failed):
            return _Cell(row.target, row.measure, "identical", figures)
        wild = wild_of(self.outcome).get((number, row.method, row.target))
        value, se = row.value if close else old.value, old.mcse
        if isnan(se):
            se = error_of_theirs(value, old.figure.n, without_wild(row, wild))
        test = partial(conclude, row, Reference(value, value, se, old.figure.n), wild=wild)
        return _Cell(row.target, row.measure, "moved", figures, test)


def _target_cells(
    label: str, pair: tuple[Target, Target], stored: Integers, moved: int
) -> Iterator[_Cell]:
    new, old = (dict(measure_target(target, stored)) for target in pair)
    tests = paired_tests(*pair, stored) if moved else {}
    note = f"{moved:,} of {len(stored):,} replicates moved" if moved else ""
    for name in (name for name, measure in MEASURES.items() if measure.is_paired):
        if test := tests.get(name):
            c = test.whole
            yield _Cell(
                label, name, "moved", (c.value, c.mcse, c.baseline, c.n), test.conclude, note
            )
        elif name in old and name not in new:
            yield _gone(label, name, old[name].value)
        elif name in new:
            before = old[name].value if name in old else nan
            figures = new[name].value, new[name].mcse, before, new[name].n
            verdict = "moved" if moved else "identical" if name in old else "new"
            yield _Cell(label, name, verdict, figures, None, note)


def _new(target: str) -> _Cell:
    return _Cell(target, "", "new", note="the baseline does not have it")


def _gone(target: str, measure: str, value: float) -> _Cell:
    return _Cell(target, measure, "changed", (nan, nan, value, 0), note="it is no longer given")
