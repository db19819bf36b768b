"""The Rscript processes that serve this Python process, and end with it: one for each script.

What a script does to R, such as setting options, attaching packages or defining S3 methods, then
reaches no other script.
"""

import atexit
import os
import shutil
import subprocess
import sys
import threading
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from simstudy.base import spaces
from simstudy.base.errors import InputError
from simstudy.base.loaded import Loaded, code_hash
from simstudy.base.machine import cause_of_death
from simstudy.plugins.r_values import Named, from_r, to_r

# An R that is busy cannot notice that its input has closed. This small process does, however its
# parent ended; it then ends R and removes R's temporary folder.
_GUARD = """
import contextlib, os, shutil, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.stdin.read()
with contextlib.suppress(OSError):
    os.kill(int(sys.argv[1]), getattr(signal, "SIGKILL", signal.SIGTERM))
if os.path.basename(sys.argv[2]).startswith("Rtmp"):
    shutil.rmtree(sys.argv[2], ignore_errors=True)
"""


class RError(Exception):
    """R signalled an error, or ended."""


class REnded(RError):
    """R ended in the middle of a request."""

    def __init__(self, status: int) -> None:
        how = f"with status {status}" if status >= 0 else f"({cause_of_death(status)})"
        super().__init__(f"R ended {how}")
        self.status = status


class Session:
    """An R process that is started on demand, and again after it has ended.

    Attributes:
        functions: the keys of the functions that the running process knows.
        files: the hash of each file that R has run, by its path.
        lock: held by whoever is talking to R.
    """

    def __init__(self) -> None:
        self.functions: set[str] = set()
        self.files: dict[str, str] = {}
        self._packages: dict[str, str] = {}
        self.lock = threading.RLock()
        self._token = uuid.uuid4().hex.encode()
        self._processes: list[subprocess.Popen[bytes]] = []

    def knows(self, function: str) -> bool:
        """Whether R is running, and has loaded the function."""
        return function in self.functions and self._processes[0].poll() is None

    def start(self) -> None:
        """Make sure that R is running."""
        if self._processes and self._processes[0].poll() is None:
            return
        self.close()
        server = Path(__file__).with_name("r_server.R")
        command = [find_rscript(), str(server), self._token.decode()]
        pipe = subprocess.PIPE
        try:
            self._processes = [
                subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT)
            ]
            ready = self.ask(None)
        except OSError as error:
            raise InputError(f"{command[0]} could not be started: {error}") from None
        guard = [sys.executable, "-I", "-S", "-c", _GUARD, str(int(ready["pid"])), ready["folder"]]
        self._processes.append(subprocess.Popen(guard, stdin=pipe, stdout=subprocess.DEVNULL))

    def ask(self, request: Mapping[str, Any] | None) -> dict[str, Any]:
        """Send a request and wait for the reply. What R prints meanwhile goes to stderr."""
        r = self._processes[0]
        assert r.stdin is not None and r.stdout is not None
        message = b"" if request is None else to_r(request).hex().encode() + b"\n"
        try:
            with suppress(OSError):  # R has ended, which reading will show
                r.stdin.write(message)
                r.stdin.flush()
            for line in r.stdout:
                printed, token, reply = line.partition(self._token)
                if printed:
                    print(printed.decode(errors="replace").rstrip("\r\n"), file=sys.stderr)
                if token:
                    if not reply.endswith(b"\n"):
                        break  # R was killed as it wrote
                    answer, news = from_r(bytes.fromhex(reply.decode()))
                    self._note(_as_dict(news))
                    return _as_dict(answer)
            with suppress(subprocess.TimeoutExpired):
                r.wait(5)
            raise REnded(r.returncode or 0)
        except BaseException:
            self.close()  # or a late reply would be taken for the next request's
            raise

    def _note(self, news: Mapping[str, Any]) -> None:
        """Take note of what R has loaded since its last reply."""
        self._packages |= _as_dict(news.get("packages"))
        for path, content in _as_dict(news.get("files")).items():
            self.files[path] = code_hash(bytes.fromhex(content))

    def loaded(self, folder: Path) -> Loaded:
        files = {spaces.name_from(folder, path): held for path, held in self.files.items()}
        return Loaded(dict(self._packages), files)

    def close(self) -> None:
        """End R, if it is running."""
        processes, self._processes = self._processes, []
        self.functions.clear()
        for process in reversed(processes):
            if process is processes[0]:
                process.kill()
            with suppress(OSError), process:  # closes its pipes and waits for it
                pass

    def _disown(self) -> None:
        """In a forked child: leave the parent's R to the parent."""
        for process in self._processes:
            process.returncode = 0
            for stream in filter(None, (process.stdin, process.stdout)):
                stream.raw.close()  # type: ignore[attr-defined]
        Session.__init__(self)


def _as_dict(named: Named | None) -> dict[str, Any]:
    return dict(zip(*named, strict=True)) if named else {}


def find_rscript() -> str:
    """The Rscript on the PATH, under R_HOME, or where R's installer puts it on Windows."""
    folders = [Path(os.environ["R_HOME"], "bin")] if os.environ.get("R_HOME") else []
    if os.environ.get("PROGRAMFILES"):
        folders += sorted(Path(os.environ["PROGRAMFILES"], "R").glob("R-*/bin"), reverse=True)
    for path in (None, *folders):
        if found := shutil.which("Rscript", path=path):
            return found
    raise InputError(
        "this estimator is written in R, but Rscript was not found; install R 4.0 or later, and "
        "put Rscript on the PATH or set R_HOME"
    )


_SESSIONS: dict[str, Session] = {}


def session_for(script: str) -> Session:
    """The session of the script with this key. It starts when it is needed."""
    if script not in _SESSIONS:
        _SESSIONS[script] = Session()
    return _SESSIONS[script]


def close_sessions(but: str | None = None) -> None:
    for script in [script for script in _SESSIONS if script != but]:
        session = _SESSIONS.pop(script)
        with session.lock:
            session.close()


@atexit.register
def _end_sessions() -> None:
    for session in _SESSIONS.values():
        session.close()  # without its lock, which a thread may hold for good


def _disown_sessions() -> None:
    for session in _SESSIONS.values():
        session._disown()


spaces.on_forgetting.append(close_sessions)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_sessions)
