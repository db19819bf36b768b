"""The one Rscript process that serves this Python process, and ends with it."""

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

from simstudy.base.errors import InputError
from simstudy.plugins.r_values import from_r, to_r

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


class Session:
    """An R process that is started on demand, and again after it has ended.

    Attributes:
        loaded: the keys of the functions that the running process knows.
        lock: held by whoever is talking to R.
    """

    def __init__(self) -> None:
        self.loaded: set[str] = set()
        self.lock = threading.RLock()
        self._token = uuid.uuid4().hex.encode()
        self._processes: list[subprocess.Popen[bytes]] = []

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
        except (OSError, RError) as error:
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
                    return dict(zip(*from_r(bytes.fromhex(reply.decode())), strict=True))
            with suppress(subprocess.TimeoutExpired):
                r.wait(5)
            raise RError(f"R ended with status {r.returncode}")
        except BaseException:
            self.close()  # or a late reply would be taken for the next request's
            raise

    def close(self) -> None:
        """End R, if it is running."""
        processes, self._processes = self._processes, []
        self.loaded.clear()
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


SESSION = Session()
atexit.register(SESSION.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=SESSION._disown)
