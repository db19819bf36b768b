"""Each family's truth against scipy.stats or algebra, and its draws against its truth."""

import math

import numpy as np
import pytest
import yaml
from scipy import integrate, stats

from simstudy import Estimand
from simstudy.scenario.estimand import NoTruth
from simstudy.scenario.topics import families
from tests.scenario.designs import build, draw, kaplan_meier

TIMES = np.array([0.3, 1.0, 2.5, 6.0])


def two_pieces(t, first, second, change=2):
    return np.exp(-first * np.minimum(t, change) - second * np.maximum(t - change, 0))


def royston_parmar(t):
    """Royston and Parmar's (2002) formula, for knots at -1, 0.5 and 1.5."""
    u = np.log(t)
    low, middle, high = (np.maximum(u - knot, 0) ** 3 for knot in (-1, 0.5, 1.5))
    return np.exp(-np.exp(-1.5 + 1.6 * u + 0.1 * (middle - 0.4 * low - 0.6 * high)))


SURVIVAL = {
    "family: royston_parmar, knots: [-1, 0.5, 1.5], coefficients: [-1.5, 1.6, 0.1]": royston_parmar,
    "family: royston_parmar, knots: [0, 1], coefficients: [-2, 1.5]": lambda t: np.exp(
        -math.exp(-2) * t**1.5
    ),
    "family: exponential, rate: 0.2": stats.expon(scale=5).sf,
    "family: exponential, median: 3": lambda t: 0.5 ** (t / 3),
    "family: weibull, rate: 0.1, shape: 1.5": lambda t: np.exp(-0.1 * t**1.5),
    "family: weibull, scale: 4, shape: 0.4": stats.weibull_min(0.4, scale=4).sf,
    "family: weibull, median: 3, shape: 2": lambda t: 0.5 ** ((t / 3) ** 2),
    "family: gompertz, rate: 0.1, shape: 0.3": stats.gompertz(0.1 / 0.3, scale=1 / 0.3).sf,
    "family: gompertz, rate: 0.5, shape: -0.2": lambda t: np.exp(2.5 * np.expm1(-0.2 * t)),
    "family: gompertz, rate: 0.2, shape: 0": stats.expon(scale=5).sf,
    "family: lognormal, meanlog: 1, sdlog: 0.8": stats.lognorm(0.8, scale=math.e).sf,
    "family: lognormal, median: 2, sdlog: 2": stats.lognorm(2, scale=2).sf,
    "family: loglogistic, scale: 3, shape: 1.7": stats.fisk(1.7, scale=3).sf,
    "family: gamma, shape: 2.5, rate: 0.7": stats.gamma(2.5, scale=1 / 0.7).sf,
    "family: gamma, shape: 0.5, scale: 6": stats.gamma(0.5, scale=6).sf,
    "family: uniform, min: 0.1, max: 7": stats.uniform(0.1, 6.9).sf,
    "family: piecewise, breaks: [2], rates: [0.1, 0.4]": lambda t: two_pieces(t, 0.1, 0.4),
    "family: piecewise, breaks: [2], rates: [0.8, 0]": lambda t: two_pieces(t, 0.8, 0),
    "family: piecewise, breaks: [2], rates: [0, 0.3]": lambda t: two_pieces(t, 0, 0.3),
    "family: piecewise, breaks: [2], medians: [4, 1]": lambda t: two_pieces(
        t, math.log(2) / 4, math.log(2)
    ),
    "family: weibull, rate: 0.3, shape: 1.2, cure: 0.2": lambda t: (
        0.2 + 0.8 * np.exp(-0.3 * t**1.2)
    ),
    "family: mixture, weights: [0.3, 0.7], components: "
    "[{family: weibull, rate: 1, shape: 3}, {family: exponential, rate: 0.2, cure: 0.1}]": (
        lambda t: 0.3 * np.exp(-(t**3)) + 0.7 * (0.1 + 0.9 * np.exp(-0.2 * t))
    ),
}


def scenario_of(hazard, n=100, **keys):
    hazard = yaml.safe_load(f"{{{hazard}}}") if isinstance(hazard, str) else hazard
    arms = {"a": {"hazard": hazard}, "b": {"hazard_ratio": 0.6}}
    return build(n=n, arms=arms, **{"follow_up": 6.5} | keys)


def area(survival, horizon):
    points = [t for t in (0.1, 2, 7) if t < horizon]
    return integrate.quad(survival, 0, horizon, points=points or None, epsabs=1e-12, limit=200)[0]


def assert_truths(scenario, survival, tolerance):
    for arm, power in enumerate((1, 0.6)):
        curve = scenario.true_curve(Estimand("survival", arm), TIMES)
        assert curve == pytest.approx(survival(TIMES) ** power, abs=tolerance)
        for horizon in (0.05, 3.3, 25.0):
            expected = area(lambda t, power=power: survival(t) ** power, horizon)
            rmst = scenario.truth(Estimand("rmst", arm, time=horizon))
            assert rmst == pytest.approx(expected, abs=10 * tolerance)
        median = scenario.truth(Estimand("quantile", arm, survival=0.5))
        assert survival(median) ** power == pytest.approx(0.5, abs=max(tolerance, 1e-6))


def assert_draws(scenario):
    data = draw(scenario)
    for arm in (0, 1):
        estimate, se = kaplan_meier(data, arm, TIMES)
        truth = scenario.true_curve(Estimand("survival", arm), TIMES)
        assert (np.abs(estimate - truth) <= 4 * se + 1e-12).all()


def test_every_family_is_tested():
    tested = {yaml.safe_load(f"{{{text}}}")["family"] for text in SURVIVAL}
    assert tested | {"custom"} == set(families()["hazard"])


@pytest.mark.parametrize("hazard", SURVIVAL)
def test_truths_match_scipy(hazard):
    assert_truths(scenario_of(hazard), SURVIVAL[hazard], 1e-9)


@pytest.mark.parametrize("hazard", SURVIVAL)
def test_draws_match_the_truth(hazard):
    assert_draws(scenario_of(hazard, 100_000))


@pytest.mark.parametrize(
    ("function", "returns", "survival"),
    [
        (lambda t: 0.15 * t**0.5, "hazard", lambda t: np.exp(-0.1 * t**1.5)),
        (lambda t: 0.2 * t**-0.6, "hazard", lambda t: np.exp(-0.5 * t**0.4)),
        (lambda t: 0.1 if t < 2 else 0.4, "hazard", lambda t: two_pieces(t, 0.1, 0.4)),
        (lambda t: 0.1 * math.exp(0.3 * t), "hazard", stats.gompertz(1 / 3, scale=1 / 0.3).sf),
        (lambda t: 0.25, "hazard", stats.expon(scale=4).sf),
        (lambda t: np.log1p(t**2), "cumulative_hazard", lambda t: 1 / (1 + t**2)),
        (stats.gamma(2).sf, "survival", stats.gamma(2).sf),
        (lambda t: np.maximum(1 - t / 7, 0), "survival", stats.uniform(0, 7).sf),
        (lambda t: 0.2 + 0.8 * np.exp(-t), "survival", lambda t: 0.2 + 0.8 * np.exp(-t)),
    ],
)
def test_a_users_function(function, returns, survival):
    scenario = scenario_of({"family": "custom", "function": function, "returns": returns}, 50_000)
    assert_truths(scenario, survival, 1e-6)
    assert_draws(scenario)


@pytest.mark.parametrize(
    ("frailty", "distribution"),
    [
        ({"family": "gamma", "variance": 0.7}, stats.gamma(1 / 0.7, scale=0.7)),
        ({"family": "lognormal", "sdlog": 1.2}, stats.lognorm(1.2)),
    ],
)
def test_frailty(frailty, distribution):
    scenario = scenario_of("family: weibull, rate: 0.2, shape: 1.5", 100_000, frailty=frailty)
    expected = integrate.quad_vec(
        lambda z: np.exp(-z * 0.6 * 0.2 * TIMES**1.5) * distribution.pdf(z), 0, np.inf
    )[0]
    assert scenario.true_curve(Estimand("survival", "b"), TIMES) == pytest.approx(
        expected, abs=1e-8
    )
    assert_draws(scenario)


def test_a_stepped_ratio_multiplies_any_hazard():
    arms = """
    arms:
      a: {hazard: {family: loglogistic, scale: 3, shape: 2}}
      b: {hazard_ratio: {breaks: [2], values: [1.5, 0.4]}}
    """
    scenario = build(arms, n=100_000)
    base = stats.fisk(2, scale=3).sf
    expected = base(np.minimum(TIMES, 2)) ** 1.5 * (base(np.maximum(TIMES, 2)) / base(2)) ** 0.4
    assert scenario.true_curve(Estimand("survival", "b"), TIMES) == pytest.approx(expected)
    assert_draws(scenario)


def test_the_gamma_tail_beyond_underflow():
    # For shape 2, H(t) = t - log(1 + t). A tiny ratio puts the median where S underflows.
    arms = {"a": {"hazard": {"family": "gamma", "shape": 2, "rate": 1}}, "b": {"log_hr": -9}}
    scenario = build(n=10, arms=arms)
    median = scenario.truth(Estimand("quantile", "b", survival=0.5))
    assert math.exp(-9) * (median - math.log1p(median)) == pytest.approx(math.log(2), rel=1e-12)
    assert scenario.truth(Estimand("survival", "b", time=median)) == pytest.approx(0.5, rel=1e-12)


@pytest.mark.parametrize("unit", [1e-6, 1e7])
def test_the_unit_of_time_does_not_matter(unit):
    scenario = scenario_of(
        {"family": "weibull", "scale": unit, "shape": 20},
        follow_up=None,
        censoring={"family": "exponential", "proportion": 0.3},
    )
    mean = scenario.truth(Estimand("rmst", time=1000 * unit))
    assert mean == pytest.approx(unit * math.gamma(1.05), rel=1e-9)
    assert scenario.facts()["censored_share"] == pytest.approx(0.3, abs=1e-7)
    assert unit < scenario.horizon() < 1.3 * unit


def test_a_quantile_below_the_cured_fraction_has_no_truth():
    scenario = scenario_of("family: exponential, rate: 1, cure: 0.5")
    for level in (0.5, 0.2):
        with pytest.raises(NoTruth, match="never falls"):
            scenario.truth(Estimand("quantile", survival=level))
    assert "median[a]" not in scenario.facts()
