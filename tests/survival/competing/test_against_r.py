"""Agreement with survival, cmprsk and riskRegression on tied data: see reference/competing.R."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy import Sample
from simstudy.survival.adjusted.population import standard_designs
from simstudy.survival.competing.direct import subject_risks
from simstudy.survival.competing.fine_gray import fit_fine_gray
from simstudy.survival.competing.gray import gray_test
from simstudy.survival.competing.hazard_model import cause_models
from simstudy.survival.competing.incidence import aalen_johansen
from simstudy.survival.terms.design import read_terms
from tests.survival.competing.samples import TIMES, R, r_sample


def assert_close(found, expected):
    assert_allclose(found, expected, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("kind", R["curves"])
def test_aalen_johansen_is_survfits(kind):
    curves = aalen_johansen(r_sample(entry=kind == "entry"), TIMES)
    expected = R["curves"][kind]
    assert_close(curves.risk, expected["risk"])
    assert_close(curves.se, expected["se"])
    for limit in ("lower", "upper"):
        assert_close([getattr(curves.arm(k), limit) for k in range(3)], expected[limit])


def test_cuminc_has_the_same_curve_and_a_slightly_larger_variance():
    curves = aalen_johansen(r_sample(), TIMES)
    assert_close(curves.risk, R["aalen"]["est"])
    excess = np.sqrt(R["aalen"]["var"]) / curves.se - 1
    assert 0 < excess.min() < excess.max() < 0.03  # as the manual says


@pytest.mark.parametrize(
    "case", R["gray"], ids=lambda c: f"{c['arms']}-{c['rho']}-{c['stratified']}"
)
def test_grays_test_is_cumincs(case):
    data = r_sample()
    if case["arms"] == 2:
        data = data.take(data.arm < 2)
        site = {"site": data.covariates["site"]}
        data = Sample(data.time, data.event, data.arm, covariates=site, cause=data.cause)
    test = gray_test(data, rho=case["rho"], strata=["site"] * case["stratified"])
    assert_close([test.statistic, test.p_value, test.df], case["test"])


@pytest.mark.parametrize(("kind", "groups"), [("plain", ()), ("by_arm", ["arm"])])
def test_fine_and_gray_is_crrs(kind, groups):
    fit = fit_fine_gray(r_sample(), ["x", "site"], censoring_strata=groups)
    expected = R["fine_gray"][kind]
    assert_close(fit.coefficients, expected["coefficients"])
    assert_close(fit.log_likelihood, expected["log_likelihood"])
    assert_close(fit.predict(TIMES, at={"x": 0.8, "site": "II"}), expected["risk"])
    if groups:  # crr lets a group's weights bear on that group's events alone
        assert_allclose(fit.se, np.sqrt(np.diag(expected["covariance"])), rtol=0.005)
    else:
        assert_close(fit.covariance, expected["covariance"])


def test_with_delayed_entry_it_is_finegrays():
    fit, expected = fit_fine_gray(r_sample(entry=True), ["x"]), R["fine_gray"]["entry"]
    assert_close(fit.coefficients, expected["coefficients"])
    assert_close(fit.covariance, expected["covariance"])


def test_with_strata_it_has_finegrays_coefficients():
    data = r_sample()
    fit = fit_fine_gray(r_sample(time=data.time + (data.cause == 0) / 2), ["x"], strata=["site"])
    expected = R["fine_gray"]["strata"]
    assert_close(fit.coefficients, expected["coefficients"])
    # coxph takes the weights as known.
    assert_allclose(fit.se, np.sqrt(np.diag(expected["covariance"])), rtol=0.005)


@pytest.mark.parametrize("kind", R["adjusted"])
def test_adjusted_risks_and_their_influence_are_riskregressions(kind):
    tied, by_arm, expected = r_sample(), kind == "stratified", R["adjusted"][kind]
    data, form = r_sample(time=tied.time + np.arange(1, 151) / 1000), kind != "exponential"
    terms = read_terms(data, ["x", "site"] if by_arm else ["arm", "x", "site"])
    models = cause_models(data, terms, by_arm)
    for arm, design in enumerate(standard_designs(data, terms, None, None)):
        found = subject_risks(models, design, arm, TIMES, product_limit=form)
        with_ties = subject_risks(cause_models(tied, terms, by_arm), design, arm, TIMES, None, form)
        assert_close(with_ties.mean, expected["tied_risk"][arm])
        slopes = zip(models, found.by_jump, found.by_coefficient, strict=True)
        influence = sum(model.influence(*both) for model, *both in slopes)
        assert_close(found.risk.mean(axis=0), expected["risk"][arm])
        assert_close(np.sqrt((influence**2).sum(axis=0)), expected["se"][arm])
        if arm == 1:
            assert_close(influence[:5], expected["first_rows"])


def test_on_tied_data_the_influence_on_the_coefficients_is_survivals():
    data = r_sample(entry=True)
    model = cause_models(data, read_terms(data, ["x", "site"]), by_arm=True)[0]
    assert_close(model.influence(np.zeros((len(model.time), 2)), np.eye(2))[:20], R["dfbeta"])
