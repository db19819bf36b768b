"""What decides a scenario's random stream, and what a worker needs to draw from it."""

# ruff: noqa: E501 -- a case of a table stays on one line

import subprocess
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

from simstudy.scenario.build import build_scenario
from tests.scenario.designs import TRIAL, WANG_ZHANG, build, draw


def test_the_identity_and_the_draws_never_move():
    """Published results depend on these. They are pinned, not derived: never update them."""
    scenario = build(WANG_ZHANG)
    assert scenario.identity == (
        '{"allocation":"random","arms":[["control",{"hazard":{"family":"exponential","rate":0.1}}],'
        '["treated",{"hazard":{"family":"exponential","rate":0.15}}]],'
        '"censoring":{"family":"exponential","proportion":0.3},'
        '"covariates":{"x":{"family":"normal","log_hr":0.25},'
        '"z":{"family":"bernoulli","log_hr":0.25,"p":{"control":0.4,"treated":0.65}}},"n":100}'
    )
    data = draw(scenario, 2016)
    assert data.time[:4] == pytest.approx(
        [5.16214478589, 5.94249704527, 1.893178795, 1.43256373785], rel=1e-10
    )
    assert data.event[:8].tolist() == [1, 1, 1, 1, 0, 0, 0, 1]
    assert data.arm[:8].tolist() == [0, 0, 0, 1, 0, 0, 1, 0]


def test_the_draws_of_the_other_features_never_move():
    keys = """
    allocation: {blocks: 4}
    covariates: {u: {family: uniform, log_hr: 1}, s: {family: categorical, levels: [a, b, c]}}
    correlation: 0.3
    frailty: {family: gamma, variance: 0.5}
    entry: {family: uniform, max: 3}
    accrual: {duration: 6}
    cutoff: {events: 100}
    """
    assert draw(build(TRIAL, keys), 2016).time.sum() == pytest.approx(1178.65168513, rel=1e-10)


def test_the_draws_are_the_inverses_of_the_variates():
    rng = np.random.default_rng(1)
    event, dropout = rng.standard_exponential((2, 100))
    treated = rng.random(200)[100:] >= 0.5
    x, latent = rng.standard_normal((2, 100))
    z = latent > np.where(treated, -0.38532046640756773, 0.2533471031357997)  # qnorm(c(.35, .6))
    scenario = build(WANG_ZHANG)
    event /= np.where(treated, 0.15, 0.1) * np.exp((x + z) / 4)
    dropout /= scenario.facts()["censoring_rate"]
    assert draw(scenario).time == pytest.approx(np.minimum(event, dropout), rel=1e-12)


PLAIN = "covariates: {x: {family: normal, log_hr: 1}, z: {family: bernoulli, p: 0.5, log_hr: 1}}"
CONTROL = "control: {hazard: {family: exponential, rate: 0.1}}"


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("", "{n: 200.0, allocation: exact, correlation: 0, censoring: null, rounding: null}"),
        (
            "",
            "arms: {control: {share: 0.5, hazard: {rate: 0.1, cure: 0, family: exponential}}, treated: {hazard_ratio: 0.5}}",
        ),
        (
            "",
            "covariates: {z: {p: {treated: 0.5, control: 0.5}, family: bernoulli, log_hr: 1.0}, x: {family: normal, mean: -0.0, sd: {control: 1, treated: 1}, log_hr: 1}}",
        ),
        (
            f"arms: {{{CONTROL}, treated: null}}",
            f"arms: {{{CONTROL}, treated: {{hazard_ratio: 1}}}}",
        ),
        (
            f"arms: {{{CONTROL}, treated: {{log_hr: 0}}}}",
            f"arms: {{{CONTROL}, treated: {{hazard: {{family: exponential, rate: 0.1}}}}}}",
        ),
        (
            f"arms: {{{CONTROL}, b: {{share: 0.7}}}}",
            "arms: {control: {share: 0.3, hazard: {family: exponential, rate: 0.1}}, b: {}}",
        ),
        (
            "covariates: {s: {family: categorical, levels: [a, b]}}",
            "covariates: {s: {family: categorical, levels: [a, b], p: [0.5, 0.5], log_hr: [0, 0]}}",
        ),
        (
            "censoring: {family: exponential, rate: 1}",
            "censoring: {family: exponential, rate: 1, log_hr: {x: 0}}",
        ),
        ("allocation: {propensity: {x: 1}}", "allocation: {propensity: {x: 1, z: 0}}"),
        ("correlation: {x: {z: 0.5}}", "correlation: {z: {x: 0.5}}"),
        (
            "censoring: {family: exponential, proportion: {control: 0.3, treated: 0.3}}",
            "censoring: {family: exponential, proportion: {treated: 0.3, control: 0.3}}",
        ),
    ],
)
def test_spellings_of_one_scenario_have_one_identity_and_the_same_draws(one, other):
    first, second = build(TRIAL, PLAIN, one), build(TRIAL, PLAIN, other)
    assert first.identity == second.identity
    assert first.fingerprint == second.fingerprint
    assert draw(first).frame.equals(draw(second).frame)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (f"arms: {{{CONTROL}, a: {{}}, b: {{}}}}", f"arms: {{{CONTROL}, b: {{}}, a: {{}}}}"),
        (
            "censoring: {family: exponential, proportion: 0.3}",
            "censoring: {family: exponential, proportion: {control: 0.3, treated: 0.3}}",
        ),
        ("", "n: 201"),
    ],
)
def test_different_scenarios_have_different_identities(one, other):
    assert build(TRIAL, one).identity != build(TRIAL, other).identity


def test_the_order_within_an_option_keeps_the_stream_but_not_the_results():
    def trial(rng, rates: dict):
        return {"time": rng.exponential(1 / np.array([*rates.values()])), "event": [1, 1]}

    one, other = (
        build_scenario({"generator": trial, "options": {"rates": rates}}, Path())
        for rates in ({"a": 1, "b": 2}, {"b": 2, "a": 1})
    )
    assert (draw(one).time != draw(other).time).all()
    assert one.identity == other.identity
    assert one.fingerprint != other.fingerprint


def test_one_stream_couples_scenarios():
    base = draw(build(WANG_ZHANG, censoring=None))
    censored = draw(build(WANG_ZHANG, "{accrual: {duration: 5}, cutoff: {time: 20}}"))
    assert (censored.time[censored.event] == base.time[censored.event]).all()
    weibull = "arms: {control: {hazard: {family: weibull, rate: 0.1, shape: 2}}, treated: {hazard_ratio: 1.5}}"
    other = draw(build(WANG_ZHANG, weibull, censoring=None))
    assert other.time**2 == pytest.approx(base.time)


def test_a_worker_draws_without_the_heavy_libraries():
    scenario = build(WANG_ZHANG)
    scenario.facts()
    script = (
        "import pickle, sys, numpy\n"
        "scenario = pickle.load(sys.stdin.buffer)\n"
        "total = scenario.draw(numpy.random.default_rng(1)).time.sum()\n"
        "print(total, *{'pydantic', 'pandas', 'scipy.special', 'numba'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=cloudpickle.dumps(scenario), capture_output=True
    )
    assert done.stdout.decode().split() == [str(draw(scenario).time.sum())]


def test_checking_imports_neither_scipy_nor_numba():
    script = (
        "import pathlib, sys, yaml\n"
        "from simstudy.scenario.build import check_scenario\n"
        "check_scenario(yaml.safe_load(sys.argv[1]), pathlib.Path())\n"
        "print('checked', *{'pandas', 'scipy.special', 'numba'} & set(sys.modules))"
    )
    keys = WANG_ZHANG + "entry: {family: lognormal, median: 1, sdlog: 1}"
    done = subprocess.run([sys.executable, "-c", script, keys], capture_output=True)
    assert done.stdout.split() == [b"checked"]
