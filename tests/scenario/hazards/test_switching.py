"""Switching: true curves against algebra, and random trials against large samples."""

from pathlib import Path

import numpy as np
import pytest

from simstudy.base.errors import InputError
from simstudy.scenario.build import build_scenario
from simstudy.scenario.estimand import Estimand, NoTruth


def exponential(rate):
    return {"family": "exponential", "rate": rate}


def trial(ratio=0.5, after=2, share=0.4, to="b", **keys):
    switch = {"to": to, "share": share, "after": after}
    arms = {"a": {"hazard": exponential(0.1), "switch": switch}, "b": {"hazard_ratio": ratio}}
    return build_scenario({"n": 100, "arms": arms} | keys, Path())


@pytest.mark.parametrize("ratio", [0.01, 0.5, 30])
@pytest.mark.parametrize("rate", [0.003, 0.2, 50])
def test_exponential_waits_give_the_illness_death_curve(ratio, rate):
    # Stay: exp(-(h + rate) t). Switch at w < t: rate exp(-(h + rate) w) exp(-g (t - w)).
    t, h, g = np.geomspace(0.01, 300, 30), 0.1, 0.1 * ratio
    part = rate / (h + rate - g)
    terms = [(0.6, h), (0.4 * (1 - part), h + rate), (0.4 * part, g)]
    scenario = trial(ratio, exponential(rate))
    survival = sum(weight * np.exp(-decay * t) for weight, decay in terms)
    assert scenario.true_curve(Estimand("survival", 0), t) == pytest.approx(survival, abs=1e-6)
    area = sum(weight * -np.expm1(-decay * 20) / decay for weight, decay in terms)
    assert scenario.truth(Estimand("rmst", 0, time=20)) == pytest.approx(area, abs=1e-5)


def test_a_fixed_wait_gives_a_mixture_of_two_curves():
    expected = [1, np.exp(-0.1), 0.6 * np.exp(-0.6) + 0.4 * np.exp(-0.2 - 0.05 * 4)]
    assert trial().true_curve(Estimand("survival", 0), [0, 1, 6]) == pytest.approx(expected)


def test_a_hazard_ratio_is_true_only_where_switching_changes_nothing():
    ratio = Estimand("hazard_ratio", adjusted_for=())
    with pytest.raises(NoTruth, match="switch"):
        trial().truth(ratio)
    assert trial(ratio=1).truth(ratio) == 1
    assert trial(share=0).truth(ratio) == pytest.approx(0.5)
    assert trial(follow_up=2).truth(ratio) == pytest.approx(0.5)
    delayed = trial({"breaks": [5], "values": [1, 0.5]}, exponential(1))
    assert delayed.truth(Estimand("survival_difference", time=4)) == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"to": "a"}, "another arm"), ({"to": "c"}, "arm"), ({"entry": exponential(1)}, "'entry'")],
)
def test_mistakes_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        trial(**keys)


def random_trial(rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    steps = {"breaks": [3], "values": [1, 0.4]}
    weibull = {"family": "weibull", "shape": pick(0.6, 2), "median": 6}
    arms = {
        "a": {"hazard": pick(exponential(0.1), weibull, weibull | {"cure": 0.3})},
        "b": {"hazard_ratio": pick(0.3, steps)},
        "c": {"hazard": {"family": "lognormal", "meanlog": 1, "sdlog": 1}},
    }
    for label in rng.permutation(list(arms))[:2]:
        arms[label]["switch"] = {
            "to": pick(*(other for other in arms if other != label)),
            "share": pick(0.5, 1),
            "after": pick(0, 2, exponential(0.3), weibull | {"cure": 0.2}),
        }
    effect = pick(0, 0.8, steps, {"a": 1, "b": 0, "c": -1})
    return {
        "n": 60_000,
        "arms": arms,
        "covariates": {"z": {"family": "bernoulli", "p": 0.3, "log_hr": effect}},
        "frailty": pick(None, {"family": "gamma", "variance": 1}),
        "allocation": pick(
            "exact", {"blocks": 6, "strata": ["z"]}, {"minimise": ["z"]}, {"propensity": {"z": 1}}
        ),
        "accrual": {"rate": [2000, 6000], "breaks": [4]},
        "censoring": pick(
            None,
            {"family": "piecewise", "breaks": [2], "rates": [0.1, 0.02], "log_hr": {"z": 1}},
            {"family": "exponential", "proportion": 0.75},
        ),
        "looks": [{"events": 100}, {"time": pick(10, 20)}],
    }


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_truths_of_random_trials_match_large_samples(seed):
    assert np.abs(errors_in_standard_errors(seed)).max() < 4


@np.errstate(all="ignore")
def errors_in_standard_errors(seed):
    rng = np.random.default_rng(seed)
    scenario = build_scenario(random_trial(rng), Path())
    cohort, data, errors = scenario.process.recruit(rng), scenario.draw(rng), []
    for arm in range(3):
        times = cohort.time[cohort.arm == arm]
        for estimand, values in [
            (Estimand("survival", arm, time=2.5), times > 2.5),
            (Estimand("survival", arm, time=9), times > 9),
            (Estimand("rmst", arm, time=9), np.minimum(times, 9)),
            (Estimand("event_share", arm), data.event[data.arm == arm]),
        ]:
            error = values.mean() - scenario.truth(estimand)
            errors.append(error / values.std() * len(values) ** 0.5)
    return errors
