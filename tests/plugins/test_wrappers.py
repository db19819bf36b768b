"""An option that is another method: checked, run, stored and offered like any other."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InputError, survival
from simstudy.options import Method
from simstudy.runner.loop import run_replicates
from simstudy.runner.resolve import work_of
from simstudy.study.load import load_study
from tests.plugins.test_null import DATA, EQUAL, FRAME, recorded
from tests.studies_kit import run, stored, write


def same(data, of: Method):
    return of(data)


def mains(data, of: Sequence[Method]):
    return [replace(each(data)[0], target=str(i)) for i, each in enumerate(of)]


def noisy(data, rng):
    return {"estimate": rng.normal(), "se": 1.0}


def with_p_value(data):
    return {"estimate": -1.0, "se": 0.5, "p_value": 0.9}


def method_of(entry):
    return load_study({"scenario": EQUAL, "methods": {"m": entry}}).settings[0].methods[0]


@pytest.mark.parametrize(
    "keys",
    [
        {"estimator": "cox", "covariates": ["x"], "alternative": "benefit", "null_value": 0.3},
        {"estimator": "rmst", "horizon": 50, "null_value": {"ratio": 0.9}, "alpha": 0.2},
        {"estimator": "pointwise_ci", "null_value": 0.1},
        {"estimator": noisy, "truth": 0.0},
        {"estimator": noisy, "estimand": "hazard_ratio"},
    ],
)
def test_a_wrapper_that_adds_nothing_changes_nothing(keys):
    plain = recorded(**keys)
    shared = {key: keys[key] for key in keys.keys() & {"alpha", "alternative", "null_value"}}
    inner = {key: value for key, value in keys.items() if key not in shared}
    pd.testing.assert_frame_equal(recorded(same, of=inner, **shared), plain)
    twice = recorded(same, of={"estimator": same, "of": keys}, alpha=keys.get("alpha"))
    pd.testing.assert_frame_equal(twice, plain)


def test_a_list_of_methods_and_a_lone_one():
    rows = recorded(mains, of=["cox", {"estimator": "logrank"}])
    assert rows.loc["0", "estimate"] == survival.fit_cox(DATA).coefficients[0]
    assert rows.loc["1", "p_value"] == survival.logrank(DATA).p_value
    assert list(recorded(mains, of="cox").index) == ["0"]


def test_a_wrapper_has_the_side_and_level_of_the_method_inside():
    inner = {"estimator": "logrank", "alternative": "benefit"}
    method = method_of({"estimator": same, "of": inner, "alpha": 0.025})
    assert (method.alternative, method.level, method.options["of"].alpha) == (
        "benefit",
        0.95,
        0.025,
    )


def test_a_p_value_of_another_hypothesis_is_replaced_inside_a_wrapper():
    def p_value(**keys):
        return recorded(same, of=with_p_value, **keys)["p_value"].item()

    assert p_value() == 0.9
    assert p_value(null_value=0.5) == pytest.approx(2 * NormalDist().cdf(-3))
    one_sided = p_value(alternative="benefit", estimand="log_hazard_ratio")
    assert one_sided == pytest.approx(NormalDist().cdf(-2))
    assert (
        "not told" in recorded(same, of=lambda d: {"p_value": 0.1}, null_value=1)["failure"].item()
    )


def nested(depth):
    return {"estimator": same, "of": nested(depth - 1)} if depth else "cox"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "the option 'of' is missing"),
        ({"of": "coxx"}, r"m\.of\.estimator: unknown estimator 'coxx'; did you mean 'cox'"),
        ({"of": {"estimator": "cox", "tie": 1}}, r"m\.of\.tie: .* did you mean 'ties'"),
        ({"of": {"estimator": "cox", "covariates": ["y"]}}, r"m\.of\.covariates: .*'y'"),
        ({"of": {"covariates": ["x"]}}, "'estimator' is missing"),
        ({"of": ["cox", "rmst"]}, "one method"),
        ({"of": "logrank", "null_value": 0.3}, r"m\.null_value: .*estimates no contrast"),
        ({"of": "cox", "alternative": "less"}, r"m\.alternative: unknown value 'less'"),
        ({"of": {"estimator": "cox", "null_value": 1}, "null_value": 2}, "only once"),
        ({"of": nested(9)}, "no deeper"),
    ],
)
def test_a_mistake_inside_is_found_before_the_run(keys, words):
    with pytest.raises(InputError, match=words):
        method_of({"estimator": "bootstrap", **keys})


def test_analyze_finds_the_columns_that_the_inner_method_names():
    frame = FRAME.rename(columns={"x": "dose, mg"})
    expected = survival.fit_cox(DATA, ["x"]).coefficients
    for arguments in (
        {"covariates": ["`dose, mg`"], "options": {"of": "cox"}},
        {
            "options": {
                "of": {"estimator": same, "of": {"estimator": "cox", "covariates": "`dose, mg`"}}
            }
        },
    ):
        analysis = simstudy.analyze(frame, arm="arm", estimator=same, **arguments)
        np.testing.assert_allclose(analysis.estimates["estimate"], expected)
    with pytest.raises(InputError, match="option of: logrank does not adjust"):
        simstudy.analyze(
            FRAME, arm="arm", estimator=same, covariates="x", options={"of": "logrank"}
        )


def test_the_schema_and_the_list_know_it():
    options = simstudy.catalogue("bootstrap").set_index("option")
    assert tuple(options.loc["of", ["type", "default"]]) == ("method", "required")
    rules = simstudy.schema()["$defs"]["MethodSpec"]["allOf"]
    (own,) = (
        r["then"] for r in rules if r["if"]["properties"]["estimator"]["const"] == "bootstrap"
    )
    assert {"$ref": "#/$defs/MethodSpec"} in own["properties"]["of"]["anyOf"]
    assert "benefit" in own["properties"]["alternative"]["enum"]


@pytest.mark.slow
def test_an_edit_of_the_inner_code_is_run_and_replayed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    inner = {"estimator": "bootstrap", "of": "inner.py:mean", "draws": 40}
    study = {"replicates": 3, "scenario": EQUAL, "methods": {"m": inner}}
    found = []
    for factor in (1, 2):
        write(Path("inner.py"), f"def mean(d): return {{'estimate': {factor} * d.time.mean()}}")
        run(study, tmp_path / "out")
        found.append(stored(tmp_path / "out")[["estimate", "se", "lower"]])
    pd.testing.assert_frame_equal(found[1], 2 * found[0])
    again = simstudy.replay(tmp_path / "out", 1, 2)
    assert (again.notes, again.estimates["se"].item()) == ([], found[1]["se"][1])


@pytest.mark.slow
@pytest.mark.usefixtures("needs_r")
def test_r_and_python_get_the_same_resamples_in_workers(tmp_path, monkeypatch):
    def mean(data):
        return {"estimate": data.time.mean()}

    monkeypatch.chdir(tmp_path)
    write(Path("own.R"), "m <- function(data) { runif(1); list(estimate = mean(data$time)) }")
    found = []
    for name, of in {"r": "own.R:m", "python": mean}.items():
        methods = {"m": {"estimator": "bootstrap", "of": of, "draws": 40}}
        run({"replicates": 2, "scenario": EQUAL, "methods": methods}, tmp_path / name)
        found.append(stored(tmp_path / name)[["se", "lower", "upper"]])
    assert found[0].notna().all(axis=None)
    pd.testing.assert_frame_equal(*found)


def test_a_table_with_no_times_is_resampled_and_no_inner_code_runs_in_the_pilot():
    def table(rng):
        return {"y": rng.normal(size=50)}

    calls = []

    def mean(data):
        calls.append(data.covariates["y"])
        return {"estimate": calls[-1].mean()}

    def load(of):
        entry = {"estimator": "bootstrap", "of": of, "draws": 40}
        return load_study({"scenario": {"generator": table}, "methods": {"m": entry}})

    with pytest.raises(InputError, match="cox cannot use these samples"):
        load("cox")
    study = load(mean)
    assert not calls
    rows = run_replicates(work_of(study, study.settings[0]), ["m"], range(1, 2)).parts["m"].columns
    assert rows["se"] == pytest.approx(np.std([y.mean() for y in calls[1:]], ddof=1))
    assert set(calls[1]) < set(calls[0])


def log_of_zero(data):
    return {"estimate": np.log(0 * data.time[0])}


def test_a_replay_gives_the_line_of_an_inner_warning(tmp_path):
    methods = {"m": {"estimator": same, "of": log_of_zero}}
    results = run({"scenario": EQUAL, "methods": methods, "replicates": 1}, tmp_path / "out")
    line = log_of_zero.__code__.co_firstlineno + 1
    assert f'test_wrappers.py", line {line}' in simstudy.replay(results, 1, 1).tracebacks["m"]
