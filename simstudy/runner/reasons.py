"""An error or a warning in words: one line for the store, and where it arose for the user."""

import sys
import traceback
from types import FrameType

from simstudy.base import spaces, usercode
from simstudy.base.errors import Undefined
from simstudy.plugins.contract import MalformedResult, speaks_of_result

_LONGEST_REASON = 500
_OF_WARNINGS = ("warnings", "_py_warnings")
_PLUMBING = (spaces.__file__, usercode.__file__)


def reason_of(error: BaseException) -> str:
    """An exception as the one line that the store keeps."""
    if isinstance(error, Undefined):
        return _shortened(str(error) or "undefined")
    kind = "malformed result" if isinstance(error, MalformedResult) else type(error).__name__
    return _shortened(f"{kind}: {error}".removesuffix(": "))


def _shortened(text: str) -> str:
    line = " ".join(text.encode(errors="replace").decode().split())
    return line if len(line) <= _LONGEST_REASON else f"{line[:_LONGEST_REASON]}..."


def traceback_of(error: BaseException) -> str:
    """The traceback from where the loop left off."""
    frames = error.__traceback__.tb_next if error.__traceback__ else None
    told = traceback.TracebackException(type(error), error, frames)
    told.stack[:] = [frame for frame in told.stack if frame.filename not in _PLUMBING]
    return "".join(told.format()).rstrip()


class Listener:
    """Stands in for `warnings.showwarning`, and keeps those that bear on one method's results.

    Attributes:
        heard: the first warning of the present call. The loop sets it back to None.
        first: the first of all, after the calls that led to it.
    """

    def __init__(self, loop_file: str) -> None:
        self.heard: str | None = None
        self.first: str | None = None
        self._loop_file = loop_file

    def __call__(self, message: Warning | str, category: type[Warning], *where: object) -> None:
        if self.heard or not speaks_of_result(category):
            return
        calls: list[tuple[FrameType, int]] = []
        for frame, line in traceback.walk_stack(sys._getframe(1)):
            file = frame.f_code.co_filename
            if file == self._loop_file:
                break
            if file.startswith("<frozen importlib"):
                return  # a module is being imported, which only a worker's first call would hear
            if file not in _PLUMBING and frame.f_globals.get("__name__") not in _OF_WARNINGS:
                calls.append((frame, line))
        self.heard = _shortened(f"{category.__name__}: {message}")
        if self.first is None:
            in_r = getattr(message, "calls", None)
            stack = in_r or "".join(traceback.StackSummary.extract(reversed(calls)).format())
            self.first = stack + self.heard
