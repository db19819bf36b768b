"""Filling a store: joblib hands tasks to workers here or on a cluster, and results are stored."""

import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, NamedTuple

from simstudy.base.errors import InputError
from simstudy.runner.manifest import Cell
from simstudy.runner.nodes import ClusterNodes, LocalWorkers
from simstudy.runner.origins import in_words
from simstudy.runner.plan import TASK_SECONDS, Piece, Plan, Receive, pieces
from simstudy.runner.pool import Pool, cores, run_on_cluster, stop_idle_workers
from simstudy.runner.progress import COMPILING, Progress
from simstudy.runner.recheck import Recheck
from simstudy.runner.resolve import work_of
from simstudy.runner.store import Store
from simstudy.runner.task import DRAWING, Done, Task
from simstudy.study.load import Study

_FIRST_REPLICATES = 10
_LONG_RUN = 100_000


class _Workers(NamedTuple):
    """A joblib backend, the function that runs one task on it, and its present size."""

    backend: Any
    call: Callable[[Task], tuple[Task, Done]]
    size: Callable[[], int]

    def results(self, tasks: Iterator[Task], count: int) -> Generator[tuple[Task, Done]]:
        """As `count` workers finish them. One alone needs nobody to share out the tasks."""
        if count == 1:
            return (self.call(task) for task in tasks)
        from joblib import Parallel

        parallel = Parallel(
            count,
            backend=self.backend,
            return_as="generator_unordered",
            batch_size=1,
            pre_dispatch="n_jobs",
        )
        return parallel((self.call, (task,), {}) for task in tasks)


class Engine:
    """Computes what a store lacks."""

    def __init__(self, study: Study, jobs: int | None, cluster: str | None, progress: Progress):
        if jobs is not None and jobs < 1 and jobs != -1:
            raise InputError(f"jobs should be at least 1, or -1 for all cores, but is {jobs}")
        self._study, self._jobs, self._cluster, self._progress = study, jobs, cluster, progress
        self._pool, self._run = Pool(self._notify), uuid.uuid4().hex
        self._work: tuple[int, bytes] = 0, b""
        self._failed: Counter[Cell] = Counter()
        self._worked: set[Cell] = set()
        self._local = LocalWorkers()
        self._nodes = ClusterNodes(study.folder, self._pool.run, progress.say)

    @property
    def recheck(self) -> Recheck:
        """What judges stored results on this engine's workers."""
        return Recheck(self._study, self._compute_again)

    def fill(self, store: Store, wanted: Mapping[int, range], announce: bool = False) -> None:
        """Compute and store the `wanted` replicates of each scenario, where they are missing."""
        todo = []
        for number, run in wanted.items():
            labels = store.scenario(number).methods
            todo += pieces(number, {label: store.missing(number, label, run) for label in labels})
        left: Counter[Cell] = Counter()
        for piece in todo:
            left.update({(piece.scenario, label): len(piece.replicates) for label in piece.labels})
        if announce:
            self._announce(store, wanted, left.total())

        def keep(task: Task, done: Done) -> None:
            for label, part in done.parts.items():
                cell = task.scenario, label
                store.ledger.add_time(store.key(*cell), part.timing)
                store.add(*cell, done.replicates, part.columns, part.loaded)
                left[cell] -= len(done.replicates)
                if not left[cell]:
                    store.compact(*cell)
            self._tell_of_trouble(store, task, done)

        try:
            self._compute(self._study.spec.name, todo, keep, self._jobs)
        finally:
            store.save_ledger()
        self._nodes.report()
        if self._local.upgraded:
            self._recheck_after_upgrade(store)
        if sum(len(piece.replicates) for piece in todo) >= _LONG_RUN:
            stop_idle_workers()  # the summary has more use for their memory

    def _compute_again(self, todo: list[Piece], receive: Receive, jobs: int | None = None) -> None:
        self._compute("checking stored results", todo, receive, jobs or self._jobs)

    def _compute(self, title: str, todo: list[Piece], receive: Receive, jobs: int | None) -> None:
        total, plan = sum(len(piece.replicates) for piece in todo), Plan(todo)
        if total:
            with self._workers(total, jobs) as workers, self._progress.counting(title, total):
                while plan:
                    self._round(plan, workers, receive)

    def _recheck_after_upgrade(self, store: Store) -> None:
        words, self._local = in_words(self._local.upgraded), LocalWorkers()
        stop_idle_workers()
        cells = store.manifest.cell_keys()
        verdict = self.recheck.judge({c: chunks for c in cells if (chunks := store.chunks(*c))})
        if verdict.stale:
            raise InputError(
                f"{words} changed during the run, and {min(verdict.stale.values())}. The same "
                "command computes again what is stale."
            )
        for note in verdict.notes:
            self._progress.say(note)

    def _round(self, plan: Plan, workers: _Workers, receive: Receive) -> None:
        """Run tasks until the plan is empty, or until more workers have joined."""
        count, outgrown = workers.size(), False
        feed = iter(lambda: None if outgrown else plan.take(count), None)
        results = workers.results(map(self._task, feed), count)
        try:
            for task, done in results:
                plan.record(Piece(task.scenario, task.labels, task.replicates), done)
                (self._local if self._cluster is None else self._nodes).admit(task, done)
                receive(task, done)
                self._progress.advance(len(done.replicates))
                outgrown |= workers.size() > count
        finally:
            with warnings.catch_warnings(action="ignore"):  # that tasks were cancelled
                results.close()

    def _announce(self, store: Store, wanted: Mapping[int, range], left: int) -> None:
        asked = sum(len(run) * len(store.scenario(n).methods) for n, run in wanted.items())
        if left < asked:
            rest = f"computing the other {left:,}" if left else "nothing is left to compute"
            self._progress.mention(
                f"{store.folder} holds {asked - left:,} of the {asked:,} results; {rest}."
            )

    @contextmanager
    def _workers(self, total: int, jobs: int | None) -> Iterator[_Workers]:
        if self._cluster is not None:
            if find_spec("distributed") is None:
                raise InputError('a cluster needs the extra dask: pip install ".[dask]"')
            from simstudy.runner.cluster import connect

            with connect(self._cluster, self._progress) as cluster:
                yield _Workers(cluster, run_on_cluster, cluster.effective_n_jobs)
            return
        count = min(jobs if jobs and jobs > 0 else cores(), total)
        self._pool.warm_up(count)
        try:
            # Each thread only waits for its own worker process, which it can stop and replace.
            yield _Workers("threading", self._pool.run, lambda: count)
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
            run=self._run,
        )

    def _tell_of_trouble(self, store: Store, task: Task, done: Done) -> None:
        for label, part in done.parts.items():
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
            if part.batch_fault:
                self._progress.say_once(
                    ("batch", label),
                    f"The batch form of method '{label}' failed, so those samples went to the "
                    f"estimator one at a time. That costs only time.\n{part.batch_fault}",
                )
        if done.used_global_rng:
            self._progress.say_once(
                "global rng",
                "An estimator or generator uses the global random state of NumPy or `random`, so "
                "its results may not be reproducible. Give it an argument `rng`, and draw from it.",
            )

    def _notify(self, what: str, task: Task, place: tuple[int, int]) -> None:
        if what == "compiling":
            self._progress.mention(COMPILING)
            return
        who = "Drawing the sample" if place[1] == DRAWING else f"Method '{task.labels[place[1]]}'"
        where = f"replicate {place[0]}" if place[0] > 0 else f"a batch from replicate {-place[0]}"
        self._progress.say_once(
            ("slow", who),
            f"{who} has spent over a minute on {where} of scenario {task.scenario}. "
            "If it hangs, stop with Ctrl-C and run again with --time-limit SECONDS.",
        )
