"""Derived covariates: their values by algebra, and their truths by scipy's quadrature."""

import math

import numpy as np
import pytest

from simstudy import Estimand, InputError
from simstudy.scenario.estimand import NoTruth
from tests.scenario.covariates.averaging import TIMES, given, mean_over
from tests.scenario.designs import TRIAL, build, draw

DRAWN = {
    "x": {"family": "normal", "log_hr": 0.5},
    "stage": {"family": "categorical", "levels": ["I", "II"]},
}


def with_terms(log_hr=0.0, **terms):
    derived = {n: {"family": "derived", "term": t, "log_hr": log_hr} for n, t in terms.items()}
    return build(TRIAL, covariates=DRAWN | derived)


def test_the_sample_holds_them_and_the_other_variates_stay_put():
    data, plain = draw(with_terms(a="b:I(stage == 'II')", b="I(x^2)")), draw(with_terms())
    x, stage = data.covariates["x"], data.covariates["stage"]
    assert list(data.covariates) == ["a", "b", "stage", "x"]
    assert data.covariates["a"] == pytest.approx(x**2 * stage)
    assert (x == plain.covariates["x"]).all()
    assert data.time == pytest.approx(plain.time)


def test_a_square_and_a_jump_in_the_hazard():
    square = mean_over(lambda x: given(0.5 * x - 0.7 * x**2))
    below = mean_over(lambda x: given(0.5 * x), limits=(-9, 0.3))
    jump = below + mean_over(lambda x: given(0.5 * x - 0.7), limits=(0.3, 9))
    for term, expected in (("I(x^2)", square), ("I(x > 0.3)", jump)):
        found = with_terms(-0.7, d=term).true_curve(Estimand("survival"), TIMES)
        assert found == pytest.approx(expected, abs=1e-5)


def test_a_pattern_implies_them():
    pattern = Estimand("survival", average="pattern", at=(("x", 2),))
    assert with_terms(0.25, d="I(x^2)").true_curve(pattern, TIMES) == pytest.approx(given(2))


@pytest.mark.parametrize("spelt", ["d", "I(x ^ 2)"])
def test_a_model_holds_with_the_covariate_or_with_its_term(spelt):
    scenario, model = with_terms(0.7, d="I(x^2)"), ("x", spelt)
    assert scenario.truth(Estimand("log_hazard_ratio", adjusted_for=model)) == math.log(0.5)
    assert scenario.truth(Estimand("coefficient", covariate=spelt, adjusted_for=model)) == 0.7
    with pytest.raises(NoTruth, match="omits the prognostic d"):
        scenario.truth(Estimand("log_hazard_ratio", adjusted_for=("x",)))


def test_what_a_prognostic_term_reads_is_no_noise():
    scenario = with_terms(0.7, d="I(stage == 'II')")
    with pytest.raises(NoTruth, match="omits"):
        scenario.truth(Estimand("coefficient", covariate="stage[II]", adjusted_for=("stage", "x")))


def test_a_square_in_the_propensity_is_calibrated():
    covariates = DRAWN | {"d": {"family": "derived", "term": "I(x^2)"}}
    facts = build(TRIAL, covariates=covariates, allocation={"propensity": {"d": 1}}).facts()
    intercept = facts["propensity_intercept[treated]"]
    assert mean_over(lambda x: 1 / (1 + np.exp(-intercept - x * x))) == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("I(y^2)", "unknown covariate 'y'"),
        ("log(x)", "undefined for some subjects"),
        ("I(d + 1)", "derived from itself"),
        ("arm:x", "cannot read the arm"),
        ("x*stage", "should be one term"),
        ("x:stage", "one number for each subject"),
        ("scale(x)", "the whole sample|one number"),
        ("I(x - mean(x))", "depends on the whole sample"),
    ],
)
def test_mistakes(term, message):
    with pytest.raises(InputError, match=message) as error:
        with_terms(d=term)
    assert error.value.path == ("covariates", "d", "term")
