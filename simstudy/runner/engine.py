"""Filling a store: joblib hands tasks to workers here or on a cluster, and results are stored."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from simstudy.base.errors import InputError
from simstudy.base.usercode import digest
from simstudy.runner.library import library_fingerprint
from simstudy.runner.plan import TASK_SECONDS, Piece, Plan, pieces
from simstudy.runner.pool import Pool, run_on_cluster
from simstudy.runner.progress import COMPILING, Progress
from simstudy.runner.resolve import work_of
from simstudy.runner.store import Store
from simstudy.runner.task import DRAWING, Done, Task
from simstudy.study.load import Study

_FIRST_REPLICATES = 10


class Engine:
    """Computes what a store lacks."""

    def __init__(self, study: Study, jobs: int | None, cluster: str | None, progress: Progress):
        if jobs is not None and jobs < 1 and jobs != -1:
            raise InputError(f"jobs should be at least 1, or -1 for all cores, but is {jobs}")
        self._study, self._jobs, self._cluster, self._progress = study, jobs, cluster, progress
        functions = (method.function for setting in study.settings for method in setting.methods)
        imported = {f.fingerprint for f in functions if f.source is None and f.given is None}
        self._code = digest(*sorted(imported))
        self._pool = Pool(self._code, self._notify)
        self._work: tuple[int, bytes] = 0, b""
        self._failed: Counter[tuple[int, str]] = Counter()
        self._worked: set[tuple[int, str]] = set()

    def fill(self, store: Store, wanted: Mapping[int, range], announce: bool = False) -> None:
        """Compute and store the `wanted` replicates of each scenario, where they are missing."""
        todo = []
        for number, run in wanted.items():
            labels = store.scenario(number).methods
            todo += pieces(number, {label: store.missing(number, label, run) for label in labels})
        total = sum(len(piece.replicates) for piece in todo)
        if announce:
            self._announce(store, wanted, todo)
        if not total:
            return
        with self._workers(total) as (parallel, call, count), ExitStack() as stack:
            stack.enter_context(self._progress.counting(self._study.spec.name, total))
            plan = Plan(todo, count)
            while plan:
                results = parallel((call, (self._task(piece),), {}) for piece in plan)
                stack.callback(_abandon, results)
                for task, done in results:
                    plan.record(Piece(task.scenario, task.labels, task.replicates), done)
                    self._keep(store, task, done)

    def _announce(self, store: Store, wanted: Mapping[int, range], todo: list[Piece]) -> None:
        asked = sum(len(run) * len(store.scenario(n).methods) for n, run in wanted.items())
        left = sum(len(piece.replicates) * len(piece.labels) for piece in todo)
        if left < asked:
            rest = f"computing the other {left:,}" if left else "nothing is left to compute"
            self._progress.mention(
                f"{store.folder} holds {asked - left:,} of the {asked:,} results; {rest}."
            )

    @contextmanager
    def _workers(self, total: int) -> Iterator[tuple[Any, Callable[..., Any], int]]:
        """A joblib `Parallel`, the function that runs one task, and the number of workers."""
        import joblib

        options = {"return_as": "generator_unordered", "batch_size": 1, "pre_dispatch": "n_jobs"}
        if self._cluster is not None:
            from simstudy.runner.cluster import dask_backend

            with dask_backend(self._cluster, self._progress) as count:
                call = partial(run_on_cluster, code=self._code)
                yield joblib.Parallel(-1, **options), call, count
            return
        count = min(joblib.cpu_count() if self._jobs in (None, -1) else self._jobs, total)
        self._pool.warm_up(count)
        try:
            # Each thread only waits for its own worker process, which it can stop and replace.
            yield joblib.Parallel(count, backend="threading", **options), self._pool.run, count
        except BaseException:
            self._pool.cancel()
            raise

    def _task(self, piece: Piece) -> Task:
        if self._work[0] != piece.scenario:
            setting = self._study.settings[piece.scenario - 1]
            self._work = piece.scenario, work_of(self._study, setting).packed()
        return Task(
            piece.scenario,
            self._work[1],
            piece.labels,
            piece.replicates,
            seconds=2 * TASK_SECONDS,
            time_limit=self._study.spec.time_limit,
            library=library_fingerprint(),
        )

    def _keep(self, store: Store, task: Task, done: Done) -> None:
        for label, part in done.parts.items():
            store.add(task.scenario, label, done.replicates, part.columns)
            cell = task.scenario, label
            self._failed[cell] += len(done.replicates)
            if part.usable:
                self._worked.add(cell)
            enough = min(_FIRST_REPLICATES, store.scenario(task.scenario).replicates)
            if cell not in self._worked and self._failed[cell] >= enough:
                reasons = part.columns["failure"]
                self._progress.say_once(
                    ("fails", label),
                    f"Method '{label}' failed on each of its first {self._failed[cell]} replicates "
                    f"of scenario {task.scenario}. The run goes on; Ctrl-C stops it.\n"
                    f"{part.traceback or (reasons if isinstance(reasons, str) else reasons[0])}",
                )
        if done.used_global_rng:
            self._progress.say_once(
                "global rng",
                "An estimator or generator uses the global random state of NumPy or `random`, so "
                "its results may not be reproducible. Give it an argument `rng`, and draw from it.",
            )
        self._progress.advance(len(done.replicates))

    def _notify(self, what: str, task: Task, place: tuple[int, int]) -> None:
        if what == "compiling":
            self._progress.mention(COMPILING)
            return
        who = "Drawing the sample" if place[1] == DRAWING else f"Method '{task.labels[place[1]]}'"
        self._progress.say_once(
            ("slow", who),
            f"{who} has spent over a minute on replicate {place[0]} of scenario {task.scenario}. "
            "If it hangs, stop with Ctrl-C and run again with --time-limit SECONDS.",
        )


def _abandon(results: Any) -> None:
    """Close joblib's generator without its warning that tasks were cancelled."""
    with warnings.catch_warnings(action="ignore"):
        results.close()
