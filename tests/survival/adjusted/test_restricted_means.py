"""Adjusted restricted means. Expected values are from naive.py, and from the scenario's truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import simstudy
from simstudy import InputError, Undefined, survival
from simstudy.plugins.lookup import find_estimator
from tests.survival.adjusted.naive import Naive
from tests.survival.adjusted.samples import MODELS, r_sample

HORIZON = 7.5


@pytest.mark.parametrize("model", ["stratified", "unstratified", "interaction", "entry"])
@pytest.mark.parametrize("average", ["sample", "population"])
def test_areas_and_contrasts_from_the_curves_full_covariance(model, average):
    data = r_sample(model)
    times = np.unique(np.append(data.time[data.time < HORIZON], 0))
    naive, widths = Naive(data, model, times), np.diff(times, append=HORIZON)
    subjects, baseline, theta = (
        widths @ np.array(part) for part in (naive.subjects, naive.baseline, naive.theta)
    )
    area, covariance = subjects.mean(1), baseline @ baseline.T + theta @ naive.covariance @ theta.T
    if average == "population":
        covariance += np.cov(subjects, ddof=0) / len(data)
    means = survival.adjusted_rmst(data, HORIZON, **MODELS[model], average=average)
    assert_allclose(means.estimate, area, rtol=1e-10)
    assert_allclose(means.covariance, covariance, rtol=1e-8)
    for found, value, slope in (
        (means.difference(2), area[2] - area[0], np.array([-1, 0, 1])),
        (means.ratio(2), area[2] / area[0], np.array([-area[2], 0, area[0]]) / area[0] ** 2),
    ):
        assert_allclose([found.estimate, found.se**2], [value, slope @ covariance @ slope])


@pytest.mark.slow
def test_adjustment_removes_confounding_in_a_study(tmp_path):
    scenario = {
        "n": 200,
        "arms": {
            "a": {"hazard": {"family": "exponential", "rate": 0.1}},
            "b": {"hazard_ratio": 0.5},
        },
        "covariates": {"x": {"family": "normal", "log_hr": 0.8}},
        "allocation": {"propensity": {"x": 1}},
        "follow_up": 12,
    }
    adjusted = {"estimator": "rmst", "horizon": 8, "covariates": ["x"]}
    methods = {average: adjusted | {"average": average} for average in ("sample", "population")}
    study = {"seed": 1, "replicates": 300, "scenario": scenario, "methods": methods}
    summary = simstudy.run(study, out=tmp_path, jobs=1, report=False, progress=False).summary
    for measure, nominal in (("bias", 0), ("coverage", 0.95)):
        rows = summary[summary["measure"] == measure]
        assert len(rows) == 8
        assert (abs(rows["value"] - nominal) < 3.5 * rows["mcse"]).all()


def test_refusals(tmp_path):
    with pytest.raises(Undefined, match="ends before the horizon"):
        survival.adjusted_rmst(r_sample(), 1e3, ["x"])
    with pytest.raises(InputError, match="need covariates"):
        find_estimator("rmst", tmp_path).load()(r_sample(), average="population")
