"""Whatever a random scenario states to be true, a large sample of it bears out.

The judges are plain means of what happened to the subjects, and the Cox fit. Set
SIMSTUDY_RANDOM_SCENARIOS to try more scenarios than the usual few.
"""

# ruff: noqa: E501 -- a case of a table stays on one line

import os
import random
from contextlib import suppress

import numpy as np
import pytest
import yaml
from scipy.special import softmax

from simstudy import Estimand, InputError, Undefined
from simstudy.scenario.estimand import NoTruth
from tests.scenario.designs import build, draw, kaplan_meier
from tests.scenario.truth.test_misfit import truths

COUNT = int(os.environ.get("SIMSTUDY_RANDOM_SCENARIOS", "4"))
N = 60_000 if COUNT <= 4 else 300_000
TIMES = np.array([0.4, 1.5, 4.0])
HAZARDS = [
    "{family: exponential, rate: 0.2}",
    "{family: weibull, rate: 0.2, shape: 0.5}",
    "{family: weibull, rate: 0.05, shape: 2.5, cure: 0.3}",
    "{family: gompertz, rate: 0.1, shape: 0.3}",
    "{family: lognormal, median: 3, sdlog: 0.5}",
    "{family: piecewise, breaks: [1, 2], rates: [0.4, 0, 0.2]}",
    "{family: uniform, max: 6}",
    "{family: royston_parmar, knots: [-1, 0.5, 1.5], coefficients: [-1.5, 1.6, 0.1]}",
    "{family: mixture, weights: [0.3, 0.7], components: [{family: weibull, rate: 1, shape: 3}, {family: exponential, rate: 0.1}]}",
]
RATIOS = [
    "{}",
    "{hazard_ratio: 0.5}",
    "{hazard_ratio: 2}",
    "{log_hr: {breaks: [1], values: [0, -1]}}",
]
CHANGES = [
    "{start: {family: exponential, rate: 0.5}}",
    "{switch: {to: a, after: 1, share: 0.6}}",
    "{switch: {to: a, after: {family: exponential, rate: 0.5}}}",
]
TERMS = ["I(x^2)", "I(x > 0.5)", "x:z", "I(abs(x) * (g == 'III'))"]
EFFECTS = {"x": 0.7, "z": -0.8, "d": -0.4, "g": [0, 0.5, -0.5]}
OBSERVATION = [
    "censoring: {family: exponential, rate: 0.1, log_hr: {x: 0.5, d: 0.2}}",
    "censoring: {family: weibull, shape: 2, proportion: 0.75, log_hr: {z: 1, d: -0.3}}",
    "censoring: {family: uniform, proportion: 0.8}",
    "{accrual: {duration: 3}, cutoff: {time: 5}}",
    "{accrual: {duration: 3}, looks: [{time: 2}, {time: 4}]}",
    "entry: {family: uniform, max: 2}",
    "rounding: 0.1",
]


def custom(time):
    return 0.1 + 0.1 * np.sin(time) ** 2


def random_design(pick, folder):
    """The keys that decide what happens to the subjects, and those that decide what is seen."""

    def one(options):
        return yaml.safe_load(pick.choice(options))

    def hazard():
        own = {"family": "custom", "function": custom}
        return own if pick.random() < 0.05 else one(HAZARDS)

    def effects():
        return {name: value for name, value in EFFECTS.items() if pick.random() < 0.4}

    arms = {"a": {"hazard": hazard()}, "b": one(RATIOS) | one(["{}"] * 8 + CHANGES)}
    arms |= {"c": {"hazard": hazard()}} if pick.random() < 0.2 else {}
    (folder / "rows.csv").write_text("x\n-1.5\n0.2\n0.9\n0.6\n")
    covariates = {
        "x": one(["{family: normal}"] * 3 + ["{family: resampled, file: rows.csv}"]),
        "z": {"family": "bernoulli", "p": 0.4},
        "g": {"family": "categorical", "levels": ["I", "II", "III"]},
        "d": {"family": "derived", "term": pick.choice(TERMS)},
    }
    for name, value in effects().items():
        covariates[name]["log_time_ratio" if pick.random() < 0.25 else "log_hr"] = value
    if pick.random() < 0.15:
        covariates["z"]["log_hr"] = dict.fromkeys(arms, 0.5) | {
            "b": {"breaks": [1], "values": [1, 0]}
        }
    competing = {
        label: {"hazard": hazard(), "log_hr": effects(), "arms": {"b": one(["{}", *RATIOS])}}
        for label in ["death", "other"][: pick.choice([0, 1, 1, 2])]
    }
    design = {"arms": arms, "covariates": covariates, "competing": competing, "follow_up": 5}
    design["allocation"] = one(["exact", "{blocks: 6, strata: [z]}", *["{propensity: {x: 1, d: -0.5}, intercept: 0.3}"] * 2])  # fmt: skip
    design["frailty"] = one(["null"] * 4 + ["{family: gamma, variance: 1, cluster_size: 2}", "{family: lognormal, sdlog: 0.8}"])  # fmt: skip
    design["correlation"] = one(["0"] * 4 + ["{x: {z: 0.6}}"])
    return design, one(OBSERVATION) | one(OBSERVATION)


def z_of_mean(values, weights, truth):
    """The weighted mean's distance from the truth."""
    weights = weights / weights.sum()
    mean = weights @ values
    return (mean - truth) / max(np.linalg.norm(weights * (values - mean)), 3 / len(values))


def risks(scenario, design, seed):
    """Every cause's risk under every average, where nobody is censored before the times."""
    data, arms = draw(scenario, seed), range(len(scenario.arms))
    if data.subject is not None:  # treatment starts late, so no arm shows its own curve
        return
    chances = np.full((len(arms), len(data)), 1 / len(arms))
    if "propensity" in design["allocation"]:
        odds = 0.3 + data.covariates["x"] - 0.5 * data.covariates["d"]
        chances = softmax(np.array([odds * (arm > 0) for arm in arms]), axis=0)
    tilts = {
        ("overlap", 0, None): 1 / (1 / chances).sum(axis=0),
        ("population", 0.2, None): chances.min(axis=0) >= 0.2,
        ("sample", 0.1, "b"): chances[1] * (chances.min(axis=0) >= 0.1),
    }
    for arm in arms:
        rows = data.arm == arm
        for (average, trim, over), tilt in (tilts | {("crude", 0, None): chances[arm]}).items():
            for code, cause in enumerate(data.causes, 1):
                aim = Estimand("risk", arm, average=average, trim=trim, over=over, cause=cause)
                for time, truth in zip(TIMES, scenario.true_curve(aim, TIMES, data), strict=True):
                    seen = (data.time <= time) & (data.cause == code)
                    yield aim, z_of_mean(seen[rows], (tilt / chances[arm])[rows], truth)


def curves(scenario, seed):
    """Kaplan-Meier, which takes the competing causes as censoring, wherever it has a truth."""
    data = draw(scenario, seed)
    for arm in range(len(scenario.arms)):
        aim, (estimate, se) = Estimand("survival", arm), kaplan_meier(data, arm, TIMES)
        with suppress(NoTruth):
            z = (estimate - scenario.true_curve(aim, TIMES)) / np.maximum(se, 3 / len(data))
            yield from ((aim, value) for value in z[estimate > 0])


def shares(scenario, seed):
    """The share censored, and each cause's, under all the rules of observation."""
    data = draw(scenario, seed)
    cause = data.cause if data.subject is None else np.bincount(data.subject, data.cause)
    aims = [Estimand("censored_share"), *(Estimand("event_share", cause=c) for c in data.causes)]
    for code, aim in enumerate(aims):
        yield aim, z_of_mean(cause == code, np.ones(len(cause)), scenario.truth(aim))


def coefficients(scenario, pick, design, seed):
    """Whatever a random cause-specific Cox model estimates that has a true value."""
    spelt = pick.choice(["d", design["covariates"]["d"]["term"]])
    terms = [term for term in ("x", "z", "g", spelt) if pick.random() < 0.7]
    with suppress(Undefined):
        for result, truth in truths(scenario, "cox", {"covariates": terms}, seed).values():
            if not isinstance(truth, str):
                yield result.estimand, (result.estimate - truth) / result.se


def judged(seed, folder):
    """(estimand, z) pairs for the first design of this seed that is not refused."""
    pick = random.Random(seed)
    while True:
        design, observation = random_design(pick, folder)
        with suppress(InputError):
            observed = build(folder=folder, n=N, **design | observation)
            break
    whole = build(folder=folder, n=N, **design)
    found = [
        *shares(observed, seed),
        *curves(whole, seed),
        *coefficients(whole, pick, design, seed),
    ]
    with suppress(NoTruth):  # a trim may leave nobody
        found += risks(whole, design, seed)
    return found


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(COUNT))
def test_a_large_sample_bears_out_every_truth(seed, tmp_path):
    found = judged(seed, tmp_path)
    assert len(found) > 1
    assert [(aim, z) for aim, z in found if not abs(z) < 4.7] == []
