"""Saying what is going on, once a wait has lasted a few seconds.

Slow code names itself with `step` or `counted`, which print nothing. Inside `watch`, a thread looks
at the step under way, and reports it on standard error if the wait is long.
"""

import math
import sys
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")

PATIENCE = 2.0
"""Seconds after which a wait is shown. A log gets it after twice that, and then now and again."""
_LOG_SECONDS = 30.0
_LOOK_SECONDS = 0.5
_PAUSE_SECONDS = 1.5  # between two steps, which ends a wait


@dataclass(eq=False)
class _Step:
    words: str
    total: int
    started: float
    done: int = 0

    def after(self, seconds: float) -> str:
        count = f"{self.done:,} of {self.total:,}, " if self.total else ""
        return f"{self.words}: {count}{seconds:.0f} s so far"


_steps: list[_Step] = []
_is_watched = threading.Lock()
_printing = threading.RLock()
_shown: list[str] = []
"""The line that stands on the terminal, if any."""


@contextmanager
def step(words: str, total: int = 0) -> Iterator[_Step]:
    """Name a piece of work that may take long, such as `Reading the file`."""
    current = _Step(words, total, time.monotonic())
    _steps.append(current)
    try:
        yield current
    finally:
        with _printing:
            _steps.remove(current)
            _show_on_terminal("")


def counted(items: Collection[T], words: str) -> Iterator[T]:
    """The items, as a step that knows how far it is."""
    with step(words, len(items)) as current:
        for item in items:
            yield item
            current.done += 1


@contextmanager
def watch(wanted: bool = True) -> Iterator[None]:
    """Report the long steps of the code inside."""
    if not wanted or not _is_watched.acquire(blocking=False):
        yield
        return
    ended = threading.Event()
    watcher = threading.Thread(target=_report, args=(time.monotonic(), ended), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()
        _show_on_terminal("")
        _is_watched.release()


def _report(since: float, ended: threading.Event) -> None:
    """Steps that follow one another make one wait.

    Those from before `since` are left out: a kept traceback can hold a broken loop open.
    """
    logged: tuple[_Step | None, float] = (None, 0.0)
    began = seen = -math.inf
    while not ended.wait(_LOOK_SECONDS):
        with _printing:
            now = time.monotonic()
            patience = PATIENCE if sys.stderr.isatty() else 2 * PATIENCE
            steps = [each for each in _steps if since <= each.started]
            if not steps:
                continue
            if steps[0].started - seen > _PAUSE_SECONDS:
                began = steps[0].started
            seen = now
            if now - began <= patience:
                continue
            shown = [steps[0], *(each for each in steps if now - each.started > patience)][-1]
            if sys.stderr.isatty():
                _show_on_terminal(shown.after(now - began))
            elif now - logged[1] > (_LOG_SECONDS if shown is logged[0] else patience):
                print(shown.after(now - began), file=sys.stderr, flush=True)
                logged = shown, now


def _show_on_terminal(line: str) -> None:
    """Write over the last line, and leave the cursor where any other message will do the same."""
    if line or _shown:
        width = len(_shown.pop()) if _shown else 0
        print(line.ljust(width), end="\r", file=sys.stderr, flush=True)
        _shown.extend([line] if line else [])
