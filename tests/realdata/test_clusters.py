"""Clusters and weights in `analyze`. Expected values are R's, from the regression tests."""

import numpy as np
import pytest

import simstudy
from tests.survival.regression.samples import close, weighted_case

DATA, _, R = weighted_case("efron", False, False)
FRAME = DATA.frame.assign(home=[f"house {k}" for k in DATA.cluster])


def first(estimator, **arguments):
    found = simstudy.analyze(FRAME, estimator=estimator, arm="arm", covariates="x,z", **arguments)
    return found.estimates.iloc[0]


def test_a_cluster_column_and_a_weights_column():
    for arguments in (
        {"cluster": "home", "options": {"weights": "w"}},
        {"options": {"weights": "w", "cluster": "home"}},
    ):
        found = first("cox", **arguments)
        close([found["estimate"], found["se"]], [R["coef"][0], np.sqrt(R["family_var"][0][0])])
    close(first("cox_frailty", cluster="home")["estimate"], R["frailty"]["coef"][0], 1e-6)


def test_clusters_that_would_be_ignored_are_refused():
    with pytest.raises(simstudy.InputError, match="weibull does not allow for clusters"):
        first("weibull", cluster="home")
    with pytest.raises(simstudy.InputError, match="give --cluster"):
        first("bootstrap", options={"of": {"estimator": "cox", "cluster": "home"}})


def test_a_treatment_model_brings_its_diagnostics():
    found = simstudy.analyze(FRAME, estimator="cox", arm="arm", options={"treatment_model": "x"})
    assert {"weights", "balance", "hazard_ratios"} <= set(found.tables)
    assert set(found.figures) == {"weights", "balance", "weighted_curves"}
