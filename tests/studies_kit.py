"""Small studies for the tests of the runner and the commands."""

import shlex
import subprocess
import sys
import textwrap

import pandas as pd
import pytest

import simstudy
from simstudy.cli import main

SCENARIO = {
    "n": 30,
    "arms": {
        "control": {"hazard": {"family": "exponential", "rate": 0.1}},
        "treated": {"hazard_ratio": 0.7},
    },
    "censoring": {"family": "exponential", "rate": 0.05},
}

YAML = """\
name: small
seed: 5
replicates: 40
scenario:
  n: 30
  arms:
    control: {hazard: {family: exponential, rate: 0.1}}
    treated: {hazard_ratio: 0.7}
  censoring: {family: exponential, rate: 0.05}
"""


def share(data, *, shift=0.0):
    p = data.event.mean()
    return {"estimate": p + shift, "se": (p * (1 - p) / len(data)) ** 0.5}


def noise(data, rng):
    return {"estimate": rng.normal(), "se": 1.0}


def study(**keys):
    methods = {"share": {"estimator": share}, "noise": {"estimator": noise, "truth": 0}}
    return {"seed": 5, "replicates": 40, "scenario": SCENARIO, "methods": methods, **keys}


def run(source, out, **options):
    return simstudy.run(
        source, out=out, **{"jobs": 1, "report": False, "progress": False, **options}
    )


def write(path, text):
    path.write_text(textwrap.dedent(text), encoding="utf-8")
    return path


def summary_bytes(folder):
    return (folder / "summary.csv").read_bytes()


def stored(folder):
    rows = pd.read_parquet(folder / "replicates")
    return rows.sort_values(["scenario", "method", "replicate"], kind="stable", ignore_index=True)


def chunk_names(folder):
    return {path.name for path in (folder / "replicates").glob("*.parquet")}


def command(*arguments):
    return [sys.executable, "-m", "simstudy", *map(str, arguments)]


def cli(*arguments, cwd=None):
    return subprocess.run(
        command(*arguments), cwd=cwd, capture_output=True, encoding="utf-8", check=False
    )


def type_in(line):
    """The exit status of `simstudy LINE`, run in this process."""
    with pytest.raises(SystemExit) as leaving:
        main(shlex.split(line))
    return leaving.value.code
