"""Curves averaged over covariates, against scipy's quadrature and against large samples."""

import numpy as np
import pytest
from scipy import stats

from simstudy import Estimand
from tests.scenario.covariates.averaging import TIMES, assert_draws, given, mean_over
from tests.scenario.designs import TRIAL, build, draw


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (
            "family: normal, mean: 1, sd: 2, log_hr: 1.5",
            lambda: mean_over(lambda z: given(1.5 + 3 * z)),
        ),
        (
            "family: uniform, min: -1, max: 3, log_hr: 0.8",
            lambda: mean_over(lambda x: given(0.8 * x), lambda x: 0.25, (-1, 3)),
        ),
        (
            "family: lognormal, sdlog: 0.9, log_hr: 0.5",
            lambda: mean_over(lambda z: given(0.5 * np.exp(0.9 * z))),
        ),
        ("family: bernoulli, p: 0.3, log_hr: -1", lambda: 0.7 * given(0) + 0.3 * given(-1)),
        ("family: bernoulli, p: 1, log_hr: -1", lambda: given(-1)),
        (
            "family: categorical, levels: [I, II, III], p: [0.2, 0.5, 0.3], log_hr: [0, 0.4, 1]",
            lambda: 0.2 * given(0) + 0.5 * given(0.4) + 0.3 * given(1),
        ),
    ],
)
def test_each_family(keys, expected):
    scenario = build(TRIAL, f"covariates: {{x: {{{keys}}}}}", n=100_000)
    assert scenario.true_curve(Estimand("survival"), TIMES) == pytest.approx(expected(), abs=2e-9)
    assert scenario.facts()["numerical_error"] < 1e-8
    assert_draws(scenario)


def test_effects_that_differ_by_arm_and_over_time():
    effect = "{control: 0.3, treated: {breaks: [3], values: [1, -0.5]}}"
    scenario = build(TRIAL, f"covariates: {{x: {{family: normal, log_hr: {effect}}}}}", n=100_000)
    early, late = np.minimum(TIMES, 3), np.maximum(TIMES - 3, 0)
    treated = mean_over(lambda x: np.exp(-0.05 * (early * np.exp(x) + late * np.exp(-x / 2))))
    expected = treated - mean_over(lambda x: given(0.3 * x))
    assert scenario.true_curve(Estimand("survival_difference"), TIMES) == pytest.approx(
        expected, abs=1e-9
    )
    assert_draws(scenario)


@pytest.mark.parametrize("count", [2, 8])
def test_correlated_normal_covariates(count):
    covariates = {f"x{k}": {"family": "normal", "log_hr": 0.3} for k in range(count)}
    scenario = build(TRIAL, n=100_000, covariates=covariates, correlation=0.4)
    sd = 0.3 * np.sqrt(count + 0.4 * count * (count - 1))  # of the normal linear predictor
    error = scenario.true_curve(Estimand("survival"), TIMES) - mean_over(lambda z: given(sd * z))
    assert (
        np.abs(error).max() <= scenario.facts()["numerical_error"] < (1e-8 if count == 2 else 1e-4)
    )
    data = draw(scenario)
    assert np.corrcoef(data.covariates["x0"], data.covariates["x1"])[0, 1] == pytest.approx(
        0.4, abs=4 * 0.84 / np.sqrt(len(data))
    )
    assert_draws(scenario, data)


def test_a_binary_covariate_correlated_with_a_normal_one():
    keys = """
    covariates:
      x: {family: normal, log_hr: 0.7}
      z: {family: bernoulli, p: 0.3, log_hr: 1}
    correlation: {x: {z: 0.6}}
    """
    scenario = build(TRIAL, keys, n=100_000)

    def curve(x):
        p = stats.norm.sf((stats.norm.isf(0.3) - 0.6 * x) / 0.8)
        return p * given(0.7 * x + 1) + (1 - p) * given(0.7 * x)

    error = scenario.true_curve(Estimand("survival"), TIMES) - mean_over(curve)
    assert np.abs(error).max() <= scenario.facts()["numerical_error"] < 1e-4
    assert_draws(scenario)
