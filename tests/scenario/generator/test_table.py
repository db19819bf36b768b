"""A generator's table that is not plain survival rows. Expected values are those typed in it."""

import pickle

import numpy as np
import pandas as pd
import pytest

from simstudy import Details, Undefined, survival
from tests.scenario.designs import TRIAL, build, draw
from tests.survival.regression.samples import plug_in

ROWS = {"time": [1.0, 2, 3], "event": [1, 0, 1]}


def table(returned, **keys):
    return draw(build(generator=lambda rng: returned, **keys))


def test_a_table_without_times_arrives_whole():
    returned = pd.DataFrame(
        {
            "y": [0.5, np.nan, np.inf],
            "site": ["b", None, "a"],
            "day": pd.to_datetime(["2020-01-01", None, "2020-03-01"]),
        }
    )
    scenario = build(generator=lambda rng: returned)
    data = pickle.loads(pickle.dumps(draw(scenario)))
    expected = returned.assign(site=pd.Categorical(["b", None, "a"]))
    pd.testing.assert_frame_equal(data.frame, expected, check_dtype=False, check_categorical=False)
    assert len(data) == 3
    np.testing.assert_equal(scenario.counts(data), (3, np.nan))
    with pytest.raises(Undefined, match="unknown column 'time'"):
        survival.kaplan_meier(data)


@pytest.mark.parametrize(
    "column",
    [
        [1, np.nan, 3],
        [1, None, 3],
        pd.Series([1, None, 3], dtype="Int64"),
        pd.Series([True, None, False], dtype="boolean"),
        np.ma.array([1, 2, 3], mask=[False, True, False]),
        ["a", np.nan, "b"],
        pd.Series(["a", None, "b"], dtype="string"),
        pd.Series(["a", None, "b"], dtype="category"),
    ],
)
def test_every_spelling_of_a_gap_is_one(column):
    data = table(ROWS | {"x": column})
    assert data.frame["x"].isna().tolist() == [False, True, False]
    with pytest.raises(Undefined, match="'x' has missing values"):
        data.covariates["x"]


def test_a_gap_changes_nothing_else_in_the_frame():
    whole = ROWS | {"s": ["m", "f", "m"], "arm": ["new", "old", "new"], "subject": [7, 3, 5]}
    plain, gapped = (table(whole | {"x": [1, x, 3]}, arms=["old", "new"]) for x in (2, None))
    assert type(plain) is not type(gapped)
    pd.testing.assert_frame_equal(gapped.frame.fillna({"x": 2}), plain.frame)


@pytest.mark.parametrize(
    ("columns", "keys", "reason"),
    [
        ({"time": [1, np.inf, 3]}, {}, "'time' has infinite values"),
        ({"time": [1, -2, 3]}, {}, "'time' has negative values"),
        ({"time": ["a", "b", "c"]}, {}, "'time' does not hold numbers"),
        ({"event": [1, 2, 0]}, {}, "'event' has values other than 0"),
        ({"event": None, "events": [1, 0, 1]}, {}, "did you mean 'events'"),
        ({"entry": [0, 2, 0]}, {}, "'entry' is not always before 'time'"),
        ({"arm": [0, None, 1]}, {}, "'arm' has missing values"),
        ({"arm": ["a", "b", "c"]}, {"arms": ["a", "b"]}, "unknown level of arm 'c'"),
        ({}, {"arms": ["a", "b"]}, "unknown column 'arm'"),
        ({"entry": [0, 0.5, 0], "subject": [1, 1, 2]}, {}, "rows of one subject overlap"),
    ],
)
def test_a_method_is_told_why_it_cannot_use_the_rows(columns, keys, reason):
    data = table(ROWS | columns, **keys)
    assert len(data.frame) == 3
    with pytest.raises(Undefined, match=reason):
        survival.fit_cox(data)


def test_overlapping_rows_in_a_sample_are_caught_too():
    data = table(survival.Sample(**ROWS, entry=[0, 0.5, 0], subject=[1, 1, 2]))
    with pytest.raises(Undefined, match="overlap"):
        survival.kaplan_meier(data)


@pytest.mark.parametrize("entry", [None, [0, 0.3, 0]])
def test_a_cluster_or_rows_that_join_up_to_rounding_do_not_overlap(entry):
    data = table(
        {"time": [0.1 + 0.2, 2, 3], "event": [1, 0, 1], "entry": entry, "subject": [1, 1, 2]}
    )
    assert type(data) is survival.Sample


@pytest.fixture(scope="module")
def plain_and_gapped():
    keys = "covariates: {x: {family: normal, log_hr: 0.5}, z: {family: bernoulli, p: 0.5}}"
    frame = draw(build(TRIAL, keys, follow_up=20)).frame
    return table(frame), table(frame.assign(z=frame["z"].where(frame["x"] < 1)))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("logrank", {}),
        ("kaplan_meier", {"times": [5]}),
        ("cox", {"covariates": ["x"]}),
        ("cox", {"covariates": ["x"], "landmark": 2}),
        ("weibull", {"covariates": ["x"]}),
        ("pointwise_ci", {"covariates": ["x"], "times": [5]}),
    ],
)
def test_a_gap_in_a_column_that_a_method_does_not_use_is_no_matter(name, options, plain_and_gapped):
    plain, gapped = (
        [repr(r) for r in plug_in(name)(data, **options) if not isinstance(r, Details)]
        for data in plain_and_gapped
    )
    assert gapped == plain


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("logrank", {"strata": ["z"]}),
        ("cox", {"strata": ["z"]}),
        ("cox", {"covariates": ["x:z"]}),
        ("ipw_km", {"covariates": ["z"], "times": [5]}),
        ("pointwise_ci", {"covariates": ["z"], "times": [5]}),
    ],
)
def test_no_method_computes_on_a_gap(name, options, plain_and_gapped):
    with pytest.raises(Undefined, match="'z' has missing values"):
        plug_in(name)(plain_and_gapped[1], **options)


def test_the_complete_rows_can_be_analysed(plain_and_gapped):
    complete = plain_and_gapped[1].frame["z"].notna()
    plain, gapped = (survival.fit_cox(data.take(complete), ["z"]) for data in plain_and_gapped)
    assert gapped.coefficients.tolist() == plain.coefficients.tolist()


@pytest.mark.parametrize(
    ("event", "facts"), [([1, 1, 0], {"recurrent_events": 1}), ([0, 1, 1], {})]
)
def test_recurrent_events_are_noticed(event, facts):
    rows = {"entry": [0, 1, 0], "time": [1, 2, 3], "event": event, "subject": [1, 1, 2]}
    scenario = build(generator=lambda rng: rows)
    assert scenario.facts() == facts
    assert scenario.counts(draw(scenario)) == (2, 2)
