"""Blocks within strata and minimisation, against their definitions."""

from pathlib import Path

import numpy as np
import pytest

from simstudy.base.errors import InputError
from simstudy.scenario.build import build_scenario
from simstudy.scenario.estimand import Estimand

CONTROL = {"hazard": {"family": "exponential", "rate": 0.1}}
THREE = {"a": CONTROL, "b": {"hazard_ratio": 0.5}, "c": {"hazard_ratio": 2}}
COVARIATES = {
    "age": {"family": "normal"},
    "sex": {"family": "bernoulli", "p": 0.5, "log_hr": 1},
    "site": {"family": "categorical", "levels": ["x", "y", "z"], "p": [0.5, 0.25, 0.25]},
}
BLOCKS = {"blocks": 3, "strata": ["site", "sex"]}


def trial(allocation, **keys):
    fixed = {"n": 240, "arms": THREE, "covariates": COVARIATES, "accrual": {"rate": 10}}
    return build_scenario(fixed | {"allocation": allocation} | keys, Path())


def recruited(scenario):
    cohort = scenario.process.recruit(np.random.default_rng(3))
    assert (np.diff(cohort.date) > 0).all()
    return cohort.arm, cohort.covariates["site"], cohort.covariates["sex"]


def test_every_full_block_of_a_stratum_holds_the_shares():
    arms = THREE | {"a": CONTROL | {"share": 0.5}}
    arm, site, sex = recruited(trial(BLOCKS | {"blocks": 4}, arms=arms, n=2000))
    for stratum in range(6):
        own = arm[2 * site + sex == stratum]
        blocks = own[: len(own) // 4 * 4].reshape(-1, 4)
        assert (np.sort(blocks) == [0, 0, 1, 2]).all()
        assert len(np.unique(blocks, axis=0)) > 9  # of 4! / 2! = 12 orders


def test_exact_strata_have_their_expected_sizes():
    arm, site, sex = recruited(trial(BLOCKS | {"stratum_sizes": "exact"}))
    cells = np.bincount((6 * site + 3 * sex + arm).astype(int))
    assert cells.tolist() == [20] * 6 + [10] * 12
    assert set(site[:40]) == {0, 1, 2}


@pytest.mark.parametrize("p", [1, 0.7])
def test_minimisation_takes_the_arm_of_least_variance_with_chance_p(p):
    arm, *factors = recruited(trial({"minimise": ["site", "sex"], "p": p}, n=900))
    took_the_best = []
    for i in range(len(arm)):
        margins = [np.bincount(arm[:i][f[:i] == f[i]], minlength=3) for f in factors]
        spread = np.array([sum(np.var(m + one) for m in margins) for one in np.eye(3)])
        if np.isclose(spread, spread.min()).sum() == 1:
            took_the_best.append(arm[i] == spread.argmin())
    assert np.mean(took_the_best) == pytest.approx(
        p, abs=4 * (p * (1 - p) / len(took_the_best)) ** 0.5
    )


@pytest.mark.parametrize(
    "allocation", [BLOCKS, BLOCKS | {"stratum_sizes": "exact"}, {"minimise": ["sex", "site"]}]
)
def test_true_survival_matches_a_large_sample(allocation):
    scenario = trial(allocation, n=60_000)
    data = scenario.draw(np.random.default_rng(1))
    for arm, ratio in enumerate([1, 0.5, 2]):
        by_algebra = (np.exp(-0.5 * ratio) + np.exp(-0.5 * ratio * np.e)) / 2
        assert scenario.truth(Estimand("survival", arm, time=5)) == pytest.approx(by_algebra)
        observed = (data.time[data.arm == arm] > 5).mean()
        assert observed == pytest.approx(by_algebra, abs=4 * 0.5 / 20_000**0.5)


@pytest.mark.parametrize(
    ("allocation", "keys", "message"),
    [
        ({"blocks": 3, "strata": ["age"]}, {}, "bernoulli or have levels"),
        ({"minimise": ["sit"]}, {}, "site"),
        ({"minimise": ["sex"], "p": 0.2}, {}, "at least 1/3"),
        ({"minimise": ["sex"]}, {"arms": THREE | {"a": CONTROL | {"share": 0.5}}}, "equal shares"),
        (BLOCKS | {"p": 0.9}, {}, "belongs with 'minimise'"),
        (BLOCKS, {"entry": CONTROL["hazard"]}, "'entry'"),
        (BLOCKS | {"stratum_sizes": "exact"}, {"n": 100}, "whole number"),
        (BLOCKS | {"stratum_sizes": "exact"}, {"correlation": 0.3}, "correlated"),
    ],
)
def test_mistakes_are_refused(allocation, keys, message):
    with pytest.raises(InputError, match=message):
        trial(allocation, **keys)
