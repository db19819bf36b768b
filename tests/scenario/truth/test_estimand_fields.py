"""An estimand that is written with lists and mappings, as a study file would have it."""

import numpy as np
import pytest

from simstudy import Estimand
from tests.scenario.designs import build

KEYS = """
n: 100
arms:
  control: {hazard: {family: exponential, rate: 0.1}}
  treated: {hazard_ratio: {breaks: [2], values: [1, 0.5]}}
covariates: {x: {family: normal, log_hr: 0.3}}
"""


def test_lists_and_mappings_stand_for_tuples():
    scenario = build(KEYS)
    pattern = Estimand("survival", time=4, average="pattern", at={"x": 1})
    assert scenario.truth(pattern) == pytest.approx(np.exp(-0.4 * np.exp(0.3)))  # algebra
    late = Estimand("hazard_ratio", interval=[2, 9], adjusted_for=["x"], time_varying={"arm": [2]})
    assert scenario.truth(late) == pytest.approx(0.5)
    twice = Estimand("coefficient", weights={"x": 2})
    assert scenario.truth(twice) == pytest.approx(0.6)
