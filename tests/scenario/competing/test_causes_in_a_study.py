"""Causes and clusters reach R, the true curves, and `analyze` by way of `replay`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from tests.studies_kit import type_in, write

STUDY = """
replicates: 2
scenario:
  n: 40
  arms: {control: {hazard: {family: exponential, rate: 0.1}}, treated: {}}
  competing:
    death: {hazard: {family: exponential, rate: 0.2}, arms: {treated: {hazard_ratio: 2}}}
  frailty: {family: gamma, variance: 0, cluster_size: 4}
  follow_up: 5
"""
OWN = "def total(data): return {'estimate': data.cause.sum() + data.cluster.max() / 10}"


def run_with(method):
    write(Path("s.yaml"), f"{STUDY}methods: {{m: '{method}'}}")
    return simstudy.run("s.yaml", out="out", jobs=1, report=False)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_the_saved_sample_is_analysed_as_the_study_saw_it(capsys):
    write(Path("mine.py"), OWN)
    stored = run_with("mine.py:total").replicates["estimate"][0]
    assert type_in("replay out --scenario 1 --replicate 1") == 0
    command = capsys.readouterr().out.partition("To analyse it: simstudy ")[2].split("\n")[0]
    assert type_in(command.replace("NAME", "mine.py:total --out again")) == 0
    assert pd.read_csv("again/estimates.csv")["estimate"].item() == pytest.approx(stored)
    curves = pd.read_csv("out/true_curves.csv").query("arm == 'treated' and cause == 'death'")
    free = np.exp(-0.5 * curves["time"].to_numpy())
    assert curves["survival"].to_numpy() == pytest.approx(free, abs=1e-7)
    assert curves["risk"].to_numpy() == pytest.approx(0.8 * (1 - free), abs=1e-7)


@pytest.mark.slow
@pytest.mark.usefixtures("needs_r")
def test_r_gets_both_columns():
    write(
        Path("mine.R"), "total <- function(d) list(estimate = sum(d$cause) + max(d$cluster) / 10)"
    )
    stored = run_with("mine.R:total").replicates["estimate"][0]
    assert stored == pytest.approx(simstudy.replay("out", 1, 1).sample.cause.sum() + 0.9)


@pytest.mark.slow
def test_solve_tries_only_whole_clusters():
    """By algebra, a share p has the standard error sqrt(p (1 - p) / n)."""
    write(Path("mine.py"), "def share(data): return {'estimate': data.event.mean()}")
    design = STUDY.replace("replicates: 2", "replicates: 300").replace("ratio: 2", "ratio: 1")
    write(Path("s.yaml"), f"{design}methods: {{m: 'mine.py:share'}}")
    found = simstudy.solve(
        "s.yaml", vary="n", method="m", measure="empirical_se", goal=0.05, jobs=1
    )
    assert (found.evaluations["n"] % 4 == 0).all()
    p, (row,) = -np.expm1(-1.5) / 3, found.solutions.to_dict("records")
    assert abs(row["solution"] - p * (1 - p) / 0.05**2) < 4 * row["mcse"]
