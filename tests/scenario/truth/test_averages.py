"""Each `average` of a curve, against scipy's quadrature and against algebra."""

import tracemalloc

import numpy as np
import pytest

from simstudy import Estimand
from simstudy.scenario.estimand import NoTruth
from tests.scenario.covariates.averaging import TIMES, assert_draws, given, mean_over
from tests.scenario.designs import TRIAL, WANG_ZHANG, build, draw


def wang_zhang(rate, p):
    return mean_over(lambda x: (1 - p) * given(x / 4, rate) + p * given(x / 4 + 0.25, rate))


def test_crude_population_and_pattern_averages():
    scenario = build(WANG_ZHANG)
    cases = {
        Estimand("survival_difference"): wang_zhang(0.15, 0.65) - wang_zhang(0.1, 0.4),
        Estimand("survival", 1, average="population"): wang_zhang(0.15, 0.525),
        Estimand("survival", 0, average="population", over="treated"): wang_zhang(0.1, 0.65),
        Estimand("survival", 1, average="pattern", at=(("x", 2), ("z", 1))): given(0.75, 0.15),
        Estimand("cumulative_hazard"): -np.log(wang_zhang(0.1, 0.4)),
    }
    for estimand, expected in cases.items():
        assert scenario.true_curve(estimand, TIMES) == pytest.approx(expected, abs=1e-9)
    with pytest.raises(NoTruth, match="leaves out the prognostic z"):
        scenario.truth(Estimand("survival", time=1, average="pattern", at=(("x", 2),)))
    assert_draws(build(WANG_ZHANG, n=100_000))


def test_quantiles_and_rmst_of_a_mixture_of_subjects():
    scenario = build(
        TRIAL, "covariates: {z: {family: bernoulli, p: 0.5, log_hr: 0.6931471805599453}}"
    )
    # With rates r and 2r, S = (u + u^2) / 2 for u = exp(-r t): a quadratic in u.
    levels = np.array([0.9, 0.5, 0.01])
    control = -np.log((np.sqrt(1 + 8 * levels) - 1) / 2) / 0.1
    assert scenario.true_curve(Estimand("quantile_difference"), levels) == pytest.approx(
        control, rel=1e-12
    )
    areas = [sum(-np.expm1(-r * TIMES) / r for r in (rate, 2 * rate)) / 2 for rate in (0.1, 0.05)]
    assert scenario.true_curve(Estimand("rmst_difference"), TIMES) == pytest.approx(
        areas[1] - areas[0], abs=1e-10
    )
    assert scenario.true_curve(Estimand("rmst_ratio"), TIMES) == pytest.approx(
        areas[1] / areas[0], abs=1e-10
    )


@pytest.mark.parametrize("n", [100, 5000])
@pytest.mark.parametrize("over", [None, "treated"])
def test_the_sample_average(n, over):
    scenario = build(WANG_ZHANG, n=n)
    data = draw(scenario)
    risk = np.exp((data.covariates["x"] + data.covariates["z"]) / 4)
    risk = risk[data.arm == 1] if over else risk
    levels = np.outer(risk, TIMES)
    estimand = Estimand("survival_difference", average="sample", over=over)
    expected = (np.exp(-0.15 * levels) - np.exp(-0.1 * levels)).mean(axis=0)
    assert scenario.true_curve(estimand, TIMES, data) == pytest.approx(expected, abs=1e-9)
    assert scenario.true_curve(estimand, [0.0], data)[0] == 0
    rmst = scenario.truth(estimand._replace(name="rmst", time=4), data)
    assert rmst == pytest.approx(np.mean(-np.expm1(-0.4 * risk) / (0.1 * risk)), abs=1e-8)
    with pytest.raises(NoTruth, match="changes with the sample"):
        scenario.true_curve(estimand, TIMES)


@pytest.mark.parametrize("effect", ["0.5", "{breaks: [3], values: [1, 0]}"])
def test_the_sample_average_never_holds_subjects_by_times(effect):
    scenario = build(TRIAL, f"covariates: {{x: {{family: normal, log_hr: {effect}}}}}", n=20_000)
    data = draw(scenario)
    tracemalloc.start()
    scenario.true_curve(Estimand("survival", average="sample"), data.time[:2000], data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000 * 2000 * 8 / 20
