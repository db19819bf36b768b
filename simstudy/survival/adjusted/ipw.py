"""Kaplan-Meier curves weighted by the inverse probability of each subject's arm."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError
from simstudy.survival.adjusted.follow_up import curve_times
from simstudy.survival.adjusted.pointwise import AdjustedCurves
from simstudy.survival.adjusted.population import follow_up
from simstudy.survival.arms import takes_arms
from simstudy.survival.sample import Booleans, Floats, Sample
from simstudy.survival.weighting.propensity import Weighting, propensity_weights


@takes_arms
def ipw_curves(
    data: Sample,
    covariates: Sequence[str] = (),
    *,
    times: ArrayLike | None = None,
    extend: bool = False,
    over: int | str | None = None,
    weighting: Weighting = "inverse",
    trim: float = 0.0,
) -> AdjustedCurves:
    """Each arm's curve in the whole population, or in the population of the arm `over`.

    The weights are those of `propensity_weights`, whose `weighting` and `trim` choose other
    populations. The variance is the infinitesimal jackknife of the whole procedure, the fit of the
    weights included; with no covariates it is Greenwood's. Censoring must be independent of the
    covariates within an arm. `times` and `extend` are as for `adjusted_curves`.

    Examples:
        The first arm's subjects have the weights 1.5, 1.5 and 2, and the second's 3 and 2:

        >>> z = [0, 0, 0, 1, 1]
        >>> data = Sample([1, 2, 3, 4, 5], [1] * 5, [0, 0, 1, 0, 1], covariates={"z": z})
        >>> ipw_curves(data, ["z"], times=[1, 3]).survival.round(3).tolist()
        [[0.7, 0.4], [1.0, 0.4]]
    """
    if data.entry is not None and data.entry.any():
        raise InputError("inverse-probability weights do not allow for delayed entry")
    follow_up(data)  # refuses (start, stop] rows and an empty arm
    weights = propensity_weights(data, covariates, weighting=weighting, trim=trim, over=over)
    weight, slope, shift = weights.weight, weights.slope, weights.shift
    order = data.order[weights.kept[data.order]]
    kept = data.take(order) if trim else data
    time, arms = curve_times(kept, times, extend), len(data.arms)

    # A subject moves a curve by its own weight, and through `shift` by everyone's.
    survival, covariance = np.empty((arms, len(time))), np.zeros((arms, arms, len(time)))
    sums = np.empty((arms, len(time), 2 * slope.shape[1]))
    for k in range(arms):
        rows = order[data.arm[order] == k]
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
        follow_up=follow_up(kept),
    )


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
