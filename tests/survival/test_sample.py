"""The sample that all methods share."""

import pickle

import numpy as np
import pandas as pd
import pytest

from simstudy import InputError, Sample


@pytest.mark.parametrize("n", [300, 30_000])
def test_the_order_is_numpys_stable_one(n):
    rng = np.random.default_rng(1)
    for time in (
        rng.exponential(size=n),
        rng.integers(0, 5, n) * 1.0,
        1 + rng.integers(0, 100_000, n) * np.finfo(float).eps,
        rng.choice([0.0, -0.0, 5e-324, 1e300], n),
    ):
        assert (Sample(time, np.ones(n)).order == time.argsort(kind="stable")).all()


def test_arms_and_levels_are_coded_with_the_reference_first():
    stage = pd.Series(["II", "I", "II"], dtype=pd.CategoricalDtype(["III", "II", "I"]))
    data = Sample(
        [1, 2, 3], [1, 0, 1], list("aba"), arms="ba", covariates={"s": stage, "x": [2, 3, 4]}
    )
    assert (data.arms, data.arm.tolist(), data.levels["s"]) == (("b", "a"), [1, 0, 1], ("II", "I"))
    design = data.design(["s*x"])
    assert design.names == ("s[I]", "x", "s[I]:x")
    assert design.matrix.tolist() == [[0, 2, 0], [1, 3, 3], [0, 4, 0]]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"time": [1, -2]}, "time is negative in 1 of the rows, first in row 2"),
        ({"time": [1, np.nan]}, "time is missing"),
        ({"event": [1, 2]}, "neither 0"),
        ({"event": [1]}, "each of 2 rows"),
        ({"entry": [0, 2]}, "entry is not before time"),
        ({"arm": ["a", None]}, "arm is missing"),
        ({"arm": ["a", "c"], "arms": ["a", "b"]}, "unknown level of arm 'c'"),
    ],
)
def test_bad_arrays_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        Sample(**{"time": [1, 2], "event": [1, 0], **changes})


def test_causes_and_clusters_follow_the_rows():
    data = Sample(
        [1, 2, 3], [1, 0, 0], cause=[1, 2, 0], causes=["relapse", "death"], cluster=["b", "a", "b"]
    )
    part = pickle.loads(pickle.dumps(data.take([2, 1])))
    assert (part.cause.tolist(), part.cluster.tolist()) == ([0, 2], [1, 0])
    assert part.causes == ("relapse", "death")
    assert list(part.frame) == ["cluster", "time", "event", "cause", "arm"]


def test_without_competing_risks_the_cause_is_the_event():
    data = Sample([1, 2], [0, 1])
    assert (data.cause.tolist(), data.causes, data.cluster) == ([0, 1], ("event",), None)
    assert list(data.frame) == ["time", "event", "arm"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cause": [2, 0]}, "one of cause and event is 1"),
        ({"cause": [1, 2.5]}, "whole number"),
        ({"cause": [1, 3], "causes": ["a", "b"]}, "from 1 to 2"),
        ({"causes": ["a", "b"]}, "give both"),
    ],
)
def test_causes_that_do_not_fit_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        Sample([1, 2], [1, 0], **given)
