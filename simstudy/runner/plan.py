"""Cutting the missing replicates into tasks of about a second each."""

import threading
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

from simstudy.runner.task import Done, Task

TASK_SECONDS = 1.0
_FIRST_SIZE = 500
_LARGEST_SIZE = 50_000

Receive = Callable[[Task, Done], None]


class Piece(NamedTuple):
    """Replicates of one scenario that the same methods lack."""

    scenario: int
    labels: tuple[str, ...]
    replicates: range


def pieces(scenario: int, missing: Mapping[str, list[range]]) -> list[Piece]:
    """Group what each method lacks, so that a sample is drawn once for all that need it."""
    edges: dict[int, set[str]] = defaultdict(set)  # where a method begins or ceases to lack any
    for label, runs in missing.items():
        for run in runs:
            edges[run.start] ^= {label}
            edges[run.stop] ^= {label}
    found, lacking = [], set[str]()
    for start, stop in pairwise(sorted(edges)):
        lacking ^= edges[start]
        if labels := tuple(label for label in missing if label in lacking):
            found.append(Piece(scenario, labels, range(start, stop)))
    return found


class Plan:
    """Hands out pieces, sized by how fast the earlier ones went. No result depends on the sizes."""

    def __init__(self, todo: list[Piece]) -> None:
        self._todo = deque(todo)
        self._left = sum(len(piece.replicates) for piece in todo)
        self._seconds_each: dict[tuple[str, ...], float] = {}
        self._lock = threading.Lock()

    def __bool__(self) -> bool:
        return bool(self._todo)

    def take(self, workers: int) -> Piece | None:
        """The next piece for one of so many workers; None if all are handed out."""
        with self._lock:
            if not self._todo:
                return None
            piece = self._todo.popleft()
            each = self._seconds_each.get(piece.labels)
            size = _FIRST_SIZE if each is None else min(TASK_SECONDS / each, _LARGEST_SIZE)
            # Near the end, smaller tasks keep every worker busy to the last.
            share = max(self._left / workers, 1 if each is None else 0.1 / each)
            count = max(int(min(size, share)), 1)
            if count < len(piece.replicates):
                self._todo.appendleft(piece._replace(replicates=piece.replicates[count:]))
            piece = piece._replace(replicates=piece.replicates[:count])
            self._left -= len(piece.replicates)
            return piece

    def record(self, piece: Piece, done: Done) -> None:
        """Learn from a result, and take back what the worker left undone."""
        with self._lock:
            if len(done.replicates) > 1:  # the time of a lone one may be that of compiling
                self._seconds_each[piece.labels] = max(done.seconds_each, 1e-6)
            if rest := piece.replicates[len(done.replicates) :]:
                self._todo.appendleft(piece._replace(replicates=rest))
                self._left += len(rest)
