"""Clusters and weights in `analyze`. Expected values are R's, from the regression tests."""

import numpy as np
import pandas as pd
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


def test_propensity_weights_warn_of_delayed_entry_and_not_of_split_rows():
    def warns(frame, **arguments):
        options = {"treatment_model": "x"} | arguments.pop("options", {})
        found = simstudy.analyze(
            frame, estimator="cox", arm="arm", options=options, figures=False, **arguments
        )
        return any("lived to enter" in note for note in found.notes)

    whole = FRAME.assign(id=np.arange(len(FRAME)), start=0.0)
    late = whole.assign(start=whole["time"] / 2)
    split = pd.concat([whole.assign(time=late["start"], event=0), late], ignore_index=True)
    assert warns(late, entry="start")
    assert warns(late, entry="start", subject="id")
    assert not warns(late, entry="start", covariates="x")
    assert not warns(split, entry="start", subject="id")
    assert not warns(whole, entry="start")
    assert not warns(whole, options={"landmark": float(whole["time"].quantile(0.2))})


def test_tables_name_clusters_and_subjects_as_the_file_does():
    frame = FRAME.assign(id=1000 - np.arange(len(FRAME)))[::-1].reset_index(drop=True)
    frame.loc[0, "x"] = np.nan
    found = simstudy.analyze(
        frame, estimator="cox_frailty", arm="arm", covariates="x", cluster="home", subject="id"
    )
    table = found.tables["frailties"]
    assert list(table["cluster"]) == list(frame["home"][1:])
    assert list(table["subject"]) == list(frame["id"][1:])
    assert (table.groupby("cluster")["frailty"].nunique() == 1).all()
