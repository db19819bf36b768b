"""Kaplan-Meier curves weighted by the inverse probability of each subject's arm."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.adjusted.pointwise import AdjustedCurves, curve_times
from simstudy.survival.adjusted.population import follow_up
from simstudy.survival.arms import takes_arms
from simstudy.survival.regression.newton import maximise
from simstudy.survival.sample import Booleans, Floats, Sample
from simstudy.survival.terms.design import design_of, read_terms


@takes_arms
def ipw_curves(
    data: Sample,
    covariates: Sequence[str] = (),
    *,
    times: ArrayLike | None = None,
    extend: bool = False,
    over: int | str | None = None,
) -> AdjustedCurves:
    """Each arm's curve in the whole population, or in the population of the arm `over`.

    A subject has the weight 1 / P(own arm | z), or P(`over` | z) / P(own arm | z), from a
    multinomial logistic model. The variance is the infinitesimal jackknife of the whole procedure,
    the fit of the weights included; with no covariates it is Greenwood's. Censoring must be
    independent of the covariates within an arm. `times` and `extend` are as for `adjusted_curves`.
    """
    if data.entry is not None and data.entry.any():
        raise InputError("inverse-probability weights do not allow for delayed entry")
    time, arms = curve_times(data, times, extend), len(data.arms)
    if arms < 2:
        raise InputError("inverse-probability weights need two arms, but there is one")
    target = None if over is None else data.arm_index(over)
    x, probability, inverse_information = _propensity(data, covariates)
    score = _scores(x, np.eye(arms)[data.arm] - probability)
    weight, slope = 1 / probability[np.arange(len(data)), data.arm], -score
    if target is not None:
        weight *= probability[:, target]
        slope += _scores(x, np.eye(arms)[target] - probability)
    shift = score @ inverse_information

    # A subject moves a curve by its own weight, and through `shift` by everyone's.
    survival, covariance = np.empty((arms, len(time))), np.zeros((arms, arms, len(time)))
    sums = np.empty((arms, len(time), 2 * score.shape[1]))
    for k in range(arms):
        rows = data.order[data.arm[data.order] == k]
        survival[k], covariance[k, k], sums[k] = _weighted_curve(
            data.time[rows], data.event[rows], weight[rows], np.c_[slope[rows], shift[rows]], time
        )
    gradient, cross = np.split(sums, 2, axis=2)
    half = np.einsum("atj,btj->abt", gradient, cross + gradient @ (shift.T @ shift) / 2)
    covariance += half + half.transpose(1, 0, 2)
    covariance[range(arms), range(arms)] = np.maximum(covariance.diagonal().T, 0.0)
    return AdjustedCurves(
        arms=data.arms,
        time=time,
        survival=survival,
        covariance=covariance,
        follow_up=follow_up(data),
    )


def _scores(x: Floats, residual: Floats) -> Floats:
    """Each row's x times its residual, for every arm but the reference."""
    return (residual[:, 1:, None] * x[:, None, :]).reshape(len(x), -1)


def _propensity(data: Sample, covariates: Sequence[str]) -> tuple[Floats, Floats, Floats]:
    """The scaled design, each subject's probability of each arm, and the inverse information."""
    terms = read_terms(data, covariates)
    if any("arm" in term.variables for term in terms):
        raise InputError("the arm cannot be a covariate of its own probability")
    design = design_of(data, terms)
    spread = np.ptp(design.matrix, axis=0)
    if not spread.all():
        raise Undefined(f"{design.names[spread.argmin()]} is constant, so it has no effect to fit")
    x = np.c_[np.ones(len(data)), (design.matrix - design.matrix.mean(axis=0)) / spread]
    others, width = len(data.arms) - 1, x.shape[1]
    member = np.eye(others + 1)[data.arm]

    def log_probability(beta: Floats) -> Floats:
        linear = np.zeros(member.shape)
        linear[:, 1:] = x @ beta.reshape(others, width).T
        return linear - np.logaddexp.reduce(linear, axis=1, keepdims=True)

    def likelihood(beta: Floats, score: Floats, information: Floats) -> float:
        logs = log_probability(beta)
        probability = np.exp(logs)
        score[:] = ((member - probability)[:, 1:].T @ x).ravel()
        expected = _scores(x, probability)
        information[:] = -expected.T @ expected
        for k in range(others):
            block = slice(k * width, (k + 1) * width)
            information[block, block] += expected[:, block].T @ x
        return float(np.vdot(member, logs))

    names = [f"{name} ({arm})" for arm in data.arms[1:] for name in ("intercept", *design.names)]
    try:
        fit = maximise(likelihood, np.zeros(others * width), names, len(data))
    except Undefined as reason:
        raise Undefined(f"the model for the arm has no fit: {reason}") from None
    return x, np.exp(log_probability(fit.coefficients)), fit.covariance


def _weighted_curve(
    time: Floats, event: Booleans, weight: Floats, features: Floats, at: Floats
) -> tuple[Floats, Floats, Floats]:
    """One arm's curve `at` some times, with sum_i D_i^2 and sum_i D_i features_i.

    The rows are in order of time. D_i(t) is the curve's derivative in log weight_i:
    S w_i (C(min(t, T_i)) - [i failed by t] / (Y - d)(T_i)), where C = sum d / (Y (Y - d)).
    """
    distinct, group = np.unique(time, return_inverse=True)
    failed = np.bincount(group, weight * event).astype(np.float64)
    censored = np.bincount(group, weight * ~event).astype(np.float64)
    left = _tail_sums(failed + censored)[1:] + censored
    inverse = np.divide(1.0, left, out=np.zeros_like(left), where=left > 0)
    running = _head_sums(failed / (left + failed) * inverse)
    final = weight * (running[group + 1] - event * inverse[group])

    step, gone = distinct.searchsorted(at, "right"), time.searchsorted(at, "right")
    survival, current = np.append(1.0, np.cumprod(left / (left + failed)))[step], running[step]
    squares = _head_sums(final**2)[gone] + current**2 * _tail_sums(weight**2)[gone]
    sums = _head_sums(final[:, None] * features)[gone]
    sums += current[:, None] * _tail_sums(weight[:, None] * features)[gone]
    return survival, survival**2 * squares, survival[:, None] * sums


def _head_sums(values: Floats) -> Floats:
    """Row i is the sum of the rows before i, up to one past the end."""
    return np.concatenate((np.zeros_like(values[:1]), values.cumsum(axis=0)))


def _tail_sums(values: Floats) -> Floats:
    """Row i is the sum of the rows from i on, up to one past the end."""
    return _head_sums(values[::-1])[::-1]
