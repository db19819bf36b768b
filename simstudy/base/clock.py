"""Keeping start-up out of a method's time: imports, compiling, and the start of R.

The marks are numbers that a worker shares with its supervisor, which enforces the time limit.
"""

from collections.abc import Iterator, MutableSequence
from contextlib import contextmanager

RESTARTS, STOPS = 0, 1
marks: MutableSequence[int] = [0, 0]


def restart() -> None:
    """Give the present call its whole time limit again, and leave it out of the timing."""
    marks[RESTARTS] += 1


def stop() -> None:
    restart()
    marks[STOPS] += 1


def go_on() -> None:
    marks[STOPS] -= 1


@contextmanager
def stopped() -> Iterator[None]:
    """Within, no time limit runs."""
    stop()
    try:
        yield
    finally:
        go_on()
