"""What `analyze` says of a band's correction and of its tail, held to runs with those options."""

import numpy as np
import pandas as pd
import pytest

import simstudy


def cohort(controls, treated):
    rng, arm = np.random.default_rng(3), np.repeat([0, 1], [controls, treated])
    x = rng.normal(size=len(arm))
    fails, leaves = rng.exponential(10 * np.exp(-0.5 * x)), rng.exponential(6, len(arm))
    columns = {"time": np.minimum(fails, leaves), "event": 1 * (fails < leaves)}
    return pd.DataFrame(columns | {"arm": arm, "x": x})


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(simstudy.Details, "__init__", lambda self, _: setattr(self, "build", list))
    monkeypatch.setattr("simstudy.realdata.findings._draw_curves", lambda *_, **__: {})


def analyse(frame, estimator="band", **options):
    found = simstudy.analyze(
        frame, estimator=estimator, arm="arm", covariates=["x"], options=options
    )
    band = found.curves.query("target == 'difference'")
    return " ".join(found.notes), (band["band_upper"] - band["band_lower"]).mean()


def test_it_says_by_how_much_the_correction_widens_a_small_samples_band():
    notes, width = analyse(cohort(30, 30))
    afterwards, corrected = analyse(cohort(30, 30), correction="leverage")
    assert f"widens it by {corrected / width - 1:.1%}" in notes
    assert "widens" not in afterwards
    assert "correction=leverage" in analyse(cohort(15, 15), "pointwise_ci", times=[4])[0]


def test_it_is_silent_where_many_are_at_risk():
    for estimator, options in ("band", {"at_risk": 200}), ("pointwise_ci", {"times": [2]}):
        notes, _ = analyse(cohort(500, 500), estimator, **options)
        assert "leverage" not in notes
        assert "tail" not in notes


def test_it_names_the_small_arm_whose_tail_sets_the_width():
    frame = cohort(2500, 300)
    notes, width = analyse(frame, draws=200)
    afterwards, narrower = analyse(frame, draws=200, at_risk=50)
    assert "The tail of arm '1' sets the band's width: it has 10 at risk" in notes
    assert "With at_risk=50" in notes
    assert f"±{narrower / 2:.3f} in place of ±{width / 2:.3f}" in notes
    assert "tail" not in afterwards + analyse(frame, draws=200, weight="standardised")[0]
