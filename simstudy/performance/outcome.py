"""All that is derived from a results folder, as DataFrames."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from simstudy.measures.montecarlo import mean
from simstudy.performance.comparisons import compare_methods
from simstudy.performance.frames import replay_command, scenario_frame, write_frame
from simstudy.performance.replicates import Integers, Replicates, Target, read_replicates
from simstudy.performance.summary import Row, summarise
from simstudy.performance.verdicts import judge_expectations
from simstudy.performance.wild import Wild, WildReplicate, find_wild
from simstudy.runner.manifest import ScenarioRecord
from simstudy.runner.store import Store

_SAMPLE = ("censored_share", "censored_share_mcse", "events", "events_mcse")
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
    sample: tuple[float, ...] = (nan,) * len(_SAMPLE)
    sampled: int = 0
    complete: Integers | None = None  # kept only if it leaves out some replicate


class Outcome:
    """The tables of a results folder. Each begins with `scenario` and the varied values."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.manifest = store.manifest

    @cached_property
    def rows(self) -> dict[int, list[Row]]:
        """The summary's rows by scenario."""
        return {number: digest.rows for number, digest in self._digests.items()}

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Every measure that applies, with its MCSE. A method's main target comes first."""
        return self._summary_frame(self.rows)

    @cached_property
    def complete_summary(self) -> pd.DataFrame:
        """The summary on the replicates where every method's main target has an answer."""
        rows = dict(self.rows)
        for number, digest in self._digests.items():
            if (complete := digest.complete) is not None:
                scenario = self.store.scenario(number)
                methods = ((label, held.on(complete)) for label, held in self._read(scenario))
                rows[number] = self._summarise(scenario, methods)
        return self._summary_frame(rows)

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """The replicates stored, the realised censoring and events, and the computed facts."""
        facts = list(dict.fromkeys(name for s in self.manifest.scenarios for name in s.facts))
        taken = {"scenario", "replicates", *_SAMPLE, *self.manifest.varied}
        names = [f"expected_{name}" if name in taken else name for name in facts]
        rows = (
            (n, digest.replicates, *digest.sample, *map(self.store.scenario(n).facts.get, facts))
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
        return judge_expectations(self.manifest, self.rows, wild_of(self))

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
                    digest.wild[label, target.label] = wild
            _note_samples(digest, scenario, held)
            yield label, held
            del held

    def _summary_frame(self, rows: dict[int, list[Row]]) -> pd.DataFrame:
        records = ((number, *row[:-1]) for number, found in rows.items() for row in found)
        return scenario_frame(self.manifest, records, Row._fields[:-1])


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
    events = mean(held.events)
    if events and events.n > digest.sampled:
        recurs = scenario.facts.get("recurrent_events") or (held.events > held.subjects).any()
        with np.errstate(all="ignore"):
            share = None if recurs else mean(1 - held.events / held.subjects)
        digest.sampled = events.n
        digest.sample = *(share[:2] if share else (nan, nan)), events.value, events.mcse
