"""A file system without locks keeps a second run out, and lets a resubmitted one in."""

import errno
import os
import signal
import socket
import subprocess
import sys
import time

import pytest

from simstudy import InputError
from simstudy.runner import lock
from simstudy.runner.lock import LEASE, locked
from tests.studies_kit import run, study

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(autouse=True, params=[errno.ENOLCK, errno.ENOSYS])
def no_locks(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.02)


def test_a_run_works_and_leaves_no_lease(tmp_path):
    (tmp_path / ".lock").touch()  # as an earlier release left it when it was ended
    assert len(run(study(), tmp_path).replicates) == 80
    assert not (tmp_path / LEASE).exists()


def test_a_living_run_keeps_a_second_out(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_SILENT_BEATS", 1000)
    with locked(tmp_path), pytest.raises(InputError, match="another run is"), locked(tmp_path):
        pass


def test_the_lease_of_a_process_that_died_here_is_taken_without_waiting(tmp_path, monkeypatch):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as process:
        pass
    (tmp_path / LEASE).write_text(f"{socket.gethostname()} {process.pid} token 7")
    monkeypatch.setattr(time, "sleep", lambda _: pytest.fail("it waited"))
    with locked(tmp_path):
        assert str(os.getpid()) in (tmp_path / LEASE).read_text().split()


def test_a_silent_lease_from_another_machine_is_taken_after_a_wait(tmp_path, capsys):
    (tmp_path / LEASE).write_text("node17 4242 token 7")
    with locked(tmp_path):
        assert "Waiting" in capsys.readouterr().err


@pytest.fixture(
    params=[signal.default_int_handler, signal.SIG_IGN], ids=["foreground", "background"]
)
def interrupts(request):
    before = signal.signal(signal.SIGINT, request.param)
    yield request.param
    signal.signal(signal.SIGINT, before)


def test_a_run_that_has_lost_its_lease_stops(tmp_path, interrupts):
    def halted():
        with locked(tmp_path):
            for _ in range(1000):
                (tmp_path / LEASE).write_text("node17 4242 token 7")
                time.sleep(0.01)

    with pytest.raises(InputError, match="took over"):
        halted()
    assert signal.getsignal(signal.SIGINT) == interrupts
    assert (tmp_path / LEASE).exists()
