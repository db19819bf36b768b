"""A run that is killed at any moment goes on to the bytes of one that was not.

SIMSTUDY_KILLS=20 makes twenty real kills in place of two.
"""

import itertools
import os
import random
import subprocess
import sys
import time

import pandas as pd
import pytest

import simstudy
from simstudy.runner import plan
from simstudy.runner.chunks import list_chunks
from tests.runner.snapshots import states_during
from tests.studies_kit import YAML, chunk_names, run, stored, summary_bytes, write

PLUG_IN = """
    import pathlib

    def own(data, rng):
        bar = float(pathlib.Path(__file__).with_name("bar.txt").read_text())
        return {"estimate": min(data.event.mean() + rng.normal(), bar), "se": 0.5}
"""
# Tasks of three replicates, and a slow disk, so that compaction lasts long enough to be hit.
SLOWED = """
import pathlib, sys, time
from simstudy.cli import main
from simstudy.runner import plan
plan._FIRST_SIZE = plan._LARGEST_SIZE = 3
unlink = pathlib.Path.unlink
def slowly(path, missing_ok=False):
    time.sleep(0.01 * (path.suffix == ".parquet"))
    unlink(path, missing_ok)
pathlib.Path.unlink = slowly
main(sys.argv[1:])
"""


def design_in(folder, sizes):
    write(folder / "mine.py", PLUG_IN)
    write(folder / "bar.txt", "99")
    rest = f"grid: {{n: {sizes}}}\nmethods: {{own: {{estimator: mine.py:own, truth: 0.6}}}}"
    return write(folder / "study.yaml", YAML + rest)


def is_compacting(out):
    chunks = sorted(list_chunks(out / "replicates"), key=lambda chunk: chunk.key)
    pairs = itertools.pairwise(chunks)
    return any(a.key == b.key and b.replicates.start < a.replicates.stop for a, b in pairs)


def assert_resumes_to(plain, design, out):
    run(design, out)
    assert summary_bytes(out) == summary_bytes(plain)
    pd.testing.assert_frame_equal(stored(out), stored(plain))
    assert len(chunk_names(out)) == len(chunk_names(plain))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    design = design_in(tmp_path_factory.mktemp("design"), [10, 12, 14, 16, 18, 20])
    return design, run(design, design.parent / "plain").folder


@pytest.mark.slow
@pytest.mark.parametrize("moment", range(int(os.environ.get("SIMSTUDY_KILLS", 2))))
def test_a_real_kill(tmp_path, whole, moment):
    """Even moments fall in a compaction, and the others anywhere from the start to the report."""
    (design, plain), out, chance = whole, tmp_path / "out", random.Random(moment)
    sign = chance.choice(["*", "replicates/*", "replicates/00003-*", "replicates/00006-*", "*.csv"])
    if moment % 2 == 0:
        sign = f"replicates/0000{chance.randint(1, 5)}-*"
    arguments = ["run", design, "--out", out, "--jobs", str(chance.randint(1, 2))]
    with subprocess.Popen([sys.executable, "-c", SLOWED, *arguments]) as process:
        while not (any(out.glob(sign)) and (moment % 2 or is_compacting(out))):
            assert process.poll() is None
            time.sleep(0.002)
        time.sleep(chance.uniform(0, 0.2 if moment % 2 else 0.03))
        process.kill()
    assert process.returncode != 0
    print("killed in a compaction" if is_compacting(out) else "killed elsewhere")
    assert_resumes_to(plain, design, out)


@pytest.mark.slow
def test_every_state_that_a_compaction_passes_through(tmp_path, monkeypatch):
    design, out = design_in(tmp_path, [10]), tmp_path / "out"
    plain = run(design, tmp_path / "plain").folder
    monkeypatch.setattr(plan, "_FIRST_SIZE", 15)
    monkeypatch.setattr(plan, "_LARGEST_SIZE", 15)
    states = states_during(lambda: run(design, out), out, monkeypatch)
    halfway = [state for state in states if is_compacting(state)]
    assert len(halfway) >= 3
    for state in halfway:
        assert simstudy.load(state).replicates["replicate"].tolist() == list(range(1, 41))
    for state in states:
        assert_resumes_to(plain, design, state)


@pytest.mark.slow
def test_every_state_while_stale_results_are_set_aside(tmp_path, monkeypatch):
    design, out = design_in(tmp_path, [10, 12]), tmp_path / "out"
    run(design, out)
    write(tmp_path / "bar.txt", "-9")
    plain = run(design, tmp_path / "plain").folder
    for state in states_during(lambda: run(design, out), out, monkeypatch):
        assert_resumes_to(plain, design, state)
