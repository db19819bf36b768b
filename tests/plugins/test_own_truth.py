"""True values that differ between replicates, and the independent samples that measure them."""

import runpy
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
import yaml

import simstudy
from simstudy import Sample
from simstudy.runner.loop import run_replicates
from simstudy.runner.resolve import work_of
from simstudy.study.load import load_study
from tests.plugins.test_null import EQUAL, FRAME, cells

EXAMPLES = Path(__file__).parents[2] / "examples"
PREDICTION = runpy.run_path(str(EXAMPLES / "prediction.py"))


def columns(methods, replicates, **keys):
    study = load_study({"scenario": EQUAL, "methods": methods, **keys})
    parts = run_replicates(work_of(study, study.settings[0]), list(methods), replicates).parts
    return {label: part.columns for label, part in parts.items()}


def plain(data, rng):
    return {"estimate": data.time.mean(), "se": rng.random()}


def asking(data, rng, independent_sample):
    first, second = (independent_sample().time.mean() for _ in range(2))
    return plain(data, rng) | {"truth": first, "statistic": second}


def first_only(data, independent_sample):
    truth = independent_sample().time.mean() if independent_sample else None
    return {"estimate": data.time.mean(), "truth": truth}


def test_independent_samples_are_new_shared_by_methods_and_move_no_digit():
    wrapped = {"estimator": "bootstrap", "of": first_only, "draws": 40}
    both = columns({"m": {"estimator": asking}, "other": wrapped}, range(1, 6))
    m, alone = both["m"], columns({"m": {"estimator": plain}}, range(1, 6))["m"]
    assert len({*m["estimate"], *m["truth"], *m["statistic"]}) == 15
    np.testing.assert_array_equal(m["truth"], both["other"]["truth"])
    np.testing.assert_array_equal([m["estimate"], m["se"]], [alone["estimate"], alone["se"]])
    late = columns({"m": {"estimator": asking}}, range(4, 5))["m"]
    assert late["truth"] == m["truth"][3]


def test_real_data_have_no_independent_sample():
    found = simstudy.analyze(FRAME, estimator=first_only).estimates
    assert found["estimate"].item() == pytest.approx(FRAME["time"].mean())


def wandering(data, rng):
    truth = rng.normal(50, 10)
    estimate = truth + rng.normal(0.5, 1)
    return {"estimate": estimate, "se": 1.0, "truth": truth if truth > 42 else np.nan}


def test_the_measures_take_each_estimate_against_its_own_truth(tmp_path):
    methods = {"m": {"estimator": wandering}}
    rows = columns(methods, range(1, 31))["m"]
    has_truth = ~np.isnan(rows["truth"])
    truth, n = rows["truth"][has_truth], has_truth.sum()
    error = rows["estimate"][has_truth] - truth
    assert 15 < n < 30
    by_algebra = {
        "bias": error.mean(),
        "median_bias": np.median(error),
        "relative_bias": 100 * error.mean() / truth.mean(),
        "empirical_se": error.std(ddof=1),
        "relative_se_error": 100 * (1 / error.std(ddof=1) - 1),
        "mse": (error**2).mean(),
        "rmse": (error**2).mean() ** 0.5,
        "coverage": (abs(error) <= 1.959964).mean(),
        "bias_eliminated_coverage": (abs(error - error.mean()) <= 1.959964).mean(),
        "miss_high": (error > 1.959964).mean(),
    }
    found = cells(tmp_path, {"methods": methods}).droplevel([1, 2, 3])
    assert found.loc[list(by_algebra), "value"].to_dict() == pytest.approx(by_algebra)
    assert found.loc["bias", "mcse"] == pytest.approx(error.std(ddof=1) / n**0.5)
    assert found.loc["bias", "n_used"] == n


def test_the_examples_measures_by_loops_without_censoring():
    rng = np.random.default_rng(1)
    time, risk = rng.exponential(5, 30), rng.random(30).round(1)
    data = Sample(time, np.ones(30))
    pairs = [(i, j) for i, j in permutations(range(30), 2) if time[i] < time[j] and time[i] <= 4]
    index = np.mean([(risk[i] > risk[j]) + (risk[i] == risk[j]) / 2 for i, j in pairs])
    squares = ((time <= 4) - risk) ** 2
    assert PREDICTION["concordance"](data, risk, 4)[0] == pytest.approx(index)
    assert PREDICTION["brier"](data, risk, 4) == pytest.approx(
        (squares.mean(), squares.std() / 30**0.5)
    )


def test_the_examples_weights_undo_censoring():
    """Two groups with the hazards 0.1 and 0.4, whose true risks are predicted."""
    rng, rates, horizon = np.random.default_rng(1), np.array([0.1, 0.4]), 4
    risks = 1 - np.exp(-rates * horizon)
    group = np.arange(2000) % 2
    failure, dropout = rng.exponential(1 / rates[group]), rng.exponential(5, 2000)
    data = Sample(np.minimum(failure, dropout), failure < dropout)
    # The chance that a subject of group i fails by the horizon, and before one of group j.
    sums = rates[:, None] + rates
    first = rates[:, None] / sums * (1 - np.exp(-sums * horizon))
    by_algebra = {
        "concordance": (first[1, 0] + first.trace() / 2) / first.sum(),
        "brier": (risks * (1 - risks)).mean(),
    }
    for name, expected in by_algebra.items():
        value, se = PREDICTION[name](data, risks[group], horizon)
        assert abs(value - expected) < 3 * se < 0.04


@pytest.mark.slow
def test_the_example_shows_optimism_only_where_there_is_some(monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    study = yaml.safe_load(Path("prediction.yaml").read_text(encoding="utf-8"))
    methods = {label: entry | {"samples": 3} for label, entry in study["methods"].items()}
    for label, rows in columns(methods, range(1, 101), scenario=study["scenario"]).items():
        errors = (rows["estimate"] - rows["truth"]).reshape(-1, 2)
        z = errors.mean(axis=0) / (errors.std(axis=0, ddof=1) / 10)  # concordance, Brier score
        assert (z * [1, -1] > 3).all() if label == "apparent" else (abs(z) < 3).all()
