"""Expected values are from riskRegression's `ate`: reference/ate.R."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy import Sample, survival

R = json.loads((Path(__file__).parent / "reference" / "ate.json").read_text(encoding="utf-8"))
METHODS = ("gformula", "iptw", "aiptw")


def cases(*times, known=False):
    chosen = [case for case in R["cases"] if case["time"] in times and case["known"] == known]
    names = [f"{c['time']}-{c['competing']}-{c['product_limit']}-{c['terms']}" for c in chosen]
    return pytest.mark.parametrize("case", chosen, ids=names)


def fit(case, method, time=None):
    cause = np.array(R["cause"]) if case["competing"] else np.minimum(R["cause"], 1)
    covariates = {"x": R["x"], "z": R["z"]}
    time = R["time"][case["time"]] if time is None else time
    return survival.adjusted_risks(
        Sample(time, cause == 1, R["arm"], covariates=covariates, cause=cause),
        case["terms"].split(" + "),
        method=method,
        times=R["times"],
        product_limit=case["product_limit"],
        known_models=case["known"],
    )


def assert_same_errors(ours, theirs, rtol=1e-8):
    assert_allclose(ours.se, theirs["se"], rtol=rtol)
    assert_allclose(ours.difference().se, theirs["difference_se"], rtol=rtol)
    assert_allclose(ours.ratio().se, theirs["ratio_se"], rtol=rtol)


@pytest.mark.parametrize("method", METHODS)
@cases("untied", "censored_apart")
def test_the_estimates_agree_with_or_without_tied_events(case, method):
    ours = fit(case, method)
    assert_allclose(ours.risk, case[method]["risk"], rtol=1e-8)
    assert_allclose(ours.ratio().estimate, case[method]["ratio"], rtol=1e-8)


@pytest.mark.parametrize("method", ["gformula", "iptw"])
@cases("censored_later")
def test_tied_censoring_counts_as_just_after_the_events(case, method):
    tied = np.floor(np.array(R["time"]["censored_later"]) * 2) / 2
    assert_allclose(fit(case, method, tied).risk, case[method]["risk"], rtol=1e-8)


@pytest.mark.parametrize("method", METHODS)
@cases("untied")
def test_the_standard_errors_agree(case, method):
    # Where `ate` differentiates a product-limit S or G, it puts exp(-H) in the product's place.
    is_same = not case["product_limit"] or (method == "gformula" and case["competing"])
    near = 0.02 if method == "gformula" else 0.002
    assert_same_errors(fit(case, method), case[method], 1e-8 if is_same else near)


@pytest.mark.parametrize("method", ["iptw", "aiptw"])
@cases("untied", known=True)
def test_the_standard_errors_for_known_models_agree(case, method):
    assert_same_errors(fit(case, method), case[method])


@pytest.mark.parametrize("competing", [False, True])
def test_the_default_form_of_survival_is_that_of_ate(competing):
    case = next(c for c in R["cases"] if c["competing"] == c["product_limit"] == competing)
    ours = fit(case | {"product_limit": None}, "aiptw")
    assert_allclose(ours.risk, case["aiptw"]["risk"], rtol=1e-8)
