"""Running to a precision, and solving for a parameter."""

import math
from statistics import NormalDist

import numpy as np
import pytest

import simstudy
from simstudy import InputError
from simstudy.planning.root import crossing, on_probit_scale
from tests.studies_kit import noise, run, study, summary_bytes


def precise(**precision):
    def scaled(data, rng):
        return {"estimate": rng.normal() * len(data) / 10}

    methods = {"m": {"estimator": scaled, "truth": 0}}
    return study(methods=methods, grid={"n": [10, 20]}, precision={"measure": "bias", **precision})


def test_each_scenario_runs_until_its_mcse_is_reached(tmp_path):
    bias = run(precise(mcse=0.05), tmp_path).summary.query("measure == 'bias'")
    assert (bias["mcse"] <= 0.05).all()
    # Algebra: (sd / 0.05) ** 2 replicates; the variance from the first 200 has a 10% error.
    assert bias["n_used"].tolist() == pytest.approx([400, 1600], rel=0.3)


def test_the_count_does_not_depend_on_workers_or_on_what_was_stored(tmp_path):
    run(precise(mcse=0.05), tmp_path / "a", jobs=1)
    run(precise(mcse=0.05), tmp_path / "b", replicates=900)
    run(precise(mcse=0.05), tmp_path / "b", jobs=2)
    assert summary_bytes(tmp_path / "a") == summary_bytes(tmp_path / "b")


def test_the_least_and_greatest_counts_hold(tmp_path, capsys):
    results = run(precise(mcse=0.08, min=300, max=350), tmp_path)
    assert results.scenarios["replicates"].tolist() == [300, 350]
    assert "Scenario 2 stops at the most" in capsys.readouterr().err


def test_a_proportion_of_one_is_not_taken_for_exact(tmp_path):
    goal = {"measure": "rejection", "mcse": 0.01, "min": 10}
    results = run(study(methods={"m": lambda data: {"p_value": 0}}, precision=goal), tmp_path)
    assert results.scenarios["replicates"][0] > 100
    with pytest.raises(InputError, match="coverage"):
        run(study(methods={"m": noise}, precision=goal | {"measure": "coverage"}), tmp_path)


def test_solve_agrees_with_schoenfelds_formula():
    z, ratio = NormalDist().inv_cdf, 0.7
    events = 4 * (z(0.975) + z(0.9)) ** 2 / math.log(ratio) ** 2  # 330.4
    scenario = {**study()["scenario"], "n": 900, "censoring": None, "cutoff": {"events": 100}}
    design = study(scenario=scenario, methods={"test": "logrank"}, replicates=2000)
    solved = simstudy.solve(design, goal=0.9, vary="cutoff.events", jobs=1, progress=False)
    found = solved.solutions.iloc[0]
    assert found["mcse"] < 0.02 * events
    assert abs(found["solution"] - events) < 3 * found["mcse"]


def test_solve_takes_a_falling_measure_and_a_continuous_option():
    def spread(data, rng, *, size: float = 1):
        return {"estimate": rng.normal() / math.sqrt(size)}

    design = study(methods={"m": {"estimator": spread, "truth": 0}}, replicates=500)
    question = {"vary": "methods.m.size", "measure": "empirical_se", "jobs": 1, "progress": False}
    found = simstudy.solve(design, goal=0.4, between=(1, 30), **question).solutions.iloc[0]
    assert abs(found["solution"] - 6.25) < 3 * found["mcse"] < 1.5  # 1 / 0.4 ** 2
    with pytest.raises(InputError, match="does not reach 3"):
        simstudy.solve(design, goal=3, between=(1, 30), **question)


def test_the_limits_of_a_solution_cover_at_their_level():
    rng, normal, trials = np.random.default_rng(1), NormalDist(), 1000
    sizes = np.linspace(200, 520, 7)
    power = [normal.cdf(math.sqrt(x) * 0.18 - 1.96) for x in sizes]
    truth = ((normal.inv_cdf(0.9) + 1.96) / 0.18) ** 2
    hits = 0
    for seen in rng.binomial(1000, power, (trials, 7)) / 1000:
        readings = [on_probit_scale(x, p, 1000) for x, p in zip(sizes, seen, strict=True)]
        root = crossing(readings, normal.inv_cdf(0.9))
        hits += abs(root.x - truth) < 1.96 * root.se
    assert abs(hits / trials - 0.95) < 3 * math.sqrt(0.95 * 0.05 / trials)
