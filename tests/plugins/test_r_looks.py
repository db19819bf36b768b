"""An R function sees the same looks as one in Python."""

import numpy as np
import pytest

from simstudy.plugins.lookup import find_estimator
from simstudy.plugins.r_session import RError
from simstudy.scenario.build import build_scenario

pytestmark = pytest.mark.usefixtures("needs_r")
SCENARIO = {
    "n": 60,
    "arms": {"all": {"hazard": {"family": "exponential", "rate": 0.1}}},
    "accrual": {"rate": 5},
    "censoring": {"family": "exponential", "rate": 0.03},
    "looks": [{"events": 10}, {"time": 20}],
}
SCRIPT = """f <- function(data, code) {
  looks <- attr(data, "looks")
  list(estimate = eval(parse(text = code)))
}"""


def test_looks_and_cuts_reach_r(tmp_path):
    (tmp_path / "mine.R").write_text(SCRIPT, encoding="utf-8")
    function, rng = find_estimator("mine.R:f", tmp_path).load(), np.random.default_rng(1)
    data = build_scenario(SCENARIO, tmp_path).draw(rng)
    for code, expected in {
        "sum(looks$at(1)$event)": 10,
        "looks$planned_events[1] + is.na(looks$planned_events[2])": 11,
        "looks$times[1]": data.looks.times[0],
        "looks$dropouts[2]": data.looks.dropouts[1],
        "sum(looks$cut(events = 25)$event)": 25,
        "attr(looks$cut(events = 59, time = 7), 'time')": 7,
    }.items():
        assert function(data, rng=rng, code=code)["estimate"] == expected
    for code in ("looks$at(3)", "looks$cut(events = 2.5)", "looks$cut()"):
        with pytest.raises(RError, match=r"numbered 1 to 2|whole number"):
            function(data, rng=rng, code=code)
