"""The performance measures, in the order of summary.csv. A new one is an entry here.

The definitions are those of Morris, White and Crowther (2019). With n replicates, estimates b,
standard errors s and truth t: E = sd(b), or sd(b - t) where t varies, and M = sqrt(mean(s^2)).
"""

from collections.abc import Callable
from math import nan, sqrt
from typing import Any

import numpy as np

from simstudy.measures.measure import Answers, Magnitude, Measure, Nominal, Spread
from simstudy.measures.montecarlo import (
    Floats,
    Performance,
    deviations,
    finite,
    mean,
    median,
    rate,
    root_mean_square,
    sd,
    standard_deviation,
    standardised,
    unexplained,
)

Formula = Callable[[Answers], Performance | None]

MEASURES: dict[str, Measure] = {}
"""The measures of a method's target, which summary.csv holds."""
OF_SAMPLES: dict[str, Measure] = {}
"""The measures of a scenario's samples, which scenarios.csv holds."""


def _measure(
    name: str, label: str, meaning: str, among: dict[str, Measure] = MEASURES, **traits: Any
) -> Callable[[Formula], Formula]:
    """Enter the function below as a measure; `traits` are the other fields of `Measure`."""

    def enter(compute: Formula) -> Formula:
        among[name] = Measure(name=name, label=label, meaning=meaning, compute=compute, **traits)
        return compute

    return enter


def _size(alpha: float, level: float) -> Nominal:
    return Nominal(value=alpha, error_rate=alpha)


def _confidence(alpha: float, level: float) -> Nominal:
    return Nominal(value=level, error_rate=1 - level)


def _one_tail(alpha: float, level: float) -> Nominal:
    return Nominal(value=(1 - level) / 2, error_rate=(1 - level) / 2)


def _errors(answers: Answers) -> Floats:
    estimate, truth = finite(answers["estimate"], answers["truth"])
    return estimate - truth


@_measure(
    "rejection",
    "Rejection rate",
    "the share of replicates that reject the null hypothesis: the size where it is true, "
    "and the power elsewhere",
    test="rate",
    nominal=_size,
    usual="test",
)
def _rejection(answers: Answers) -> Performance | None:
    return rate(answers["rejected"])


@_measure(
    "coverage",
    "Coverage",
    "the share of intervals that hold the true value; a band must hold the true curve over "
    "its whole window",
    usual="limits",
    covers="each",
    test="rate",
    nominal=_confidence,
    judges="limits",
)
def _coverage(answers: Answers) -> Performance | None:
    return rate(answers["covered"])


@_measure(
    "bias",
    "Bias",
    "the mean of the estimate minus the true value",
    usual="accuracy",
    best_at_zero=True,
    judges="estimate",
)
def _bias(answers: Answers) -> Performance | None:
    return mean(_errors(answers))


@_measure(
    "relative_bias",
    "Relative bias (%)",
    "the bias as a percentage of the true value",
    is_percentage=True,
    best_at_zero=True,
    judges="estimate",
)
def _relative_bias(answers: Answers) -> Performance | None:
    """100 mean(b - t) / mean(t), unless the truth is 0 up to rounding, or changes sign."""
    estimate, truth = finite(answers["estimate"], answers["truth"])
    error = estimate - truth
    if not error.size:
        return None
    zero = 1e-9 * np.abs(error).mean()
    if not (truth.min() > zero or truth.max() < -zero):
        return None
    ratio = error.mean() / truth.mean()
    influence = 100 * (error - ratio * truth) / truth.mean()
    mcse = sd(influence) / sqrt(error.size)
    return Performance(value=float(100 * ratio), mcse=mcse, influence=influence)


@_measure(
    "empirical_se",
    "Empirical SE",
    "the standard deviation of the estimates' errors",
    usual="accuracy",
    test=Spread(power=2),
    magnitude=Magnitude(),
)
def _empirical_se(answers: Answers) -> Performance | None:
    return standard_deviation(deviations(answers["estimate"], answers["truth"]))


@_measure(
    "model_se",
    "Model SE",
    "the root mean square of the method's own standard errors",
    usual="accuracy",
    magnitude=Magnitude(),
)
def _model_se(answers: Answers) -> Performance | None:
    return root_mean_square(answers["se"])


@_measure(
    "relative_se_error",
    "Error of model SE (%)",
    "the percentage by which the model SE exceeds the empirical SE",
    test=Spread(power=-2, offset=100),
    magnitude=Magnitude(offset=100),
    is_percentage=True,
    best_at_zero=True,
)
def _relative_se_error(answers: Answers) -> Performance | None:
    """100 (M / E - 1), on the replicates that have both."""
    scatter, se = finite(deviations(answers["estimate"], answers["truth"]), answers["se"])
    empirical, model = standard_deviation(scatter), root_mean_square(se)
    if not (empirical and model and empirical.value > 0 and model.value > 0):
        return None
    ratio = 100 * model.value / empirical.value
    return Performance(
        value=ratio - 100,
        mcse=ratio * float(np.hypot(model.mcse / model.value, empirical.mcse / empirical.value)),
        influence=ratio * (model.influence / model.value - empirical.influence / empirical.value),
        scatter=scatter,
    )


@_measure(
    "mse",
    "Mean squared error",
    "the mean of the squared errors",
    test=Spread(power=1),
    magnitude=Magnitude(is_square=True),
    judges="estimate",
)
def _mse(answers: Answers) -> Performance | None:
    error = _errors(answers)
    bias, mse = mean(error), mean(error**2)
    if bias is None or mse is None:
        return None
    spread = sd(error)
    if_normal = spread * sqrt((2 * spread * spread + 4 * bias.value * bias.value) / bias.n)
    return mse._replace(least_se=if_normal, scatter=error)


@_measure(
    "bias_eliminated_coverage",
    "Bias-eliminated coverage",
    "the coverage once the bias is taken out",
    covers="each",
    test="rate",
    nominal=_confidence,
    judges="limits",
)
def _bias_eliminated_coverage(answers: Answers) -> Performance | None:
    if (bias := _bias(answers)) is None:
        return None
    centre = answers["truth"] + bias.value
    inside = (answers["lower"] <= centre) & (centre <= answers["upper"])
    unknown = np.isnan(answers["lower"]) | np.isnan(answers["estimate"]) | np.isnan(centre)
    return rate(np.where(unknown, nan, inside))


@_measure(
    "miss_low",
    "Misses below",
    "the share of intervals that lie below the true value",
    test="rate",
    nominal=_one_tail,
    judges="limits",
)
def _miss_low(answers: Answers) -> Performance | None:
    return rate(answers["miss_low"])


@_measure(
    "miss_high",
    "Misses above",
    "the share of intervals that lie above the true value",
    test="rate",
    nominal=_one_tail,
    judges="limits",
)
def _miss_high(answers: Answers) -> Performance | None:
    return rate(answers["miss_high"])


@_measure("width", "Width", "the mean width of the interval or band", magnitude=Magnitude())
def _width(answers: Answers) -> Performance | None:
    return mean(answers["width"])


@_measure(
    "relative_precision",
    "Gain in precision (%)",
    "the percentage by which the inverse of the empirical variance exceeds the reference method's",
    magnitude=Magnitude(offset=100, is_square=True),
    is_percentage=True,
    best_at_zero=True,
    is_relative=True,
    is_paired=False,
)
def _relative_precision(answers: Answers) -> Performance | None:
    """100 ((E_ref / E)^2 - 1) on the replicates that both have.

    Its MCSE is 200 (E_ref / E)^2 sqrt((1 - rho^2) / (n - 1)), with rho their correlation.
    """
    own, other = finite(
        deviations(answers["estimate"], answers["truth"]),
        deviations(answers["reference_estimate"], answers["reference_truth"]),
    )
    if not (sd(own) > 0 and sd(other) > 0):
        return None
    ratio = (sd(other) / sd(own)) ** 2
    return Performance(
        value=100 * (ratio - 1),
        mcse=200 * ratio * sqrt(unexplained(own, other) / (own.size - 1)),
        influence=100 * ratio * (standardised(other) ** 2 - standardised(own) ** 2),
    )


@_measure("mean", "Mean", "the mean of the estimates")
def _mean(answers: Answers) -> Performance | None:
    return mean(answers["estimate"])


@_measure(
    "rmse",
    "Root mean squared error",
    "the square root of the mean of the squared errors",
    test=Spread(power=2),
    magnitude=Magnitude(),
    judges="estimate",
    is_paired=False,  # the test of `mse` is the same
)
def _rmse(answers: Answers) -> Performance | None:
    mse = _mse(answers)
    if mse is None or mse.value == 0:
        return mse
    value = sqrt(mse.value)
    return Performance(
        value=value,
        mcse=mse.mcse / (2 * value),
        influence=mse.influence / (2 * value),
        least_se=mse.least_se / (2 * value),
        scatter=mse.scatter,
    )


@_measure(
    "median_bias",
    "Median bias",
    "the median of the estimate minus the true value",
    best_at_zero=True,
    judges="estimate",
    is_paired=False,  # a median moves in jumps, which a paired t test would take for a change
)
def _median_bias(answers: Answers) -> Performance | None:
    return median(_errors(answers))


@_measure(
    "familywise_coverage",
    "Family-wise coverage",
    "the share of replicates in which all the method's bands hold their true curves",
    test="rate",
    nominal=_confidence,
    covers="family",
    usual="limits",
)
def _familywise_coverage(answers: Answers) -> Performance | None:
    return rate(answers["family_covered"])


@_measure("window_start", "Window start", "the mean of the time at which a curve starts")
def _window_start(answers: Answers) -> Performance | None:
    return mean(answers["window_start"])


@_measure("window_stop", "Window stop", "the mean of the time at which a curve stops")
def _window_stop(answers: Answers) -> Performance | None:
    return mean(answers["window_stop"])


@_measure(
    "integrated_bias",
    "Integrated bias",
    "a curve's error, averaged over the times of `along` by the trapezoidal rule, and then over "
    "the replicates whose curve spans them all",
    best_at_zero=True,
    judges="estimate",
    usual="curves",
    needs_along=True,
)
def _integrated_bias(answers: Answers) -> Performance | None:
    return mean(answers["integrated_error"])


@_measure(
    "integrated_mse",
    "Integrated MSE",
    "a curve's squared error, averaged over the times of `along` and over the replicates",
    magnitude=Magnitude(is_square=True),
    judges="estimate",
    usual="curves",
    needs_along=True,
)
def _integrated_mse(answers: Answers) -> Performance | None:
    return mean(answers["integrated_squared_error"])


@_measure(
    "integrated_width",
    "Integrated width",
    "the width of a curve's band, or else of its pointwise limits, averaged over the times of "
    "`along` and over the replicates",
    magnitude=Magnitude(),
    in_place_of="width",
    usual="curves",
    needs_along=True,
)
def _integrated_width(answers: Answers) -> Performance | None:
    return mean(answers["integrated_width"])


@_measure(
    "reach",
    "Reach",
    "the share of curves that span all the times of `along`; in along.csv, that reach each time",
    test="rate",
    usual="curves",
    needs_along=True,
)
def _reach(answers: Answers) -> Performance | None:
    return rate(answers["reached"])


@_measure(
    "failure",
    "Failure rate",
    "the share of replicates in which the method had no answer",
    test="rate",
)
def _failure(answers: Answers) -> Performance | None:
    return rate(answers["failed"])


@_measure(
    "censored_share",
    "Share censored",
    "the mean share of a sample's subjects that have no event",
    among=OF_SAMPLES,
    is_share=True,
)
def _censored_share(answers: Answers) -> Performance | None:
    """It has no meaning where a subject may have several events."""
    events, subjects = answers["events"], answers["subjects"]
    return None if (events > subjects).any() else mean(1 - events / subjects)


@_measure("events", "Events", "the mean number of events in a sample", among=OF_SAMPLES)
def _events(answers: Answers) -> Performance | None:
    return mean(answers["events"])


@_measure("subjects", "Subjects", "the mean number of subjects in a sample", among=OF_SAMPLES)
def _subjects(answers: Answers) -> Performance | None:
    return mean(answers["subjects"])


def _stored_as_a_figure(answers: Answers) -> None:
    """For a measure that a run computes, since the stored replicates do not give it."""


SECONDS = Measure(
    name="seconds",
    label="Time per replicate (s)",
    meaning="the mean time that the method took on one sample, on the machines that ran it",
    compute=_stored_as_a_figure,
)
EVERY_MEASURE = MEASURES | OF_SAMPLES | {SECONDS.name: SECONDS}
RATES = tuple(name for name, measure in MEASURES.items() if measure.is_rate)


def measure_named(name: str) -> Measure:
    """The entry of a measure that a study or a summary names. Any other is the study's own."""
    return EVERY_MEASURE.get(name) or Measure(
        name=name, label=name, meaning="the study's own", compute=_stored_as_a_figure
    )
