"""Whether stored results still hold: by what made them, and by computing some of them again."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from typing import Protocol

import numpy as np

from simstudy.base import waiting
from simstudy.base.loaded import Loaded, file_hash, versions_here
from simstudy.runner.agreement import Agreement
from simstudy.runner.arrays import Arrays, from_columns, from_table, stacked
from simstudy.runner.chunks import Chunk, rows_of, slices
from simstudy.runner.corrections import Correction, corrections_since
from simstudy.runner.manifest import Cell
from simstudy.runner.origins import Changes, changes, in_words
from simstudy.runner.plan import Piece, Receive, pieces
from simstudy.runner.runs import runs_of
from simstudy.runner.sampling import Stored
from simstudy.runner.task import Done, Task
from simstudy.study.load import Study

_GONE = "none"
_REPEATS, _SAMPLES_REPEATED = 4, 5
_FEWEST_SHIFTS, _LARGEST_T = 10, 6


class Compute(Protocol):
    def __call__(self, todo: list[Piece], receive: Receive, jobs: int | None = None) -> None: ...


@dataclass
class Verdict:
    """What may be reused.

    Attributes:
        stale: why a cell may not be.
        confirmed: for a cell that may, the changes of version that a wide sample has now cleared.
        notes: what was kept although something has changed, and on what evidence.
        compared: how many results were computed again.
    """

    stale: dict[Cell, str] = field(default_factory=dict)
    confirmed: dict[Cell, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    compared: int = 0


@dataclass
class _Trial:
    """One cell under examination. `changed` leaves out what an earlier recheck has cleared."""

    cell: Cell
    stored: Stored
    cleared: list[str]
    corrections: list[Correction]
    asked: set[int] = field(default_factory=set)
    fresh: list[Arrays] = field(default_factory=list)
    loaded: Loaded = field(default_factory=Loaded)
    agreement: Agreement = field(default_factory=Agreement)
    changed: Changes = field(default_factory=dict)
    entries: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        return self.cell[1]


class Recheck:
    """Judges stored results against the study as it is now. It stores nothing."""

    def __init__(self, study: Study, compute: Compute) -> None:
        self.study, self._compute = study, compute
        self._hash_now = cache(lambda name: file_hash(name, study.folder))
        self._version_now = cache(lambda name: versions_here([name]).get(name))

    def judge(
        self,
        held: Mapping[Cell, list[Chunk]],
        cleared: Mapping[Cell, list[str]] | None = None,
        salvage: bool = True,
        adding: Mapping[Cell, int] | None = None,
    ) -> Verdict:
        """`cleared` is what earlier verdicts have `confirmed`; `adding`, the replicates to come.

        Without `salvage`, a method that differs anywhere is given up, with no wider sample.
        """
        verdict = Verdict()
        cleared, adding = cleared or {}, adding or {}
        trials = [
            self._open(cell, Stored(held[cell], adding.get(cell, 0)), cleared.get(cell, []))
            for cell in waiting.counted(sorted(held), "Opening the stored results")
        ]
        trials = self._on_the_record(trials, verdict)
        self._sample(trials, wide=False)
        trials = self._on_the_record(trials, verdict)
        for trial in trials:
            self._note_changes(trial)
        erratic = self._erratic(trials)
        if not salvage:
            failed = {trial.label for trial in trials if trial.agreement.differing} - erratic
            verdict.stale |= {t.cell: "it gives other results" for t in trials if t.label in failed}
            trials = [trial for trial in trials if trial.label not in failed]
        differing = [trial for trial in trials if trial.agreement.differing]
        labels = {trial.label for trial in differing}
        scenarios = {trial.cell[0] for trial in differing if trial.label not in erratic}
        doubted = [t for t in trials if t.changed or t.label in labels or t.cell[0] in scenarios]
        self._sample(doubted, wide=True)
        erratic |= self._erratic([trial for trial in doubted if trial.label not in labels])
        for label, own in _by_label(trials).items():
            (_judge_erratic if label in erratic else _judge_exact)(label, own, verdict)
        _note_what_is_kept(
            [t for t in trials if t.changed and t.cell not in verdict.stale], verdict
        )
        verdict.compared = _compared(trials)
        return verdict

    def _open(self, cell: Cell, stored: Stored, cleared: list[str]) -> _Trial:
        setting = self.study.settings[cell[0] - 1]
        method = next(method for method in setting.methods if method.label == cell[1])
        known = min((origin.corrections for origin in stored.origins), default=0)
        return _Trial(cell, stored, cleared, corrections_since(known, method, setting))

    def _on_the_record(self, trials: list[_Trial], verdict: Verdict) -> list[_Trial]:
        """Mark what a correction or an edit has made stale, and return the rest."""
        for trial in trials:
            for fault in (c.fault for c in trial.corrections if c.is_certain):
                why = f"method '{trial.label}' was stored by a release in which {fault}"
                verdict.stale[trial.cell] = why
            for files in (origin.loaded.files for origin in trial.stored.origins):
                now = {name: text for name in files if (text := self._hash_now(name))}
                if edited := changes(files, now | trial.loaded.files):
                    why = f"method '{trial.label}' depends on {min(edited)}, which has changed"
                    verdict.stale[trial.cell] = why
        return [trial for trial in trials if trial.cell not in verdict.stale]

    def _note_changes(self, trial: _Trial) -> None:
        for origin in trial.stored.origins:
            then = origin.loaded
            # R's packages are known only when they are loaded.
            now = {
                n: self._version_now(n) or _GONE for n in then.packages if n.split(":")[0] != "R"
            }
            found = changes(then.packages, now | trial.loaded.packages)
            for name in then.files.keys() - trial.loaded.files.keys():
                found |= {} if self._hash_now(name) else {name: (then.files[name], _GONE)}
            for name, (old, new) in found.items():
                if (entry := f"{name} {old} {new}") not in trial.cleared:
                    trial.changed[name] = old, new
                    trial.entries.append(entry)

    def _sample(self, trials: list[_Trial], wide: bool) -> None:
        """Compute a few more of each trial's replicates, or many, and compare."""
        among = Counter(trial.label for trial in trials for _ in trial.stored.origins)
        wanted: dict[int, dict[str, list[range]]] = defaultdict(dict)
        for trial in waiting.counted(trials, "Choosing the results to check"):
            picked = trial.stored.pick(among[trial.label], wide) - trial.asked
            trial.asked |= picked
            wanted[trial.cell[0]][trial.label] = runs_of(picked)
        by_cell = {trial.cell: trial for trial in trials}

        def receive(task: Task, done: Done) -> None:
            for label, part in done.parts.items():
                by_cell[task.scenario, label].fresh.append(from_columns(part.columns))
                by_cell[task.scenario, label].loaded |= part.loaded

        self._compute([piece for n in wanted for piece in pieces(n, wanted[n])], receive)
        answered = [trial for trial in trials if trial.fresh]
        for trial in waiting.counted(answered, "Comparing with the stored results"):
            fresh = stacked(trial.fresh)
            parts = slices(trial.stored.chunks, runs_of(fresh["replicate"]))
            for chunk, own in groupby(parts, lambda part: part.chunk):
                table = chunk.read(chunk.header.columns)
                earlier = stacked([from_table(rows_of(table, part.replicates)) for part in own])
                trial.agreement.add(earlier, fresh)
            trial.fresh.clear()

    def _erratic(self, trials: list[_Trial]) -> set[str]:
        """The methods that differ from their stored results, and also from call to call."""
        differing = _by_label(trial for trial in trials if trial.agreement.differing)
        places = {
            label: [(t.cell, number) for t in own for number in sorted(t.agreement.differing)]
            for label, own in differing.items()
        }
        return {
            label
            for label, own in places.items()
            if any(self._varies(*place) for place in own[:_SAMPLES_REPEATED])
        }

    def _varies(self, cell: Cell, replicate: int) -> bool:
        """One worker makes all the calls, so that state which outlasts a call shows too."""
        piece = Piece(cell[0], (cell[1],), range(replicate, replicate + 1))
        calls = []

        def receive(task: Task, done: Done) -> None:
            calls.append(from_columns(done.parts[cell[1]].columns))

        self._compute([piece] * _REPEATS, receive, jobs=1)
        return any(Agreement().add(calls[0], rows).differing for rows in calls[1:])


def methods_in_words(labels: Iterable[str]) -> str:
    quoted = [f"'{label}'" for label in dict.fromkeys(labels)]
    return ", ".join(quoted) if len(quoted) <= 5 else f"{len(quoted)} methods"


def _by_label(trials: Iterable[_Trial]) -> dict[str, list[_Trial]]:
    found = defaultdict(list)
    for trial in trials:
        found[trial.label].append(trial)
    return found


def _changed(trials: Iterable[_Trial]) -> Changes:
    return {name: pair for trial in trials for name, pair in trial.changed.items()}


def _compared(trials: Iterable[_Trial]) -> int:
    return sum(len(trial.agreement.compared) for trial in trials)


def _judge_exact(label: str, trials: list[_Trial], verdict: Verdict) -> None:
    """A change that moves only some replicates may hide in any scenario, so it condemns all."""
    differing = [trial for trial in trials if trial.agreement.differing]
    is_patchy = any(trial.agreement.answered - trial.agreement.differing for trial in differing)
    stale = trials if is_patchy else differing
    count = sum(len(trial.agreement.differing) for trial in differing)
    since = f", after a change of {in_words(changed)}" if (changed := _changed(stale)) else ""
    if faults := {c.fault for trial in differing for c in trial.corrections}:
        since += f" (in the release that stored them, {' and '.join(sorted(faults))})"
    for trial in stale:
        verdict.stale[trial.cell] = (
            f"method '{label}' gives other results in {count:,} of {_compared(stale):,} "
            f"replicates that were computed again{since}"
        )
    for trial in (t for t in trials if t.changed and not t.agreement.compared):
        verdict.stale[trial.cell] = (
            f"method '{label}' hangs or crashes, so nothing shows that it survives a change of "
            f"{in_words(trial.changed)}"
        )


def _judge_erratic(label: str, trials: list[_Trial], verdict: Verdict) -> None:
    """No sample can clear a change of version here, and only a gross shift can be seen."""
    why = f"method '{label}' is not reproducible"
    if _has_shifted(trials):
        stale, why = trials, f"{why}, and its estimates have moved by more than its noise"
    else:
        stale = [trial for trial in trials if trial.changed]
        why = f"{why}, so nothing shows that it survives a change of {in_words(_changed(stale))}"
    verdict.stale |= dict.fromkeys((trial.cell for trial in stale), why)
    if len(stale) < len(trials):
        verdict.notes.append(
            f"Method '{label}' is not reproducible: one sample gives it different results. What is "
            "stored is kept, since its code and libraries are the same; after any other change, "
            "use --fresh. To be reproducible, it should draw from an argument `rng`."
        )


def _has_shifted(trials: list[_Trial]) -> bool:
    by_target: dict[str, list[float]] = defaultdict(list)
    for trial in trials:
        for target, shifts in trial.agreement.shifts.items():
            by_target[target] += shifts
    return any(
        abs(np.mean(shifts)) * math.sqrt(len(shifts)) > _LARGEST_T * np.std(shifts, ddof=1)
        for shifts in by_target.values()
        if len(shifts) >= _FEWEST_SHIFTS
    )


def _note_what_is_kept(trials: list[_Trial], verdict: Verdict) -> None:
    verdict.confirmed = {trial.cell: trial.entries for trial in trials}
    if trials:
        labels = methods_in_words(_by_label(trials))
        verdict.notes.append(
            f"Kept the results of {labels} after a change of {in_words(_changed(trials))}: "
            f"{_compared(trials):,} of the {sum(trial.stored.count for trial in trials):,} were "
            "computed again, and all agree."
        )
