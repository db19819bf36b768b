"""Any table through the commands."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import Estimand, InputError
from simstudy.study.load import load_study
from tests.studies_kit import run, stored, type_in, write

EXAMPLES = Path(__file__).parents[3] / "examples"
CODE = """
import numpy as np

def survey(rng):
    site = ["north", None, "south", "north"]
    day = np.array(["2020-01-01", "NaT", "2020-01-03", "2020-01-04"], "datetime64[D]")
    return {"y": [rng.normal(3), np.nan, 1, 5], "site": site, "day": day, "arm": [0, 1, None, 1]}

def mean(data):
    return {"estimate": data.frame["y"].mean(), "se": 1 / 3}
"""
STUDY = """
replicates: 5
scenario: {generator: "mine.py:survey", arms: [old, new], truth: {mean_y: 3}}
methods:
  mean: {estimator: "mine.py:mean", estimand: mean_y}
"""


def gapped(rng, share: float = 1.0):
    x = np.append(np.nan if rng.random() < share else 0, rng.normal(size=39))
    return {"time": rng.exponential(size=40), "event": [1] * 40, "arm": [0, 1] * 20, "x": x}


def study_of(generator, method, **keys):
    return {"replicates": 8, "scenario": {"generator": generator, **keys}, "methods": {"m": method}}


@pytest.mark.parametrize(
    ("generator", "method", "reason"),
    [
        (lambda rng: {"y": [1]}, "logrank", "logrank cannot use .* unknown column 'time'"),
        (gapped, {"estimator": "cox", "covariates": ["x"]}, "'x' has missing values"),
    ],
)
def test_a_built_in_says_before_the_run_why_it_cannot_use_a_table(generator, method, reason):
    with pytest.raises(InputError, match=reason):
        load_study(study_of(generator, method))


def test_a_built_in_that_can_use_some_samples_runs():
    assert load_study(study_of(gapped, "cox"))
    cox = {"estimator": "cox", "covariates": ["x"]}
    assert load_study(study_of(gapped, cox, options={"share": 0.5}))


def test_one_number_is_not_taken_for_the_truth_at_two_times():
    method = {"estimator": "km_difference", "times": [1, 2]}
    with pytest.raises(InputError, match=r"for time 1.* and for time 2"):
        load_study(study_of(gapped, method, truth={"survival_difference": 0.1}))
    assert load_study(study_of(gapped, method | {"times": [1]}, truth={"survival_difference": 0.1}))


@pytest.mark.slow
def test_a_table_without_times_goes_through_every_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "mine.py", CODE)
    study = write(tmp_path / "study.yaml", STUDY)
    assert simstudy.describe(study).truths["truth"].tolist() == [3]
    run(study, tmp_path / "out", report=True)
    rows = stored(tmp_path / "out")
    assert rows[["truth", "subjects"]].drop_duplicates().to_numpy().tolist() == [[3, 4]]
    assert rows["events"].isna().all() and rows["estimate"].nunique() == 5
    assert "mean y" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert type_in("replay out --scenario 1 --replicate 2") == 0
    (file,) = (tmp_path / "out" / "samples").glob("*.csv")
    saved = pd.read_csv(file)
    assert saved["y"].mean() == pytest.approx(rows["estimate"][1])
    assert saved["arm"].fillna("").tolist() == ["old", "new", "", "new"]
    assert "To analyse it" not in capsys.readouterr().out


@pytest.mark.usefixtures("needs_r")
def test_r_gets_the_table_with_its_gaps(tmp_path):
    write(tmp_path / "mine.py", CODE)
    write(
        tmp_path / "mine.R",
        """mean_y <- function(data) {
          stopifnot(nrow(data) == 4, identical(data$y[2], NA_real_))
          stopifnot(identical(data$site, factor(c("north", NA, "south", "north"))))
          stopifnot(identical(format(data$day[1:2]), c("2020-01-01", NA)))
          list(estimate = mean(data$y, na.rm = TRUE))
        }""",
    )
    loaded = load_study(write(tmp_path / "study.yaml", STUDY + '  r: "mine.R:mean_y"'))
    rng, setting = np.random.default_rng(1), loaded.settings[0]
    data, (python, r) = setting.scenario.draw(rng), setting.methods
    assert r.bound()(data, rng=rng)["estimate"] == pytest.approx(python.bound()(data)["estimate"])


def recurrent(rng):
    """Two of three subjects have no event, though there are as many events as subjects."""
    rows = {"entry": [0, 1, 2, 0, 0], "time": [1, 2, 3, 3, 3], "event": [1, 1, 1, 0, 0]}
    return rows | {"subject": [1, 1, 1, 2, 3]}


def test_recurrent_events_have_no_censored_share(tmp_path):
    results = run(study_of(recurrent, lambda data: {"estimate": 1.0}), tmp_path)
    assert results.scenarios["events"].tolist() == [3]
    assert results.scenarios["censored_share"].isna().all()


def test_the_example_of_keogh_and_others():
    """True values and empirical SEs from their table 2, whose truths are simulated."""
    example = runpy.run_path(str(EXAMPLES / "keogh_2021.py"))
    data = (
        load_study(EXAMPLES / "keogh_2021.yaml").settings[0].scenario.draw(np.random.default_rng(1))
    )
    estimates = {r.target: r.estimate for r in example["marginal_structural_model"](data)}
    for arm, time, truth, se in [
        ("never", 1, 0.498, 0.008),
        ("never", 5, 0.029, 0.003),
        ("always", 2, 0.387, 0.030),
        ("always", 5, 0.119, 0.053),
    ]:
        assert example["truth"](Estimand("survival", arm, time=time)) == pytest.approx(
            truth, abs=1e-3
        )
        assert abs(estimates[f"{arm}({time})"] - truth) < 4 * se
