"""`adjusted_risk` and the weights of `ipw_km`, as a study uses them."""

import numpy as np
import pytest

import simstudy
from estimators.adjusted_risk import adjusted_risk
from simstudy import Curve, Estimate, Sample, survival
from tests.survival.weighting.test_risk import TERMS, cohort

SCENARIO = {
    "n": 500,
    "arms": {"a": {"hazard": {"family": "exponential", "rate": 0.1}}, "b": {"hazard_ratio": 0.7}},
    "covariates": {
        "x": {"family": "normal", "log_hr": {"a": 0.8, "b": 0.2}},
        "z": {"family": "bernoulli", "p": 0.3, "log_hr": {"a": -0.5, "b": 1}},
    },
    "allocation": {"propensity": {"x": 0.4, "z": -2.5}, "intercept": 0},
    "censoring": {"family": "exponential", "rate": 0.06, "log_hr": {"x": 0.5}},
    "competing": {"death": {"hazard": {"family": "exponential", "rate": 0.05}}},
}


def results(data, **options):
    return [r for r in adjusted_risk(data, **options) if isinstance(r, Estimate | Curve)]


def test_the_main_target_is_the_difference_at_the_first_time_and_benefit_is_a_lower_risk():
    found = results(cohort(), covariates=TERMS, times=[5, 2], alternative="benefit")
    assert [r.target for r in found[:4]] == [
        "difference(5)",
        "difference(2)",
        "ratio(5)",
        "ratio(2)",
    ]
    assert all((r.p_value < 0.5) == (r.estimate < r.null_value) for r in found[:4])


def test_a_model_that_the_method_does_not_use_is_named():
    models = {"covariates": TERMS, "treatment_model": TERMS, "censoring_model": TERMS}
    said = {
        method: results(cohort(), method=method, times=[2], **models)[0].warning
        for method in ("gformula", "iptw", "aiptw")
    }
    assert said["gformula"].endswith("do not depend on treatment_model or censoring_model")
    assert said["iptw"].endswith("do not depend on covariates")
    assert said["aiptw"] is None


def test_a_risk_above_one_is_kept_with_a_warning():
    z = [0, 0, 0, 0, 1, 1, 2, 2, 2, 2]
    data = Sample(np.ones(10), np.ones(10), [0, 0, 0, 1, 0, 0, 1, 1, 1, 0], covariates={"z": z})
    found = results(data, method="iptw", covariates=["z"], times=[1])
    assert max(r.estimate for r in found[2:]) > 1
    assert "outside 0 to 1" in found[0].warning


def test_past_an_arms_follow_up_the_refusal_names_the_option_that_carries_it():
    data = Sample([1, 2, 3, 1, 4, 9], [1, 0, 0, 1, 1, 0], [0, 0, 0, 1, 1, 1])
    options = {"method": "iptw", "times": [5], "censoring_model": ["strata(arm)"]}
    assert "beyond: carry" in results(data, **options)[0].failure
    assert results(data, beyond="carry", **options)[0].estimate == pytest.approx(2 / 3 - 1 / 3)


def test_a_thinned_curve_is_joined_by_lines():
    many = Sample(np.arange(1, 301), np.ones(300), np.arange(300) % 2)
    assert [c.linear for c in results(many)] == [True] * 3
    assert [c.linear for c in results(cohort())] == [False] * 3


def test_a_weighted_curve_can_end_while_enough_are_at_risk():
    data = Sample(np.arange(1, 131), np.ones(130), np.r_[np.zeros(100), np.ones(30)])
    curves = survival.adjusted_risks(data, method="iptw", at_risk=10)
    assert curves.follow_up.tolist() == [91, 125]  # ten of 100, and a fifth of 30


@pytest.mark.parametrize("options", [{"weighting": "overlap"}, {"trim": 0.3}])
def test_without_censoring_weighted_kaplan_meier_is_one_less_the_weighted_risk(options):
    data = cohort(causes=1)
    data = Sample(data.time, np.ones(60), data.arm, covariates=data.covariates)
    curves = survival.ipw_curves(data, TERMS, times=[2, 5], **options)
    risks = survival.adjusted_risks(data, TERMS, method="iptw", times=[2, 5], **options)
    assert curves.survival == pytest.approx(1 - risks.risk)
    assert curves.covariance == pytest.approx(risks.covariance)


@pytest.mark.slow
def test_each_population_meets_its_own_truth_and_aiptw_survives_one_wrong_model(tmp_path):
    right = {"estimator": "adjusted_risk", "times": [5], "covariates": ["arm*x", "arm*z"]}
    methods = {
        "gformula": right | {"method": "gformula"},
        "overlap": right | {"method": "iptw", "weighting": "overlap"},
        "treated": right | {"over": "b"},
        "wrong outcome": right
        | {"covariates": [], "treatment_model": TERMS, "censoring_model": TERMS},
        "wrong weights": right | {"treatment_model": [], "censoring_model": []},
    }
    expect = [{"method": name, "measure": "bias", "value": 0, "detect": 0.025} for name in methods]
    expect += [{"method": name, "measure": "coverage", "value": 0.95} for name in methods]
    study = {"scenario": SCENARIO, "methods": methods, "expect": expect, "replicates": 200}
    run = simstudy.run(study, out=tmp_path / "out", jobs=1, report=False, progress=False)
    assert set(run.verdicts["verdict"]) == {"pass"}
