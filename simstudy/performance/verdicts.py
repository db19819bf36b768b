"""Verdicts on what a study expects, at one false-alarm rate for all of them together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf, isfinite, nan
from typing import TYPE_CHECKING, Any, NamedTuple

from simstudy.base.errors import InputError, unknown
from simstudy.measures.builtin import OF_SAMPLES, RATES, measure_named
from simstudy.performance.conclusion import Conclusion, conclude, error_of_theirs, without_wild
from simstudy.performance.frames import scenario_frame
from simstudy.performance.significance import Finding, Reference
from simstudy.performance.summary import Row
from simstudy.performance.wild import Wild
from simstudy.runner.manifest import Manifest, ScenarioRecord
from simstudy.study.expect import Expectation
from simstudy.study.values import selects

if TYPE_CHECKING:
    import pandas as pd

FALSE_ALARM = 0.01
_BRADLEY = {"liberal": 0.5, "stringent": 0.1}
_COLUMNS = (
    "method",
    "target",
    "measure",
    "value",
    "mcse",
    "n_used",
    "n_failed",
    "kind",
    "expected",
    "expected_mcse",
    "expected_replicates",
    "min",
    "max",
    "theirs",
    "z",
    "p_value",
    "detectable",
    "verdict",
    "note",
    "source",
)


@dataclass(frozen=True, kw_only=True)
class Figures:
    """What a run found, by scenario: the summary's rows, the samples' by measure, and the wild
    replicates by method and target too."""

    rows: Mapping[int, Sequence[Row]]
    samples: Mapping[int, Mapping[str, Row]] = field(default_factory=dict)
    wild: Mapping[tuple[int, str, str], Wild] = field(default_factory=dict)


class _Cell(NamedTuple):
    """An entry in one scenario. `problem` is a verdict and its reason, if no test is made."""

    scenario: ScenarioRecord
    entry: Expectation
    row: Row
    problem: tuple[str, str] | None
    wild: Wild | None

    @property
    def key(self) -> tuple[int, str, str]:
        return self.scenario.number, self.row.method, self.row.target


def judge_expectations(
    manifest: Manifest,
    figures: Figures,
    false_alarm: float = FALSE_ALARM,
    detect: float | None = None,
) -> "pd.DataFrame":
    """A row for each entry and each scenario that it selects.

    Each of m cells is tested at `false_alarm` / m (Bonferroni), which holds whatever their
    dependence. `detect` is the demand on every rate whose entry makes none of its own.
    """
    cells = list(_cells(manifest, figures))
    spreads = {cell.key: ratio for cell in cells if (ratio := _their_spread(cell))}
    records = [
        _judge(cell, false_alarm / len(cells), detect, spreads.get(cell.key, 1.0)) for cell in cells
    ]
    return scenario_frame(manifest, records, _COLUMNS).astype({"expected_replicates": "Int64"})


def refuse_unmatched(verdicts: "pd.DataFrame") -> None:
    """Raise the error of the first entry that matches no cell, if there is one."""
    for row in verdicts[verdicts["verdict"] == "unmatched"].to_dict("records"):
        raise InputError(f"{row['source']}: scenario {row['scenario']}: {row['note']}")


def _cells(manifest: Manifest, figures: Figures) -> Iterator[_Cell]:
    for record in manifest.expect:
        entry = Expectation.model_validate(record)
        for scenario in manifest.scenarios:
            number, has_method = scenario.number, entry.method in ("", *scenario.methods)
            if not (has_method and selects(entry.where, scenario.values)):
                continue
            if entry.measure in OF_SAMPLES:
                row, problem = _of_samples(entry, figures.samples.get(number, {}))
            else:
                row, problem = _find(
                    entry, [r for r in figures.rows[number] if r.method == entry.method]
                )
            if not (entry.optional and problem and problem[0] == "unmatched"):
                wild = figures.wild.get((number, row.method, row.target))
                yield _Cell(scenario, entry, row, problem, wild)


def _of_samples(entry: Expectation, rows: Mapping[str, Row]) -> tuple[Row, tuple[str, str] | None]:
    """The row of a measure of the samples, which every method shares."""
    if entry.measure not in rows:
        blank = Row(entry.method, "", entry.measure, nan, nan, 0, 0, nan)
        return blank, ("unmatched", f"these samples have no {entry.measure}")
    row = rows[entry.measure]._replace(method=entry.method)
    return row, _too_many_failed(entry, row)


def _too_many_failed(entry: Expectation, row: Row) -> tuple[str, str] | None:
    stored = row.n_used + row.n_failed
    if row.n_failed > entry.max_failure * stored or not row.n_used:
        return "fail", f"no answer on {row.n_failed:,} of {stored:,} replicates"
    return None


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
    if problem := _too_many_failed(entry, row):
        return row, problem
    if entry.measure in measures:
        return row, None
    if failure.n_used < 2:
        return row, ("inconclusive", "too few replicates to test")
    return row, (
        "unmatched",
        f"method '{entry.method}' has no {entry.measure} for its target '{target}', which has "
        f"only: {', '.join(measures)}",
    )


def _their_spread(cell: _Cell) -> float | None:
    """Their empirical SE over ours, if this is the cell in which they publish it."""
    entry, ours = cell.entry, without_wild(cell.row, cell.wild).value
    is_stated = entry.measure == "empirical_se" and isinstance(entry.value, float)
    return float(entry.value or 0) / ours if is_stated and ours > 0 else None


def _judge(cell: _Cell, level: float, detect: float | None, their_spread: float) -> tuple[Any, ...]:
    entry, row = cell.entry, cell.row
    reference = _reference(cell, their_spread)
    finding = Finding(False, nan, nan, nan)
    if cell.problem:
        verdict, note = cell.problem
    else:
        demand = entry.detect or (detect if row.measure in RATES else None)
        conclusion = conclude(row, reference, level, cell.wild, demand)
        finding, (verdict, note) = conclusion.finding, _verdict(entry, conclusion)
    note = "; ".join(filter(None, (note, entry.note)))
    described = _describe(entry, reference)
    figures = finding.z, finding.p_value, finding.detectable
    return cell.scenario.number, *row[:-1], *described, *figures, verdict, note, entry.source


def _verdict(entry: Expectation, conclusion: Conclusion) -> tuple[str, str]:
    if conclusion.answer == "inconclusive":
        return "inconclusive", conclusion.reason
    if conclusion.answer == "differs" and entry.disagreement:
        return "explained", f"stated disagreement: {entry.disagreement}"
    if conclusion.answer == "differs":
        return "fail", conclusion.reason
    if entry.disagreement:
        return "pass", f"stated disagreement, not detected in this run: {entry.disagreement}"
    return "pass", ""


def _reference(cell: _Cell, their_spread: float) -> Reference:
    entry = cell.entry
    promise = measure_named(entry.measure).nominal
    nominal = error_rate = nan
    if promise:
        method = cell.scenario.methods[entry.method]
        nominal, error_rate = promise(method.alpha, method.level)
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
    se = entry.mcse
    if se is None and entry.replicates:
        ours = without_wild(cell.row, cell.wild)
        se = error_of_theirs(value, entry.replicates, ours, their_spread)
    return Reference(value - half, value + half, se, entry.replicates, half)


def _describe(entry: Expectation, reference: Reference) -> tuple[Any, ...]:
    """The columns from `kind` to `theirs`."""
    if entry.value is None:
        low, high = (end if isfinite(end) else nan for end in (reference.low, reference.high))
        text = f"{low:g} to {high:g}"
        if not isfinite(low + high):
            text = f"at least {low:g}" if isfinite(low) else f"at most {high:g}"
        return "range", nan, nan, None, low, high, text
    value = reference.low + reference.rounding if isinstance(entry.value, str) else entry.value
    text = f"{value:g}" if entry.decimals is None else f"{value:.{max(entry.decimals, 0)}f}"
    kind = "published" if entry.is_published else "exact"
    return kind, value, reference.se or 0.0, entry.replicates, nan, nan, text
