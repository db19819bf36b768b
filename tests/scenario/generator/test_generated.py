"""A user's generator, and the true values given for it."""

import numpy as np
import pandas as pd
import pytest

from simstudy import Estimand, InputError, Sample
from simstudy.scenario.estimand import NoTruth
from tests.scenario.designs import build, draw
from tests.scenario.own_files import GENERATOR


def test_a_generator_with_a_function_for_its_truths(folder):
    scenario = build(GENERATOR, folder=folder)
    data = draw(scenario)
    assert (len(data), data.arms, list(data.covariates)) == (50, ("0", "1"), ["age"])
    assert (scenario.arms, scenario.covariate_names) == (None, None)
    assert scenario.true_curve(Estimand("survival", 1), [1, 5]) == pytest.approx(np.exp([-0.2, -1]))
    assert scenario.describe() == ["Each sample comes from mine.py:trial, with n 50, ratio 2."]
    with pytest.raises(NoTruth, match="gives no rmst"):
        scenario.truth(Estimand("rmst", time=1))


def test_a_typed_truth_is_for_the_main_contrast_alone(folder):
    scenario = build(GENERATOR, "{truth: {hazard_ratio: 2}, arms: [old, new]}", folder=folder)
    assert scenario.truth(Estimand("hazard_ratio", "new")) == 2
    assert scenario.truth(Estimand("log_hazard_ratio", 1)) == pytest.approx(np.log(2))
    with pytest.raises(NoTruth):
        scenario.truth(Estimand("hazard_ratio", "old", "new"))


def test_a_generators_defaults_and_truths_do_not_move_its_stream(folder):
    plain = build(GENERATOR, folder=folder)
    typed = build(GENERATOR, "{options: {rate: 0.1, ratio: 2.0}, truth: null}", folder=folder)
    assert plain.identity == typed.identity
    assert plain.fingerprint != typed.fingerprint


@pytest.mark.parametrize(
    "result",
    [
        {"time": [1, 2], "event": [1, 0], "arm": ["active", "placebo"]},
        {"time": [1, 2], "event": [1, 0], "arm": [True, False]},
        pd.DataFrame({"time": [1, 2], "event": [1, 0], "arm": [1, 0]}),
        Sample([1, 2], [1, 0], [1, 0], arms=["placebo", "active"]),
    ],
)
def test_what_a_generator_may_return(result):
    data = draw(build(generator=lambda rng: result, arms=["placebo", "active"]))
    assert (data.arm.tolist(), data.arms) == ([1, 0], ("placebo", "active"))


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ([1, 2], "should be a Sample, dict or DataFrame"),
        ({}, "has no rows"),
        ({"time": [1, 2], "event": [1, 0], "arm": ["active", "placebo"]}, "the reference first"),
        ({"x": [1, 2], "y": [1]}, "y should hold one value for each of 2 rows"),
    ],
)
def test_a_malformed_sample_is_named(result, message):
    with pytest.raises(InputError, match=message):
        draw(build(generator=lambda rng: result))
