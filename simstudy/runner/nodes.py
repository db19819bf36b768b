"""Holding all the workers of a run to one version of the code, as their results come in."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from math import inf
from pathlib import Path

from simstudy.base.errors import InputError
from simstudy.base.loaded import MODULE, WHOLE_PACKAGE, Loaded, file_hash, versions_here
from simstudy.runner.agreement import Agreement
from simstudy.runner.arrays import from_columns
from simstudy.runner.origins import Changes, changes, in_words
from simstudy.runner.task import Done, Part, Task

_PER_SCENARIO, _PER_METHOD = 30, 150


class LocalWorkers:
    """Notices an edit or an upgrade during a run, which a worker that starts later would load."""

    def __init__(self) -> None:
        self._first: dict[str, Loaded] = defaultdict(Loaded)
        self.upgraded: Changes = {}

    def admit(self, task: Task, done: Done) -> None:
        for label, part in done.parts.items():
            first = self._first[label]
            if edited := changes(first.files, part.loaded.files):
                raise InputError(
                    f"{min(edited)} was edited during the run, and method '{label}' has met both "
                    "versions. The same command computes again what is stale."
                )
            self.upgraded |= changes(first.packages, part.loaded.packages)
            self._first[label] = part.loaded | first


class ClusterNodes:
    """Compares each node with this machine: by what it loaded, and if that differs, by results."""

    def __init__(
        self,
        folder: Path,
        run_here: Callable[[Task], tuple[Task, Done]],
        say: Callable[[str], None],
    ) -> None:
        self._run_here, self._say = run_here, say
        self._hash_here = cache(lambda name: file_hash(name, folder))
        self._versions_here = cache(versions_here)
        self._reference: dict[str, Loaded] = defaultdict(Loaded)
        self._compared: dict[tuple[str, str], Counter[int]] = defaultdict(Counter)

    def admit(self, task: Task, done: Done) -> None:
        """Refuse results that this machine would not have given."""
        for label, part in done.parts.items():
            reference = self._reference_for(task, label, part.loaded)
            if edited := changes(reference.files, part.loaded.files):
                raise InputError(
                    f"a Dask worker has another version of {min(edited)}, which method '{label}' "
                    "uses; install the same on all. None of that worker's results is stored."
                )
            if changed := changes(reference.packages, part.loaded.packages):
                self._compare(task, done.replicates, label, part, changed)

    def report(self) -> None:
        """Say what was accepted from nodes with other versions, and on what evidence."""
        totals: Counter[str] = Counter()
        for (_, words), counts in self._compared.items():
            totals[words] += counts.total()
        self._compared.clear()
        for words, total in totals.items():
            self._say(
                f"Kept the results of Dask workers with another version of {words}: {total:,} "
                "were computed again here, and all agree."
            )

    def _reference_for(self, task: Task, label: str, loaded: Loaded) -> Loaded:
        """What this machine has; for what it lacks, what the first node had."""
        known = self._reference[label]
        if "R" in loaded.packages and "R" not in known.packages:  # only R knows its versions
            known |= self._here(task, label, task.replicates[:1])[1].loaded
        installed = (name for name in loaded.files if name.startswith((MODULE, WHOLE_PACKAGE)))
        here = Loaded(
            packages=self._versions_here(frozenset(loaded.packages)),
            files={name: text for name in installed if (text := self._hash_here(name))},
        )
        self._reference[label] = loaded | here | known
        return self._reference[label]

    def _compare(self, task: Task, done: range, label: str, part: Part, changed: Changes) -> None:
        counts = self._compared[label, in_words(changed)]
        size = min(_PER_SCENARIO - counts[task.scenario], _PER_METHOD - counts.total())
        if size <= 0:
            return
        run, own = self._here(task, label, done[:size])
        counts[task.scenario] += len(run)
        agreement = Agreement().add(from_columns(own.columns), from_columns(part.columns))
        if agreement.differing:
            raise InputError(
                f"a Dask worker has another version of {in_words(changed)}, and method '{label}' "
                f"gives other results there than here, in {len(agreement.differing)} of "
                f"{len(agreement.compared)} replicates. Install the same on all, and run again."
            )

    def _here(self, task: Task, label: str, replicates: range) -> tuple[range, Part]:
        _, done = self._run_here(replace(task, labels=(label,), replicates=replicates, seconds=inf))
        return done.replicates, done.parts[label]
