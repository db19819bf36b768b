"""Worker processes that outlive a run, and what is done when one is lost in a task."""

import atexit
import os
import sys
import threading
from collections import Counter
from dataclasses import replace
from pathlib import Path

from simstudy.base.errors import InputError
from simstudy.base.machine import cause_of_death, is_to_blame
from simstudy.runner.process import Notify, WorkerLost, WorkerProcess
from simstudy.runner.task import DIED, ELSEWHERE, TIMED_OUT, Done, Task

_IDLE: list[tuple[object, WorkerProcess]] = []
_LOCK = threading.Lock()
# pytest sets the first for each test, and importing joblib sets the second. Neither bears on a run.
_HARMLESS_VARIABLES = ("PYTEST_CURRENT_TEST", "KMP_INIT_AT_FORK")


class Cancelled(Exception):
    """The run that this task belongs to has ended."""


class Pool:
    """The workers of one run. A later run reuses those that started as its own would."""

    def __init__(self, notify: Notify = lambda *_: None) -> None:
        environment = {k: v for k, v in os.environ.items() if k not in _HARMLESS_VARIABLES}
        here = Path().stat()  # a worker stays in its folder, though that be renamed or removed
        self._kind = Path.cwd(), here.st_dev, here.st_ino, list(sys.path), environment
        self._notify = notify
        self._busy: set[WorkerProcess] = set()
        self._cancelled = False

    def warm_up(self, count: int) -> None:
        """Start workers now, so that they load while the caller does."""
        for worker in [self._take() for _ in range(count)]:
            self._give_back(worker)

    def run(self, task: Task) -> tuple[Task, Done]:
        """Run `task` as far as its first hang or crash, which costs that one method its result."""
        attempt = task
        deaths: Counter[tuple[int, int] | None] = Counter()
        while True:
            worker = self._take()
            try:
                done = worker.run(attempt, self._notify)
            except BaseException as error:
                self._discard(worker)
                if not isinstance(error, WorkerLost):
                    raise
                if error.place[1] == ELSEWHERE:
                    stop_idle_workers()  # they may be out of date for the same reason
                attempt = _after_loss(attempt, error, deaths)
            else:
                self._give_back(worker)
                return task, done

    def cancel(self) -> None:
        """Stop the workers that are still in a task."""
        with _LOCK:
            self._cancelled = True
            busy = list(self._busy)
        for worker in busy:
            self._discard(worker)

    def _take(self) -> WorkerProcess:
        with _LOCK:
            if self._cancelled:
                raise Cancelled
            while _IDLE and _IDLE[-1][0] != self._kind:
                _IDLE.pop()[1].stop()
            worker = _IDLE.pop()[1] if _IDLE else WorkerProcess()
            self._busy.add(worker)
            return worker

    def _give_back(self, worker: WorkerProcess) -> None:
        with _LOCK:
            if worker in self._busy:
                self._busy.remove(worker)
                _IDLE.append((self._kind, worker))

    def _discard(self, worker: WorkerProcess) -> None:
        with _LOCK:
            if worker in self._busy:
                self._busy.remove(worker)
                worker.stop()


def cores() -> int:
    """How many this process may use. A job that has one is spared the import of joblib."""
    if hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) == 1:
        return 1
    from joblib import cpu_count

    return cpu_count()


def run_on_cluster(task: Task) -> tuple[Task, Done]:
    """`Pool.run` on another machine. The result says what that machine loaded."""
    return Pool().run(task)


def _after_loss(task: Task, loss: WorkerLost, deaths: Counter[tuple[int, int] | None]) -> Task:
    """The task to try next. A death is blamed on an estimator only if it recurs in one call."""
    if loss.place[0] < 0 and loss.place[1] != ELSEWHERE:
        return replace(task, singly=True)  # which finds the replicate, if one is to blame
    if loss.status is None:
        reason = f"{TIMED_OUT} of {task.time_limit:g} s"
    else:
        cause, place = (
            cause_of_death(loss.status),
            None if loss.place[1] == ELSEWHERE else loss.place,
        )
        deaths[place] += 1
        if deaths[None] > 3:
            raise InputError(f"worker processes keep dying outside any estimator ({cause})")
        if place is None or not is_to_blame(deaths[place], loss.status):
            return task
        reason = f"{DIED} ({cause})"
    lost = {**task.lost, loss.place: reason}
    replicates = range(task.replicates.start, max(lost)[0] + 1)
    return replace(task, replicates=replicates, lost=lost, seconds=float("inf"))


def has_idle_workers() -> bool:
    return bool(_IDLE)


@atexit.register
def stop_idle_workers() -> None:
    with _LOCK:
        while _IDLE:
            _IDLE.pop()[1].stop()
