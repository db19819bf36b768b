import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstudy import InputError, Sample, Undefined, survival
from tests.survival.nonparametric.samples import R, assert_close, leukaemia, r_sample

TRANSFORMS = ["linear", "log", "log-log", "arcsine"]
ROWS = st.lists(st.tuples(*(st.integers(0, most) for most in (5, 1, 2, 3, 4))), min_size=1)


@pytest.fixture(params=[(arm, delayed) for arm in range(3) for delayed in (False, True)], ids=str)
def case(request):
    arm, delayed = request.param
    return r_sample(delayed=delayed), arm, R["delayed_curves" if delayed else "curves"][arm]


@given(ROWS, st.booleans(), st.booleans())
def test_risk_table_equals_a_count_of_rows(rows, delayed, stratified):
    length, event, arm, group, start = np.array(rows).T
    time, entry = (start + length + 1, start) if delayed else (length, None)
    data = Sample(time, event, arm, arms="ABC", covariates={"group": group}, entry=entry)
    table = survival.risk_table(data, ["group"] if stratified else ())
    masks = [group == g for g in np.unique(group)] if stratified else [group >= 0]
    assert len(table.bounds) == len(masks) + 1
    for mask, first, last in zip(masks, table.bounds, table.bounds[1:], strict=False):
        times = np.unique(time[mask])[:, None]
        assert list(table.time[first:last]) == list(times.ravel())
        for k in range(3):
            own = mask & (arm == k)
            at_risk = own & (time >= times) & (start < times if delayed else True)
            assert_close(table.at_risk[k, first:last], at_risk.sum(1), 0)
            assert_close(table.events[k, first:last], (own & (time == times)) @ event, 0)
            assert_close(table.censored[k, first:last], (own & (time == times)) @ (1 - event), 0)
    if not stratified:
        assert_close(survival.number_at_risk(data, table.time), table.at_risk, 0)


@pytest.mark.parametrize("distinct", [1, 7, 500, 10**9])
def test_order_is_the_stable_one(distinct):
    time = np.random.default_rng(1).integers(distinct, size=1000)
    assert list(Sample(time, np.ones(1000)).order) == sorted(range(1000), key=time.__getitem__)


def test_curves_equal_survfit(case):
    data, arm, r = case
    curve, hazard = survival.kaplan_meier(data, arm), survival.nelson_aalen(data, arm)
    assert_close(
        [curve.time[1:], curve.at_risk[1:], curve.events[1:], curve.estimate[1:]],
        [r["time"], r["at_risk"], r["events"], r["survival"]],
    )
    assert_close(curve.se[1:], np.nan_to_num(np.array(r["se"], float)))  # R has none where S = 0
    assert_close([hazard.estimate[1:], hazard.se[1:]], [r["hazard"], r["hazard_se"]])


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_limits_and_quantiles_equal_survfit(case, transform):
    data, arm, r = case
    r = r["limits"][transform]
    ours = np.array(survival.kaplan_meier(data, arm).limits(0.9, transform))[:, 1:]
    assert_close(ours, np.nan_to_num(np.array([r["lower"], r["upper"]], float)))
    for i, level in enumerate([0.75, 0.5, 0.25]):
        options = {"survival": level, "level": 0.9, "transform": transform}
        if r["quantile"][i] is None:
            with pytest.raises(Undefined, match="does not fall to"):
                survival.km_quantile(data, arm, **options)
            continue
        q = survival.km_quantile(data, arm, **options)
        theirs = [r["quantile"][i], r["quantile_lower"][i], r["quantile_upper"][i] or np.inf]
        assert_close([q.estimate, q.lower, q.upper], theirs)


def test_rmst_equals_survfit(case):
    data, arm, r = case
    mean = survival.rmst(data, 14.5, arm)
    assert_close([mean.estimate, mean.se], r["rmst"])


def test_leukaemia_survival_at_20_weeks_is_the_lectures():
    curve = survival.kaplan_meier(leukaemia(), "maintained")
    assert_close(curve.at(20)[0], 0.716, 5e-4)
    assert_close(curve.interval(20, transform="log")[2:], [0.49, 1.00], 5e-3)
    assert_close(curve.interval(20)[2:], [0.35, 0.90], 5e-3)


def test_nelson_aalen_limits_by_algebra():
    hazard = survival.nelson_aalen(Sample([1, 2, 2, 3], [1, 1, 1, 0]))
    h, se = 1 / 4 + 2 / 3, np.sqrt(1 / 16 + 2 / 9)
    margin = 1.959963984540054 * se
    assert_close(hazard.interval(2.5), [h, se, h * np.exp(-margin / h), h * np.exp(margin / h)])
    assert_close(hazard.interval(2.5, transform="linear")[2:], [0, h + margin])
    assert hazard.interval(0.5) == (0, 0, 0, 0)


def test_a_curve_ends_with_follow_up_unless_it_is_at_zero():
    assert survival.kaplan_meier(Sample([1, 2], [0, 1])).interval(9) == (0, 0, 0, 0)
    curve = survival.kaplan_meier(Sample([1, 2], [1, 0]))
    assert curve.at(2)[0] == 0.5
    with pytest.raises(Undefined, match="follow-up in arm 'all' ends"):
        curve.at([1, 2.1])
    with pytest.raises(InputError, match="0 or more"):
        curve.at(np.nan)


def test_events_at_time_zero_count():
    data = Sample([0, 0, 1, 2], [1, 0, 1, 1])
    assert_close(survival.kaplan_meier(data).at([0, 1])[0], [3 / 4, 3 / 8])
    assert_close(survival.rmst(data, 2).estimate, 3 / 4 + 3 / 8)


def test_splitting_rows_changes_no_curve():
    whole = r_sample()
    n, half = len(whole), whole.time / 2
    split = Sample(
        np.r_[half, whole.time],
        np.r_[np.zeros(n), whole.event],
        np.tile(whole.arm, 2),
        entry=np.r_[np.zeros(n), half],
        subject=np.tile(np.arange(n), 2),
    )
    assert_close(survival.km_band(split, 0).lower, survival.km_band(whole, 0).lower)
    assert_close(survival.logrank(split).statistic, survival.logrank(whole).statistic)


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_limits_stay_in_order_at_the_extremes(transform):
    estimate = np.array([0, 1e-300, 1e-9, 0.5, 1 - 1e-16, 1])
    lower, upper = survival.survival_limits(estimate, [0, 1, 1, 9, 1, 0], 3.0, transform)
    assert ((lower >= 0) & (lower <= estimate) & (estimate <= upper) & (upper <= 1)).all()


def test_life_table_by_algebra():
    data = Sample([1, 1, 2, 3, 5, 5, 7, 8, 9, 12], [1, 1, 0, 0, 1, 0, 1, 1, 0, 1])
    table = survival.life_table(data, times=[5, 10, 15, 20])
    assert_close(
        [table.entering, table.events, table.effective], [[10, 6, 1], [2, 3, 1], [9, 5, 1]]
    )
    assert_close(table.survival, [7 / 9, 14 / 45, 0])
    assert_close(table.se, [7 / 9 * np.sqrt(2 / 63), 14 / 45 * np.sqrt(2 / 63 + 3 / 10), 0])
    assert_close(table.hazard, [2 / 40, 3 / 17.5, 1 / 2.5])
    assert_close(table.hazard_se[1], 3 / 17.5 * np.sqrt((1 - (2.5 * 3 / 17.5) ** 2) / 3))
    assert_close(table.density, [2 / 45, 7 / 75, 14 / 225])
    assert_close(table.density_se[1], 7 / 75 * np.sqrt(2 / 63 + (2 / 5) / 3))


@pytest.mark.parametrize("last", [0.003, 0.3, 1, 10, 99.9, 161, 1e6])
def test_default_intervals_cover_follow_up(last):
    table = survival.life_table(Sample([0, last], [1, 1]))
    assert table.events.sum() == 2
    assert 4 <= len(table.stop) <= 10
