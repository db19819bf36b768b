"""What the runner makes of a result. Expected values are worked by hand."""

from math import exp, inf, nan

import numpy as np
import pytest

from simstudy import Curve, Estimand, Estimate
from simstudy.runner.chunks import as_table
from simstudy.runner.loop import run_replicates
from simstudy.runner.resolve import work_of
from simstudy.study.load import load_study
from tests.studies_kit import run, share, study


def judged(returned, **keys):
    loaded = load_study(
        study(methods={"m": {"estimator": lambda data, **options: returned, **keys}})
    )
    done = run_replicates(work_of(loaded, loaded.settings[0]), ["m"], range(1, 2))
    return as_table(done.parts["m"].columns).to_pandas()


def row(returned, *names, **keys):
    return judged(returned, **keys).loc[0, list(names)].tolist()


def test_limits_and_p_value_come_from_the_se():
    # R: 1 + c(-1, 1) * qnorm(0.95) * 0.5; 2 * pnorm(-2)
    got = row({"estimate": 1, "se": 0.5}, "lower", "upper", "p_value", alpha=0.1)
    assert got == pytest.approx([0.177573186524264, 1.822426813475736, 0.0455002638963584])


@pytest.mark.parametrize(
    ("returned", "rejected", "covered", "miss_low", "miss_high"),
    [
        ({"estimate": 1, "se": 0.1}, 1, 0, 1, 0),
        ({"estimate": 1, "se": 0.1, "lower": -1, "upper": 3}, 0, 1, 0, 0),
        ({"estimate": 1, "se": 0.1, "p_value": 0.5}, 0, 0, 1, 0),
        ({"lower": 2.5, "upper": 3, "p_value": 0.5}, 0, 0, 0, 1),
        ({"lower": 2}, 1, 1, 0, 0),
        ({"p_value": 0.05}, 1, nan, nan, nan),
        ({"p_value": 0.01, "reject": False}, 0, nan, nan, nan),
        ({"estimate": 1}, nan, nan, nan, nan),
        (Estimate(estimate=2, se=0.1, null_value=None), nan, 1, 0, 0),
        (Estimate(lower=-inf, upper=inf), 0, 1, 0, 0),
    ],
)
def test_verdicts_against_a_truth_of_two(returned, rejected, covered, miss_low, miss_high):
    got = row(returned, "rejected", "covered", "miss_low", "miss_high", truth=2)
    np.testing.assert_array_equal(got, [rejected, covered, miss_low, miss_high])


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        (None, "got None"),
        (0.5, "got a float"),
        ({}, "got {}"),
        ((1.0, 2.0), "got a tuple of numbers"),
        ({"pvalue": 0.1}, "did you mean 'p_value'"),
        ({"estimate": "1"}, "not a number"),
        ({"estimate": np.ones(2)}, "not a number"),
        ({"estimate": nan, "se": 1}, "estimate is NaN"),
        ({"estimate": 1, "se": 1, "p_value": nan}, "p_value is NaN"),
        ({"estimate": inf}, "infinite"),
        ({"estimate": 1, "se": -1}, "negative"),
        ({"p_value": 1.5}, "outside 0 to 1"),
        ({"lower": 2, "upper": 1}, "lower exceeds upper"),
        ({"reject": "no"}, "reject"),
        ({"p_value": 0.5, "reject": nan}, "reject"),
        (Estimate(), "no number"),
        ([{"estimate": 1}, {"estimate": 2}], "same target"),
        (Estimate(lower=1), "one limit"),
        (Estimate(failure="why"), "why"),
        (Curve("c", [2, 1], [0, 0], p_value=0.5), "increase"),
        (Curve("c", [1, 2], [0], p_value=0.5), "for each time"),
        (Curve("c", [1, 2], [0, 0], se=0.1), "time has 2 values and its se has a bare number"),
        (Curve("c", [], [], p_value=0.5), "one or more times"),
        ((np.ones(2), np.ones(2)), "for a curve, simstudy.Curve("),
        ({"a": Curve("c", [1], [0], p_value=0.5)}, "in a list"),
        (Curve("c", [1], [0], lower=[1], upper=[2], estimand=Estimand("rmst", "x")), "arm 'x'"),
        (Curve("c", [1], [0], lower=[nan], upper=[1]), "NaN"),
    ],
)
def test_a_malformed_result_is_a_failure_with_no_number(returned, words):
    failure, *numbers = row(returned, "failure", "estimate", "p_value", "rejected")
    assert words in failure
    assert np.isnan(numbers).all()


@pytest.mark.parametrize(
    ("returned", "options", "rejected"),
    [
        ({"lower": 0.1, "upper": 2}, {"alternative": "benefit"}, nan),
        ({"estimate": -3, "se": 1}, {"alternative": "greater"}, nan),
        ({"estimate": 3, "se": 1, "p_value": 0.01}, {"alternative": "harm"}, 1),
        (Curve("c", [1], [1], lower=[0.1], upper=[2]), {"alternative": "harm"}, nan),
        ({"lower": 0.1, "upper": 2}, {"level": 0.9}, nan),
        ({"estimate": 1.8, "se": 1, "lower": 0.16, "upper": 3.44}, {"level": 0.9}, 0),
        ({"lower": 0.1, "upper": 2}, {"level": 0.95}, 1),
    ],
)
def test_no_rejection_is_derived_at_another_size_than_alpha(returned, options, rejected):
    np.testing.assert_array_equal(row(returned, "rejected", **options), [rejected])


def test_the_null_value_follows_the_estimand():
    returned = {"estimate": 0.9, "lower": 0.7, "upper": 1.1}
    names = ("log_hazard_ratio", "hazard_ratio", "event_share")
    got = [row(returned, "rejected", estimand=name)[0] for name in names]
    np.testing.assert_array_equal(got, [1, 0, nan])
    assert row(returned, "rejected", estimand="event_share", null_value=0.5) == [1]


def test_each_target_has_its_own_truth():
    returned = {"a": {"estimate": 1}, "b": {"estimate": 1}, "c": {"estimate": 1}}
    np.testing.assert_array_equal(judged(returned, truth={"a": 3, "c": 4})["truth"], [3, nan, 4])
    named = judged(returned, estimand={"name": "survival", "arm": "treated", "time": 10})
    np.testing.assert_allclose(named["truth"], [exp(-0.7), nan, nan])


def test_a_truth_for_no_target_is_pointed_out(tmp_path, capsys):
    run(study(methods={"m": {"estimator": share, "truth": {"estimat": 1}}}), tmp_path)
    assert "did you mean 'estimate'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("lower", "upper", "stop", "expected"),
    [
        # The truth exp(-t / 10) is 0.905, 0.819 and 0.741 at times 1, 2 and 3.
        ([0.81, 0.74], [0.91, 0.82], 3, [1, 0, 0, nan]),
        ([0.83, 0.74], [0.93, 0.82], 3, [0, 0, 1, 2]),  # only just before the step at 2
        ([0.81, 0.75], [0.91, 0.83], 3, [0, 0, 1, 3]),  # only at the window's end
        ([0.81, 0.75], [0.91, 0.83], None, [1, 0, 0, nan]),
        ([0.80, 0.74], [0.90, 0.82], 3, [0, 1, 0, 1]),
    ],
)
def test_a_band_must_hold_at_both_ends_of_every_step(lower, upper, stop, expected):
    limits = {"band_lower": lower, "band_upper": upper, "lower": [0, 0], "upper": [1, 1]}
    curve = Curve("c", [1, 2], [0.86, 0.78], stop=stop, estimand=Estimand("survival"), **limits)
    got = row(curve, "covered", "miss_low", "miss_high", "miss_time", "width", "rejected")
    np.testing.assert_allclose(got, [*expected, 0.09, nan])


def test_an_estimator_may_use_its_arrays_again():
    lower, upper = np.zeros(1), np.ones(1)

    def reusing(data):
        lower[0] = 0.5 * data.event[0]
        return Curve(
            "c", np.ones(1), upper, lower=lower, upper=upper, statistic=data.event[0] * 1.0
        )

    loaded = load_study(study(methods={"m": {"estimator": reusing, "truth": 0.25}}))
    rows = (
        run_replicates(work_of(loaded, loaded.settings[0]), ["m"], range(1, 40)).parts["m"].columns
    )
    assert set(rows["covered"]) == {0, 1}
    assert (rows["covered"] == 1 - rows["statistic"]).all()


def test_a_result_may_carry_its_own_truth():
    own = {"estimate": 1, "se": 0.1, "truth": 1.1, "estimand": Estimand("log_hazard_ratio")}
    assert row(own, "truth", "covered") == [1.1, 1]
    assert row(own, "truth", "covered", truth=2) == [2, 0]
    assert row(own, "truth", estimand="hazard_ratio") == pytest.approx([0.7])
    assert row({"estimate": 1, "estimand": 0.5}, "truth", "estimand") == [0.5, "stated value"]
    assert "gives it none" in row(own | {"truth": nan}, "no_truth")[0]
    assert "truth is infinite" in row(own | {"truth": inf}, "failure")[0]


@pytest.mark.parametrize(
    ("truth", "stop", "expected"),
    [
        ([0.9, 0.8], None, [1, nan]),
        ([0.9, 0.76], None, [0, 2]),  # below the first step's limit, just before its end
        (lambda time: 1 - time / 10, 2.4, [1, nan]),
        (lambda time: 1 - time / 10, 3, [0, 3]),
        (0.8, 3, [1, nan]),
    ],
)
def test_a_curve_may_carry_its_own_truth(truth, stop, expected):
    limits = {"lower": [0.78, 0.75], "upper": [0.95, 0.85]}
    curve = Curve("c", [1, 2], [0.86, 0.78], stop=stop, truth=truth, **limits)
    np.testing.assert_array_equal(row(curve, "covered", "miss_time"), expected)


def test_a_curves_limits_come_from_its_se():
    curve = Curve("c", [1, 2], [0.5, 0.1], se=[0.1, 0.3], truth=0.4)
    assert row(curve, "width", "covered") == pytest.approx([2 * 1.959963985 * 0.2, 1])


@pytest.mark.parametrize(
    ("returned", "column", "cure"),
    [
        ({"time": [1, 2], "estimate": np.ones(2)}, "failure", "simstudy.Curve('survival', time"),
        ({"estimate": [1, 2]}, "failure", "simstudy.Curve("),
        ({"s": {"t": np.ones(3), "surv": np.ones(3)}}, "failure", "simstudy.Curve("),
        (Curve("c", [1, 2], [1, 1]), "failure", "lower= and upper="),
        (Curve("c", [1], [1], lower=[0], upper=[1]), "no_truth", "estimand=simstudy.Estimand("),
        (Curve("c", [1], [1], se=[1], estimand="survival"), "failure", "such as Estimand("),
        (Curve("c", [1, 2], [1, 1], se=[1, 1], truth=[1, 1], stop=3), "failure", "as a function"),
        (Curve("c", [1, 2], [1, 1], se=[1, 1], truth=[1, 1, 1]), "failure", "for each time"),
    ],
)
def test_an_unfinished_curve_is_shown_the_cure(returned, column, cure):
    assert cure in row(returned, column)[0]


def test_a_results_own_warning_is_stored_and_is_no_failure():
    assert row({"estimate": 1, "warning": "few events"}, "estimate", "warning") == [1, "few events"]
