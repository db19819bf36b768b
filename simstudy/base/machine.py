"""Telling what happened to the machine from what a method did. Only the latter is a result."""

import errno
import os
import signal

_FAULTS = ("ENOSPC", "EDQUOT", "EFBIG", "EROFS", "EIO", "ESTALE", "ENFILE")
_NUMBERS = [getattr(errno, name) for name in _FAULTS if hasattr(errno, name)]
_WORDS = [os.strerror(number) for number in _NUMBERS]
_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGINT", "SIGHUP")


class MachineFault(BaseException):
    """The run cannot go on here. It is no `Exception`, so that no estimator takes it for one."""


def stop_if_of_the_machine(trouble: BaseException | str) -> None:
    """Raise `MachineFault` if an error, its cause, or a message speaks of a full or failed disk.

    R and compiled libraries give the system's words, but not its number.
    """
    seen: list[object] = []
    link: BaseException | str | None = trouble
    while link is not None and not any(link is earlier for earlier in seen):
        if isinstance(link, OSError) and link.errno in _NUMBERS:
            raise MachineFault(str(link))
        if any(words in str(link) for words in _WORDS):
            raise MachineFault(" ".join(str(link).split()))
        seen.append(link)
        link = None if isinstance(link, str) else link.__cause__ or link.__context__


def cause_of_death(status: int) -> str:
    """A process's return code in words."""
    names = {-number.value: number.name for number in signal.Signals}
    return names.get(status, f"exit status {status}")


def is_to_blame(deaths: int, status: int) -> bool:
    """Whether a call is the cause, when its process has died in it so many times.

    A call that crashes does so again on the same sample, and a kill from outside seldom falls on
    the same call twice. The signals that people and schedulers send get one more try.
    """
    return deaths >= (3 if cause_of_death(status) in _FROM_OUTSIDE else 2)
