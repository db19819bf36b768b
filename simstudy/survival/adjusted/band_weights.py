"""The weight K(t) of a band's supremum, which sets the band's shape: estimate -+ c / K(t)."""

from typing import Literal, get_args

import numpy as np

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.nonparametric.risk import number_at_risk, risk_table
from simstudy.survival.sample import Floats, Sample

BandWeight = Literal["auto", "standardised", "unweighted", "at_risk", "survival"]
_WEIGHTS = get_args(BandWeight)


def band_weights(
    data: Sample, time: Floats, se: Floats, weight: BandWeight, powers: tuple[float, float]
) -> Floats:
    """K(t), pairs x times. A time with no variance says nothing, and has weight 0."""
    if weight != "survival" and tuple(powers) != (1, 0):
        raise InputError("powers belong to the weight 'survival'")
    if weight == "standardised" and np.count_nonzero(se) == se.size:
        return 1 / se
    varies = se > 0
    weights: Floats
    if weight == "standardised":
        weights = varies / np.where(varies, se, 1.0)
    elif weight == "at_risk":
        weights = varies * (number_at_risk(data, time).sum(axis=0) / len(data))
    elif weight == "survival":
        if len(powers) != 2 or not min(powers) >= 0:
            raise InputError(f"powers should be two numbers of 0 or more, but are {powers}")
        table = risk_table(data)
        pooled = np.cumprod(1 - table.events.sum(axis=0) / table.at_risk.sum(axis=0))
        pooled = pooled[table.time.searchsorted(time, "right") - 1]
        weights = varies * (pooled ** powers[0] * (1 - pooled) ** powers[1])
    else:
        require_choice("weight", weight, _WEIGHTS)
        weights = varies.astype(np.float64)
    if not weights.max(axis=1).min() > 0:
        raise Undefined("the difference has no variance, or no weight, anywhere in the window")
    return weights


def weighted_limits(estimate: Floats, weights: Floats, critical: float) -> tuple[Floats, Floats]:
    """estimate -+ critical / weights, or -1 and 1 where the weight is 0."""
    if np.count_nonzero(weights) == len(weights):
        margin = critical / weights
        return estimate - margin, estimate + margin
    judged = weights > 0
    margin = critical / np.where(judged, weights, 1.0)
    return np.where(judged, estimate - margin, -1.0), np.where(judged, estimate + margin, 1.0)
