"""Newton's method for a concave log-likelihood, with a name for each way that it can fail."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import Undefined
from simstudy.survival.sample import Floats, Integers

Number = TypeVar("Number", float, Floats)
Likelihood = Callable[[Floats, Floats, Floats], float]
"""(coefficients, score, information) -> log-likelihood, filling in the score and information."""
Likelihoods = Callable[[Integers, Floats, Floats, Floats], Floats]
"""The same for some of many likelihoods, whose positions come first and index the other arrays."""

_SINGULAR = 1e-10  # the least share of a column's information that the others must leave
_CONVERGED = 1e-18  # the squared length of the next step, in standard errors
_ROUNDING = 1e-8  # a step under this that no longer shrinks is the rounding of very long sums
_FLAT = 1e-13  # the same for each event: a long step that gains so little leads to infinity
_NEARLY_FLAT = 1e-9  # where to stop on the way there, before rounding hides the information
_LONG = 1e-2
_FIRST_RADIUS = 5.0  # the longest step; it doubles whenever a step is cut to it
_MOST_ITERATIONS, _MOST_IN_A_BATCH = 200, 12


class Maximum(NamedTuple):
    """Where a likelihood peaks, with its value and its score statistic at the start.

    Attributes:
        infinite: the parameters that have no finite best value. They are left so far out that the
            others, and the likelihood, are at their limits.
    """

    coefficients: Floats
    covariance: Floats
    log_likelihood: float
    start_log_likelihood: float
    score_statistic: float
    infinite: tuple[int, ...] = ()


class Monotone(Undefined):
    """The likelihood rises for ever with the parameters `infinite`."""

    infinite: tuple[int, ...] = ()


def maximise(
    likelihood: Likelihood,
    start: Floats,
    names: Sequence[str],
    events: int,
    allow_infinite: bool = False,
) -> Maximum:
    """Climb from `start`, for covariates that are scaled to about [-1, 1].

    Steps are capped, and halved when they go downhill. At a finite maximum they shrink
    quadratically; under a monotone likelihood they stay long while their gain vanishes.
    """
    p = len(start)
    score, step = np.empty(p), np.empty(p)
    information, covariance = np.empty((p, p)), np.empty((p, p))
    beta, radius, statistic, last_gain = start, _FIRST_RADIUS, math.nan, math.inf
    value = start_value = likelihood(beta, score, information)
    for iteration in range(_MOST_ITERATIONS):
        singular, gain, length = _solve(information, score, covariance, step)
        if iteration == 0:
            statistic = gain
            if singular >= 0:
                raise Undefined(_singular_reason(information, singular, names))
        is_flat = gain < (_NEARLY_FLAT if allow_infinite else _FLAT) * events and length > _LONG
        if singular >= 0 or (is_flat and not allow_infinite):
            raise _monotone(step, names)
        if is_flat or _has_arrived(gain, last_gain, length):
            return Maximum(
                coefficients=beta + step,
                covariance=covariance,
                log_likelihood=value,
                start_log_likelihood=start_value,
                score_statistic=statistic,
                infinite=_moving(step) if is_flat else (),
            )
        if length > radius:
            step *= radius / length
            radius *= 2
        floor = _just_under(value)
        for _ in range(60):
            trial = beta + step
            value = likelihood(trial, score, information)
            if floor <= value < math.inf:
                break
            step /= 2
        else:
            break
        beta, last_gain = trial, gain
    raise Undefined("the likelihood's maximum was not reached")


def maximise_each(
    likelihoods: Likelihoods, shape: tuple[int, ...], events: Integers
) -> tuple[Floats, Floats]:
    """The coefficients, of this `shape`, and the covariances at many maxima.

    All climb from 0 by the very steps of `maximise`. One that meets trouble there, or would have to
    halve a step, is left as NaN.
    """
    count, p = shape
    beta, best = np.zeros(shape), np.full(shape, np.nan)
    score, step = np.empty(shape), np.empty(shape)
    information, covariance = np.empty((2, count, p, p))
    radius, floor = np.full(count, _FIRST_RADIUS), np.full(count, -math.inf)
    going, last_gain = np.flatnonzero(events), np.full(count, math.inf)
    for _ in range(_MOST_IN_A_BATCH):
        value = likelihoods(going, beta, score, information)
        singular, gain, length = _solve_each(going, information, score, covariance, step)
        is_flat = (gain < _FLAT * events[going]) & (length > _LONG)
        is_sound = (floor[going] <= value) & (value < math.inf) & (singular < 0) & ~is_flat
        has_arrived = _has_arrived(gain, last_gain[going], length)
        arrived, last_gain[going] = going[is_sound & has_arrived], gain
        best[arrived] = beta[arrived] + step[arrived]
        goes_on = is_sound & ~has_arrived
        going, value, length = going[goes_on], value[goes_on], length[goes_on]
        if not len(going):
            break
        too_long = length > radius[going]
        cut = going[too_long]
        step[cut] *= (radius[cut] / length[too_long])[:, None]
        radius[cut] *= 2
        floor[going] = _just_under(value)
        beta[going] += step[going]
    covariance[np.isnan(best).any(axis=1)] = np.nan
    return best, covariance


def _has_arrived(gain: Number, last_gain: Number, length: Number) -> Any:
    """Whether the next step is negligible, or all that rounding leaves of the steps."""
    has_stalled = (gain < _ROUNDING) & (gain > last_gain / 2) & (length < _LONG)
    return (gain < _CONVERGED) | has_stalled


def _just_under(value: Number) -> Number:
    """A step to any less goes downhill by more than rounding."""
    return value - 1e-11 * (1 + abs(value))


def score_statistic(score: Floats, information: Floats, names: Sequence[str]) -> float:
    """U' I^-1 U, refusing a singular information by name."""
    singular, gain, _ = _solve(information, score, np.empty_like(information), np.empty_like(score))
    if singular >= 0:
        raise Undefined(_singular_reason(information, singular, names))
    return gain


def _singular_reason(information: Floats, column: int, names: Sequence[str]) -> str:
    if not information[column, column] > 0:
        return f"{names[column]} is constant among those at risk, so its effect is not identified"
    spread = np.sqrt(information.diagonal()[: column + 1])
    correlation = information[: column + 1, : column + 1] / np.outer(spread, spread)
    loadings = np.linalg.solve(correlation[:-1, :-1], correlation[:-1, -1])
    others = ", ".join(names[j] for j in np.flatnonzero(np.abs(loadings) > 1e-4).tolist())
    return f"{names[column]} is collinear with {others}"


def _moving(step: Floats) -> tuple[int, ...]:
    return tuple(np.flatnonzero(np.abs(step) >= 1e-3 * np.abs(step).max()).tolist())


def _monotone(step: Floats, names: Sequence[str]) -> Monotone:
    listed = ", ".join(names[j] for j in _moving(step))
    reason = Monotone(f"infinite coefficient (monotone likelihood) for {listed}")
    reason.infinite = _moving(step)
    return reason


@kernel
def _solve(
    information: Floats, score: Floats, inverse: Floats, step: Floats
) -> tuple[int, float, float]:
    """Invert by Gauss-Jordan sweeps: (first singular column or -1, score . step, longest step)."""
    p = len(score)
    for a in range(p):
        for b in range(p):
            inverse[a, b] = information[a, b]
    for k in range(p):
        pivot = inverse[k, k]
        if not (pivot > 0 and pivot > _SINGULAR * information[k, k]):
            return k, 0.0, 0.0
        inverse[k, k] = 1.0
        for b in range(p):
            inverse[k, b] /= pivot
        for a in range(p):
            if a != k:
                multiple, inverse[a, k] = inverse[a, k], 0.0
                for b in range(p):
                    inverse[a, b] -= multiple * inverse[k, b]
    gain = length = 0.0
    for a in range(p):
        step[a] = 0.0
        for b in range(p):
            inverse[b, a] = inverse[a, b]
            step[a] += inverse[a, b] * score[b]
        gain += step[a] * score[a]
        if abs(step[a]) > length:
            length = abs(step[a])
    return -1, gain, length


@kernel
def _solve_each(
    which: Integers, information: Floats, score: Floats, inverse: Floats, step: Floats
) -> Floats:
    """The three results of `_solve`, each as a row."""
    found = np.empty((3, len(which)))
    for i, k in enumerate(which):
        singular, gain, length = _solve(information[k], score[k], inverse[k], step[k])
        found[0, i], found[1, i], found[2, i] = singular, gain, length
    return found
