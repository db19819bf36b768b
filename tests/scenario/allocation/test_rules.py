"""The rules of allocation, against scipy's quadrature and against large samples."""

# ruff: noqa: E501 -- a case of a table stays on one line

import numpy as np
import pytest
from scipy import special, stats

from simstudy import Estimand
from tests.scenario.covariates.averaging import TIMES, assert_draws, given, mean_over
from tests.scenario.designs import TRIAL, build, draw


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
