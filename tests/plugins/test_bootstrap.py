"""The bootstrap, against R's boot package and against naive loops over the same resamples."""

import math
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from simstudy import Curve, Estimand, Estimate, InputError, Sample, Undefined, survival
from simstudy.plugins.contract import targets_of
from simstudy.study.methods import MethodReader

ROW = np.arange(1, 61)
DATA = Sample(
    ROW * 37 % 61 + 1 + 12 * (ROW % 2), ROW % 5 != 0, ROW % 2, covariates={"x": ROW * 7 % 11 / 5}
)
COX = {"estimator": "cox", "covariates": ["x"]}


def bootstrap(of, data=DATA, draws=399, **keys):
    entry = {"estimator": "bootstrap", "of": of, "draws": draws, **keys}
    method = MethodReader(Path()).read("m", entry, 0.05, None, None)
    return targets_of(method.bound()(data, rng=np.random.default_rng(1)))


def resamples(data=DATA, **keys):
    """The samples that `bootstrap` hands its inner method after the data themselves."""
    seen = []
    bootstrap(lambda sample: seen.append(sample) or {"estimate": 0.0}, data, **keys)
    return seen[1:]


def mean_time(data):
    return Estimate("mean", estimate=data.time.mean() ** 3, estimand=Estimand("rmst_difference"))


# R 4.2, boot 1.3-28.1: boot.ci on coxph's coefficients in these 399 resamples, with L from the
# centred jackknife. Its BCa limits interpolate at the ranks 16.49 and 394.21; these are the 16th
# and 395th values.
@pytest.mark.parametrize(
    ("interval", "limits"),
    [
        ("percentile", (-1.698479809, -0.3809202808)),
        ("bca", (-1.6470337262, -0.2972536106)),
        ("normal", -0.9237757227 + np.array([-1, 1]) * 1.959963985 * 0.3317308012),
    ],
)
def test_the_limits_are_those_of_boot(interval, limits):
    main, other = bootstrap(COX, interval=interval)
    assert (main.target, other.target) == ("log_hr", "coefficient[x]")
    assert main.estimand.name == "log_hazard_ratio"
    assert (main.estimate, main.se) == pytest.approx((-0.9237757227, 0.3317308012), rel=1e-7)
    assert (main.lower, main.upper) == pytest.approx(limits, rel=1e-7)


@pytest.mark.parametrize("interval", ["percentile", "normal", "bca"])
@pytest.mark.parametrize("alternative", ["two-sided", "benefit", "harm"])
def test_the_test_turns_where_the_margin_crosses_a_limit(interval, alternative):
    def main(**margin):
        return bootstrap(mean_time, draws=99, interval=interval, alternative=alternative, **margin)[
            0
        ]

    plain = main()
    for limit, outwards, shows in ((plain.lower, -1e-3, "benefit"), (plain.upper, 1e-3, "harm")):
        assert (main(null_value=limit + outwards).p_value <= 0.05) == (
            alternative in ("two-sided", shows)
        )
        assert main(null_value=limit - outwards).p_value > 0.05


def test_a_one_sided_interval_and_p_value_by_counting():
    values = np.sort([survival.fit_cox(each).coefficients[0] for each in resamples(draws=99)])
    inside = {"estimator": "cox", "alternative": "benefit", "null_value": -0.5}
    for main in (
        bootstrap(inside, draws=99)[0],
        bootstrap("cox", draws=99, alternative="benefit", null_value=-0.5)[0],
    ):
        assert (main.lower, main.upper) == pytest.approx((values[4], values[-5]))
        assert main.p_value == pytest.approx((1 + (values >= -0.5).sum()) / 100)


def test_rs_greater_gives_an_open_interval():
    def own(data, alternative="greater"):
        return {"estimate": data.time.mean()}

    values = np.sort([each.time.mean() for each in resamples(draws=99)])
    (main,) = bootstrap(own, draws=99)
    assert (main.lower, main.upper, main.p_value) == (values[4], math.inf, 0.01)


def test_one_side_needs_an_estimand():
    with pytest.raises(InputError, match="`estimand`"):
        bootstrap(lambda data: {"estimate": 1.0}, alternative="benefit")
    own = lambda data: {"estimate": data.time.mean()}  # noqa: E731
    assert bootstrap(own, draws=99, alternative="harm", estimand="hazard_ratio")[0].p_value == 0.01


def test_all_rows_of_a_subject_go_together_and_a_copy_is_a_new_subject():
    who = np.array([2, 0, 1, 2, 0, 2, 3])
    entry = np.array([0, 0, 0, 1, 1, 2, 0])
    data = Sample(entry + 1, who > 1, entry=entry, subject=who, covariates={"who": who})
    drawn = Counter()
    for each in resamples(data, draws=200):
        assert set(each.subject) == {0, 1, 2, 3}
        for subject in range(4):
            (original,) = set(each.covariates["who"][each.subject == subject])
            assert sorted(each.entry[each.subject == subject]) == sorted(entry[who == original])
            drawn[original] += 1
    # Each is drawn with chance 1/4 in 800 draws, however many rows it has: 200, with sd 12.2.
    assert all(abs(count - 200) < 4 * 12.2 for count in drawn.values())


def test_strata_keep_their_sizes():
    assert {each.arm.sum() for each in resamples(draws=40, strata="arm")} == {30}
    assert len({each.arm.sum() for each in resamples(draws=40)}) > 1


def test_a_large_sample_has_a_grouped_jackknife():
    data = Sample(np.arange(2500.0), np.ones(2500))
    left = [set(s.time) for _, s in survival.Resampler(data).jackknife(np.random.default_rng(1))]
    assert len(left) <= 1000
    assert sum(2500 - len(kept) for kept in left) == 2500
    assert not set.intersection(*left)


@pytest.mark.parametrize("how", ["raises", "warns", "nan", "omits"])
def test_failed_resamples_are_left_out_aloud_until_they_are_too_many(how):
    def fussy(data):
        value = data.time.mean()
        if value > 41:
            if how == "raises":
                raise ZeroDivisionError("too late")
            if how == "warns":
                warnings.warn("too late", stacklevel=1)
            elif how == "omits":
                return {"other": {"estimate": 0}}
            else:
                value = math.nan
        return {"estimate": value}

    means = np.array([each.time.mean() for each in resamples(draws=100)])
    lost = (means > 41).sum()
    assert 1 < lost <= 20
    (kept,) = bootstrap(fussy, draws=100, max_failed=lost / 100)
    assert kept.se == pytest.approx(means[means <= 41].std(ddof=1))
    assert f"{lost} of 100 resamples gave no answer" in kept.warning
    assert "max_failed" in bootstrap(fussy, draws=100, max_failed=(lost - 1) / 100)[0].failure
    if how == "warns":
        assert bootstrap(fussy, draws=100, on_warning="keep")[0].se == pytest.approx(
            means.std(ddof=1)
        )


def test_what_cannot_be_resampled():
    three = Sample(DATA.time, DATA.event, ROW % 3)
    joint = survival.fit_cox(three).test("arm").p_value
    assert bootstrap("cox", three, draws=40)[-1].p_value == joint  # a test stays as it is
    with pytest.raises(InputError, match="only tests"):
        bootstrap("logrank")
    with pytest.raises(InputError, match="too few"):
        bootstrap("cox", draws=20)
    with pytest.raises(Undefined, match="no events"):
        bootstrap("cox", Sample(DATA.time, DATA.arm, DATA.arm))


@pytest.mark.parametrize("weight", ["unweighted", "standardised"])
def test_a_band_by_a_naive_loop(weight):
    def difference(data, time):
        curves = [survival.kaplan_meier(data, arm) for arm in (0, 1)]
        if time > min(curve.last_time for curve in curves):
            return math.nan
        return float(curves[1].at(time)[0] - curves[0].at(time)[0])

    band = bootstrap("pointwise_ci", draws=99, weight=weight)[0]
    samples = resamples(draws=99)
    values = np.array([[difference(each, time) for time in band.time] for each in samples])
    se = np.nanstd(values, axis=0, ddof=1)
    scale = se if weight == "standardised" else 1
    suprema = np.sort(np.nanmax(np.abs(values - band.estimate) / scale, axis=1))
    np.testing.assert_allclose(band.se, se, atol=1e-12)
    np.testing.assert_allclose(band.band_upper, band.estimate + suprema[-5] * scale)
    np.testing.assert_allclose(band.band_lower, band.estimate - suprema[-5] * scale)
    np.testing.assert_allclose(band.lower, np.sort(values, axis=0)[1], atol=1e-12)
    observed = (np.abs(band.estimate) / scale).max()
    assert band.p_value == pytest.approx((1 + (suprema >= observed).sum()) / 100)
    following = DATA.time[DATA.event & (DATA.time > band.stop)].min()
    assert np.isnan(values).mean(axis=0).max() <= 0.05
    assert np.isnan([difference(each, following) for each in samples]).mean() > 0.05


def test_a_linear_curve_is_read_between_its_times():
    def line(data):
        ends = np.array([0, 100 + data.time.mean()])
        time = np.linspace(*ends, 5)
        return Curve("line", time, 2 * time, linear=True)

    (curve,) = bootstrap(line, draws=40)
    assert curve.linear
    np.testing.assert_allclose(curve.se, 0, atol=1e-12)  # every resample lies on the same line
