"""The true cumulative incidence, against algebra, scipy's quadrature and published values."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from simstudy import Estimand, InputError
from simstudy.scenario.estimand import NoTruth
from tests.scenario.covariates.averaging import TIMES, mean_over
from tests.scenario.designs import TRIAL, build, draw

DEATH = """
competing:
  death: {hazard: {family: exponential, rate: 0.2}, arms: {treated: {hazard_ratio: 1.5}}}
"""
BY_X = """
covariates: {x: {family: normal, log_hr: 0.6}}
competing: {death: {hazard: {family: exponential, rate: 0.2}, log_hr: {x: -0.4}}}
"""


def constant_hazards(own, other, times=TIMES):
    return own / (own + other) * -np.expm1(-(own + other) * times)


def given(x, rate=0.1):
    return constant_hazards(rate * math.exp(0.6 * x), 0.2 * math.exp(-0.4 * x))


def test_constant_hazards_by_algebra():
    scenario = build(TRIAL, DEATH)
    control, treated = constant_hazards(0.1, 0.2), constant_hazards(0.05, 0.3)
    cases = {
        Estimand("risk"): control,
        Estimand("risk_difference"): treated - control,
        Estimand("risk_ratio"): treated / control,
        Estimand("risk", "treated", cause="death"): constant_hazards(0.3, 0.05),
        Estimand("risk", cause=2, average="sample"): constant_hazards(0.2, 0.1),
        Estimand("survival", 1): np.exp(-0.05 * TIMES),
    }
    for estimand, expected in cases.items():
        assert scenario.true_curve(estimand, TIMES) == pytest.approx(expected, abs=1e-8)
    assert scenario.true_curve(Estimand("risk"), [0, 1e9]).tolist() == [0, pytest.approx(1 / 3)]
    assert scenario.truth(Estimand("hazard_ratio", adjusted_for=())) == pytest.approx(0.5)
    with pytest.raises(NoTruth, match="reference's is 0"):
        scenario.truth(Estimand("risk_ratio", time=0))
    with pytest.raises(NoTruth, match="event of interest alone"):
        scenario.truth(Estimand("hazard_ratio", cause="death"))
    with pytest.raises(InputError, match="did you mean 'death'"):
        scenario.truth(Estimand("risk", time=1, cause="deth"))


def test_with_one_cause_the_risk_is_one_minus_survival():
    risk = build(TRIAL).true_curve(Estimand("risk_ratio"), TIMES)
    assert risk == pytest.approx(np.expm1(-0.05 * TIMES) / np.expm1(-0.1 * TIMES), abs=1e-12)


def test_every_average_against_quadrature():
    scenario = build(TRIAL, BY_X, allocation={"propensity": {"x": 1}, "intercept": 0})
    data, e = draw(scenario), stats.logistic.cdf
    cases = {
        Estimand("risk", 1): 2 * mean_over(lambda x: e(x) * given(x, 0.05)),
        Estimand("risk", 1, average="population"): mean_over(lambda x: given(x, 0.05)),
        Estimand("risk", 0, average="population", over=1): 2 * mean_over(lambda x: e(x) * given(x)),
        Estimand("risk", average="pattern", at=(("x", 1.5),)): given(1.5),
        Estimand("risk", average="sample"): np.mean(list(map(given, data.covariates["x"])), axis=0),
    }
    for estimand, expected in cases.items():
        assert scenario.true_curve(estimand, TIMES, data) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("shapes", [(0.3, 0.5), (0.5, 4), (12, 1), (30, 20)])
def test_hazards_that_are_infinite_at_zero_or_steep(shapes):
    own, other = ({"family": "weibull", "scale": 4, "shape": shape} for shape in shapes)
    scenario = build(
        n=10,
        arms={"all": {"hazard": own}},
        covariates={"x": {"family": "bernoulli", "p": 0.02, "log_hr": 5}},
        competing={"death": {"hazard": other}},
    )

    def risk(time, ratio):
        """On the scale u = the chance of the event if nothing competed."""

        def spared(u):
            return math.exp(-((-math.log1p(-u) / ratio) ** (shapes[1] / shapes[0])))

        return integrate.quad(spared, 0, -math.expm1(-ratio * (time / 4) ** shapes[0]))[0]

    times = [0.01, 1, 3.9, 4.2]
    expected = [0.98 * risk(time, 1) + 0.02 * risk(time, math.exp(5)) for time in times]
    assert scenario.true_curve(Estimand("risk"), times) == pytest.approx(expected, abs=1e-6)


def test_a_frailty_acts_on_the_event_of_interest_alone():
    scenario = build(TRIAL, DEATH, frailty={"family": "gamma", "variance": 0.5})
    frailty = stats.gamma(2, scale=0.5).pdf
    expected = mean_over(lambda z: constant_hazards(0.1 * z, 0.2), frailty, (0, 30))
    assert scenario.true_curve(Estimand("risk"), TIMES) == pytest.approx(expected, abs=1e-8)


def test_arms_that_are_alike_so_far_do_not_differ_at_all():
    arms = """
    arms:
      a: {hazard: {family: gamma, shape: 2, rate: 1}}
      b: {log_hr: {breaks: [3], values: [0, 1]}}
    """
    scenario = build(TRIAL, BY_X, arms)
    assert np.abs(scenario.true_curve(Estimand("risk_difference"), [0.3, 1, 2.9])).max() < 1e-14


def test_thinning_leaves_their_difference_within_what_counts_as_null():
    """Survival may be interpolated over hazard ratios in one arm alone, to within 1e-9."""
    later = {"control": 0.3, "treated": {"breaks": [3], "values": [0.3, 0]}}
    square = {"family": "derived", "term": "I(x^2)", "log_hr": later}
    arms = {"control": {"hazard": {"family": "exponential", "rate": 0.1}}, "treated": {}}
    scenario = build(TRIAL, BY_X, arms=arms, covariates={"x": {"family": "normal"}, "d": square})
    for name in ("risk_difference", "survival_difference"):
        assert abs(scenario.truth(Estimand(name, time=2, average="population"))) < 1e-9


def test_kaplan_meier_has_no_truth_where_a_competing_cause_selects():
    scenario = build(TRIAL, BY_X)
    with pytest.raises(NoTruth, match="estimates no survival curve"):
        scenario.truth(Estimand("survival", time=1))
    pattern = Estimand("survival", time=1, average="pattern", at=(("x", 0),))
    assert scenario.truth(pattern) == pytest.approx(math.exp(-0.1))
    assert scenario.truth(Estimand("coefficient", covariate="x", adjusted_for=("x",))) == 0.6


def test_arms_with_one_cause_specific_hazard_differ_once_a_competing_cause_selects():
    null = {"control": {"hazard": {"family": "exponential", "rate": 0.1}}, "treated": {}}
    selective = BY_X.replace("-0.4}", "-0.4}, arms: {treated: {hazard_ratio: 3}}")
    crude, gray = (
        Estimand(name, adjusted_for=())
        for name in ("log_hazard_ratio", "log_subdistribution_hazard_ratio")
    )
    assert build(TRIAL, BY_X, arms=null).truth(gray) == 0
    assert build(TRIAL, DEATH, arms=null).truth(crude) == 0
    assert build(TRIAL, selective, arms=null).truth(crude._replace(adjusted_for=("x",))) == 0
    assert build(TRIAL).truth(gray) == pytest.approx(math.log(0.5))
    with pytest.raises(NoTruth, match="omits the prognostic x"):
        build(TRIAL, selective, arms=null).truth(crude)
    with pytest.raises(NoTruth, match="subdistribution"):
        build(TRIAL, DEATH, arms=null).truth(gray)


def ruehl(effect, **keys):
    """The design of Ruehl and Friedrich (2024), with its twelve covariates."""

    def doubling(*signed):
        return {f"z{abs(k)}": math.copysign(math.log(2), k) for k in signed}

    weibull, own = {"family": "weibull", "rate": 0.01, "shape": 2}, doubling(1, 3, 6, 7, 9, 12)
    covariates = {
        f"z{k}": ({"family": "normal"} if k <= 6 else {"family": "bernoulli", "p": 0.5})
        | {"log_hr": own.get(f"z{k}", 0)}
        for k in range(1, 13)
    }
    design = {
        "n": 300,
        "allocation": {"propensity": doubling(1, -2, 6, 7, -8, 12), "intercept": 0},
        "arms": {"control": {"hazard": weibull}, "treated": {"log_hr": effect}},
        "covariates": covariates,
        "competing": {"other": {"hazard": weibull, "log_hr": doubling(-1, 5, 6, -7, 11, 12)}},
        "censoring": weibull | {"rate": 0.005, "log_hr": doubling(-1, 4, -6, -7, 10, -12)},
    }
    return build(**design | keys)


def exact_ruehl(effect, times):
    """The normal parts of the two predictors are independent, each of variance 3 log(2)^2."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    normal, weights = 2 ** (math.sqrt(3) * nodes), np.outer(weights, weights) / (2 * math.pi)
    total = 0
    for z7, z9, z11, z12 in np.ndindex(2, 2, 2, 2):
        own = math.exp(effect) * 2 ** (z7 + z9 + z12) * normal[:, None, None]
        other = 2.0 ** (z11 + z12 - z7) * normal[None, :, None]
        total += np.tensordot(weights, constant_hazards(own, other, 0.01 * times**2)) / 16
    return total


@pytest.mark.slow
def test_twelve_covariates_against_exact_and_published_values():
    times = np.array([1.0, 3, 5, 7, 9])
    found = ruehl(2).true_curve(Estimand("risk_difference", average="population"), times)
    assert found == pytest.approx(exact_ruehl(2, times) - exact_ruehl(0, times), abs=2e-4)
    # The authors' values come from a simulation, and have three decimals.
    assert found == pytest.approx([0.216, 0.405, 0.365, 0.316, 0.285], abs=0.003)
