"""How `analyze` makes a sample of a table, seen through an estimator that draws nothing."""

import numpy as np
import pandas as pd
import pytest

from simstudy import InputError, analyze, survival
from simstudy.options import Covariates
from simstudy.realdata.arguments import parse_settings

TABLE = {
    "time": [1.0, 2, 3, 4, 5, 6],
    "event": [1, 0, 1, 1, 0, 1],
    "group": ["b", "a", "b", "a", "b", "a"],
    "x": [1.0, 2, 4, 8, 16, 32],
    "stage": [3, 1, 2, 10, 2, 1],
}


def design(data, *, covariates: Covariates = (), strata: Covariates = (), by=None):
    matrix = data.design(covariates)
    sums = dict(zip(matrix.names, matrix.matrix.sum(axis=0), strict=True))
    return {name: {"estimate": value} for name, value in (sums or {"rows": len(data)}).items()}


def run(columns=(), **arguments):
    frame = pd.DataFrame(TABLE | dict(columns))
    return analyze(frame, **{"estimator": design, "arm": "group"} | arguments)


def sums(**arguments):
    return run(**arguments).estimates.set_index("target")["estimate"].to_dict()


def test_the_reference_is_chosen_and_said():
    assert "The reference is a." in repr(run())
    chosen = run(reference="b")
    assert chosen.sample.arms == ("b", "a")
    assert "The reference is b." in repr(chosen)
    with pytest.raises(InputError, match="unknown level of group 'c'"):
        run(reference="c")


def test_numeric_arms_are_labels_not_positions():
    sample = run({"group": [0.0, 1, 1, 0, 0, 0]}, reference=1).sample
    assert (sample.arms, sample.arm.tolist()) == (("1", "0"), [1, 0, 0, 1, 1, 1])


def test_levels_keep_a_categoricals_order_or_sort_as_people_do():
    doses = ["dose 10", "dose 5", "Dose 20"] * 2
    assert run({"group": doses}).sample.arms == ("dose 5", "dose 10", "Dose 20")
    ordered = pd.Categorical(TABLE["group"], ["unused", "b", "a"])
    assert run({"group": ordered}).sample.arms == ("b", "a")


def test_terms_give_the_columns_worked_by_hand():
    assert sums(covariates="log2(x), I(x^2):group, X") == {
        "log2(x)": 15,
        "I(x^2):arm[b]": 1 + 16 + 256,
        "X": 63,
    }
    assert sums(covariates="x + I(x*stage)") == {"x": 63, "I(x\u00d7stage)": 157}
    by_level = {"stage[1]": 2, "stage[3]": 1, "stage[10]": 1}
    assert sums(covariates="stage", categorical={"stage": 2}) == by_level
    assert list(sums(covariates="C(stage)")) == ["stage[2]", "stage[3]", "stage[10]"]
    assert list(sums(covariates="poly(x, 2)")) == ["poly(x, 2)[1]", "poly(x, 2)[2]"]


def test_a_transform_takes_any_column_name():
    columns = {"meal.cal": TABLE["x"], "size (mm)": TABLE["stage"], "site": list("uvuvww")}
    terms = ["log2(meal.cal)", "I(`size (mm)` >= 3e0)", "I(site == 'u')"]
    assert list(sums(columns=columns, covariates=terms).values()) == [15, 2, 2]


def test_missing_values_are_counted_in_the_columns_that_are_used():
    holes = {"x": [None, 2, 4, 8, 16, None], "stage": [-9, -9, 2, 1, 2, 1], "idle": [None] * 6}
    result = run(holes, covariates="log(x)", options={"strata": "stage"}, missing=-9)
    assert result.sample.time.tolist() == [3, 4, 5]
    assert "3 left out for missing values (by column: stage 2, x 2)" in result.notes[0]


def test_an_unannotated_option_may_name_a_column():
    assert list(run(options={"by": "stage"}).sample.covariates) == ["stage"]


@pytest.mark.parametrize(
    ("codes", "declared"),
    [
        (["TRUE", "false", "True", "true", "FALSE", "true"], {}),
        ([True, False, True, True, False, True], {}),
        ([2, 1, 2, 2, 1, 2], {"event_value": "2"}),
        ([0, 1, 0, 0, 1, 0], {"event_value": 0}),
        (["dead", "alive", "Dead", "dead", "alive", "dead"], {"event_value": "dead"}),
        ([1, 0, 1, 1, 2, 1], {"event_value": 1, "censored_value": [0, 2]}),
        ([1, 0, 2, 1, 0, 2], {"event_value": [1, 2]}),
    ],
)
def test_event_codes(codes, declared):
    assert run({"event": codes}, **declared).sample.event.tolist() == TABLE["event"]


@pytest.mark.parametrize(
    ("columns", "arguments", "message"),
    [
        ({"event": [2, 1] * 3}, {}, r"holds 1 \(3\), 2 \(3\).*--event-value"),
        ({"event": ["yes", "no"] * 3}, {}, "--event-value"),
        ({"CNSR": [0, 1] * 3}, {"event": "CNSR"}, "--event-value"),
        ({"event": [0, 1, 2] * 2}, {"event_value": 1}, "--censored-value"),
        ({"event": ["dead", "alive"] * 3}, {"event_value": "died"}, "did you mean 'dead'"),
        ({"time": [1, -2, 3, 4, 5, 6]}, {}, "row 1: column 'time' is negative"),
        ({"time": pd.date_range("2020", periods=6)}, {}, "holds dates.*--entry"),
        ({"group": ["a", "A", "b", "a", "b", "a"]}, {}, "'A' in column 'group' is nearly 'a'"),
        ({"group": ["NA", "EU"] * 3}, {}, "may be a level or a missing value"),
        ({"group": ["NA", "EU"] * 3}, {"missing": -99}, "may be a level"),
        ({"x": ["1", "2", "<3", "4", "5", "6"]}, {"covariates": "x"}, "row 2: '<3'"),
        ({"x": list("?23456"), "group": [None, *"ababa"]}, {"covariates": "x"}, "row 0: '\\?'"),
        ({"x": list("123456")}, {"covariates": "x"}, "numbers as text"),
        ({}, {"covariates": "log(x - 1)"}, r"row 0: log\(x - 1\) is infinite"),
        ({}, {"covariates": "x:log(time)"}, "is the outcome"),
        ({}, {"covariates": "x**2"}, r"I\(x\^2\)"),
        ({}, {"covariates": "stag"}, "did you mean 'stage'"),
        ({}, {"categorical": "stage"}, "not among the covariates"),
        ({}, {"covariates": "x", "estimator": "logrank"}, "does not adjust"),
        ({}, {"options": {"stata": "x"}}, "did you mean 'strata'"),
        ({}, {"arm": None, "reference": "a"}, "--arm is needed"),
        ({}, {"arm": "event"}, "both --event and --arm"),
        ({}, {"alpha": 5.0}, "between 0 and 1"),
        ({}, {"entry": "x"}, "'x' is not before 'time'"),
        ({}, {"subject": "stage"}, "overlaps.*--entry"),
        ({"start": [0, 0, 0, 0, 2, 2]}, {"subject": "stage", "entry": "start"}, "row 4: overlaps"),
    ],
)
def test_what_would_need_a_guess_is_refused(columns, arguments, message):
    with pytest.raises(InputError, match=message):
        run(columns, **arguments)


def test_doubtful_levels_can_be_declared():
    assert run({"group": ["NA", "EU"] * 3}, missing="").sample.arms == ("EU", "NA")
    assert run({"group": ["aa", "Aa"] * 3}, categorical="group").sample.arms == ("Aa", "aa")


def test_stata_value_labels_name_arms_and_events(tmp_path):
    labels = {"group": {1: "placebo", 2: "drug"}, "event": {0: "alive", 1: "dead"}}
    frame = pd.DataFrame(TABLE | {"group": [1, 2] * 3})
    frame.to_stata(tmp_path / "trial.dta", value_labels=labels)
    sample = analyze(tmp_path / "trial.dta", estimator=design, arm="group", reference=2).sample
    assert (sample.arms, sample.event.tolist()) == (("drug", "placebo"), TABLE["event"])
    frame.to_stata(tmp_path / "trial.dta", value_labels={"event": {0: "dead", 1: "censored"}})
    with pytest.raises(InputError, match="--event-value"):
        analyze(tmp_path / "trial.dta", estimator=design)


def test_times_that_differ_by_rounding_are_tied_as_in_r():
    # aeqSurv(Surv(c(0.1 + 0.2, 0.3, 1, 1 + 1e-9, 2, 2 + 1e-7), rep(1, 6)))
    result = run({"time": [0.1 + 0.2, 0.3, 1, 1 + 1e-9, 2, 2 + 1e-7]})
    assert result.sample.time.tolist() == [0.3, 0.3, 1, 1, 2, 2 + 1e-7]
    assert "(2 moved)" in repr(result)


def test_splitting_follow_up_into_rows_leaves_the_cox_fit_as_it_is():
    def log_hr(data):
        return {"estimate": survival.fit_cox(data).coefficients[0]}

    whole = pd.DataFrame(TABLE).assign(id=list("uvwxyz"), start=0.0)
    cut = whole["time"] / 2
    split = pd.concat([whole.assign(time=cut, event=0), whole.assign(start=cut + 1e-12)])
    both = [
        analyze(frame, estimator=log_hr, arm="group", entry="start", subject="id")
        for frame in (whole, split)
    ]
    np.testing.assert_allclose(*(result.estimates["estimate"] for result in both), rtol=1e-9)
    assert "6 subjects" in repr(both[1])


def test_the_users_frame_is_left_alone():
    frame = pd.DataFrame(TABLE | {"group": [" a", "b "] * 3})
    before = frame.copy()
    analyze(frame, estimator=design, arm="group", covariates="x", missing=2)
    pd.testing.assert_frame_equal(frame, before)


def test_settings_are_yaml_or_lists():
    texts = ["a=1e-3", "b=5,10", "c=[x, y]", "d={arm: [6], x: log}", "e='p,q'", "f=bs(x, df=3),z"]
    assert parse_settings(texts) == {
        "a": 0.001,
        "b": [5, 10],
        "c": ["x", "y"],
        "d": {"arm": [6], "x": "log"},
        "e": "p,q",
        "f": ["bs(x, df=3)", "z"],
    }
    for bad in (["a"], ["a=1", "a=2"]):
        with pytest.raises(InputError, match="--set a"):
            parse_settings(bad)
