"""A worker process: reads tasks from its parent, and answers each with its result.

Estimators run here, apart from the parent, so that one that hangs or crashes can be stopped.
"""

import gc
import mmap
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import IO, Any

from simstudy.base import clock, spaces
from simstudy.base.compiled import on_compiling
from simstudy.base.machine import MachineFault
from simstudy.base.origins import foundations
from simstudy.plugins.batches import Disagreement
from simstudy.runner.loop import run_replicates
from simstudy.runner.task import CLOCK, MARKER_BYTES, Task, Work

_IDLE_SECONDS = 300


def serve(marker_path: str) -> None:
    """Answer tasks until the parent goes away, or has had none for a while."""
    born, run = time.time(), None
    gc.freeze()  # what has been imported lasts to the end
    gc.set_threshold(100_000)
    gc.enable()
    requests, replies = _take_pipes()
    with Path(marker_path).open("r+b") as file:
        marker: Any = memoryview(mmap.mmap(file.fileno(), MARKER_BYTES)).cast("q")

    def send(kind: str, content: Any = None) -> None:
        sys.stdout.flush()
        pickle.dump((kind, content), replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    send("ready")
    tasks: queue.Queue[Task] = queue.Queue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    clock.marks = marker[CLOCK:]
    on_compiling.append(lambda: send("compiling"))
    foundations()  # their versions now, as they are loaded
    try:
        while True:
            task = tasks.get(timeout=_IDLE_SECONDS)
            if run not in (None, task.run):
                if _has_edited_modules(born):
                    _leave()  # the parent gives the task to a new worker
                _unpack.cache_clear()
                spaces.forget()
            send(*_answer(task, marker))
            if run is None:
                gc.freeze()  # the libraries are loaded, and need never be searched for garbage
            run = task.run
    except (queue.Empty, OSError):
        _leave()


def _answer(task: Task, marker: Any) -> tuple[str, Any]:
    try:
        return "done", run_replicates(
            _unpack(task.work),
            task.labels,
            task.replicates,
            seconds=task.seconds,
            lost=task.lost,
            singly=task.singly,
            marker=marker,
        )
    except MachineFault as fault:
        return "machine", str(fault)
    except Disagreement as disagreement:
        return "refused", str(disagreement)
    except Exception:
        return "error", traceback.format_exc()


def _has_edited_modules(since: float) -> bool:
    """Whether the file of a library that an earlier run imported has changed."""
    for module in list(sys.modules.values()):
        file = module.__dict__.get("__file__") if type(module) is ModuleType else None
        if isinstance(file, str) and getattr(module.__spec__, "has_location", False):
            try:
                status = os.stat(file)  # noqa: PTH116
                if max(status.st_mtime, status.st_ctime) > since:  # an installer may keep mtime
                    return True
            except OSError:
                continue
    return False


@lru_cache(maxsize=4)
def _unpack(work: bytes) -> Work:
    return Work.unpacked(work)


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes out of the way of an estimator that prints or reads."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def _listen(requests: IO[bytes], tasks: "queue.Queue[Task]") -> None:
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        _leave()


def _leave() -> None:
    """End at once, and with any process that an estimator started."""
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)
