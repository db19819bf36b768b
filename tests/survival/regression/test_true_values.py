"""The true values of the plug-ins' targets. The expected ones are typed in the scenario's keys."""

import math
from statistics import NormalDist

import pytest

from simstudy import Details
from simstudy.scenario.estimand import NoTruth
from tests.scenario.designs import TRIAL, build, draw
from tests.survival.regression.samples import plug_in

ARMS = "arms: {control: {hazard: %s}, treated: {hazard_ratio: %s}}"
EXPONENTIAL = "{family: exponential, rate: 0.1}"
DELAYED = ARMS % (EXPONENTIAL, "{breaks: [3], values: [1, 0.5]}")


def run(name, keys, n=2000, **options):
    """Each target, and its truth."""
    scenario = build(TRIAL, *keys, n=n)
    data = draw(scenario)
    return {
        r.target: (r, r.estimand and scenario.truth(r.estimand, data))
        for r in plug_in(name)(data, **options)
        if not isinstance(r, Details)
    }


def holds(found, expected):
    result, truth = found
    assert truth == pytest.approx(expected, abs=1e-8)
    assert abs(result.estimate - expected) < 4 * result.se


def test_a_landmark_analysis_aims_at_the_later_ratio():
    holds(run("cox", [DELAYED], landmark=3)["log_hr"], math.log(0.5))


def test_a_contrast_has_the_weighted_sum_of_the_true_coefficients():
    x = "covariates: {x: {family: normal, log_hr: {control: 0.8, treated: 0.2}}}"
    contrasts = {"at_2": {"arm": 1, "arm:x": 2}}
    found = run("cox", [x], covariates=["arm*x"], contrasts=contrasts)
    holds(found["at_2"], math.log(0.5) + 2 * (0.2 - 0.8))


def test_a_contrast_has_a_truth_within_one_period_only():
    early, late = "arm[treated](0,3]", "arm[treated](3,inf)"
    contrasts = {"twice": {late: 2}, "change": {late: 1, early: -1}}
    found = run("cox", [DELAYED], time_varying={"arm": [3]}, contrasts=contrasts)
    holds(found["twice"], 2 * math.log(0.5))
    assert found["change"][1] is None


def test_a_trend_in_time_is_zero_only_under_proportional_hazards():
    options = {"time_varying": {"arm": "log"}}
    holds(run("cox", [], n=300, **options)["coefficient[arm[treated]:log(time)]"], 0)
    slope = plug_in("cox")(draw(build(TRIAL, DELAYED)), **options)[1]
    with pytest.raises(NoTruth, match="not proportional"):
        build(TRIAL, DELAYED).truth(slope.estimand)


def test_the_baseline_is_that_of_covariates_at_zero():
    x = "covariates: {x: {family: normal, mean: 2, log_hr: 0.5}}"
    weibull = ARMS % ("{family: weibull, rate: 0.1, shape: 1.5}", 0.5)
    found = run("weibull", [weibull, x], covariates=["x"])
    holds(found["log_rate"], math.log(0.1))
    holds(found["log_shape"], math.log(1.5))
    holds(run("exponential", [x], covariates=["x"])["log_rate"], math.log(0.1))


def test_a_prediction_without_covariates_aims_at_the_crude_curve():
    z = "covariates: {z: {family: bernoulli, p: {control: 0.25, treated: 0.5}, log_hr: 1}}"
    found = run("cox_survival", [z], strata=["arm"], times=[5])
    holds(found["survival[control](5)"], 0.75 * math.exp(-0.5) + 0.25 * math.exp(-0.5 * math.e))


@pytest.mark.parametrize("name", ["cox", "exponential", "weibull"])
def test_every_interval_of_a_one_sided_method_has_its_nominal_level(name):
    options = {"contrasts": {"sum": {"arm": 1, "x": 1}}} if name == "cox" else {}
    x = "covariates: {x: {family: normal, log_hr: 0.5}}"
    found = run(name, [x], covariates=["x"], alternative="benefit", alpha=0.025, **options)
    for result, _ in found.values():
        z = (result.upper - result.estimate) / result.se
        assert z == pytest.approx(NormalDist().inv_cdf(0.975))
