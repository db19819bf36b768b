"""Expected values are from reference/adjusted.R."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from simstudy import survival
from tests.survival.adjusted.samples import MODELS, R, r_sample

TIMES = R["times"]


def same(ours, theirs):
    assert_allclose(ours, theirs, rtol=0, atol=1e-8)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("whom", "over"), [("sample", None), ("over_b", "b"), ("others", pd.DataFrame(R["others"]))]
)
def test_direct_curves_are_the_mean_of_survfit(model, whom, over):
    curves = survival.adjusted_curves(r_sample(model), **MODELS[model], times=TIMES, over=over)
    same(curves.survival, R["cox"][model][whom])


@pytest.mark.parametrize("model", ["stratified", "unstratified", "interaction", "entry"])
def test_direct_se_equals_the_delta_method_on_survfit(model):
    curves = survival.adjusted_curves(r_sample(model), **MODELS[model], times=TIMES)
    same(curves.se, R["cox"][model]["sample_se"])


@pytest.mark.parametrize("model", MODELS)
def test_one_pattern_and_its_se_equal_survfit(model):
    at = {"x": 0.8, "stage": "II"}
    curves = survival.adjusted_curves(r_sample(model), **MODELS[model], times=TIMES, at=at)
    same(curves.survival, R["cox"][model]["pattern"])
    same(curves.se, R["cox"][model]["pattern_se"])


@pytest.mark.parametrize("model", R["product_limit"])
def test_product_limit_baseline_equals_survfit_stype_1(model):
    options = MODELS[model] | {"baseline": "product_limit"}
    curves = survival.adjusted_curves(r_sample(), **options, times=TIMES)
    same(curves.survival, R["product_limit"][model])


@pytest.mark.parametrize(("whom", "over"), [("everyone", None), ("over_b", "b")])
def test_weighted_curves_equal_survfit_and_its_numerical_jackknife(whom, over):
    curves = survival.ipw_curves(r_sample(), ["x", "stage"], times=TIMES, over=over)
    same(curves.survival, R["ipw"][whom]["survival"])
    same(curves.se, R["ipw"][whom]["se"])
    same(curves.difference("c", "b").se, R["ipw"][whom]["se_c_minus_b"])


def test_riskregression_has_the_same_curves_and_nearly_the_population_variance():
    data = r_sample(columns=R["ate"]["data"])
    curves = survival.adjusted_curves(data, ["x", "stage"], times=TIMES, average="population")
    same(curves.survival, R["ate"]["survival"])
    # A sandwich and a model-based SE differ by a relative error of order 1 / sqrt(events).
    slack = 1 / np.sqrt(data.event.sum())
    assert_allclose(curves.se, R["ate"]["se"], rtol=slack)
    assert_allclose(curves.difference().se, R["ate"]["difference_se"], rtol=slack)
