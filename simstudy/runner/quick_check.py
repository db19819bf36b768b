"""Checking a small, finished study of built-ins in this process.

A worker takes longer to start than that check takes. This is only a short cut to "all agree":
whatever else comes of it, workers make the whole check again, and they decide.
"""

from collections.abc import Mapping
from time import monotonic

from simstudy.base import waiting
from simstudy.runner.chunks import Chunk
from simstudy.runner.manifest import Cell
from simstudy.runner.plan import Piece, Receive
from simstudy.runner.pool import has_idle_workers
from simstudy.runner.recheck import Recheck
from simstudy.runner.resolve import work_of
from simstudy.runner.task import Task, Timing
from simstudy.scenario.scenario import Designed
from simstudy.study.load import Study

_MOST_CELLS = 100
_SLOWEST_CALL, _MOST_SECONDS = 0.1, 3.0


class _NeedsWorkers(Exception):
    """There is doubt, or more work than one process should do."""


def agrees_here(
    study: Study,
    held: Mapping[Cell, list[Chunk]],
    cleared: Mapping[Cell, list[str]],
    timings: list[Timing],
) -> bool:
    """Whether the usual few replicates agree, and nothing has changed. `timings` are the cells'."""
    is_quick = all(one.seconds < _SLOWEST_CALL * one.calls for one in timings)
    if len(held) > _MOST_CELLS or not is_quick or has_idle_workers() or _has_users_code(study):
        return False
    from simstudy.runner.loop import run_replicates

    deadline, is_first = monotonic() + _MOST_SECONDS, True

    def compute(todo: list[Piece], receive: Receive, jobs: int | None = None) -> None:
        nonlocal is_first
        for scenario, labels, replicates in todo:
            if not is_first or monotonic() > deadline:
                raise _NeedsWorkers
            done = run_replicates(work_of(study, study.settings[scenario - 1]), labels, replicates)
            receive(Task(scenario, b"", labels, replicates, _MOST_SECONDS), done)
        is_first = False

    try:
        with waiting.step("Checking the stored results"):
            verdict = Recheck(study, compute).judge(held, cleared)
    except Exception:  # the workers will meet any other trouble too, and say what it is
        return False
    return not verdict.stale and not verdict.notes


def _has_users_code(study: Study) -> bool:
    """That may hang or crash, so it runs on workers alone."""
    return any(
        not isinstance(setting.scenario, Designed)
        or setting.built_with.files
        or not all(one.is_built_in for method in setting.methods for one in method.functions)
        for setting in study.settings
    )
