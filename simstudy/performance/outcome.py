"""All that is derived from a results folder, as DataFrames."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from simstudy.measures.builtin import OF_SAMPLES
from simstudy.measures.measure import Answers
from simstudy.measures.montecarlo import mean
from simstudy.performance.comparisons import compare_methods
from simstudy.performance.frames import replay_command, scenario_frame, write_frame
from simstudy.performance.own_measures import OwnFigure, OwnMeasures, stored_own_measures
from simstudy.performance.replicates import Integers, Replicates, Target, read_replicates
from simstudy.performance.summary import Row, row_of, summarise
from simstudy.performance.timing import timing_rows
from simstudy.performance.verdicts import FALSE_ALARM, Figures, judge_expectations
from simstudy.performance.wild import Wild, WildReplicate, find_wild, widens
from simstudy.runner.manifest import ScenarioRecord
from simstudy.runner.store import Store

_SAMPLE = [f"{name}{part}" for name in OF_SAMPLES for part in ("", "_mcse")]
_TRUTH = ("truth", "truth_min", "truth_max")
_FAILURES = (
    "method",
    "target",
    "kind",
    "reason",
    "count",
    "replicates",
    "first_replicate",
    "replay",
)


@dataclass
class _Digest:
    """What one reading of a scenario's replicates leaves."""

    rows: list[Row] = field(default_factory=list)
    failures: list[tuple[Any, ...]] = field(default_factory=list)
    targets: list[tuple[Any, ...]] = field(default_factory=list)
    wild: dict[tuple[str, str], Wild] = field(default_factory=dict)
    replicates: int = 0
    samples: dict[str, Row] = field(default_factory=dict)
    complete: Integers | None = None  # kept only if it leaves out some replicate


class Outcome:
    """The tables of a results folder. Each begins with `scenario` and the varied values."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.manifest = store.manifest

    @cached_property
    def rows(self) -> dict[int, list[Row]]:
        """The summary's rows by scenario."""
        own = self._own.figures
        return {
            number: _with_own(
                digest.rows, [own.get((number, m), []) for m in self.store.scenario(number).methods]
            )
            for number, digest in self._digests.items()
        }

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Every measure that applies, with its MCSE. A method's main target comes first."""
        return self._summary_frame(self.rows)

    @cached_property
    def complete_summary(self) -> pd.DataFrame:
        """The summary on the replicates where every method's main target has an answer.

        It leaves out the study's own measures.
        """
        rows = {number: digest.rows for number, digest in self._digests.items()}
        for number, digest in self._digests.items():
            if (complete := digest.complete) is not None:
                scenario = self.store.scenario(number)
                methods = ((label, held.on(complete)) for label, held in self._read(scenario))
                rows[number] = self._summarise(scenario, methods)
        return self._summary_frame(rows)

    @cached_property
    def timing(self) -> pd.DataFrame:
        """Each method's mean `seconds` on one sample, in the summary's columns."""
        records = ((number, *row[:-1]) for number, row in timing_rows(self.store))
        return scenario_frame(self.manifest, records, Row._fields[:-1])

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """The replicates stored, the realised censoring and events, and the computed facts."""
        facts = list(dict.fromkeys(name for s in self.manifest.scenarios for name in s.facts))
        taken = {"scenario", "replicates", *_SAMPLE, *self.manifest.varied}
        names = [f"expected_{name}" if name in taken else name for name in facts]
        rows = (
            (
                n,
                digest.replicates,
                *_sample_figures(digest),
                *map(self.store.scenario(n).facts.get, facts),
            )
            for n, digest in self._digests.items()
        )
        return scenario_frame(self.manifest, rows, ["replicates", *_SAMPLE, *names])

    @cached_property
    def failures(self) -> pd.DataFrame:
        """Failures and warnings (`kind`) counted by reason, each with a command to see it again."""
        rows = ((n, *row) for n, digest in self._digests.items() for row in digest.failures)
        return scenario_frame(self.manifest, rows, _FAILURES)

    @cached_property
    def wild(self) -> pd.DataFrame:
        """Replicates so far from the others that they sway a measure; up to 30 of each target."""
        place = self.store.folder, self.manifest
        rows = (
            (n, method, target, wild.count, *one, replay_command(*place, n, one.replicate, method))
            for (n, method, target), wild in wild_of(self).items()
            for one in wild.worst
        )
        columns = ["method", "target", "count", *WildReplicate._fields, "replay"]
        return scenario_frame(self.manifest, rows, columns)

    @cached_property
    def no_truth(self) -> pd.DataFrame:
        """The targets whose estimand has no true value, and why."""
        rows = self.targets[self.targets["reason"] != ""]
        return rows.drop(columns=["estimand", *_TRUTH]).reset_index(drop=True)

    @cached_property
    def targets(self) -> pd.DataFrame:
        """Each target's estimand and its truth over the replicates, or the reason it has none."""
        rows = ((n, *row) for n, digest in self._digests.items() for row in digest.targets)
        return scenario_frame(
            self.manifest, rows, ["method", "target", "estimand", *_TRUTH, "reason"]
        )

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """A verdict for each cell that an entry under `expect` selects."""
        return judged(self)

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """Paired differences between the methods that `compare` pairs."""
        return compare_methods(self.store)

    def write(self) -> None:
        """Write the tables into the folder, leaving out those that have nothing to say."""
        folder = self.store.folder
        write_frame(folder / "summary.csv", self.summary, self.manifest)
        write_frame(folder / "scenarios.csv", self.scenarios, self.manifest)
        differs = any(digest.complete is not None for digest in self._digests.values())
        for name, frame in {
            "failures.csv": self.failures,
            "timing.csv": self.timing,
            "wild.csv": self.wild,
            "summary_complete.csv": self.complete_summary if differs else None,
            "verdicts.csv": self.verdicts,
            "comparisons.csv": self.comparisons,
        }.items():
            if frame is None or frame.empty:
                (folder / name).unlink(missing_ok=True)
            else:
                write_frame(folder / name, frame, self.manifest)

    @cached_property
    def _own(self) -> OwnMeasures:
        return stored_own_measures(self.store)

    @cached_property
    def _digests(self) -> dict[int, _Digest]:
        digests = {}
        for scenario in self.manifest.scenarios:
            digest = digests[scenario.number] = _Digest()
            digest.rows = self._summarise(scenario, self._noting(scenario, digest))
            if digest.complete is not None and len(digest.complete) == digest.replicates:
                digest.complete = None
        return digests

    def _read(self, scenario: ScenarioRecord) -> Iterator[tuple[str, Replicates]]:
        reference = self.manifest.reference_method
        for label in sorted(scenario.methods, key=lambda label: label != reference):
            yield label, read_replicates(self.store, scenario.number, label)

    def _summarise(
        self, scenario: ScenarioRecord, methods: Iterator[tuple[str, Replicates]]
    ) -> list[Row]:
        order = list(scenario.methods)
        rows = summarise(methods, self.manifest.reference_method)
        return sorted(rows, key=lambda row: order.index(row.method))

    def _noting(
        self, scenario: ScenarioRecord, digest: _Digest
    ) -> Iterator[tuple[str, Replicates]]:
        """Each method's replicates, noting in `digest` what the other tables need of them."""
        place = self.store.folder, self.manifest, scenario.number
        for label, held in self._read(scenario):
            for m in held.messages:
                counts = m.count, len(held.stored), m.first
                replay = replay_command(*place, m.first, label)
                digest.failures.append((label, m.target, m.kind, m.text, *counts, replay))
            digest.targets += [(label, *_describe(t)) for t in held.targets if t.label]
            for target in held.targets:
                if wild := find_wild(label, target, held):
                    own = self._own.figures.get((scenario.number, label), [])
                    digest.wild[label, target.label] = _swaying_own(wild, target.label, own)
            _note_samples(digest, scenario, held)
            yield label, held
            del held

    def _summary_frame(self, rows: dict[int, list[Row]]) -> pd.DataFrame:
        records = ((number, *row[:-1]) for number, found in rows.items() for row in found)
        return scenario_frame(self.manifest, records, Row._fields[:-1])


def judged(
    outcome: Outcome, false_alarm: float = FALSE_ALARM, detect: float | None = None
) -> pd.DataFrame:
    """The verdicts on what the study expects."""
    samples = {number: digest.samples for number, digest in outcome._digests.items()}
    figures = Figures(rows=outcome.rows, wild=wild_of(outcome), samples=samples)
    return judge_expectations(outcome.manifest, figures, false_alarm, detect)


def own_meanings(outcome: Outcome) -> dict[str, str]:
    """What each of the study's own measures is."""
    return outcome._own.meanings


def _with_own(rows: list[Row], own: list[list[OwnFigure]]) -> list[Row]:
    """A target's own measures come last but for its `failure`."""
    by_target: dict[tuple[str, str], list[Row]] = {}
    for figure in chain.from_iterable(own):
        by_target.setdefault(figure.row[:2], []).append(figure.row)
    joined: list[Row] = []
    for row in rows:
        joined += [*by_target.get(row[:2], ()), row] if row.measure == "failure" else [row]
    return joined


def _swaying_own(wild: Wild, target: str, own: list[OwnFigure]) -> Wild:
    """The same, with the study's own measures in which the wild replicates matter."""
    swayed = {
        row.measure: tame
        for row, tame in own
        if row.target == target and tame and widens(row.test_se, tame.test_se)
    }
    return replace(wild, without=wild.without | swayed)


def _sample_figures(digest: _Digest) -> Iterator[float]:
    for name in OF_SAMPLES:
        row = digest.samples.get(name)
        yield from (row.value, row.mcse) if row else (nan, nan)


def wild_of(outcome: Outcome) -> dict[tuple[int, str, str], Wild]:
    """The wild replicates by scenario, method and target."""
    digests = outcome._digests.items()
    return {(n, *key): wild for n, digest in digests for key, wild in digest.wild.items()}


def _describe(target: Target) -> tuple[Any, ...]:
    truth = mean(target["truth"])
    spread = (truth.value, truth.influence.min(), truth.influence.max()) if truth else (nan,) * 3
    return target.label, target.estimand, *spread, target.no_truth


def _note_samples(digest: _Digest, scenario: ScenarioRecord, held: Replicates) -> None:
    answered = held.targets[0].replicate
    so_far = digest.complete
    digest.complete = answered if so_far is None else so_far[np.isin(so_far, answered)]
    digest.replicates = max(digest.replicates, len(held.stored))
    answers = Answers({"events": held.events, "subjects": held.subjects}, len(held.stored))
    for name, measure in OF_SAMPLES.items():
        if name == "censored_share" and scenario.facts.get("recurrent_events"):
            continue
        found, before = measure.of(answers), digest.samples.get(name)
        if found and found.n > (before.n_used if before else 0):
            digest.samples[name] = row_of("", "", name, found, len(held.stored))
