"""Coarsely rounded times: held to numerical derivatives of naive.py, and to Aalen-Johansen."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy import Sample, survival
from simstudy.survival.competing import ties
from tests.survival.weighting import naive
from tests.survival.weighting.test_risk import METHODS, TERMS, cohort


def rounded(arms, causes, n, step=2.0):
    data = cohort(arms, causes, n)
    return Sample(
        np.ceil(data.time / step) * step,
        data.event,
        data.arm,
        covariates={name: data.covariates[name] for name in TERMS},
        cause=data.cause,
        cluster=np.arange(n) % 6,
    )


@pytest.mark.parametrize("causes", [1, 2])
def test_with_no_covariates_the_g_formula_has_aalen_and_johansens_errors(causes):
    data, times = rounded(3, causes, 900), [2, 5, 6]
    found = survival.adjusted_risks(
        data, stratified=True, method="gformula", times=times, product_limit=True
    )
    direct = survival.direct_risks(data, times=times, variance="influence")
    for each in (found, direct):
        assert_allclose(each.se, survival.aalen_johansen(data, times=times).se, rtol=1e-10)


def test_the_martingales_variance_warns_of_coarse_times():
    with pytest.warns(UserWarning, match="set variance to influence"):
        survival.risk_bands(rounded(2, 2, 400), TERMS, rng=np.random.default_rng(1))


@pytest.mark.parametrize("causes", [1, 2])
@pytest.mark.parametrize("weighting", ["inverse", "overlap"])
def test_the_product_limits_covariance_is_that_of_the_derivatives(causes, weighting, monkeypatch):
    monkeypatch.setattr(ties, "_CELLS", 1)  # so that the subjects come in two parts
    data, options = rounded(2, causes, 90), {"weighting": weighting}
    errors = naive.influence(
        data, 4, "gformula", data.cluster, limit=True, normalise=True, **options
    )
    found = survival.adjusted_risks(
        data, TERMS, method="gformula", times=[2, 4, 6], product_limit=True, cluster=True, **options
    )
    assert_allclose(found.covariance[:, :, 1], errors.T @ errors, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_the_default_exponential_form_warns_of_coarse_times_alone(method):
    coarse = rounded(2, 1, 400)
    with pytest.warns(UserWarning, match="set product_limit to true"):
        survival.adjusted_risks(coarse, TERMS, method=method, times=[6])
    fine = np.random.default_rng(1).exponential(8, 400).round(1) + 0.1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for chosen in (True, False):
            survival.adjusted_risks(coarse, TERMS, method=method, times=[6], product_limit=chosen)
        survival.adjusted_risks(Sample(fine, coarse.event, coarse.arm), method=method, times=[6])
