"""The censored share and the dropout that gives it, against algebra, quadrature and draws."""

# ruff: noqa: E501 -- a case of a table stays on one line

import math
import re

import numpy as np
import pytest
from scipy import integrate, stats

from simstudy import Estimand, InputError
from tests.scenario.designs import TRIAL, WANG_ZHANG, build, draw
from tests.scenario.observation.designs import CURED, CUT, ENTRY, LATE, ONE_ARM, X


def test_calibration_matches_algebra():
    rate = build(ONE_ARM, "censoring: {family: exponential, proportion: 0.3}").facts()
    assert rate["censoring_rate"] == pytest.approx(0.1 * 0.3 / 0.7, rel=1e-8)
    most = build(ONE_ARM, "censoring: {family: uniform, proportion: 0.3}").facts()["censoring_max"]
    assert -math.expm1(-0.1 * most) / (0.1 * most) == pytest.approx(0.3, abs=1e-8)
    by_arm = build(
        TRIAL, "censoring: {family: exponential, proportion: {control: 0.5, treated: 0}}"
    )
    assert by_arm.facts()["censoring_rate[control]"] == pytest.approx(0.1, rel=1e-8)
    assert by_arm.facts()["censoring_rate[treated]"] == 0


def test_calibration_of_the_wang_zhang_design_matches_quadrature():
    c = build(WANG_ZHANG).facts()["censoring_rate"]
    groups = [(0.1, 0, 0.6), (0.1, 1, 0.4), (0.15, 0, 0.35), (0.15, 1, 0.65)]

    def censored(x):
        return sum(p / 2 * c / (c + rate * math.exp((x + z) / 4)) for rate, z, p in groups)

    assert stats.norm.expect(censored, lb=-9, ub=9) == pytest.approx(0.3, abs=1e-8)


def test_calibration_with_accrual_a_cut_a_cap_and_covariates_matches_quadrature():
    censoring = "censoring: {family: exponential, proportion: 0.45, log_hr: {x: -0.6}}"
    c = build(ONE_ARM, X, CUT, censoring, follow_up=25).facts()["censoring_rate"]

    def seen(x):
        event, dropout = 0.1 * math.exp(0.8 * x), c * math.exp(-0.6 * x)
        reached = integrate.quad(
            lambda date: -math.expm1(-(event + dropout) * min(25, 30 - date)), 0, 12, points=[5]
        )
        return event / (event + dropout) * reached[0] / 12

    assert stats.norm.expect(seen, lb=-8, ub=8) == pytest.approx(0.55, abs=1e-7)


def test_calibration_with_delayed_entry_matches_quadrature():
    keys = """
    arms: {all: {hazard: {family: weibull, rate: 0.02, shape: 2}}}
    entry: {family: uniform, max: 10}
    censoring: {family: exponential, proportion: 0.3}
    """
    facts, time = build(keys, n=10).facts(), stats.weibull_min(2, scale=0.02**-0.5)
    entering = integrate.quad(time.sf, 0, 10)[0] / 10

    def density(t, entry):
        return 0.04 * t * math.exp(-0.02 * t * t - facts["censoring_rate"] * (t - entry)) / 10

    seen = integrate.dblquad(density, 0, 10, lambda entry: entry, 60)[0]
    assert seen / entering == pytest.approx(0.7, abs=1e-6)
    assert facts["truncated_share"] == pytest.approx(1 - entering, abs=1e-6)


def test_the_event_share_with_delayed_entry_and_a_stepped_hazard_matches_quadrature():
    keys = """
    arms: {all: {hazard: {family: piecewise, breaks: [1, 4], rates: [0.1, 2, 0.3]}}}
    entry: {family: lognormal, median: 5, sdlog: 1}
    follow_up: 2
    """

    def free_after(stay):
        def density(entry):
            level = np.interp(entry + stay, [0, 1, 4, 104], [0, 0.1, 6.1, 36.1])
            return math.exp(-level - math.log(entry / 5) ** 2 / 2) / entry

        return integrate.quad(density, 0, 100, points=[1, 2, 4])[0]

    share = build(keys, n=10).truth(Estimand("censored_share"))
    assert share == pytest.approx(free_after(2) / free_after(0), abs=1e-4)


def test_the_event_share_with_late_treatment_matches_algebra():
    scenario = build(LATE, "censoring: {family: exponential, rate: 0.07}", n=10)
    waiting = 0.1 / 0.37 + 0.2 / 0.37 * 0.05 / 0.12  # competing exponential clocks
    share = scenario.truth(Estimand("event_share"))
    assert share == pytest.approx((0.1 / 0.17 + waiting) / 2, abs=1e-4)


DESIGNS = {
    "weibull by arm": (
        X,
        "censoring: {family: weibull, shape: {control: 0.5, treated: 8}, proportion: 0.5}",
    ),
    "uniform on x": (X, "censoring: {family: uniform, min: 2, proportion: 0.5, log_hr: {x: 1}}"),
    "cut in accrual": (
        "accrual: {duration: 60, breaks: [10, 20], rates: [3, 0, 1]}",
        "cutoff: {time: 40}",
    ),
    "cure": (CURED, X, CUT),
    "frailty": (X, "frailty: {family: gamma, variance: 2}"),
    "exact entry": (X, ENTRY, CUT, "frailty: {family: lognormal, sdlog: 0.5}"),
    "random entry": (ENTRY, "allocation: random", "follow_up: 20"),
    "rounded entry": (CURED, ENTRY, "rounding: 1"),
    "propensity": (X, ENTRY, "allocation: {propensity: {x: 1}}"),
    "late": (LATE, X, CUT),
    "too late": (
        "arms: {a: {hazard: {family: exponential, rate: 0.02}}, b: {hazard: {family: uniform, max: 5}, start: {family: exponential, median: 9}}}",
    ),
    "waning x": (
        "covariates: {x: {family: normal, log_hr: {breaks: [2], values: [2, 0]}}}",
        "censoring: {family: exponential, proportion: 0.5, log_hr: {x: 1}}",
    ),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_draws_have_the_calibrated_share(name):
    censoring = "censoring: {family: exponential, proportion: 0.5}"
    scenario = build(TRIAL, censoring, *DESIGNS[name], n=400_000)
    data, facts = draw(scenario), scenario.facts()
    subjects = len(data) if data.subject is None else len(np.unique(data.subject))
    assert facts["censored_share"] == pytest.approx(0.5, abs=1e-5)
    assert data.event.sum() / subjects == pytest.approx(0.5, abs=4 * 0.5 / math.sqrt(subjects))
    assert subjects == pytest.approx(facts["expected_subjects"], abs=4 * math.sqrt(400_000 / 4))
    assert data.entry is None or (data.entry < data.time).all()
    assert all(sentence.endswith(".") for sentence in scenario.describe())
    assert 1 < scenario.horizon() < 200


def test_an_unreachable_share_is_refused_with_the_range():
    least, most = re.escape(f"{math.exp(-0.5):.4f}"), re.escape(f"{math.exp(-0.2):.4f}")
    for proportion in (0.3, 0.9):
        censoring = {"family": "uniform", "min": 2, "proportion": proportion}
        with pytest.raises(InputError, match=f"between {least}.* and {most}") as refusal:
            build(ONE_ARM, follow_up=5, censoring=censoring)
        assert refusal.value.path == ("censoring", "proportion")


def test_a_proportion_of_zero_means_no_dropout():
    assert draw(build(TRIAL, "censoring: {family: uniform, proportion: 0}")).event.all()
