"""All that the tables need of one scenario, from one reading of its replicates."""

from collections.abc import Iterator
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np

from simstudy.measures.builtin import OF_SAMPLES
from simstudy.measures.measure import Answers
from simstudy.measures.montecarlo import mean
from simstudy.performance.frames import replay_command
from simstudy.performance.own_measures import OwnFigure, OwnMeasures
from simstudy.performance.replicates import Integers, Replicates, Target, read_replicates
from simstudy.performance.summary import Row, row_of, summarise
from simstudy.performance.wild import Wild, find_wild, widens
from simstudy.runner.manifest import ScenarioRecord
from simstudy.runner.store import Store


class Digest:
    """A scenario's figures. Only one method's replicates are held at a time.

    Attributes:
        rows: the summary's, without the study's own measures.
        failures, targets: the rows of those tables, after the scenario's columns.
        wild: by method and target.
        samples: the measures of the samples, by name.
        complete: the replicates on which every method's main target has an answer; None if all.
    """

    def __init__(self, store: Store, scenario: ScenarioRecord, own: OwnMeasures) -> None:
        self._store, self._scenario = store, scenario
        self._own: dict[tuple[str, str], list[OwnFigure]] = {}
        for label in scenario.methods:
            for figure in own.figures.get((scenario.number, label), ()):
                self._own.setdefault((label, figure.row.target), []).append(figure)
        self.failures: list[tuple[Any, ...]] = []
        self.targets: list[tuple[Any, ...]] = []
        self.wild: dict[tuple[str, str], Wild] = {}
        self.samples: dict[str, Row] = {}
        self.replicates = 0
        self.complete: Integers | None = None
        self.rows = self._summarise(self._noting())
        if self.complete is not None and len(self.complete) == self.replicates:
            self.complete = None

    def with_own(self) -> list[Row]:
        """The summary's rows. A target's own measures come last but for its `failure`."""
        rows: list[Row] = []
        for row in self.rows:
            if row.measure == "failure":
                rows += [figure.row for figure in self._own.get((row.method, row.target), ())]
            rows.append(row)
        return rows

    def complete_rows(self) -> list[Row]:
        """The rows on the `complete` replicates."""
        if (complete := self.complete) is None:
            return self.rows
        return self._summarise((label, held.on(complete)) for label, held in self._read())

    def _read(self) -> Iterator[tuple[str, Replicates]]:
        reference = self._store.manifest.reference_method
        for label in sorted(self._scenario.methods, key=lambda label: label != reference):
            yield label, read_replicates(self._store, self._scenario.number, label)

    def _summarise(self, methods: Iterator[tuple[str, Replicates]]) -> list[Row]:
        order = list(self._scenario.methods)
        rows = summarise(methods, self._store.manifest.reference_method)
        return sorted(rows, key=lambda row: order.index(row.method))

    def _noting(self) -> Iterator[tuple[str, Replicates]]:
        """Each method's replicates, noting what the other tables need of them."""
        place = self._store.folder, self._store.manifest, self._scenario.number
        for label, held in self._read():
            for m in held.messages:
                counts = m.count, len(held.stored), m.first
                replay = replay_command(*place, m.first, label)
                self.failures.append((label, m.target, m.kind, m.text, *counts, replay))
            self.targets += [(label, *_describe(t)) for t in held.targets if t.label]
            self._note_wild(label, held)
            self._note_samples(held)
            yield label, held
            del held

    def _note_wild(self, label: str, held: Replicates) -> None:
        for target in held.targets:
            if wild := find_wild(label, target, held):
                own = {
                    row.measure: tame
                    for row, tame in self._own.get((label, target.label), ())
                    if tame and widens(row.test_se, tame.test_se)
                }
                self.wild[label, target.label] = replace(wild, without=wild.without | own)

    def _note_samples(self, held: Replicates) -> None:
        answered, so_far = held.targets[0].replicate, self.complete
        self.complete = answered if so_far is None else so_far[np.isin(so_far, answered)]
        self.replicates = max(self.replicates, len(held.stored))
        answers = Answers({"events": held.events, "subjects": held.subjects}, len(held.stored))
        for name, measure in OF_SAMPLES.items():
            if name == "censored_share" and self._scenario.facts.get("recurrent_events"):
                continue
            found, before = measure.of(answers), self.samples.get(name)
            if found and found.n > (before.n_used if before else 0):
                self.samples[name] = row_of("", "", name, found, len(held.stored))


def _describe(target: Target) -> tuple[Any, ...]:
    truth = mean(target["truth"])
    spread = (truth.value, truth.influence.min(), truth.influence.max()) if truth else (nan,) * 3
    return target.label, target.estimand, *spread, target.no_truth
