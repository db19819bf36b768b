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


def test_a_band_for_risks_gets_the_same_advice():
    frame = cohort(40, 40)
    frame.loc[::7, "event"] = 2
    before, after = (
        simstudy.analyze(
            frame, estimator="risk_band", arm="arm", event_value=1, competing_value=2, options=given
        )
        for given in ({}, {"correction": "leverage"})
    )
    old, new = (
        (each.curves["band_upper"] - each.curves["band_lower"]).mean() for each in (before, after)
    )
    assert f"widens it by {new / old - 1:.1%}" in " ".join(before.notes)


@pytest.mark.parametrize("options", [{"weight": "standardised", "at_risk": 100}, {"stop": 3}])
def test_a_standardised_band_from_the_first_events_needs_the_correction_at_any_size(options):
    frame = cohort(2500, 300)
    assert "an arm has had few events" in analyse(frame, draws=200, **options)[0]
    assert "leverage" not in analyse(frame, draws=200, start=2, **options)[0]


def test_it_names_the_events_among_the_first_to_enter():
    frame = cohort(300, 300).assign(entry=5.0, time=lambda rows: rows.time + 5)
    assert "Early" not in " ".join(delayed(frame).notes)
    first = {"entry": 1.0, "time": [2, 3, 9] * 2, "event": [1, 1, 0] * 2, "arm": [0] * 3 + [1] * 3}
    frame = pd.concat([frame, pd.DataFrame(first)])
    whole, later = delayed(frame), delayed(frame[frame.time > 3])
    old, new = (
        (each.curves["band_upper"] - each.curves["band_lower"]).mean() for each in (whole, later)
    )
    notes = " ".join(whole.notes)
    assert "4 came before their arm had 10 at risk, the last at time 3." in notes
    assert f"{new:.3f} in place of {old:.3f}" in notes


def delayed(frame):
    return simstudy.analyze(frame, estimator="band", arm="arm", entry="entry")


def test_times_in_another_unit_than_the_datas_are_named_as_the_fault():
    in_days = cohort(30, 30).assign(time=lambda rows: 10 + 365 * rows.time)
    with pytest.raises(simstudy.Undefined, match=r"before the first event; .* the data's unit"):
        analyse(in_days, times=[1, 2, 5])


def test_it_cautions_against_an_unstratified_standardised_band_that_starts_early():
    frame, options = cohort(60, 60), {"stratified": False, "correction": "leverage"}
    assert "Give min_events=5" in analyse(frame, stop=5, **options)[0]
    assert "Give" not in analyse(frame, stop=5, min_events=5, **options)[0]
    assert "Give" not in analyse(frame, **options)[0]


def test_it_warns_where_rounding_lifts_the_curves():
    frame = cohort(500, 500)
    assert "coarsely rounded" not in analyse(frame)[0]
    # Algebra: steps of about 0.2 add 0.02 each to the log, and the curve is 0.37 after five.
    frame["time"] = np.ceil(frame["time"] / 2) * 2
    assert "up to about 0.03 too high" in analyse(frame)[0]
