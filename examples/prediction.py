"""How well a fitted Cox model predicts: its concordance index and Brier score at a horizon.

Both belong to the model that this replicate fitted, so their true values change from one replicate
to the next. They are measured on independent samples of the scenario.
"""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from annotated_types import Ge, Lt

from simstudy import Estimate, Sample, Undefined, survival
from simstudy.options import Covariates, Time


def performance(
    data: Sample,
    *,
    covariates: Covariates,
    horizon: Time,
    holdout: Annotated[float, Ge(0), Lt(1)] = 0.0,
    samples: Annotated[int, Ge(1)] = 25,
    independent_sample: Callable[[], Sample] | None,
) -> list[Estimate]:
    """The concordance index and Brier score of a Cox model, weighted for censoring.

    Args:
        covariates: the model's numeric predictors.
        horizon: the time by which an event is predicted.
        holdout: the share of subjects kept aside to assess the model. At 0, it is assessed on those
            that it was fitted to.
        samples: the independent samples behind each true value.
    """
    is_aside = np.arange(len(data)) < holdout * len(data)
    fit = survival.fit_cox(data.take(~is_aside), covariates)
    baseline = fit.predict(dict.fromkeys(covariates, 0))
    surviving = baseline.estimate[baseline.step(horizon)]

    def assessed(sample: Sample) -> list[tuple[float, float]]:
        predictors = np.column_stack([sample.covariates[name] for name in covariates])
        risk = 1 - surviving ** np.exp(predictors @ fit.coefficients)
        return [concordance(sample, risk, horizon), brier(sample, risk, horizon)]

    truths = [None, None]  # real data have no independent sample
    if independent_sample is not None:
        truths = np.mean([assessed(independent_sample()) for _ in range(samples)], axis=0)[:, 0]
    found = assessed(data.take(is_aside) if holdout else data)
    return [
        Estimate(target, estimate=estimate, se=se, truth=truth, null_value=None)
        for target, (estimate, se), truth in zip(
            ("concordance", "brier"), found, truths, strict=True
        )
    ]


def concordance(data: Sample, risk: np.ndarray, horizon: float) -> tuple[float, float]:
    """Uno's index, and its standard error with the weights taken as known.

    Among pairs whose earlier event comes by the horizon, it is the share that `risk` puts in order.
    """
    cases = np.flatnonzero(data.event & (data.time <= horizon))
    weights = _weights(data, horizon)[cases] ** 2
    is_pair = data.time[cases, None] < data.time  # cases x subjects
    halves = is_pair * ((risk[cases, None] > risk).astype(np.int8) + (risk[cases, None] >= risk))
    total = weights @ is_pair.sum(axis=1)
    if not total:
        raise Undefined("no pair of subjects can be compared")
    index = weights @ halves.sum(axis=1) / 2 / total
    # Each subject's part in the error: as the later of a pair, and for a case as the earlier.
    errors = weights @ halves / 2 - index * (weights @ is_pair)
    errors[cases] += weights * (halves.sum(axis=1) / 2 - index * is_pair.sum(axis=1))
    return index, np.linalg.norm(errors) / total


def brier(data: Sample, risk: np.ndarray, horizon: float) -> tuple[float, float]:
    """The mean squared error of `risk`, and its standard error with the weights taken as known."""
    is_case = data.event & (data.time <= horizon)
    weights = _weights(data, horizon) * (is_case | (data.time > horizon))
    squares = (is_case - risk) ** 2
    score = np.average(squares, weights=weights)
    return score, np.linalg.norm(weights * (squares - score)) / weights.sum()


def _weights(data: Sample, horizon: float) -> np.ndarray:
    """One over each subject's chance of staying uncensored until its time, or the horizon."""
    if data.time.max() <= horizon:
        raise Undefined("follow-up ends before the horizon")
    uncensored = survival.kaplan_meier(Sample(data.time, ~data.event))
    return 1 / uncensored.at(np.minimum(data.time, horizon))[0]
