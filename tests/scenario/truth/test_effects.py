"""When a hazard ratio or coefficient has a true value. The values are those typed in the keys."""

import math

import pytest

from simstudy import Estimand, InputError
from simstudy.scenario.estimand import NoTruth
from tests.scenario.designs import TRIAL, build

HALF = math.log(0.5)
X = "covariates: {x: {family: normal, log_hr: 0.8}, w: {family: normal}}"
X_BY_ARM = "covariates: {x: {family: normal, log_hr: {control: 0.8, treated: 0.2}}}"
X_SHIFTED = "covariates: {x: {family: normal, mean: {control: 0, treated: 1}, log_hr: 0.8}}"
X_WANING = "covariates: {x: {family: normal, log_hr: {breaks: [3], values: [0.8, 0]}}}"
STAGE = "covariates: {s: {family: categorical, levels: [I, II, III], log_hr: [0, 0.3, 0.9]}}"
FRAILTY = "frailty: {family: gamma, variance: 1}"
ON_W = "allocation: {propensity: {w: 1}}"


def arms(treated, control="{family: exponential, rate: 0.1}"):
    return f"arms: {{control: {{hazard: {control}}}, treated: {{{treated}}}}}"


NULL, DELAYED = arms(""), arms("hazard_ratio: {breaks: [6], values: [1, 0.5]}")


def check(keys, estimand, expected):
    scenario = build(TRIAL, *keys)
    if isinstance(expected, str):
        with pytest.raises(NoTruth, match=expected):
            scenario.truth(estimand)
    else:
        assert scenario.truth(estimand) == pytest.approx(expected, abs=1e-12 if expected else 0)


@pytest.mark.parametrize(
    ("keys", "adjusted_for", "interval", "expected"),
    [
        ((), (), None, HALF),
        ((arms("hazard: {family: weibull, shape: 1, rate: 0.05}"),), (), None, HALF),
        ((arms("hazard: {family: gamma, shape: 1, rate: 0.05}"),), (), None, HALF),
        ((arms("hazard: {family: piecewise, breaks: [2], rates: [0.05, 0.05]}"),), (), None, HALF),
        (
            (
                arms(
                    "hazard: {family: weibull, shape: 2, scale: 2}",
                    "{family: weibull, shape: 2, scale: 1}",
                ),
            ),
            (),
            None,
            2 * HALF,
        ),
        (
            (arms("hazard: {family: weibull, shape: 1.01, rate: 0.05}"),),
            (),
            None,
            "not proportional",
        ),
        (
            (arms("hazard: {family: exponential, rate: 0.1, cure: 0.1}"), "follow_up: 1"),
            (),
            None,
            "not proportional",
        ),
        (
            (arms("hazard: {family: weibull, shape: 2, rate: 0.05}"),),
            (),
            (100, 101),
            "not proportional",
        ),
        (
            (arms("hazard: {family: weibull, shape: 2, rate: 0.05}"), "follow_up: 1.0e-4"),
            (),
            None,
            "not proportional",
        ),
        ((DELAYED,), (), None, "not proportional"),
        ((DELAYED,), (), (6, math.inf), HALF),
        ((DELAYED, "follow_up: 6"), (), None, 0),
        ((DELAYED, X), (), (0, 6), 0),
        ((DELAYED, X), (), (6, 9), "omits the prognostic x"),
        ((X,), None, None, HALF),
        ((X,), ("x",), None, HALF),
        ((X,), ("x*w",), None, HALF),
        ((X,), ("w", "x:w"), None, "omits the prognostic x"),
        ((X, NULL), (), None, 0),
        ((X_SHIFTED, NULL), (), None, "omits the prognostic x"),
        ((X_SHIFTED, NULL), ("x",), None, 0),
        ((X, NULL, ON_W), (), None, 0),
        ((X, NULL, ON_W, "correlation: 0.5"), (), None, "omits the prognostic x"),
        ((FRAILTY,), None, None, "frailty"),
        ((FRAILTY, NULL), (), None, 0),
        ((X_BY_ARM,), ("x",), None, "depends on x"),
        ((X_BY_ARM, NULL), ("x",), None, "depends on x"),
        ((X_BY_ARM,), ("x", "arm:x"), None, HALF),
        ((X_BY_ARM,), ("arm:x",), None, "omits the prognostic x"),
        ((X_BY_ARM.replace("0.8", "0"),), ("arm:x",), None, HALF),
        ((arms("hazard_ratio: 0.5, start: {family: exponential, rate: 1}"),), (), None, HALF),
    ],
)
def test_log_hazard_ratio(keys, adjusted_for, interval, expected):
    check(
        keys, Estimand("log_hazard_ratio", adjusted_for=adjusted_for, interval=interval), expected
    )


@pytest.mark.parametrize(
    ("keys", "column", "adjusted_for", "interval", "expected"),
    [
        ((X,), "x", ("x",), None, 0.8),
        ((X,), "w", ("w",), None, 0),
        ((X, "correlation: 0.5"), "w", ("w",), None, "omits the prognostic x"),
        ((X, "correlation: 0.5"), "w", ("w", "x"), None, 0),
        ((X,), "x:w", ("x*w",), None, 0),
        ((X,), "x:w", ("x:w",), None, "omits the prognostic x"),
        ((X,), "arm[treated]", ("x",), None, HALF),
        ((X,), "y", ("x",), None, "no coefficient"),
        ((X, FRAILTY), "x", ("x",), None, "frailty"),
        ((STAGE,), "s[III]", ("s",), None, 0.9),
        ((X_WANING,), "x", ("x",), None, "changes over time"),
        ((X_WANING,), "x", ("x",), (0, 3), 0.8),
        ((X_WANING,), "x", ("x",), (3, math.inf), 0),
        ((X_BY_ARM,), "x", ("x",), None, "differs between the arms"),
        ((X_BY_ARM,), "x", ("arm*x",), None, 0.8),
        ((X_BY_ARM,), "x:arm[treated]", ("x*arm",), None, -0.6),
    ],
)
def test_coefficient(keys, column, adjusted_for, interval, expected):
    estimand = Estimand(
        "coefficient", covariate=column, adjusted_for=adjusted_for, interval=interval
    )
    check(keys, estimand, expected)


def reference(hazard):
    return arms("hazard_ratio: 0.5", hazard)


WEIBULL = reference("{family: weibull, shape: 2, scale: 10}")
BENT = reference("{family: piecewise, breaks: [6], rates: [0.1, 0.2]}")


@pytest.mark.parametrize(
    ("keys", "column", "expected"),
    [
        ((), "(exponential log_rate)", math.log(0.1)),
        ((), "(weibull log_rate)", math.log(0.1)),
        ((), "(weibull log_shape)", 0),
        ((WEIBULL,), "(weibull log_rate)", math.log(0.01)),
        ((WEIBULL, "follow_up: 0.001"), "(weibull log_shape)", math.log(2)),
        ((WEIBULL,), "(exponential log_rate)", "not exponential"),
        ((BENT,), "(weibull log_shape)", "not Weibull"),
        ((BENT, "follow_up: 6"), "(exponential log_rate)", math.log(0.1)),
        (
            (reference("{family: piecewise, breaks: [1], rates: [0, 1]}"),),
            "(weibull log_rate)",
            "not Weibull",
        ),
        (
            (reference("{family: exponential, rate: 1, cure: 0.1}"), "follow_up: 5"),
            "(weibull log_shape)",
            "not Weibull",
        ),
        ((reference("{family: gamma, shape: 2, rate: 1}"),), "(weibull log_shape)", "not Weibull"),
        ((X,), "(weibull log_rate)", "omits the prognostic x"),
        ((FRAILTY,), "(weibull log_shape)", "frailty"),
    ],
)
def test_baseline(keys, column, expected):
    check(keys, Estimand("coefficient", covariate=column, adjusted_for=()), expected)


def test_any_two_of_three_arms():
    three = (
        "arms: {a: {hazard: {family: gamma, shape: 2, rate: 1}}, b: {log_hr: 1}, c: {log_hr: 3}}"
    )
    check((three,), Estimand("hazard_ratio", "b", "c"), math.exp(-2))


def test_one_arm_has_no_contrast():
    one = "arms: {a: {hazard: {family: exponential, rate: 1}}}"
    check((one,), Estimand("rmst_difference", time=1), "needs two arms")


def test_late_treatment_has_a_crude_curve_only_without_selection():
    start = "start: {family: exponential, rate: 1}"
    estimand = Estimand("survival_difference", time=2)
    check((arms(f"hazard_ratio: 0.5, {start}"), X), estimand, "no crude curve")
    check((arms(start), X), estimand, 0)


@pytest.mark.parametrize(
    ("estimand", "message"),
    [
        (Estimand("survival", "treatd", time=1), "did you mean 'treated'"),
        (Estimand("rmst"), "needs a time"),
        (Estimand("quantile"), "needs a survival"),
        (Estimand("median"), "unknown estimand"),
    ],
)
def test_a_malformed_estimand_is_refused(estimand, message):
    with pytest.raises(InputError, match=message):
        build(TRIAL).truth(estimand)
