"""What happens to the machine is never stored as a method's failure."""

import contextlib
import errno
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from simstudy import InputError, Undefined
from simstudy.base.machine import MachineFault
from simstudy.options import Method
from tests.base.in_process import estimates, files, parts
from tests.studies_kit import YAML, command, run, stored, study

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="sends Linux's signals")


def full():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def hides_it(data):
    try:
        full()
    except OSError:
        raise Undefined("no fit") from None


def test_a_full_disk_stops_the_run_wherever_it_shows(here):
    def wrapper(data, *, of: Method):
        with contextlib.suppress(Undefined):
            of(data)

    with pytest.raises(MachineFault, match="No space left"):
        parts({"m": hides_it})
    with pytest.raises(MachineFault, match="No space left"):
        parts({"m": {"estimator": wrapper, "of": {"estimator": hides_it}}})


def test_after_a_full_disk_the_same_command_goes_on(here):
    def writes(data, *, flag):
        return full() if os.path.exists(flag) else {"estimate": 1}  # noqa: PTH110

    design = study(methods={"m": {"estimator": writes, "flag": str(here / "full")}})
    files(here, {"full": ""})
    with pytest.raises(InputError, match=r"No space left.*No method is blamed"):
        run(design, here / "out")
    (here / "full").unlink()
    assert run(design, here / "out").replicates["estimate"].tolist() == [1] * 40


def test_a_missing_file_is_the_methods_failure(here):
    files(here, {"m.py": "def f(data): open('absent')"})
    assert estimates(parts({"m": "m.py:f"}))["m"].startswith("FileNotFoundError")


def test_memory_that_is_short_once_costs_nothing(here):
    text = (
        "calls = []\ndef f(data, rng, *, fails):\n calls.append(x := rng.random())\n"
        " if len(calls) <= fails: raise MemoryError\n return {'estimate': x}"
    )
    files(here, {"m.py": text})
    got = [parts({"m": {"estimator": "m.py:f", "fails": k}}, replicates=1) for k in (0, 1, 2)]
    assert estimates(got[0]) == estimates(got[1])
    assert estimates(got[2]) == {"m": "MemoryError"}


WAITS = """\
import os, pathlib, time
def f(data):
    if not os.path.exists("pid"):
        pathlib.Path("pid.new").write_text(str(os.getpid()))
        os.rename("pid.new", "pid")
        while not os.path.exists("go"):
            time.sleep(0.01)
    return {"estimate": 1}
"""


def start(here, *flags):
    """A run, and its worker, which is waiting in the first call."""
    files(here, {"m.py": WAITS, "s.yaml": YAML + "methods: {m: m.py:f}"})
    line = command("run", "s.yaml", "--out", "out", "--jobs", 1, "--no-report", *flags)
    job = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    while not (here / "pid").exists():
        assert job.poll() is None
        time.sleep(0.01)
    return job, psutil.Process(int((here / "pid").read_text()))


@on_linux
@pytest.mark.slow
def test_time_spent_suspended_is_not_held_against_the_limit(here):
    job, worker = start(here, "--time-limit", 1)
    worker.suspend()
    time.sleep(1.2)  # the worker alone, and then the whole job
    job.send_signal(signal.SIGSTOP)
    time.sleep(1.2)
    worker.resume()
    job.send_signal(signal.SIGCONT)
    time.sleep(0.1)
    files(here, {"go": ""})
    job.communicate()
    assert stored(here / "out")["estimate"].tolist() == [1] * 40


@on_linux
@pytest.mark.slow
def test_sigterm_ends_the_workers_and_frees_the_folder(here):
    job, worker = start(here)
    job.terminate()
    said = job.communicate()[1]
    assert (job.returncode, worker.is_running()) == (143, False)
    assert "the same command goes on" in said and "Traceback" not in said
    assert len(run("s.yaml", "out").replicates) == 40
