"""What a sample holds after cutoffs, delayed entry, late treatment and rounding."""

import math

import numpy as np
import pytest
from scipy import stats

from simstudy import Estimand, Undefined
from simstudy.scenario.estimand import NoTruth
from simstudy.scenario.observation.cut_rules import AtEvents, AtTime
from simstudy.scenario.observation.cutting import cut_sample
from tests.scenario.designs import TRIAL, build, draw, kaplan_meier
from tests.scenario.observation.designs import CURED, CUT, ENTRY, LATE, ONE_ARM, X


@pytest.mark.parametrize(
    "keys",
    [
        "",
        "accrual: {duration: 6}",
        ENTRY,
        "rounding: 1",
        LATE,
        "follow_up: 40",
        CURED,
        "{accrual: {duration: 9}, censoring: {family: exponential, rate: 0.01}}",
    ],
)
def test_an_event_cut_gives_exactly_its_events(keys):
    scenario = build(TRIAL, keys, cutoff={"events": 100})
    assert {draw(scenario, seed).event.sum() for seed in range(50)} == {100}
    assert scenario.truth(Estimand("event_share")) == 0.5


def test_those_who_would_join_after_an_event_cut_are_not_in_the_sample():
    scenario = build(TRIAL, "{n: 100000, accrual: {duration: 100}, cutoff: {events: 20000}}")
    data, facts = draw(scenario), scenario.facts()
    assert data.event.sum() == 20_000
    assert data.time.min() > 0
    assert len(data) == pytest.approx(facts["expected_subjects"], abs=4 * math.sqrt(100_000 / 4))
    assert data.time.max() == pytest.approx(facts["cutoff_time"], rel=0.02)
    with pytest.raises(NoTruth, match="during accrual"):
        scenario.truth(Estimand("event_share"))


def test_too_few_events_in_one_replicate_is_a_named_failure():
    scenario = build(ONE_ARM, "{censoring: {family: exponential, rate: 0.1}, cutoff: {events: 98}}")
    chance = stats.binom.cdf(97, 200, 0.5)
    assert scenario.facts()["chance_of_too_few_events"] == pytest.approx(chance)
    failures = []
    for seed in range(400):
        try:
            assert draw(scenario, seed).event.sum() == 98
        except Undefined as reason:
            failures.append(str(reason))
    assert set(failures) == {
        "fewer than the 98 events of the cutoff can ever be observed; "
        "`short: analyse` would cut at the last"
    }
    assert len(failures) / 400 == pytest.approx(chance, abs=4 * 0.5 / 20)


def test_censored_times_follow_piecewise_accrual():
    keys = "{accrual: {duration: 10, breaks: [4], rates: [1, 3]}, cutoff: {time: 12}, n: 20000}"
    dates = 12 - draw(build(keys, "arms: {a: {hazard: {family: exponential, rate: 1.0e-12}}}")).time
    assert stats.kstest(dates, lambda d: np.interp(d, [0, 4, 10], [0, 4 / 22, 1])).pvalue > 1e-4


@pytest.mark.parametrize(
    "keys",
    [(X, "entry: {family: weibull, shape: 0.5, median: 3}"), (LATE,), (ENTRY, "rounding: 1")],
)
def test_kaplan_meier_on_the_rows_recovers_the_truth(keys):
    scenario = build(TRIAL, *keys, n=200_000)
    data, times = draw(scenario), np.array([4.0, 10.0, 20.0])
    for arm in (0, 1):
        # Conditional on reaching time 2, since few rows are at risk at the very start.
        estimate, se = kaplan_meier(data, arm, np.append(2.0, times))
        truth = scenario.true_curve(Estimand("survival", arm), np.append(2.0, times))
        allowed = 4 * np.sqrt((se[1:] / estimate[1:]) ** 2 - (se[0] / estimate[0]) ** 2)
        difference = np.log(estimate[1:] / estimate[0]) - np.log(truth[1:] / truth[0])
        assert (np.abs(difference) < allowed).all()


@pytest.mark.parametrize("rounding", [None, 1])
def test_late_treatment_gives_rows_that_join_up(rounding):
    data = draw(build(LATE, X, CUT, n=2000, rounding=rounding))
    second = np.flatnonzero(data.subject[1:] == data.subject[:-1]) + 1
    first = np.setdiff1d(np.arange(len(data)), second)
    assert len(first) == 2000
    assert len(second) > 400
    assert not data.entry[first].any()
    assert not data.arm[first].any()
    assert data.arm[second].all()
    assert (data.entry[second] == data.time[second - 1]).all()
    assert (data.covariates["x"][second] == data.covariates["x"][second - 1]).all()
    assert not data.event[second - 1].any()
    assert (data.entry < data.time).all()


def test_rounding_goes_up_to_tidy_multiples():
    exact, rounded = (draw(build(TRIAL, follow_up=0.7, n=5000, rounding=r)) for r in (None, 0.1))
    assert np.unique(rounded.time).tolist() == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    assert ((rounded.time >= exact.time) & (rounded.time < exact.time + 0.1)).all()
    assert (rounded.event == exact.event).all()


@pytest.mark.parametrize("keys", ["", ENTRY, LATE, "rounding: 1"])
def test_one_cohort_can_be_cut_several_times(keys):
    """Each cut is the sample of a scenario with that cutoff, on the same stream."""
    design = TRIAL, keys, "{accrual: {duration: 12}, censoring: {family: exponential, rate: 0.01}}"
    process = build(*design).process
    cohort = process.recruit(np.random.default_rng(1))
    for rule, cutoff in [(AtEvents(30), {"events": 30}), (AtTime(20), {"time": 20})]:
        look = cut_sample(cohort, rule, process.observation.rounding)
        assert look.frame.equals(draw(build(*design, cutoff=cutoff)).frame)
