"""The limit of a wrong Cox model, and the marginal hazard ratio."""

from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize

from simstudy import Estimand, InputError, survival
from simstudy.plugins.lookup import find_estimator
from simstudy.scenario.estimand import NoTruth
from tests.scenario.designs import TRIAL, build, draw, mapping
from tests.studies_kit import run

X = "covariates: {x: {family: normal, log_hr: 1}}"
BINARY = """
n: 200
arms:
  control: {share: 0.7, hazard: {family: exponential, rate: 0.1}}
  treated: {share: 0.3, hazard_ratio: 0.5}
covariates: {z: {family: bernoulli, p: 0.4, log_hr: 1.5}}
censoring: {family: exponential, rate: 0.05}
follow_up: 12
"""
CONFOUNDED = """
arms:
  control: {hazard: {family: weibull, rate: 0.1, shape: 1.3}}
  treated: {hazard_ratio: 0.5}
allocation: {propensity: {x: 0.6}, intercept: -0.7}
follow_up: 10
"""


def limit(scenario, *terms, **fields):
    return scenario.truth(Estimand("cox_limit", adjusted_for=terms, **fields))


def by_quadrature(chances):
    """The root of the expected score in BINARY, where `chances` are those of z = 1 by arm."""

    def parts(arm, t):
        rates = 0.1 * 0.5**arm * np.exp([0, 1.5])
        free = (0.7, 0.3)[arm] * np.array([1 - chances[arm], chances[arm]]) * np.exp(-rates * t)
        return free.sum() * np.exp(-0.05 * t), free @ rates * np.exp(-0.05 * t)

    def score(t, beta):
        (y0, d0), (y1, d1) = parts(0, t), parts(1, t)
        return d1 - (d0 + d1) * y1 * np.exp(beta) / (y0 + y1 * np.exp(beta))

    return optimize.brentq(lambda b: integrate.quad(score, 0, 12, (b,))[0], -2, 2, xtol=1e-12)


def test_in_a_trial_both_are_the_root_of_the_expected_score():
    scenario, root = build(BINARY), by_quadrature([0.4, 0.4])  # a naive second implementation
    assert limit(scenario) == pytest.approx(root, abs=1e-7)
    assert scenario.truth(Estimand("marginal_log_hazard_ratio")) == pytest.approx(root, abs=1e-7)
    assert scenario.truth(Estimand("marginal_hazard_ratio")) == pytest.approx(np.exp(root))


@pytest.mark.parametrize("dropout_effect", [0, 0.7])
def test_a_trimmed_marginal_ratio_under_a_competing_cause(dropout_effect):
    scenario = build(f"""
n: 200
arms:
  control: {{hazard: {{family: exponential, rate: 0.1}}}}
  treated: {{hazard_ratio: 1}}
covariates: {{x: {{family: normal, log_hr: 1}}}}
allocation: {{propensity: {{x: 1}}, intercept: 0}}
competing:
  death:
    hazard: {{family: exponential, rate: 0.1}}
    log_hr: {{x: 1}}
    arms: {{treated: {{hazard_ratio: 4}}}}
censoring: {{family: exponential, rate: 0.1, log_hr: {{x: {dropout_effect}}}}}
follow_up: 10
""")
    # A naive second implementation. The propensity lies in [0.2, 0.8] where |x| <= log 4.
    nodes, weights = np.polynomial.legendre.leggauss(60)
    x = np.log(4) * nodes
    weights, rate = weights * np.exp(-(x**2) / 2), 0.1 * np.exp(x)

    def parts(all_causes, t):
        free = weights * np.exp(-all_causes * rate * t)
        at_risk = free @ np.exp(-0.1 * np.exp(dropout_effect * x) * t)
        return at_risk, at_risk * (free @ rate) / free.sum()

    def score(t, beta):
        (y0, d0), (y1, d1) = parts(2, t), parts(5, t)
        return d1 - (d0 + d1) * y1 * np.exp(beta) / (y0 + y1 * np.exp(beta))

    root = optimize.brentq(lambda b: integrate.quad(score, 0, 10, (b,))[0], -2, 2)
    found = scenario.truth(Estimand("marginal_log_hazard_ratio", average="population", trim=0.2))
    assert root < -0.1
    assert found == pytest.approx(root, abs=2e-5)


def test_confounding_moves_the_limit_and_not_the_marginal_ratio():
    z = "covariates: {z: {family: bernoulli, p: {control: 0.25, treated: 0.75}, log_hr: 1.5}}"
    scenario = build(BINARY, z)  # in all, 0.7 x 0.25 + 0.3 x 0.75 = 0.4 have z = 1
    assert limit(scenario) == pytest.approx(by_quadrature([0.25, 0.75]), abs=1e-7)
    marginal = scenario.truth(Estimand("marginal_log_hazard_ratio"))
    assert marginal == pytest.approx(by_quadrature([0.4, 0.4]), abs=1e-7)


def test_a_model_that_holds_converges_to_its_parameters():
    scenario = build(TRIAL, X, CONFOUNDED)
    assert limit(scenario, "x") == np.log(0.5)
    of_x = Estimand("cox_coefficient_limit", covariate="x", adjusted_for=("x",))
    assert scenario.truth(of_x) == 1


def test_censoring_by_a_covariate_biases_cox_and_leaves_no_marginal_effect():
    scenario = build(
        TRIAL.replace("0.5}", "1}"),
        X,
        "censoring: {family: exponential, rate: {control: 0.3, treated: 0.01}, log_hr: {x: 1}}",
    )
    assert scenario.truth(Estimand("marginal_log_hazard_ratio")) == 0
    assert limit(scenario) > 0.2


DELAYED = "arms: {a: {hazard: {family: exponential, rate: 0.1}}, b: {hazard_ratio: %s}}"
CROSSING = DELAYED % "{breaks: [4], values: [1.5, 0.4]}"
LARGE = {
    "omitted covariate": ([X], []),
    "confounded": ([X, CONFOUNDED], []),
    "wrong form": ([X, CONFOUNDED], ["I(x > 0)"]),
    "spline": ([X.replace("normal,", "uniform, min: 0, max: 3,"), CROSSING], ["ns(x, 2)"]),
    "strata": ([BINARY, CROSSING], ["strata(z)"]),
    "noise": (
        [
            "covariates: {x: {family: normal, log_hr: 1}, w: {family: normal}}",
            "correlation: {x: {w: 0.6}}",
        ],
        ["arm*w"],
    ),
    "frailty": (["frailty: {family: gamma, variance: 1}", "follow_up: 20"], []),
    "calendar cut": ([CROSSING, "accrual: {duration: 10}", "cutoff: {time: 12}"], []),
    "cut by events": ([CROSSING, "accrual: {duration: 10}", "cutoff: {events: 40000}"], []),
    "uniform dropout": ([CROSSING, "censoring: {family: uniform, min: 2, max: 9}"], []),
    "dropout by x": ([X, "censoring: {family: exponential, rate: 0.2, log_hr: {x: -1}}"], []),
    "delayed entry": ([X, CROSSING, "entry: {family: exponential, rate: 0.2}", "follow_up: 3"], []),
    "competing": (
        [
            X,
            "competing: {death: {hazard: {family: exponential, rate: 0.1},"
            " log_hr: {x: 1}, arms: {treated: {hazard_ratio: 3}}}}",
        ],
        [],
    ),
    "log time": (
        [
            "covariates: {x: {family: normal, log_time_ratio: 0.8}}",
            "arms: {a: {hazard: {family: lognormal, median: 5, sdlog: 0.7}},"
            " b: {hazard_ratio: 0.5}}",
        ],
        ["x"],
    ),
    "switching": (
        [
            DELAYED.replace(
                "0.1}}",
                "0.1}, switch: {to: b, share: 0.5, after: {family: exponential, rate: 0.3}}}",
            )
            % 0.4,
            "follow_up: 15",
        ],
        [],
    ),
    "three arms": ([X, DELAYED % "0.5}, c: {hazard_ratio: 2"], []),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", LARGE)
def test_a_fit_to_a_large_sample_is_near_the_limit(case):
    texts, terms = LARGE[case]
    scenario = build(TRIAL, *texts, n=100_000)
    fit = survival.fit_cox(draw(scenario), terms, robust=True)
    for name, estimate, se in zip(fit.names, fit.coefficients, fit.se, strict=True):
        aim = Estimand("cox_coefficient_limit", covariate=name, adjusted_for=tuple(terms))
        assert abs(estimate - scenario.truth(aim)) < 4 * se, name


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"weighting": "overlap"}, {"trim": 0.25}, {"over": "treated"}], ids=str
)
def test_a_weighted_fit_to_a_large_sample_is_near_its_marginal_ratio(options):
    x = "covariates: {x: {family: normal, log_hr: {control: 1, treated: 0.3}}}"
    scenario = build(TRIAL, x, CONFOUNDED, n=100_000)
    cox = find_estimator("cox", Path()).load()
    found = cox(draw(scenario), treatment_model=["x"], **options)[0]
    assert abs(found.estimate - scenario.truth(found.estimand)) < 4 * found.se


def test_a_landmark_leaves_the_early_hazards_out():
    scenario = build(TRIAL, CROSSING, X)
    assert limit(scenario, "x", interval=(4, np.inf)) == pytest.approx(np.log(0.4))  # algebra


@pytest.mark.parametrize(
    ("keys", "fields", "reason"),
    [
        ("rounding: 1", {"adjusted_for": ()}, "rounded times"),
        ("", {}, "names no Cox model"),
        ("", {"adjusted_for": (), "time_varying": (("arm", "log"),)}, "time-varying"),
        ("", {"adjusted_for": (), "strata": ("arm",)}, "no coefficient for the arm"),
    ],
)
def test_what_is_not_computed_says_why(keys, fields, reason):
    with pytest.raises(NoTruth, match=reason):
        build(TRIAL, keys).truth(Estimand("cox_limit", **fields))


def test_a_marginal_ratio_is_adjusted_for_nothing():
    with pytest.raises(InputError, match="see cox_limit"):
        build(TRIAL, X).truth(Estimand("marginal_hazard_ratio", adjusted_for=("x",)))


def test_a_study_that_names_the_limit_gets_that_of_its_own_model(tmp_path):
    scenario = mapping(BINARY)
    scenario["covariates"]["x"] = {"family": "normal", "log_hr": 0.5}
    method = {"estimator": "cox", "covariates": ["x"], "estimand": "cox_limit"}
    results = run({"replicates": 4, "scenario": scenario, "methods": {"m": method}}, tmp_path)
    built = build(**scenario)
    of_x = Estimand("cox_coefficient_limit", covariate="x", adjusted_for=("x",))
    assert results.targets["truth"].tolist() == [limit(built, "x"), built.truth(of_x)]


def test_a_weighted_fit_cannot_take_the_limit_of_an_unweighted_one(tmp_path):
    method = {"estimator": "cox", "treatment_model": ["z"], "estimand": "cox_limit"}
    with pytest.raises(InputError, match="unweighted"):
        run({"scenario": mapping(BINARY), "methods": {"m": method}}, tmp_path)
