"""Curves averaged over subjects that the user states."""

import numpy as np
import pytest

import simstudy
from tests.studies_kit import SCENARIO

AT = {"x": [0.0, 1.0, 2.5], "g": ["a", "b", "b"]}
COVARIATES = {
    "x": {"family": "normal", "log_hr": 0.4},
    "g": {"family": "categorical", "levels": ["a", "b"], "log_hr": [0, -0.5]},
}


def test_the_estimate_is_the_mean_of_the_subjects_curves_and_so_is_the_truth(tmp_path):
    common = {"estimator": "pointwise_ci", "covariates": ["x", "g"], "times": 4}
    each = {str(i): {**common, "at": {k: v[i] for k, v in AT.items()}} for i in range(3)}
    band = {"estimator": "band", "covariates": ["x", "g"], "draws": 100, "at": AT}
    study = {
        "scenario": {**SCENARIO, "n": 200, "covariates": COVARIATES},
        "methods": {"all": {**common, "at": AT}, **each, "band": band},
    }
    rows = simstudy.run(study, out=tmp_path, replicates=1, jobs=1, report=False).replicates
    together, *alone = rows.query("target == 'difference(4)'").itertuples()
    assert together.estimate == pytest.approx(np.mean([row.estimate for row in alone]), abs=1e-12)
    hazard = 0.1 * 4 * np.exp([0, 0.4 - 0.5, 1.0 - 0.5])  # algebra
    assert together.truth == pytest.approx(np.mean(np.exp(-0.7 * hazard) - np.exp(-hazard)))
    assert rows.query("method == 'band'")["covered"].notna().all()
