"""What a run tells the user while it works: notices, and a bar with the time left."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

COMPILING = "Compiling the inner loops for this machine: once only, and up to half a minute."
_FIRST_LOG_SECONDS, _LOG_SECONDS = 5, 30


class Progress:
    """Writes to standard error. In a log, a line now and then stands in for the bar."""

    def __init__(self, show: bool = True) -> None:
        self._show = show
        self._said: set[object] = set()
        self._bar: Any = None
        self._total = self._done = self._first = 0
        self._started = self._due = 0.0

    def say(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def say_once(self, topic: object, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            self.say(message)

    def mention(self, message: str) -> None:
        """Say what only someone who is watching needs to know."""
        if self._show:
            self.say_once(message, message)

    @contextmanager
    def counting(self, name: str, total: int) -> Iterator[None]:
        """Show the progress of `total` replicates."""
        self._total, self._done, self._first = total, 0, 0
        self._bar = _new_bar() if self._show else None
        if self._bar is None:
            yield
            return
        self._bar.add_task(name, total=total)
        with self._bar:
            yield

    def advance(self, replicates: int) -> None:
        self._done += replicates
        now = time.monotonic()
        if self._bar is not None:
            self._bar.advance(self._bar.task_ids[0], replicates)
        elif not self._first:  # the wait for the first result is mostly loading and compiling
            self._first, self._started, self._due = self._done, now, now + _FIRST_LOG_SECONDS
        elif self._show and now > self._due and self._done < self._total:
            self._due = now + _LOG_SECONDS
            left = (now - self._started) * (self._total - self._done) / (self._done - self._first)
            self.say(f"{self._done:,} of {self._total:,} replicates, about {duration(left)} left")


def duration(seconds: float) -> str:
    """A rough length of time in words."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def _new_bar() -> Any:
    import simstudy.base.rich_first  # noqa: F401, I001
    from rich.console import Console

    terminal = Console(stderr=True)
    if not terminal.is_terminal:
        return None
    from rich import progress

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=terminal,
        transient=True,
        refresh_per_second=4,
    )
