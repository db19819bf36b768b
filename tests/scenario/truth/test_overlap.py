"""Overlap and trimmed populations, against scipy's quadrature and Cheng et al. (2022)."""

import numpy as np
import pytest
from scipy import stats

from simstudy import Estimand, InputError
from simstudy.scenario.estimand import NoTruth
from tests.scenario.covariates.averaging import TIMES, given, mean_over
from tests.scenario.designs import TRIAL, build

X = "covariates: {x: {family: normal, log_hr: 0.8}}"
OVERLAP = Estimand("survival", average="overlap")


def tilted_mean(tilt, density=stats.norm.pdf, limits=(-9, 9)):
    total = mean_over(lambda x: tilt(x) * given(0.8 * x), density, limits)
    return total / mean_over(tilt, density, limits)


def test_the_tilt_and_the_trim_follow_the_true_propensity():
    scenario = build(TRIAL, X, allocation={"propensity": {"x": 2}, "intercept": 1})
    e, kept = stats.logistic(-0.5, 0.5).cdf, stats.logistic(-0.5, 0.5).ppf([0.1, 0.9])
    expected = tilted_mean(lambda x: e(x) * (1 - e(x)))
    assert scenario.true_curve(OVERLAP, TIMES) == pytest.approx(expected, abs=1e-9)
    treated = Estimand("survival", average="population", over="treated", trim=0.1)
    assert scenario.true_curve(treated, TIMES) == pytest.approx(
        tilted_mean(e, limits=kept), abs=1e-5
    )


def test_covariates_that_differ_by_arm_imply_a_propensity():
    covariates = "{x: {family: normal, mean: {control: 0, treated: 1}, sd: {control: 1, treated: 2}"
    scenario = build(TRIAL, f"covariates: {covariates}, log_hr: 0.8}}}}")
    control, treated = stats.norm().pdf, stats.norm(1, 2).pdf
    expected = tilted_mean(lambda x: treated(x) / (control(x) + treated(x)), control)
    assert scenario.true_curve(OVERLAP, TIMES) == pytest.approx(expected, abs=1e-5)


def test_in_a_randomised_trial_everybody_overlaps():
    scenario, population = build(TRIAL, X), OVERLAP._replace(average="population")
    assert scenario.true_curve(OVERLAP, TIMES) == pytest.approx(
        scenario.true_curve(population, TIMES), abs=1e-12
    )


def test_what_has_no_meaning_is_refused():
    arms = {"a": {"hazard": {"family": "exponential", "rate": 1}, "share": 0.9}, "b": {}}
    scenario = build(TRIAL, X, arms=arms)
    with pytest.raises(NoTruth, match=r"nobody has a true propensity above 0\.2"):
        scenario.true_curve(OVERLAP._replace(trim=0.2), TIMES)
    with pytest.raises(InputError, match="trim needs the average"):
        scenario.true_curve(Estimand("survival", trim=0.05), TIMES)
    with pytest.raises(InputError, match="leave out 'over'"):
        scenario.true_curve(OVERLAP._replace(over="b"), TIMES)


@pytest.mark.parametrize(
    ("strength", "intercept", "times", "population", "overlap"),
    [
        (1, 0.4, [0.7277, 6.3513], [0.1199, 0.2997], [0.1150, 0.3009]),
        (5, 1.8, [0.8265, 6.7504], [0.1317, 0.2983], [0.1140, 0.3183]),
    ],
)
def test_the_design_of_cheng_et_al(strength, intercept, times, population, overlap):
    """The expected values come from a simulation of 2 million subjects."""
    slopes = {"x1": 0.2, "x2": 0.3, "x3": 0.3, "x4": -0.2, "x5": -0.3, "x6": -0.2}
    families = [{"family": "normal"}] * 3 + [{"family": "bernoulli", "p": 0.5}] * 3
    effects = [0.4, 0.2, 0.1, -0.1, -0.2, -0.3]
    scenario = build(
        n=2000,
        arms={
            "control": {"hazard": {"family": "weibull", "shape": 0.95, "rate": np.exp(-1)}},
            "treated": {"log_hr": -0.4},
        },
        covariates={
            name: family | {"log_hr": {"control": effect, "treated": effect - 0.4}}
            for name, family, effect in zip(slopes, families, effects, strict=True)
        },
        correlation={"x1": {"x2": 0.5, "x3": 0.5}, "x2": {"x3": 0.5}},
        allocation={
            "propensity": {name: strength * slope for name, slope in slopes.items()},
            "intercept": intercept,
        },
    )
    for average, expected in (("population", population), ("overlap", overlap)):
        found = scenario.true_curve(Estimand("survival_difference", average=average), times)
        assert found == pytest.approx(expected, abs=6e-4)
