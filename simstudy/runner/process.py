"""The parent's end of a worker process: sends it a task, and notices a hang or a death."""

import contextlib
import json
import mmap
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from simstudy.base.clock import RESTARTS, STOPS
from simstudy.base.errors import InputError
from simstudy.runner.task import CLOCK, ELSEWHERE, MARKER_BYTES, REPLICATE, STAGE, Done, Task

_START = (
    "import gc, json, sys; gc.disable(); sys.path[:] = json.loads(sys.argv[1]); "
    "from simstudy.runner.worker import serve; serve(sys.argv[2])"
)
_ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_POLL_SECONDS = 0.05
_LONGEST_POLL = 0.15  # more than this between two polls, and the supervisor itself was held up
_SLOW_SECONDS = 60

Notify = Callable[[str, Task, tuple[int, int]], None]
"""Told of `compiling`, and of a call that is `slow`, with the (replicate, stage) it is at."""


class WorkerLost(Exception):
    """The worker died with `status` at `place`, or with a status of None was stopped as hung."""

    def __init__(self, place: tuple[int, int], status: int | None) -> None:
        self.place, self.status = place, status


class WorkerProcess:
    """A long-lived Python process in a group of its own, which Ctrl-C does not reach."""

    def __init__(self) -> None:
        handle, name = tempfile.mkstemp(prefix="simstudy-")
        self._marker_file = Path(name)
        with os.fdopen(handle, "r+b", buffering=0) as file:
            file.write(bytes(MARKER_BYTES))
            self._marker = memoryview(mmap.mmap(file.fileno(), MARKER_BYTES)).cast("q")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps(list(map(str, sys.path))), name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **dict.fromkeys(_ONE_THREAD, "1"), "MPLBACKEND": "Agg"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._replies: queue.Queue[tuple[str, Any]] = queue.Queue()
        threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                reply = pickle.load(pipe)
                if reply[0] == "ready":
                    self._remove_marker_file()
                else:
                    self._replies.put(reply)

    def _remove_marker_file(self) -> None:
        with contextlib.suppress(OSError):  # Windows keeps a file that is mapped
            self._marker_file.unlink()

    def run(self, task: Task, notify: Notify) -> Done:
        """The task's result. After `WorkerLost`, this worker is of no more use."""
        self._marker[STAGE] = ELSEWHERE
        if self._process.stdin is not None:
            with contextlib.suppress(OSError, ValueError):  # a dead worker is noticed below
                self._process.stdin.write(pickle.dumps(task))
                self._process.stdin.flush()
        last, polled, spent = None, time.monotonic(), 0.0
        while True:
            try:
                kind, content = self._replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                kind, content = "waiting", None
            if kind == "done":
                return content
            if kind == "error":
                raise InputError(f"a worker could not run scenario {task.scenario}:\n{content}")
            if kind == "refused":
                raise InputError(f"in scenario {task.scenario}, {content}")
            if kind == "machine":
                raise InputError(
                    f"the machine failed in scenario {task.scenario}: {content}. No method is "
                    "blamed, and finished work is stored: once that is mended, the same command "
                    "goes on from there."
                )
            status = self._process.poll()
            place = self._marker[REPLICATE], self._marker[STAGE]
            if status is not None:
                raise WorkerLost(place, status)
            if kind == "compiling":
                notify(kind, task, place)
            state, before, polled = (
                (place, self._marker[CLOCK + RESTARTS]),
                polled,
                time.monotonic(),
            )
            if state != last or place[1] == ELSEWHERE or self._marker[CLOCK + STOPS]:
                last, spent = state, 0.0
            elif task.time_limit is None or not _is_suspended(self._process.pid):
                spent += min(polled - before, _LONGEST_POLL)
            if task.time_limit is None and spent > _SLOW_SECONDS:
                notify("slow", task, place)
            elif task.time_limit is not None and spent > task.time_limit:
                raise WorkerLost(place, None)

    def stop(self) -> None:
        """Kill the worker, and whatever it started."""
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                command = ["taskkill", "/F", "/T", "/PID", str(self._process.pid)]
                subprocess.run(command, capture_output=True, check=False)
            elif self._process.returncode is None:
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        if self._process.stdin is not None:
            with contextlib.suppress(OSError):
                self._process.stdin.close()
        self._remove_marker_file()


def _is_suspended(pid: int) -> bool:
    """Whether a process, or one that it started, is stopped by a signal. Only Linux tells."""
    folder = Path(f"/proc/{pid}/task/{pid}")
    try:
        if (folder / "stat").read_bytes().rpartition(b") ")[2][:1] in (b"T", b"t"):
            return True
        return any(
            _is_suspended(int(child)) for child in (folder / "children").read_bytes().split()
        )
    except OSError:
        return False
