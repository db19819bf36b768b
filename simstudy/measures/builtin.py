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
    rate,
    root_mean_square,
    sd,
    standard_deviation,
    standardised,
    unexplained,
)

Formula = Callable[[Answers], Performance | None]

MEASURES: dict[str, Measure] = {}


def _measure(name: str, label: str, meaning: str, **traits: Any) -> Callable[[Formula], Formula]:
    """Enter the function below as a measure; `traits` are the other fields of `Measure`."""

    def enter(compute: Formula) -> Formula:
        MEASURES[name] = Measure(name=name, label=label, meaning=meaning, compute=compute, **traits)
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
)
def _rejection(answers: Answers) -> Performance | None:
    return rate(answers["rejected"])


@_measure(
    "coverage",
    "Coverage",
    "the share of intervals that hold the true value; a band must hold the true curve over "
    "its whole window",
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
    test=Spread(power=2),
    magnitude=Magnitude(),
)
def _empirical_se(answers: Answers) -> Performance | None:
    return standard_deviation(deviations(answers["estimate"], answers["truth"]))


@_measure(
    "model_se",
    "Model SE",
    "the root mean square of the method's own standard errors",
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


@_measure(
    "failure",
    "Failure rate",
    "the share of replicates in which the method had no answer",
    test="rate",
)
def _failure(answers: Answers) -> Performance | None:
    return rate(answers["failed"])


RATES = tuple(name for name, measure in MEASURES.items() if measure.is_rate)


def own_measure(name: str) -> Measure:
    """The entry of a study's own measure, whose figures are computed by the run and stored."""
    return Measure(name=name, label=name, meaning="the study's own", compute=lambda answers: None)


def measure_named(name: str) -> Measure:
    """The entry of a measure that a study or a summary names. Any other is the study's own."""
    return MEASURES.get(name) or own_measure(name)
