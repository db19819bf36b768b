"""Transforms in a study's methods."""

import math
from pathlib import Path

import pytest

from simstudy import Estimand, InputError
from simstudy.scenario.build import build_scenario
from simstudy.scenario.estimand import NoTruth
from simstudy.study.load import load_study
from tests.studies_kit import SCENARIO, run, stored, study
from tests.survival.terms.samples import close

WITH_X = SCENARIO | {"n": 80, "covariates": {"x": {"family": "normal", "log_hr": 0.5}}}


def cox_study(**models):
    methods = {name: {"estimator": "cox", "covariates": terms} for name, terms in models.items()}
    return study(scenario=WITH_X, methods=methods, replicates=5)


@pytest.mark.slow
def test_a_model_has_a_truth_only_if_it_can_follow_the_true_hazard(tmp_path):
    document = cox_study(powers=["x", "I(x^2)"], poly=["poly(x, 2)"], wrong=["I(x^2)"])
    predicted = {"estimator": "cox_survival", "covariates": ["poly(x, 2)"], "times": [1]}
    document["methods"] |= {"at_one": predicted | {"at": {"x": 1}}, "at_means": predicted}
    run(document, tmp_path)
    rows = stored(tmp_path).set_index(["method", "target"]).sort_index()
    # Algebra: powers and orthogonal polynomials are one model, and it holds the true one.
    close(rows.loc["poly", "log_hr"]["estimate"], rows.loc["powers", "log_hr"]["estimate"])
    close(rows.loc["poly", "log_hr"]["truth"], [math.log(0.7)] * 5)
    close(rows.loc["powers", "coefficient[I(x^2)]"]["truth"], [0] * 5)
    at_one = rows.loc["at_one", "survival[control](1)"]["truth"]
    close(at_one, [math.exp(-0.1 * math.exp(0.5))] * 5)
    without = rows.loc[["wrong", "at_means"]]
    assert without["truth"].isna().all()
    assert without["estimate"].notna().all()


def test_a_linear_recoding_keeps_the_truth_but_levels_as_numbers_do_not():
    grade = {"family": "categorical", "levels": ["1", "2", "3"], "log_hr": [0, 1, 0.2]}
    scenario = build_scenario(WITH_X | {"covariates": WITH_X["covariates"] | {"g": grade}}, Path())

    def truth(*terms):
        return scenario.truth(Estimand("log_hazard_ratio", adjusted_for=terms))

    for x in ("I(x/10)", "I(1 - 2*x)", "I(x - mean(x))", "ns(x/10, 3)"):
        close(truth(x, "C(g)"), math.log(0.7))
    for terms in (("I(1/x)", "g"), ("I(x*x)", "g"), ("x", "scale(g)"), ("x", "I(2*g)")):
        with pytest.raises(NoTruth):
            truth(*terms)


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ({"estimator": "cox", "covariates": ["ns(x, 0)"]}, "df should be a whole number"),
        ({"estimator": "cox", "covariates": ["I(arm == 'new')"]}, "unknown level of arm"),
        ({"estimator": "weibull", "covariates": ["strata(x)"]}, "only a Cox fit"),
        ({"estimator": "cox_survival", "at": {"log(x)": 1}}, "variables, not terms"),
    ],
)
def test_bad_terms_are_refused_before_the_run(method, words):
    with pytest.raises(InputError, match=rf"methods\.m\..*{words}"):
        load_study(study(scenario=WITH_X, methods={"m": method}))
