"""Interrupted, sharded and Dask runs all equal the plain one, byte for byte."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import pytest

import simstudy
from simstudy import InputError
from tests.studies_kit import YAML, chunk_names, command, run, stored, summary_bytes, write

pytestmark = pytest.mark.slow

PLUG_IN = """
    import os, time
    from beside import HALF

    def slow(data, rng):
        time.sleep(float(os.environ.get("PAUSE", 0)))
        return {"estimate": data.event.mean() + rng.normal(), "se": HALF}
"""
REST = """\
grid: {n: [10, 12, 14, 16, 18, 20, 22, 24, 26, 28]}
methods: {slow: {estimator: mine.py:slow, truth: 0.6}, twin: mine.py:slow}
"""


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    folder = tmp_path_factory.mktemp("design")
    write(folder / "mine.py", PLUG_IN)
    write(folder / "beside.py", "HALF = 0.5")
    return write(folder / "study.yaml", YAML + REST)


@pytest.fixture(scope="module")
def plain(design):
    run(design, design.parent / "plain")
    return summary_bytes(design.parent / "plain")


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.002)


@contextlib.contextmanager
def started(arguments, pause=0.0, **options):
    environment = {**os.environ, "PAUSE": str(pause)}
    with subprocess.Popen(arguments, env=environment, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_exits_with_130_and_no_traceback(tmp_path, design, plain):
    arguments = command("run", design, "--out", tmp_path / "out", "--jobs", 2)
    hears = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with started(arguments, 0.01, stderr=subprocess.PIPE, text=True, **hears) as process:
        wait_until(lambda: chunk_names(tmp_path / "out"))
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]  # ends only when the workers have gone too
    assert process.returncode == 130
    assert "same command" in said
    assert "Traceback" not in said
    run(design, tmp_path / "out")
    assert summary_bytes(tmp_path / "out") == plain


def test_shards_merge_to_the_plain_run_and_the_missing_one_is_named(tmp_path, design, plain):
    shards = [run(design, tmp_path / str(i), shard=f"{i}/3").folder for i in (1, 2, 3)]
    with pytest.raises(InputError, match=r"shard 2/3 \(replicates 14-26 of scenarios 1-10\)"):
        simstudy.merge([shards[2], shards[0]], out=tmp_path / "all")
    assert not (tmp_path / "all" / "summary.csv").exists()
    halves = run(design, tmp_path / "half", shard="1/2").folder  # overlaps, and counts once
    simstudy.merge([halves, *shards, shards[0]], out=tmp_path / "all", report=False)
    assert summary_bytes(tmp_path / "all") == plain
    assert len(stored(tmp_path / "all")) == 10 * 40 * 2
    other = run(design, tmp_path / "other", shard="2/3", seed=6).folder
    with pytest.raises(InputError, match=r"seed \(5 and 6\)"):
        simstudy.merge([shards[0], other], out=tmp_path / "mixed")


@pytest.mark.parametrize("shard", ["0/3", "4/3", "3", "a/b"])
def test_an_impossible_shard_is_refused(tmp_path, design, shard):
    with pytest.raises(InputError, match="from 1 to K"):
        run(design, tmp_path, shard=shard)


def test_dask_survives_a_killed_worker_and_needs_no_shared_files(tmp_path, design, plain):
    pytest.importorskip("distributed")
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    quiet = {"cwd": tmp_path, "stderr": subprocess.DEVNULL}
    info, out, home = tmp_path / "scheduler.json", tmp_path / "out", tmp_path / "home"
    home.mkdir()
    for name in ("study.yaml", "mine.py", "beside.py"):
        (home / name).write_bytes((design.parent / name).read_bytes())
    with contextlib.ExitStack() as stack:
        scheduler = [*dask, "scheduler", *local, "--port", "0", "--scheduler-file", info]
        stack.enter_context(started(scheduler, **quiet))
        wait_until(lambda: info.exists() and info.read_text().endswith("}"))
        address = json.loads(info.read_text())["address"]
        arguments = command("run", home / "study.yaml", "--out", out, "--cluster", address)
        # The pause would stall any replicate that ran here and not on a worker.
        client = stack.enter_context(started([*arguments, "--no-report"], 3600))
        wait_until((out / "manifest.json").exists)
        for path in home.iterdir():
            path.unlink()
        worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
        first = stack.enter_context(started(worker, 0.01, **quiet))
        wait_until(lambda: chunk_names(out))
        stack.enter_context(started(worker, 0.01, **quiet))
        wait_until(lambda: len(chunk_names(out)) >= 8)
        first.kill()
        assert not any(out.glob("replicates/00010-*"))
        assert client.wait(timeout=120) == 0
    assert summary_bytes(out) == plain
