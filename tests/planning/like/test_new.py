"""`new --like`, from the file to a study that runs."""

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InputError, Undefined, survival
from simstudy.study.load import load_study
from tests.planning.like.drafts import cohort
from tests.studies_kit import type_in


def drawn(made, case=0):
    return load_study(made.study).settings[case].scenario.draw(np.random.default_rng(1))


def test_the_folder_holds_the_covariates_and_no_other_column(tmp_path, capsys):
    data = cohort(200).round(3)
    data.to_csv(tmp_path / "d.csv", index=False)
    line = f"new {tmp_path / 's'} --like {tmp_path / 'd.csv'} --arm arm --covariates x,stage"
    assert type_in(line) == 0
    said, text = capsys.readouterr().out, (tmp_path / "s" / "study.yaml").read_text()
    assert "holds patients' covariates" in said and "The likeness holds" in said
    assert "patients'" in text and str(tmp_path) not in text
    copied = pd.read_csv(tmp_path / "s" / "covariates.csv")
    assert copied.values.tolist() == sorted(data[["x", "stage"]].values.tolist())
    study = load_study(tmp_path / "s" / "study.yaml")
    assert list(study.spec.cases) == ["as fitted", "no effect"]
    assert list(study.spec.methods) == ["band", "pointwise", "cox", "logrank"]
    assert study.spec.methods["band"]["correction"] == "leverage"
    assert type_in(line) == 2 and "exists already" in capsys.readouterr().err


def test_transforms_keep_their_fit_and_no_effect_means_none(tmp_path):
    data, terms = cohort(400), ["ns(x, 2)", "arm*stage", "year"]
    made = simstudy.new(tmp_path / "mine.yaml", like=data, arm="arm", covariates=terms)
    assert [file.name for file in made.files][1:] == ["mine_covariates.csv", "mine_likeness.png"]
    fitted, none = load_study(made.study).settings
    sample = simstudy.analyze(data, estimator="weibull", arm="arm", covariates=terms)
    expected = sample.estimates.set_index("target")["estimate"]
    keys, centred = fitted.content["covariates"], f"year_minus_{data.year.mean():.0f}"
    assert keys["ns_x_2_2"]["log_hr"] == pytest.approx(expected["coefficient[ns(x, 2)[2]]"], 1e-5)
    assert keys[centred]["log_hr"] == pytest.approx(expected["coefficient[year]"], 1e-5)
    difference = simstudy.Estimand("survival_difference", time=8, average="population")
    assert fitted.scenario.truth(difference) > 0.05
    assert none.scenario.truth(difference) == 0


def test_names_and_labels_stay_text(tmp_path):
    arms = ["no", "1.0 mg: {a} #\u22121 $b$"]
    levels = ["=1+1", "null", 'true, "x"']
    data = cohort(200)
    data["arm"] = np.array(arms)[data.arm]
    data["stage"] = data.stage.map(dict(zip(["I", "II", "III"], levels, strict=True)))
    data = data.rename(columns={"x": "a: [b]", "stage": "ph.ecog, #1", "arm": "who: n"})
    named = {"arm": "who: n", "reference": "no", "covariates": ["a: [b]", "ph.ecog, #1"]}
    sample = drawn(simstudy.new(tmp_path, like=data, missing="", **named), case=1)
    assert list(sample.arms) == arms
    assert {name: list(own) for name, own in sample.levels.items()} == {"ph.ecog, #1": levels}
    assert set(sample.covariates["a_b"]) <= set(data["a: [b]"])


def test_a_likeness_that_fails_is_said_to(tmp_path):
    data = cohort(600, dropout=np.inf)
    visits = np.array([3, 6, 12, 24, 60])[np.searchsorted([3, 6, 12, 24], data.time)]
    made = simstudy.new(tmp_path, like=data.assign(time=visits), arm="arm")
    assert not made.is_alike
    assert "The likeness does NOT hold:\n  Event (arm = " in str(made)
    assert "Unlike" in [text.get_text() for text in made.figure.legends[0].texts]


def test_the_figure_draws_the_kaplan_meier_curves_of_events_and_of_censoring(tmp_path):
    data = cohort(200)
    panels = simstudy.new(tmp_path, like=data).figure.axes
    for panel, event in zip(panels, (data.event, 1 - data.event), strict=True):
        times, heights = panel.lines[1].get_data()
        curve = survival.kaplan_meier(simstudy.Sample(data.time, event))
        assert heights == pytest.approx(curve.at(times)[0])


def with_deaths(data):
    return data.assign(event=data.event * (1 + (data.id % 3 == 0)))


DESIGNS = {
    "one arm": (cohort(150), {"covariates": "x"}),
    "three arms, tied": (
        cohort(240).assign(arm=lambda d: d.id % 3 / 2, time=lambda d: np.ceil(d.time)),
        {"arm": "arm", "covariates": "x,stage"},
    ),
    "delayed entry": (
        cohort(300).assign(entry=lambda d: d.id / 100).query("entry < time"),
        {"arm": "arm", "entry": "entry", "covariates": "x"},
    ),
    "competing": (
        with_deaths(cohort(300)),
        {"arm": "arm", "covariates": "x", "competing_value": 2},
    ),
    "competing, one arm": (with_deaths(cohort(150)), {"competing_value": 2}),
}


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_every_method_runs_and_has_a_truth(tmp_path, design):
    data, columns = DESIGNS[design]
    made = simstudy.new(tmp_path, like=data, **columns)
    assert made.is_alike
    results = simstudy.run(made.study, out=tmp_path / "r", replicates=3, jobs=1, report=False)
    assert results.failures.empty
    covered = results.summary.query("measure == 'coverage'")
    judged = covered.groupby("scenario")["method"].agg(set)
    assert list(judged) == [set(load_study(made.study).spec.methods) - {"logrank"}] * len(judged)
    assert len(judged) == 1 + ("arm" in columns)


@pytest.mark.slow
def test_solve_gives_schoenfelds_size(tmp_path):
    data = cohort(200, dropout=np.inf).assign(arm=lambda d: d.id % 2)
    data["time"] *= np.where(data.arm, 1.5, 1)
    made = simstudy.new(tmp_path, like=data, arm="arm")
    log_hr = load_study(made.study).spec.scenario["arms"]["1"]["log_hr"]
    found = simstudy.solve(made.study, goal=0.8, method="logrank", replicates=400, jobs=1).solutions
    events = 4 * (1.96 + 0.8416) ** 2 / log_hr**2
    assert found["solution"][0] == pytest.approx(events, abs=3 * found["mcse"][0] + 0.03 * events)
    assert "do not differ" in found["note"][1]


@pytest.mark.parametrize(
    ("change", "columns", "message"),
    [
        ({}, {"covariates": "strata(stage)"}, r"give C\(stage\)"),
        ({}, {"covariates": "I(arm == 1):x"}, "computed from the arm"),
        ({}, {"cluster": "stage"}, "no frailty is fitted"),
        ({}, {"covarites": "x"}, "did you mean 'covariates'"),
        ({"arm": lambda d: d.id % 21}, {}, "a study may have 20"),
        ({"event": lambda d: d.event * d.arm}, {}, "no events in arm '0'"),
        ({"x": lambda d: d.event}, {"covariates": "x"}, "no model can be fitted.*x"),
        (
            {"start": lambda d: d.id, "time": lambda d: d.id + 1, "who": lambda d: d.id // 2},
            {"entry": "start", "subject": "who"},
            "several rows",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_before_anything_is_written(
    tmp_path, change, columns, message
):
    with pytest.raises((InputError, Undefined), match=message):
        simstudy.new(tmp_path / "s", like=cohort(100).assign(**change), arm="arm", **columns)
    assert not (tmp_path / "s").exists()


def test_a_column_flag_needs_the_data(tmp_path, capsys):
    assert type_in(f"new {tmp_path} --event-value 2") == 2
    assert "--event-value describes a data set" in capsys.readouterr().err
    with pytest.raises(InputError, match="`like`"):
        simstudy.new(tmp_path, arm="arm")
