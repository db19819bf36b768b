"""One curve at the times of `along`. Expected values are worked by hand."""

from math import exp, inf, nan

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from simstudy import Curve, Estimand, Estimate, InputError
from simstudy.runner.chunks import as_table
from simstudy.runner.loop import run_replicates
from simstudy.runner.resolve import work_of
from simstudy.study.load import load_study
from tests.studies_kit import study

SURVIVAL = Estimand("survival", 0)  # exp(-t / 10)


def rows(returned, along=None, replicate=1):
    loaded = load_study(study(methods={"m": {"estimator": lambda data: returned}}, along=along))
    done = run_replicates(work_of(loaded, loaded.settings[0]), ["m"], range(1, replicate + 1))
    table = as_table(done.parts["m"].columns).to_pylist()
    return [row for row in table if row["replicate"] == replicate]


def row(returned, along=None, replicate=1):
    return rows(returned, along, replicate)[0]


@pytest.mark.parametrize(
    ("written", "times"),
    [
        ({"start": 0.1, "stop": 0.4, "points": 4}, (0.1, 0.2, 0.3, 0.4)),
        ([3, 1, 3, 2.5], (1, 2.5, 3)),
        (np.arange(2), (0, 1)),
        (5, (5,)),
        ({"start": 5, "stop": 5, "points": 1}, (5,)),
        (None, ()),
    ],
)
def test_the_ways_to_write_the_times(written, times):
    assert load_study(study(along=written)).spec.along == times


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ([], "a list of times"),
        ("1 to 10", "a list of times"),
        ([1, inf], "finite"),
        ([1, "two"], "number"),
        ({"start": 1, "stop": 2}, "'points' is missing"),
        ({"start": 2, "stop": 1, "points": 3}, "before start"),
        ({"start": 1, "stop": 2, "points": 1}, "2 or more"),
        ({"start": 1, "stop": 2, "points": 10**12}, "limit is 500"),
        (list(range(501)), "limit is 500"),
    ],
)
def test_bad_times_are_refused(written, words):
    with pytest.raises(InputError, match=words):
        load_study(study(along=written))


def test_steps_take_the_value_after_a_jump_and_are_never_extrapolated():
    curve = Curve("c", [1, 2, 2, 4], [10, 15, 20, 30], stop=5)
    got = row(curve, [0.99, 1, 1.99, 2, 4, 5, 5.01])
    assert_array_equal(got["along_estimate"], [nan, 10, 10, 20, 30, 30, nan])
    assert (got["window_start"], got["window_stop"], got["reached"]) == (1, 5, 0)


def test_a_knot_that_is_off_by_rounding_is_at_its_time():
    knots = [0.1 * 3, 0.1 * 6, 0.3 * 3]
    assert knots[0] > 0.3
    assert knots[2] < 0.9
    assert row(Curve("c", knots, [1, 2, 3]), [0.3, 0.6, 0.9])["along_estimate"] == [1, 2, 3]


def test_linear_curves_are_interpolated_with_their_limits():
    given = {"se": [1, 2, nan], "lower": [-inf] * 3, "upper": [2, 10, 10]}
    got = row(Curve("c", [0, 4, 6], [0, 8, 4], stop=7, linear=True, **given), [1, 4, 5, 6.5])
    assert got["along_estimate"] == [2, 8, 6, 4]
    assert_array_equal(got["along_se"], [1.25, 2, nan, nan])
    assert (got["along_lower"], got["along_upper"]) == ([-inf] * 4, [4, 10, 10, 10])


@pytest.mark.parametrize(("linear", "stop", "covered"), [(0, 9, 0), (1, 9, 1), (1, 12, 0)])
def test_a_linear_band_is_judged_at_its_times_and_its_stop(linear, stop, covered):
    time = np.array([1.0, 5, 9])
    true = np.exp(-time / 10)
    band = {"band_lower": true - 0.01, "band_upper": true + 0.01, "estimand": SURVIVAL}
    got = row(Curve("c", time, true, stop=stop, linear=linear, **band))
    assert got["covered"] == covered
    assert_array_equal(got["miss_time"], nan if covered else 12 if linear else 5)


def test_means_over_uneven_times():
    # Errors 1, 3, -1 at 0, 1, 4: (1 * (1 + 3) / 2 + 3 * (3 - 1) / 2) / 4, and so for the others.
    estimate = np.array([1.0, 4, 3])
    limits = {"lower": estimate - 9, "upper": estimate + 9}
    band = {"band_lower": estimate, "band_upper": estimate + np.array([2, 2, 6])}
    got = row(Curve("c", [0, 1, 4], estimate, truth=lambda t: t, **limits, **band), [0, 1, 4])
    assert got["integrated_error"] == pytest.approx(5 / 4)
    assert got["integrated_squared_error"] == pytest.approx(20 / 4)
    assert got["integrated_width"] == pytest.approx(14 / 4)
    assert got["reached"] == 1


def test_the_mean_over_one_time_is_the_value_there():
    got = row(Curve("c", [0], [0.5], se=[0.1], stop=9, estimand=SURVIVAL), 2)
    assert got["integrated_error"] == pytest.approx(0.5 - exp(-0.2))
    assert got["integrated_width"] == pytest.approx(0.2 * 1.959963984540054)  # R: qnorm(0.975)


def test_a_curve_that_falls_short_has_no_mean_over_time():
    got = row(Curve("c", [0], [0.5], se=[0.1], stop=3, estimand=SURVIVAL), [1, 2, 4])
    assert_allclose(got["along_truth"], [exp(-0.1), exp(-0.2), nan])
    assert np.isnan([got[f"integrated_{n}"] for n in ("error", "squared_error", "width")]).all()


def test_survival_that_has_reached_zero_stays_there():
    assert row(Curve("c", [0, 2], [1, 0], estimand=SURVIVAL), [1, 5])["along_estimate"] == [1, 0]
    difference = Curve("c", [0, 2], [1, 0], estimand=Estimand("survival_difference"))
    assert_array_equal(row(difference, [1, 5])["along_estimate"], [1, nan])


def test_without_a_truth_the_width_remains():
    got = row(Curve("c", [0, 2], [1, 1], lower=[0, 0], upper=[2, 4]), [0, 2])
    assert (got["failure"], got["along_truth"], got["integrated_width"]) == (None, None, 3)
    assert "names no estimand" in got["no_truth"]


def test_a_curve_without_limits_needs_along():
    curve = Curve("c", [0, 2], [1, 1], estimand=SURVIVAL)
    assert "`along`" in row(curve)["failure"]
    assert row(curve, [0])["integrated_error"] == 0


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"se": [-1]}, "se is negative"),
        ({"lower": [2], "upper": [1], "band_lower": [0], "band_upper": [3]}, "lower exceeds"),
        ({"truth": lambda t: 1 / 0}, "no true curve: ZeroDivisionError"),
    ],
)
def test_a_malformed_curve_is_a_failure_with_no_numbers(given, words):
    got = row(Curve("c", [0], [1], **given), [0])
    assert words in got["failure"]
    assert got["along_estimate"] is None
    assert np.isnan([got["reached"], got["window_stop"]]).all()


@pytest.mark.parametrize(
    ("along", "test", "column"),
    [(None, {}, "failure"), ([1], {}, "warning"), (None, {"p_value": 0.5}, "warning")],
)
@pytest.mark.parametrize("name", ["se", "estimate"])
def test_a_curve_that_a_gap_leaves_out_of_the_coverage_says_so(name, along, test, column):
    whole = {"time": [0, 2, 7], "estimate": [1, 0.8, 0.5], "se": [0.3] * 3, "estimand": SURVIVAL}
    got = row(Curve("c", **whole, **test), along)
    assert (got["covered"], got[column]) == (1, None)
    got = row(Curve("c", **whole | {name: [1, 0.8, nan]}, **test), along)
    assert np.isnan(got["covered"])
    assert f"{name} is not a finite number at time 7" in got[column]


def band(target, lower, name="survival_difference", **more):
    limits = {"band_lower": [lower], "band_upper": [2]}
    return Curve(target, [1], [1], truth=0.0, estimand=Estimand(name), **limits, **more)


@pytest.mark.parametrize(
    ("returned", "expected"),
    [
        ([band("a", -1), band("b", -1), Estimate(p_value=0.5)], [1, 1, nan]),
        ([band("a", -1), band("b", 1)], [0, 0]),
        ([band("a", -1), band("b", 1, "survival")], [nan, nan]),
        ([band("a", -1, joint=True), band("b", 1, "survival", joint=True)], [0, 0]),
        ([band("a", -1, joint=True), band("b", -1, joint=True), band("c", 1)], [1, 1, nan]),
        ([band("a", -1), band("b", -1), Estimate("c", failure="no events")], [nan] * 3),
        (
            [
                band("a", -1),
                band("b", -1),
                Estimate(failure="?", estimand=Estimand("rmst", time=1)),
            ],
            [1, 1, nan],
        ),
    ],
)
def test_a_family_covers_if_all_its_bands_do(returned, expected):
    assert_array_equal([one["family_covered"] for one in rows(returned, replicate=3)], expected)


def test_the_first_curves_are_kept_whole_at_a_bounded_size():
    time = np.linspace(1, 9, 5000)
    curve = Curve("c", time, time, se=time, stop=10, estimand=SURVIVAL)
    got = row(curve, replicate=4)
    drawn = np.array(got["drawn_time"])
    assert (drawn[0], drawn[-1]) == (1, 10)
    assert len(drawn) <= 125
    assert_allclose(got["drawn_estimate"], np.minimum(drawn, 9), atol=0.002)
    assert_allclose(got["drawn_truth"], np.exp(-drawn / 10))
    assert row(curve, replicate=5)["drawn_time"] is None
