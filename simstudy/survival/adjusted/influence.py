"""Direct adjusted curves, and their errors as linear functions of independent sources.

The error of S(t) = mean_i exp(-sum_m r_im H_m(t)), over periods m, is to first order

    -sum_m A_m(t) sum_{events in m, up to t} dM / S0  -  theta(t)' (b_hat - b)

with A_m = mean_i S_i r_im and theta = sum_m mean_i S_i r_im int (z_im - E) dH_m (Wang and Zhang
2016, section 2.2, for one period). Sampled covariates add mean_i (S_i - S).
"""

import math
from typing import NamedTuple

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import Undefined
from simstudy.survival.adjusted.events import require_finite_risks
from simstudy.survival.adjusted.mixture import Mixture, sampling_factors, weighted_sums
from simstudy.survival.adjusted.model import ArmModel
from simstudy.survival.sample import Floats, Integers

# The rows of a slot's running sums; those from _DRIFT on hold one coefficient each.
_EXPONENT, _VARIANCE, _HAZARD, _DRIFT = range(4)


class Influence(NamedTuple):
    """Curves, arms x times, and what each source of error adds to them.

    The sources are each slot's baseline hazard, the coefficients, and any sampling of covariates.

    Attributes:
        loadings: arms x times x sources.
        variance: that of the baseline hazards, slots x times. The other sources have variance 1.
    """

    survival: Floats
    loadings: Floats
    variance: Floats


def influence(model: ArmModel, designs: list[Floats], times: Floats, sampled: bool) -> Influence:
    """The curves of the subjects in `designs`, one for each arm, at increasing `times`.

    Args:
        sampled: whether the subjects are a random sample from the population of interest.
    """
    events, slots, p = model.events, model.slots, len(model.names)
    sums = np.zeros((slots, _DRIFT + p, len(times)))
    _accumulate(
        events.time,
        events.slot,
        events.jump,
        events.error,
        events.exponent,
        events.mean,
        times,
        sums,
    )
    survival = np.empty((len(designs), len(times)))
    loadings = np.zeros((len(designs), len(times), slots + p))
    ends = times.searchsorted(model.cuts, "right").tolist() if model.cuts else []
    spans = [slice(a, b) for a, b in zip([0, *ends], [*ends, len(times)], strict=True)]
    places, mixtures = [], []
    for arm, design in enumerate(designs):
        first = arm * len(spans) if model.stratified else 0
        if arm == 0 or design is not designs[0]:
            risks = np.empty((len(design), 1 + len(spans) * (1 + p)))
            require_finite_risks(_risks(design - model.centre, model.effects, risks))
        reached: Floats | float = 1.0
        for m, span in enumerate(spans):
            features, rate = risks[:, : 1 + (m + 1) * (1 + p)], risks[:, 1 + m * (1 + p)]
            if span.start < span.stop:
                hazard = sums[first + m, _EXPONENT, span]
                if m:
                    features = features * np.reshape(reached, (-1, 1))
                totals = weighted_sums(rate, hazard, features)
                _load(totals, len(design), sums, first, arm, span.start, survival, loadings)
                places.append((arm, span))
                mixtures.append(Mixture(reached, rate, hazard))
            if span.stop < len(times):
                reached = reached * np.exp(-rate * sums[first + m, _EXPONENT, -1])
    if sampled:
        loadings = _with_sampling(loadings, places, mixtures)
    return Influence(survival=survival, loadings=loadings, variance=sums[:, _VARIANCE].copy())


@kernel
def error_covariance(first: Floats, second: Floats, variance: Floats, out: Floats) -> None:
    """Fill `out` with the covariance, at each time, of two errors that are given by loadings."""
    for t in range(len(out)):
        total = 0.0
        for j in range(first.shape[1]):
            total += first[t, j] * second[t, j] * (variance[j, t] if j < len(variance) else 1.0)
        out[t] = total


@kernel
def _accumulate(
    time: Floats,
    slot: Integers,
    jump: Floats,
    error: Floats,
    exponent: Floats,
    mean: Floats,
    times: Floats,
    sums: Floats,
) -> None:
    """Sum exponent, error^2, jump and jump x E over each slot's events, up to each of `times`."""
    e = 0
    for t in range(len(times)):
        if t:
            for s in range(sums.shape[0]):
                for row in range(sums.shape[1]):
                    sums[s, row, t] = sums[s, row, t - 1]
        while e < len(time) and time[e] <= times[t]:
            s = slot[e]
            sums[s, _EXPONENT, t] += exponent[e]
            sums[s, _VARIANCE, t] += error[e] * error[e]
            sums[s, _HAZARD, t] += jump[e]
            for a in range(mean.shape[1]):
                sums[s, _DRIFT + a, t] += jump[e] * mean[e, a]
            e += 1


@kernel
def _risks(design: Floats, effects: Floats, risks: Floats) -> float:
    """Fill in 1 and then, for each period, r and r z; return the largest |log r|."""
    periods, columns, width = effects.shape
    largest = 0.0
    for i in range(len(design)):
        rate = risks[i, 0] = 1.0
        for m in range(periods):
            for a in range(width):
                linear = 0.0
                for j in range(columns):
                    linear += design[i, j] * effects[m, j, a]
                if a == 0:
                    largest = abs(linear) if abs(linear) > largest else largest
                    rate, linear = math.exp(linear), 1.0
                risks[i, 1 + m * width + a] = rate * linear
    return largest


@kernel
def _load(
    totals: Floats,
    subjects: int,
    sums: Floats,
    first: int,
    arm: int,
    start: int,
    survival: Floats,
    loadings: Floats,
) -> None:
    """Fill in S, A and theta from time `start` on, from the totals of S times `_risks`.

    `first` is the slot of the arm's first period.
    """
    slots, p = len(sums), sums.shape[1] - _DRIFT
    for row in range(len(totals)):
        t, value = start + row, totals[row, 0] / subjects
        survival[arm, t] = 0.0 if value < 0 else 1.0 if value > 1 else value
        for m in range((totals.shape[1] - 1) // (1 + p)):
            s, column = first + m, 1 + m * (1 + p)
            loadings[arm, t, s] = totals[row, column] / subjects
            for a in range(p):
                own = totals[row, column + 1 + a] * sums[s, _HAZARD, t]
                drift = totals[row, column] * sums[s, _DRIFT + a, t]
                loadings[arm, t, slots + a] += (own - drift) / subjects


def _with_sampling(
    loadings: Floats, places: list[tuple[int, slice]], mixtures: list[Mixture]
) -> Floats:
    if len(mixtures[0].rate) < 2:
        raise Undefined("one subject cannot show how covariates vary in the population")
    arms, times, sources = loadings.shape
    wider = loadings

    def allocate(rank: int) -> list[Floats]:
        nonlocal wider
        wider = np.empty((arms, times, sources + rank))
        wider[:, :, :sources] = loadings
        return [wider[arm, span, sources:] for arm, span in places]

    sampling_factors(mixtures, allocate)
    return wider
