"""Direct adjusted curves, and their errors as linear functions of independent sources.

The error of S(t) = mean_i exp(-sum_m r_im H_m(t)), over periods m, is to first order

    -sum_m A_m(t) sum_{events in m, up to t} dM / S0  -  theta(t)' (b_hat - b)

with A_m = mean_i S_i r_im and theta = sum_m mean_i S_i r_im int (z_im - E) dH_m (Wang and Zhang
2016, section 2.2, for one period). Sampled covariates add mean_i (S_i - S).
"""

from typing import NamedTuple

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.survival.adjusted.mixture import Mixture, sampling_factors, weighted_sums
from simstudy.survival.adjusted.model import (
    DRIFT,
    EXPONENT,
    HAZARD,
    VARIANCE,
    ArmModel,
    risk_scores,
)
from simstudy.survival.sample import Floats


class Influence(NamedTuple):
    """Curves, arms x times, and what each source of error adds to them.

    The sources are each slot's baseline hazard, the coefficients, and any sampling of covariates.

    Attributes:
        loadings: arms x times x sources.
        variance: the sources' own variances, times x sources.
    """

    survival: Floats
    loadings: Floats
    variance: Floats


def influence(model: ArmModel, designs: list[Floats], times: Floats, sampled: bool) -> Influence:
    """The curves of the subjects in `designs`, one for each arm, at increasing `times`.

    Args:
        sampled: whether the subjects are a random sample from the population of interest.
    """
    slots, periods, p = len(model.running), len(model.effects), len(model.names)
    sums = [table.take(time.searchsorted(times, "right"), axis=0) for time, table in model.running]
    survival = np.empty((len(designs), len(times)))
    loadings = np.zeros((*survival.shape, slots + p))
    ends = [*times.searchsorted(model.cuts, "right").tolist()] if model.cuts else []
    spans = [slice(a, b) for a, b in zip([0, *ends], [*ends, len(times)], strict=True)]
    places, mixtures = [], []
    for arm, design in enumerate(designs):
        first = arm * periods if model.stratified else 0
        if arm == 0 or design is not designs[0]:
            risks = _risks(model, design)
        reached: Floats | float = 1.0
        for m, span in enumerate(spans):
            features, rate = risks[:, : 1 + (m + 1) * (1 + p)], risks[:, 1 + m * (1 + p)]
            if m:
                features = features * np.reshape(reached, (-1, 1))
            if span.start < span.stop:
                hazard = sums[first + m][span, EXPONENT]
                means = weighted_sums(rate, hazard, features) / len(design)
                survival[arm, span] = means[:, 0]
                for s in range(m + 1):
                    moments = means[:, 1 + s * (1 + p) : 1 + (s + 1) * (1 + p)]
                    _load(loadings[arm, span], first + s, slots, moments, sums[first + s][span])
                places.append((arm, span))
                mixtures.append(Mixture(reached, rate, hazard))
            if m + 1 < periods:
                reached = reached * np.exp(-rate * model.running[first + m][1][-1, EXPONENT])
    if sampled:
        loadings = _with_sampling(loadings, places, mixtures)
    variance = np.ones(loadings.shape[1:])
    for slot, table in enumerate(sums):
        variance[:, slot] = table[:, VARIANCE]
    return Influence(np.minimum(np.maximum(survival, 0.0), 1.0), loadings, variance)


def _risks(model: ArmModel, design: Floats) -> Floats:
    """A column of ones and then, for each period, the risk score and its derivatives."""
    width = 1 + len(model.names)
    risks = np.ones((len(design), 1 + len(model.effects) * width))
    centred = design - model.centre
    for m, effects in enumerate(model.effects):
        linear = centred @ effects
        rate = risk_scores(linear[:, :1])
        linear[:, 0] = 1.0
        np.multiply(linear, rate, out=risks[:, 1 + m * width : 1 + (m + 1) * width])
    return risks


def _load(loadings: Floats, slot: int, slots: int, moments: Floats, sums: Floats) -> None:
    """Add one period's A and its part of theta, from the means of S r and of S r z."""
    loadings[:, slot] = moments[:, 0]
    loadings[:, slots:] += moments[:, 1:] * sums[:, HAZARD, None] - moments[:, :1] * sums[:, DRIFT:]


def _with_sampling(
    loadings: Floats, places: list[tuple[int, slice]], mixtures: list[Mixture]
) -> Floats:
    if len(mixtures[0].rate) < 2:
        raise Undefined("one subject cannot show how covariates vary in the population")
    factors = sampling_factors(mixtures)
    arms, times, sources = loadings.shape
    wider = np.empty((arms, times, sources + factors[0].shape[1]))
    wider[:, :, :sources] = loadings
    for (arm, span), factor in zip(places, factors, strict=True):
        wider[arm, span, sources:] = factor
    return wider
