"""Poisson entry, cut rules and looks, against algebra and a naive reading of the cohort."""

from pathlib import Path

import numpy as np
import pytest

from simstudy.base.errors import InputError, Undefined
from simstudy.scenario.build import build_scenario
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.survival.sample import Sample

HAZARD = {"family": "exponential", "rate": 0.1}
DROPOUT = {"family": "piecewise", "breaks": [2], "rates": [0.1, 0.02]}


def trial(**keys):
    arms = {"a": {"hazard": HAZARD}, "b": {"hazard_ratio": 0.6}}
    return build_scenario({"n": 100, "arms": arms, "accrual": {"rate": 10}} | keys, Path())


def draw(scenario, seed=1):
    return scenario.draw(np.random.default_rng(seed))


def test_poisson_entry_has_its_rate_in_every_arm():
    process = trial(accrual={"rate": [2, 10], "breaks": [5]}).process
    rng = np.random.default_rng(1)
    dates = np.array([process.recruit(rng).date for _ in range(1000)])
    # Ten are expected by time 5, half in each arm. The last joins at 5 + (Gamma(100) - 10) / 10.
    assert (dates[:, 50:] < 5).sum(axis=1).mean() == pytest.approx(5, abs=4 * (5 / 1000) ** 0.5)
    assert dates.max(axis=1).mean() == pytest.approx(14, abs=4 / 1000**0.5)
    assert dates.max(axis=1).std() == pytest.approx(1, abs=4 / 2000**0.5)


@pytest.mark.parametrize("seed", range(5))
def test_each_rule_cuts_where_a_naive_reading_does(seed):
    keys = {"censoring": DROPOUT, "follow_up": 9}
    cohort = trial(**keys).process.recruit(np.random.default_rng(seed))
    rows = list(zip(cohort.date, cohort.time, cohort.stay, strict=True))
    events = sorted(date + time for date, time, stay in rows if time <= stay)
    for cutoff, cut in [
        ({"entered": 60, "wait": 2}, sorted(cohort.date)[59] + 2),
        ({"events": 99, "short": "analyse"}, events[-1]),
        ({"later": [{"time": 9}, {"events": 20}]}, max(9, events[19])),
        ({"earlier": [{"time": 9}, {"events": 20}]}, min(9, events[19])),
        ({"earlier": [{"time": 90}, {"events": 99}], "short": "analyse"}, 90),
    ]:
        data = draw(trial(cutoff=cutoff, **keys), seed)
        assert data.looks.times == (cut,)
        assert data.event.sum() == sum(date <= cut for date in events)
        assert len(data) == sum(cohort.date < cut)
        left = sum(stay < min(time, 9) and date + stay <= cut for date, time, stay in rows)
        assert data.looks.dropouts == (left,)


def test_a_look_is_the_sample_of_its_cutoff():
    rules = [{"events": 10}, {"time": 12}, {"events": 80}]
    data = draw(trial(looks=rules))
    assert data.looks.planned_events == (10, None, 80)
    assert data.looks[-1] is data
    assert data.looks[0] is data.looks[0]
    for look, rule in zip(data.looks, rules, strict=True):
        for other in (draw(trial(cutoff=rule)), data.looks.cut(**rule)):
            assert look.frame.equals(other.frame)
            assert look.looks.times[-1:] == other.looks.times


def test_an_overtaken_look_takes_place_with_the_next():
    data = draw(trial(looks=[{"events": 90}, {"time": 5}]))
    assert data.looks.times == (5, 5)
    assert data.looks[0].frame.equals(data.frame)


def test_other_data_are_one_look():
    data = Sample([1, 2], [1, 0])
    assert list(data.looks) == [data]
    assert np.isnan(data.looks.times).all()
    with pytest.raises(Undefined, match="designed scenario"):
        data.looks.cut(events=1)


def test_facts_and_truth_where_the_cut_has_no_formula():
    scenario = trial(cutoff={"entered": 100, "wait": 3})
    # The last entry is Gamma(100) / 10, of mean 10 and SD 1; the facts rest on 1,000 trials.
    assert scenario.facts()["cutoff_time"] == pytest.approx(13, abs=4 / 1000**0.5)
    assert "a time of 3 after 100 subjects have joined" in scenario.describe()[-1]
    with pytest.raises(NoTruth):
        scenario.truth(Estimand("censored_share"))


@pytest.mark.parametrize("seed", range(8))
def test_expected_counts_of_random_scenarios_match_their_samples(seed):
    rng = np.random.default_rng(seed)
    extras = {
        "censoring": DROPOUT | {"rates": {"a": [0.2, 0], "b": [0.01, 0.1]}},
        "covariates": {"x": {"family": "normal", "log_hr": 0.5}},
        "frailty": {"family": "gamma", "variance": 0.5},
        "entry": {"family": "exponential", "rate": 1},
        "allocation": {"blocks": 4},
        "follow_up": 6,
    }
    scenario = trial(
        accrual={"rate": rng.uniform(5, 15, 2).tolist(), "breaks": [3]},
        looks=[{"events": 5}, {"time": rng.uniform(6, 16)}],
        **{key: value for key, value in extras.items() if rng.random() < 0.5},
    )
    counts = np.array([scenario.counts(scenario.draw(rng)) for _ in range(1000)])
    expected = [scenario.facts()[f"expected_{key}"] for key in ("subjects", "events")]
    assert (abs(counts.mean(axis=0) - expected) < 4 * counts.std(axis=0) / 1000**0.5 + 0.01).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cutoff": {"events": 90}, "follow_up": 1}, "short: analyse"),
        ({"cutoff": {"time": 9, "short": "analyse"}}, "belongs with a number"),
        ({"cutoff": {"time": 9, "wait": 1}}, "belongs with 'entered'"),
        ({"cutoff": {"later": [{"time": 9}, {"entered": 101}]}}, "more than the 100"),
        ({"cutoff": {"entered": 9}, "accrual": None}, "needs 'accrual'"),
        ({"looks": [{"events": 9}, {"events": 9}]}, "an earlier look"),
        ({"looks": [{"events": 9}], "cutoff": {"time": 9}}, "not both"),
        ({"accrual": {"rate": [1, 0], "breaks": [1]}}, "above 0"),
        ({"accrual": {"rate": 1, "breaks": [1]}}, "2 values"),
        ({"censoring": DROPOUT | {"proportion": 0.5}}, "give 'rates'"),
    ],
)
def test_mistakes_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        trial(**keys)
