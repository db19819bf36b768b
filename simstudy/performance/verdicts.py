"""Verdicts on what a study expects, at one false-alarm rate for all of them together."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf, isfinite, nan
from typing import Any, NamedTuple

import pandas as pd

from simstudy.base.errors import InputError, unknown
from simstudy.measures.builtin import RATES, measure_named
from simstudy.performance.frames import scenario_frame
from simstudy.performance.significance import Finding, Reference, assess
from simstudy.performance.summary import Row
from simstudy.runner.manifest import Manifest, MethodRecord, ScenarioRecord
from simstudy.study.expect import Expectation
from simstudy.study.values import selects

FALSE_ALARM = 0.01
_BRADLEY = {"liberal": 0.5, "stringent": 0.1}
_COLUMNS = (
    "method", "target", "measure", "value", "mcse", "n_used", "n_failed",
    "kind", "expected", "expected_mcse", "expected_replicates", "min", "max", "theirs",
    "z", "p_value", "detectable", "verdict", "note", "source",
)  # fmt: skip


class _Cell(NamedTuple):
    """An entry in one scenario. `problem` is a verdict and its reason, if no test is made."""

    scenario: ScenarioRecord
    entry: Expectation
    row: Row
    problem: tuple[str, str] | None = None


def judge_expectations(
    manifest: Manifest,
    rows: Mapping[int, Sequence[Row]],
    false_alarm: float = FALSE_ALARM,
    detect: float | None = None,
) -> pd.DataFrame:
    """A row for each entry and each scenario that it selects.

    Each of m cells is tested at `false_alarm` / m (Bonferroni), which holds whatever their
    dependence. `detect` is the demand on every rate whose entry makes none of its own.
    """
    cells = list(_cells(manifest, rows))
    records = [_judge(cell, false_alarm / len(cells), detect) for cell in cells]
    return scenario_frame(manifest, records, _COLUMNS).astype({"expected_replicates": "Int64"})


def refuse_unmatched(verdicts: pd.DataFrame) -> None:
    """Raise the error of the first entry that matches no cell, if there is one."""
    for row in verdicts[verdicts["verdict"] == "unmatched"].to_dict("records"):
        raise InputError(f"{row['source']}: scenario {row['scenario']}: {row['note']}")


def _cells(manifest: Manifest, rows: Mapping[int, Sequence[Row]]) -> Iterator[_Cell]:
    for record in manifest.expect:
        entry = Expectation.model_validate(record)
        for scenario in manifest.scenarios:
            if entry.method in scenario.methods and selects(entry.where, scenario.values):
                own = [row for row in rows[scenario.number] if row.method == entry.method]
                row, problem = _find(entry, own)
                if not (entry.optional and problem and problem[0] == "unmatched"):
                    yield _Cell(scenario, entry, row, problem)


def _find(entry: Expectation, rows: Sequence[Row]) -> tuple[Row, tuple[str, str] | None]:
    """The row that an entry means among its method's, and what keeps it from being tested."""
    blank = Row(entry.method, entry.target or "", entry.measure, nan, nan, 0, 0, nan)
    if not rows:
        return blank, ("inconclusive", "no replicate is stored")
    targets = list(dict.fromkeys(row.target for row in rows))
    target = targets[0] if entry.target is None or targets == [""] else entry.target
    measures = {row.measure: row for row in rows if row.target == target}
    if not measures:
        return blank, (
            "unmatched",
            f"method '{entry.method}': {unknown('target', target, targets)}",
        )
    failure = measures["failure"]
    row = measures.get(entry.measure, failure._replace(measure=entry.measure, value=nan, mcse=nan))
    if entry.measure == "failure":
        return row, None
    stored = row.n_used + row.n_failed
    if row.n_failed > entry.max_failure * stored or not row.n_used:
        return row, ("fail", f"no answer on {row.n_failed:,} of {stored:,} replicates")
    if entry.measure in measures:
        return row, None
    if failure.n_used < 2:
        return row, ("inconclusive", "too few replicates to test")
    return row, (
        "unmatched",
        f"method '{entry.method}' has no {entry.measure} for its target '{target}', which has "
        f"only: {', '.join(measures)}",
    )


def _judge(cell: _Cell, level: float, detect: float | None) -> tuple[Any, ...]:
    entry, row = cell.entry, cell.row
    reference = _reference(entry, cell.scenario.methods[entry.method], row)
    finding = Finding(False, nan, nan, nan)
    if cell.problem:
        verdict, note = cell.problem
    else:
        finding = assess(row.measure, row.figure, reference, level)
        demand = entry.detect or (detect if row.measure in RATES else None)
        verdict, note = _verdict(entry, finding, demand)
    note = "; ".join(filter(None, (note, entry.note)))
    described = _describe(entry, reference, row)
    figures = finding.z, finding.p_value, finding.detectable
    return cell.scenario.number, *row[:-1], *described, *figures, verdict, note, entry.source


def _verdict(entry: Expectation, finding: Finding, demand: float | None) -> tuple[str, str]:
    if finding.differs and entry.disagreement:
        return "explained", f"stated disagreement: {entry.disagreement}"
    if finding.differs:
        return "fail", "ours is too high" if finding.z > 0 else "ours is too low"
    if not isfinite(finding.detectable):
        return "inconclusive", "no result could have failed; more replicates are needed"
    if demand is not None and finding.detectable > demand:
        return (
            "inconclusive",
            f"a difference of {demand:g} could be missed; more replicates are needed",
        )
    if entry.disagreement:
        return "pass", f"stated disagreement, not detected in this run: {entry.disagreement}"
    return "pass", ""


def _reference(entry: Expectation, method: MethodRecord, row: Row) -> Reference:
    promise = measure_named(entry.measure).nominal
    nominal, error_rate = promise(method.alpha, method.level) if promise else (nan, nan)
    nominal = round(nominal, 12)
    if entry.bradley:
        margin = _BRADLEY[entry.bradley] * error_rate
        return Reference(round(nominal - margin, 12), round(nominal + margin, 12))
    value, low, high = (
        nominal if isinstance(given, str) else given
        for given in (entry.value, entry.min, entry.max)
    )
    if value is None:
        return Reference(-inf if low is None else low, inf if high is None else high)
    half = 0.0 if entry.decimals is None else 0.5 * 10.0**-entry.decimals
    se = entry.mcse and entry.mcse * (1 if row.measure in RATES else row.inflation)
    return Reference(value - half, value + half, se, entry.replicates, half)


def _describe(entry: Expectation, reference: Reference, row: Row) -> tuple[Any, ...]:
    """The columns from `kind` to `theirs`."""
    if entry.value is None:
        low, high = (end if isfinite(end) else nan for end in (reference.low, reference.high))
        text = f"{low:g} to {high:g}"
        if not isfinite(low + high):
            text = f"at least {low:g}" if isfinite(low) else f"at most {high:g}"
        return "range", nan, nan, None, low, high, text
    value = reference.low + reference.rounding if isinstance(entry.value, str) else entry.value
    text = f"{value:g}" if entry.decimals is None else f"{value:.{max(entry.decimals, 0)}f}"
    mcse = entry.mcse or 0.0
    if entry.mcse is None and entry.replicates:
        variance = value * (1 - value) if row.measure in RATES else row.mcse**2 * row.n_used
        mcse = (variance / entry.replicates) ** 0.5
    kind = "published" if entry.is_published else "exact"
    return kind, value, mcse, entry.replicates, nan, nan, text
