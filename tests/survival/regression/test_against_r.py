"""Fits, tests, residuals and curves against R's survival package: ties, strata and three arms."""

import numpy as np
import pytest

from simstudy import survival
from tests.survival.regression.samples import TERMS, R, close, r_sample

WITH_SCORES = [case for case in R["cox"] if not case.startswith("exact")]
PATTERN = {"x": 55, "z": 1, "stage": "II", "site": 2}


def fitted(case, subjects=False, shift=0.0, **options):
    ties, kind = case.split()
    data = r_sample(kind == "delayed", subjects, shift)
    strata = [] if kind == "unstratified" else ["site"]
    return survival.fit_cox(data, TERMS, strata=strata, ties=ties, **options), R["cox"][case]


def assert_same_fit(fit, expected):
    close(fit.coefficients, expected["coef"])
    close(fit.covariance, expected["var"])
    close([fit.null_log_likelihood, fit.log_likelihood], expected["loglik"])


@pytest.mark.parametrize("shift", [0, 1e6])
@pytest.mark.parametrize("case", R["cox"])
def test_fit_equals_coxph(case, shift):
    assert_same_fit(*fitted(case, shift=shift))


@pytest.mark.parametrize("case", R["cox"])
def test_global_and_arm_tests_equal_coxph(case):
    fit, r = fitted(case)
    close([fit.test(kind=kind).statistic for kind in ("wald", "score")], [r["wald"], r["score"]])
    close(fit.test(kind="lr").statistic, 2 * np.diff(r["loglik"])[0])
    close(fit.test("arm", "score").statistic, r["arm_score"])
    close(fit.test("arm", "lr").statistic, r["arm_lr"])
    assert (fit.test().df, fit.test("arm").df, fit.test(["stage[II]", "x"]).df) == (6, 2, 2)


@pytest.mark.parametrize("case", WITH_SCORES)
def test_profile_limits_and_criteria(case):
    fit, r = fitted(case)
    close(fit.effect("z", interval="profile")[2:4], r["profile_z"])
    close([fit.aic, fit.bic], [r["aic"], r["bic"]])


@pytest.mark.parametrize("shift", [0, 1e6])
@pytest.mark.parametrize("case", WITH_SCORES)
def test_residuals_equal_residuals_coxph(case, shift):
    fit, r = fitted(case, subjects=True, shift=shift)
    data = fit.data
    site = data.covariates["site"] * bool(fit.model.stratified_by)
    as_in_r = np.lexsort((data.time[data.event], site[data.event]))
    for kind, expected in r["residuals"].items():
        ours = fit.residuals(
            {"scaledsch": "scaled-schoenfeld", "expected": "cox-snell"}.get(kind, kind)
        )
        close(ours[as_in_r] if "sch" in kind else ours, expected)
    close(fit.residuals(by_subject=True), r["subject_martingale"])


def test_displacement_and_lmax_follow_from_rs_score_residuals():
    fit, r = fitted("efron delayed")
    scores = np.array(r["residuals"]["score"])
    influence = scores @ r["var"] @ scores.T
    close(fit.residuals("displacement"), influence.diagonal())
    close(fit.residuals("lmax"), abs(np.linalg.eigh(influence)[1][:, -1]))


@pytest.mark.parametrize("case", WITH_SCORES)
def test_robust_variance_equals_coxph_with_clusters(case):
    fit, r = fitted(case, subjects=True, robust=True)
    close(fit.covariance, r["robust"]["var"])
    close(fit.test().statistic, r["robust"]["wald"])
    close(fit.test(kind="score").statistic, r["robust"]["score"])


@pytest.mark.parametrize("scale", ["km", "rank", "identity", "log"])
@pytest.mark.parametrize("case", WITH_SCORES)
def test_schoenfeld_test_equals_cox_zph(case, scale):
    fit, r = fitted(case)
    result = survival.schoenfeld_test(fit, scale)
    close([*result.terms.values(), result.overall], r["zph"][scale])


@pytest.mark.parametrize("baseline", ["breslow", "efron", "product-limit"])
@pytest.mark.parametrize("case", WITH_SCORES)
def test_predicted_curve_equals_survfit(case, baseline):
    fit, r = fitted(case, shift=1e6)
    at = {name: v for name, v in PATTERN.items() if name != "site" or fit.model.stratified_by}
    curve, expected = (
        fit.predict(at | {"x": 55 + 1e6}, "b", baseline=baseline),
        r["curves"][baseline],
    )
    close(curve.time[1:], expected["time"])
    close(curve.estimate[1:], expected["surv"])
    if baseline != "product-limit":  # R's variance for it changes with the covariates' origin
        close(curve.se[1:], expected["std.err"])
        close(np.array(curve.limits())[:, 1:], [expected["lower"], expected["upper"]])


@pytest.mark.parametrize("shift", [0, 1e6])
@pytest.mark.parametrize("kind", ["plain", "delayed"])
def test_trends_equal_coxph_on_rows_split_at_every_time(kind, shift):
    data, forms = r_sample(kind == "delayed", shift=shift), {"x": "log", "z": "time"}
    fit = survival.fit_cox(data, ["x", "z"], strata=["site"], time_varying=forms)
    assert fit.names[2:] == ("x", "x:log(time)", "z", "z:time")
    assert_same_fit(fit, R["trend"][kind])


@pytest.mark.parametrize("shift", [0, 1e6])
@pytest.mark.parametrize("kind", ["plain", "delayed"])
def test_steps_equal_coxph_after_survsplit(kind, shift):
    data, r = r_sample(kind == "delayed", shift=shift), R["steps"][kind]
    fit = survival.fit_cox(data, ["x", "z"], strata="site", time_varying={"arm": 6, "x": [4, 10]})
    assert_same_fit(fit, r)
    close(fit.residuals("dfbeta"), r["dfbeta"])
    curve = fit.predict({"x": 55 + shift, "z": 1, "site": 2}, "b")
    close(curve.at(r["curve"]["time"])[0], r["curve"]["surv"])


def test_interaction_and_contrast():
    fit, r = survival.fit_cox(r_sample(), ["arm*x"]), R["interaction"]
    assert_same_fit(fit, r)
    weights = np.array([0, 1, 0, 0, 60])
    effect = fit.contrast({"arm[c]": 1, "arm[c]:x": 60})
    close(effect[:2], [weights @ r["coef"], np.sqrt(weights @ r["var"] @ weights)])


@pytest.mark.parametrize("family", ["exponential", "weibull"])
def test_parametric_fit_equals_survreg(family):
    fit, r = getattr(survival, f"fit_{family}")(r_sample(), TERMS), R["survreg"][family]
    accelerated = fit.accelerated()
    close(accelerated.coefficients, r["coef"] + [np.log(r["scale"])] * (family == "weibull"))
    close(accelerated.covariance, r["var"])
    close([fit.log_rate, *fit.coefficients], -np.array(r["coef"]) / r["scale"])
    close([fit.log_likelihood, fit.aic, fit.bic], [r["loglik"][1], r["aic"], r["bic"]])
    close(fit.test(kind="lr").statistic, 2 * np.diff(r["loglik"])[0])
    close(fit.test("arm", "lr").statistic, r["arm_lr"])


@pytest.mark.parametrize("shift", [0, 1e6])
def test_exponential_with_delayed_entry_equals_poisson_glm(shift):
    fit, r = survival.fit_exponential(r_sample(True, shift=shift), ["x", "z"]), R["poisson"]
    close(fit.coefficients, r["coef"][1:])
    close(fit.covariance, np.array(r["var"])[1:, 1:])
    close(fit.test("arm", "score").statistic, r["arm_score"], 1e-7)
