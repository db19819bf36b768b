"""A shared frailty, and covariates that act on log time, against algebra and scipy."""

import math

import numpy as np
import pytest
from scipy import stats

from simstudy import Estimand, InputError
from simstudy.scenario.estimand import NoTruth
from tests.scenario.covariates.averaging import TIMES, assert_draws, given, mean_over
from tests.scenario.designs import TRIAL, build, draw

PAIRS = "frailty: {family: gamma, variance: 1, cluster_size: 2}"
LOG_NORMAL = """
arms: {control: {hazard: {family: lognormal, meanlog: 1, sdlog: 0.3}}, treated: {}}
covariates: {x: {family: normal, log_time_ratio: 0.4}}
"""


def test_a_cluster_shares_its_frailty_and_says_nothing_of_the_arm():
    """Kendall's tau within pairs is variance / (variance + 2), by Oakes (1982)."""
    data = draw(build(TRIAL, PAIRS, n=40_000))
    assert (data.cluster == np.arange(40_000) // 2).all()
    level = data.time * 0.5**data.arm
    assert stats.kendalltau(level[::2], level[1::2]).statistic == pytest.approx(1 / 3, abs=0.02)
    assert data.arm.sum() == 20_000
    assert np.mean(data.arm[::2] == data.arm[1::2]) == pytest.approx(0.5, abs=0.015)


def test_only_a_model_with_the_right_frailty_has_the_conditional_ratio():
    scenario, ratio = build(TRIAL, PAIRS), Estimand("hazard_ratio", adjusted_for=())
    assert scenario.truth(ratio._replace(frailty="gamma")) == pytest.approx(0.5)
    assert scenario.truth(Estimand("frailty_variance", adjusted_for=())) == 1
    for family in (None, "lognormal"):
        with pytest.raises(NoTruth, match="frailty"):
            scenario.truth(ratio._replace(frailty=family))


def test_a_frailty_with_two_modes():
    frailty = "{family: lognormal_mixture, weights: [0.3, 0.7], meanlogs: [-1.5, 1.5], sdlog: 0.5}"
    scenario = build(TRIAL, f"frailty: {frailty}", n=50_000)
    expected = mean_over(lambda z: 0.3 * given(z / 2 - 1.5) + 0.7 * given(z / 2 + 1.5))
    assert scenario.true_curve(Estimand("survival"), TIMES) == pytest.approx(expected, abs=1e-8)
    assert_draws(scenario)


def test_a_normal_covariate_on_log_time_widens_a_log_normal_time():
    scenario, time = build(TRIAL, LOG_NORMAL, n=50_000), stats.lognorm(0.5, scale=math.e)
    assert scenario.true_curve(Estimand("survival"), TIMES) == pytest.approx(
        time.sf(TIMES), abs=1e-5
    )
    assert scenario.truth(Estimand("rmst", time=1e3)) == pytest.approx(time.mean(), abs=1e-4)
    pattern = Estimand("quantile", survival=0.5, average="pattern", at=(("x", 2),))
    assert scenario.truth(pattern) == pytest.approx(math.exp(1.8))
    assert scenario.truth(Estimand("log_hazard_ratio", adjusted_for=())) == 0
    with pytest.raises(NoTruth, match="x acts on log time"):
        scenario.truth(Estimand("coefficient", covariate="x", adjusted_for=("x",)))
    assert_draws(scenario)


def test_in_a_weibull_hazard_a_time_ratio_is_a_hazard_ratio():
    arms = {"all": {"hazard": {"family": "weibull", "shape": 2, "rate": 0.1}}}
    scenario, plain = build(TRIAL, LOG_NORMAL, arms=arms), build(TRIAL, arms=arms)
    assert scenario.truth(Estimand("coefficient", covariate="x", adjusted_for=("x",))) == -0.8
    data = draw(scenario)
    assert data.time == pytest.approx(draw(plain).time * np.exp(0.4 * data.covariates["x"]))


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ((PAIRS, "n: 201"), "whole clusters"),
        ((PAIRS, "entry: {family: uniform, max: 1}"), "delayed 'entry'"),
        ((LOG_NORMAL.replace("{}", "{log_hr: {breaks: [1], values: [0, 1]}}"),), "clock"),
        ((LOG_NORMAL.replace("0.4", "0.4, log_hr: {breaks: [1], values: [0, 1]}"),), "clock"),
    ],
)
def test_what_cannot_be_combined_is_refused(texts, message):
    with pytest.raises(InputError, match=message):
        build(TRIAL, *texts)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("knots: [0, 1, 2], coefficients: [0, 1]", "one for each knot"),
        ("knots: [0, 2, 1], coefficients: [0, 1, 0]", "increasing order"),
        ("knots: [0, 1, 2], coefficients: [0, 1, 2]", "should rise with log time"),
    ],
)
def test_a_spline_that_is_no_hazard_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        build(TRIAL, f"arms: {{all: {{hazard: {{family: royston_parmar, {keys}}}}}}}")
