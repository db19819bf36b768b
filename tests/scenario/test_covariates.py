"""Curves averaged over covariates, against scipy's quadrature and against large samples."""

# ruff: noqa: E501 -- a case of a table stays on one line

import tracemalloc

import numpy as np
import pytest
from scipy import integrate, special, stats

from simstudy import Estimand
from simstudy.scenario.estimand import NoTruth
from tests.scenario.designs import TRIAL, WANG_ZHANG, build, draw, kaplan_meier

TIMES = np.array([1.0, 4.0, 12.0])


def given(log_risk, rate=0.1):
    return np.exp(-rate * TIMES * np.exp(min(log_risk, 50)))


def mean_over(function, density=stats.norm.pdf, limits=(-9, 9)):
    return integrate.quad_vec(lambda x: function(x) * density(x), *limits, epsabs=1e-11)[0]


def assert_draws(scenario, data=None):
    data = draw(scenario) if data is None else data
    for arm in range(len(scenario.arms)):
        estimate, se = kaplan_meier(data, arm, TIMES)
        truth = scenario.true_curve(Estimand("survival", arm), TIMES)
        assert (np.abs(estimate - truth) <= 4 * se).all()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("family: normal, mean: 1, sd: 2, log_hr: 1.5", lambda: mean_over(lambda z: given(1.5 + 3 * z))),
        ("family: uniform, min: -1, max: 3, log_hr: 0.8", lambda: mean_over(lambda x: given(0.8 * x), lambda x: 0.25, (-1, 3))),
        ("family: lognormal, sdlog: 0.9, log_hr: 0.5", lambda: mean_over(lambda z: given(0.5 * np.exp(0.9 * z)))),
        ("family: bernoulli, p: 0.3, log_hr: -1", lambda: 0.7 * given(0) + 0.3 * given(-1)),
        ("family: bernoulli, p: 1, log_hr: -1", lambda: given(-1)),
        ("family: categorical, levels: [I, II, III], p: [0.2, 0.5, 0.3], log_hr: [0, 0.4, 1]", lambda: 0.2 * given(0) + 0.5 * given(0.4) + 0.3 * given(1)),
    ],
)  # fmt: skip
def test_each_family(keys, expected):
    scenario = build(TRIAL, f"covariates: {{x: {{{keys}}}}}", n=100_000)
    assert scenario.true_curve(Estimand("survival"), TIMES) == pytest.approx(expected(), abs=2e-9)
    assert scenario.facts()["numerical_error"] < 1e-8
    assert_draws(scenario)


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


def test_a_logistic_propensity():
    keys = "{covariates: {x: {family: normal, log_hr: 0.7}}, allocation: {propensity: {x: 1.2}, intercept: -0.5}}"
    scenario = build(TRIAL, keys, n=100_000)
    share = mean_over(lambda x: special.expit(1.2 * x - 0.5))
    crude = mean_over(lambda x: special.expit(1.2 * x - 0.5) * given(0.7 * x, 0.05)) / share
    assert scenario.facts()["share[treated]"] == pytest.approx(share, abs=1e-9)
    assert scenario.true_curve(Estimand("survival", 1), TIMES) == pytest.approx(crude, abs=1e-9)
    population = scenario.true_curve(Estimand("survival", 1, average="population"), TIMES)
    assert population == pytest.approx(mean_over(lambda x: given(0.7 * x, 0.05)), abs=1e-9)
    assert_draws(scenario)


@pytest.mark.parametrize(
    "allocation", ["exact", "random", "{blocks: 10}", "{propensity: {x: {b: 0.1, c: -0.05}}}"]
)
def test_three_arms_get_their_shares(allocation):
    keys = f"""
    allocation: {allocation}
    arms:
      a: {{hazard: {{family: exponential, rate: 0.1}}, share: 0.2}}
      b: {{hazard: {{family: gamma, shape: 2, rate: 0.3}}}}
      c: {{log_hr: -0.3, share: 0.5}}
    covariates: {{x: {{family: normal, mean: 60, sd: 10, log_hr: 0.01}}}}
    """
    scenario = build(keys, n=60_000)
    data = draw(scenario)
    allowed = 0 if allocation in ("exact", "{blocks: 10}") else 4 * np.sqrt(60_000 / 4)
    assert np.abs(np.bincount(data.arm) - [12_000, 18_000, 30_000]).max() <= allowed
    assert_draws(scenario, data)


def test_blocks_are_balanced_and_permuted():
    arm = draw(build(TRIAL, n=6003, allocation={"blocks": 4})).arm
    patterns, counts = np.unique(arm[:6000].reshape(-1, 4), axis=0, return_counts=True)
    assert len(arm) == 6003
    assert patterns.sum(axis=1).tolist() == [2] * 6
    assert stats.chisquare(counts).pvalue > 1e-4


def test_an_odd_subject_goes_to_the_earlier_arm():
    assert np.bincount(draw(build(TRIAL, n=7)).arm).tolist() == [4, 3]
