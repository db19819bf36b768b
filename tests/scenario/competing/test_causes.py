"""Samples and shares under competing causes. The expected values are by algebra."""

import numpy as np
import pytest

from simstudy import Estimand, InputError
from simstudy.scenario.batches import counts_each, draw_batch
from tests.scenario.designs import TRIAL, build, draw

HAZARD = {"family": "exponential", "rate": 0.2}
NULL = "arms: {control: {hazard: {family: exponential, rate: 0.1}}, treated: {}}"


def with_death(*texts, **keys):
    return build(TRIAL, *texts, competing={"death": {"hazard": HAZARD} | keys})


def test_a_competing_cause_only_ends_the_same_subjects_sooner():
    data, alone = draw(with_death()), draw(build(TRIAL))
    assert data.causes == ("event", "death")
    assert (data.time[data.event] == alone.time[data.event]).all()
    assert (data.time[data.cause == 2] < alone.time[data.cause == 2]).all()
    assert set(data.cause) == {1, 2}


def test_the_censored_share_is_of_those_with_no_cause():
    scenario = with_death(NULL, "censoring: {family: exponential, proportion: 0.25}")
    facts = scenario.facts()
    assert facts["censoring_rate"] == pytest.approx(0.1, rel=1e-7)
    expected = {"expected_events": 150, "expected_events[event]": 50, "expected_events[death]": 100}
    assert {name: facts[name] for name in expected} == pytest.approx(expected)
    assert scenario.truth(Estimand("event_share")) == pytest.approx(0.25)
    data = draw(scenario)
    assert scenario.counts(data) == (200, np.count_nonzero(data.cause))


def test_a_batch_counts_every_cause_as_a_single_sample_does():
    scenario = with_death("follow_up: 3")
    batch = draw_batch(scenario, map(np.random.default_rng, range(3)))
    expected = [[200, np.count_nonzero(draw(scenario, seed).cause)] for seed in range(3)]
    assert counts_each(scenario, batch).tolist() == expected


def test_a_cut_counts_the_events_of_interest():
    data = draw(with_death("accrual: {duration: 2}", "looks: [{events: 10}, {events: 25}]"))
    assert [look.event.sum() for look in data.looks] == [10, 25]
    assert 0 < (data.looks[0].cause == 2).sum() < (data.cause == 2).sum()
    with pytest.raises(InputError, match=r"only 53\.3 events are expected"):
        with_death("cutoff: {events: 60}")


def test_any_cause_before_entry_hides_a_subject():
    facts = with_death(NULL, "entry: {family: exponential, rate: 0.1}").facts()
    assert facts["truncated_share"] == pytest.approx(0.3 / 0.4, abs=1e-4)


def test_a_competing_cause_ends_the_times_of_the_cured():
    scenario = with_death("arms: {all: {hazard: {family: exponential, rate: 0.2, cure: 0.5}}}")
    assert scenario.truth(Estimand("event_share")) == pytest.approx(0.25)


def test_the_identity_leaves_out_what_changes_nothing():
    spelt_out = with_death(arms={"treated": {"hazard_ratio": 1}})
    assert spelt_out.identity == with_death().identity
    assert build(TRIAL, competing={}).identity == build(TRIAL).identity


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("", {"arms": {"control": {"hazard_ratio": 2}}}, "the first arm is the reference"),
        ("", {"arms": {"treted": {"hazard_ratio": 2}}}, "did you mean 'treated'"),
        ("", {"log_hr": {"x": 1}}, "unknown covariate 'x'"),
        (
            NULL.replace("{}", "{switch: {to: control, after: 1}}"),
            {"arms": {"treated": {"hazard_ratio": 2}}},
            "'switch' changes only the hazard of the event of interest",
        ),
    ],
)
def test_mistakes(text, keys, message):
    with pytest.raises(InputError, match=message):
        with_death(text, **keys)
