"""Which estimand a number under `truth` is for. Expected values are those typed there."""

import math

import pytest

from simstudy import Estimand, InputError
from simstudy.scenario.estimand import NoTruth
from tests.scenario.designs import build

TRUTH = """
arms: [a, b, c]
truth:
  rmst_difference: 1.5
  rmst: 4
  survival_difference: 0
  mean_count: 7
  survival: [{arm: a, time: 1, value: 0.9}, {arm: b, time: 1, value: 0.8}, {time: 2, value: 0.6}]
  quantile: {arm: c, survival: 0.5, value: 12}
  hazard_ratio: [{value: 2}, {arm: c, value: 3}, {arm: c, reference: b, value: 1.5}]
  coefficient: [{covariate: x, value: 0.25}]
"""


def scenario(*keys):
    return build(*keys, generator=lambda rng: {"y": [1]})


@pytest.mark.parametrize(
    ("estimand", "expected"),
    [
        (Estimand("rmst_difference", 1, time=5), 1.5),
        (Estimand("rmst_difference", 2, time=5), None),
        (Estimand("rmst", time=5), 4),
        (Estimand("rmst", 1, time=5), None),
        (Estimand("mean_count"), 7),
        (Estimand("mean_count", "b"), None),
        (Estimand("median_count"), None),
        (Estimand("survival", 0, time=1), 0.9),
        (Estimand("survival", time=1), 0.9),
        (Estimand("survival", "b", time=1.0), 0.8),
        (Estimand("survival", "b", time=2), None),
        (Estimand("survival", "b", time=1, average="pattern", at=(("x", 1),)), None),
        (Estimand("quantile", 2, survival=0.5), 12),
        (Estimand("quantile", 2, survival=0.75), None),
        (Estimand("log_hazard_ratio"), math.log(2)),
        (Estimand("log_hazard_ratio", 2), math.log(3)),
        (Estimand("hazard_ratio", "c", 1), 1.5),
        (Estimand("hazard_ratio", interval=(0, 3)), None),
        (Estimand("coefficient", covariate="x"), 0.25),
        (Estimand("coefficient", covariate="z"), None),
        (Estimand("coefficient", weights=(("x", 2),)), None),
    ],
)
def test_a_number_serves_only_what_it_is_for(estimand, expected):
    if expected is None:
        with pytest.raises(NoTruth, match=f"gives no {estimand.name}"):
            scenario(TRUTH).truth(estimand)
    else:
        assert scenario(TRUTH).truth(estimand) == pytest.approx(expected)


def test_one_number_is_no_curve_unless_it_is_null():
    stated = scenario(TRUTH)
    assert stated.true_curve(Estimand("survival_difference"), [1, 2]).tolist() == [0, 0]
    with pytest.raises(NoTruth, match="a curve needs a function"):
        stated.true_curve(Estimand("rmst_difference"), [1, 2])


@pytest.mark.parametrize(
    ("truth", "path", "message"),
    [
        ("{hazard_raito: 2}", ("hazard_raito",), "did you mean 'hazard_ratio'"),
        ("{hazard_ratio: -2}", ("hazard_ratio",), "cannot be -2"),
        ("{rmst: [{arm: d, value: 1}]}", ("rmst", 0, "arm"), "unknown arm 'd'"),
        ("{rmst: [{time: 1, value: 1}, {time: 1, value: 2}]}", ("rmst", 1), "an earlier value"),
        ("{rmst: [{time: 1}]}", ("rmst", 0), "'value' is missing"),
    ],
)
def test_mistakes(truth, path, message):
    with pytest.raises(InputError, match=message) as refusal:
        scenario(TRUTH, f"truth: {truth}")
    assert refusal.value.path == ("truth", *path)
