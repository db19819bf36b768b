"""Keeping a second run out of a results folder, also where the file system has no locks."""

import _thread
import contextlib
import errno
import os
import signal
import socket
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from simstudy.base.errors import InputError

LOCK, LEASE = ".lock", ".lease"
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)
_BEAT_SECONDS, _SILENT_BEATS = 1.0, 20


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold `folder`. However a run ends, it does not keep the next one out."""
    with _system_lock(folder) if _has_locks(folder) else _lease(folder):
        yield


def _has_locks(folder: Path) -> bool:
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder, suffix=".partial") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno not in _NO_LOCKS
    return True


def _in_use(folder: Path) -> InputError:
    return InputError(
        f"another run is writing to {folder}; wait for it, or choose another folder with --out"
    )


@contextlib.contextmanager
def _system_lock(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise _in_use(folder) from None
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def _lease(folder: Path) -> Iterator[None]:
    """A file that its holder keeps changing. No clocks are compared, since machines' differ."""
    path, holder = folder / LEASE, f"{socket.gethostname()} {os.getpid()} {uuid.uuid4().hex}"
    while not _create(path, holder):
        _outwait(path)
    ended = threading.Event()
    beating = threading.Thread(target=_beat, args=(path, holder, ended), daemon=True)
    beating.start()
    try:
        with _interruptible(ended):
            yield
    except KeyboardInterrupt:
        if ended.is_set():
            raise InputError(f"another run took over {folder} while this one was halted") from None
        raise
    finally:
        ended.set()
        beating.join()
        if _content(path).startswith(holder):
            path.unlink()


@contextlib.contextmanager
def _interruptible(ended: threading.Event) -> Iterator[None]:
    """Let a lost lease stop a script's background job, which ignores every other interrupt."""

    def stop_if_ended(*_: object) -> None:
        if ended.is_set():
            raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        yield
        return
    signal.signal(signal.SIGINT, stop_if_ended)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _create(path: Path, holder: str) -> bool:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(holder)
    except FileExistsError:
        return False
    return True


def _content(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:
        return ""


def _beat(path: Path, holder: str, ended: threading.Event) -> None:
    count = 0
    while not ended.wait(_BEAT_SECONDS):
        count += 1
        with contextlib.suppress(OSError), path.open("r+", encoding="utf-8") as file:
            if not file.read().startswith(holder):
                ended.set()
                _thread.interrupt_main()
                return
            file.seek(0)
            file.write(f"{holder} {count}")


def _outwait(path: Path) -> None:
    """Remove the lease of a run that has died, and refuse that of one which is alive."""
    seen = _content(path)
    for beat in range(0 if _has_died_here(seen) else _SILENT_BEATS):
        if beat == 2:
            seconds = _BEAT_SECONDS * _SILENT_BEATS
            print(f"Waiting {seconds:.0f} s for a sign of the run in {path}.", file=sys.stderr)
        time.sleep(_BEAT_SECONDS)
        if not path.exists():
            return
        if _content(path) != seen:
            raise _in_use(path.parent)
    if _content(path) == seen:
        path.unlink(missing_ok=True)


def _has_died_here(lease: str) -> bool:
    host, pid, *_ = [*lease.split(), "", ""]
    if host != socket.gethostname() or not pid.isdecimal():
        return False
    try:
        os.kill(int(pid), 0)  # no signal is sent
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False
