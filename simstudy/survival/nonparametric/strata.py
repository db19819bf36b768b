"""How the strata of a rank test are combined.

Magirr and Jiménez (arXiv:2201.10445) give three ways. With a stratum's weighted score U, its
variance V, the unweighted log-rank variance V0 and m subjects, each is sum c U / sqrt(sum c^2 V):

- `scores`: c = 1, the usual stratified test
- `z`: c = sqrt(V0 / V), so each stratum's z counts as it does in the plain stratified test
- `size`: c = m / V, so each stratum's estimate U / V counts by its subjects
"""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from simstudy.base.errors import InputError, require_choice
from simstudy.survival.nonparametric.risk import RiskTable, stratum_sizes
from simstudy.survival.sample import Floats, Sample

Combine = Literal["scores", "z", "size"]
_WAYS = get_args(Combine)


def require_strata(combine: Combine, strata: Sequence[str]) -> None:
    """Refuse a way of combining that is unknown, or has nothing to combine."""
    require_choice("combine", combine, _WAYS)
    if combine != "scores" and not strata:
        raise InputError(f"combine '{combine}' says how strata are combined, so it needs strata")


def combined_weights(
    weights: Floats,
    table: RiskTable,
    combine: Combine,
    *,
    data: Sample,
    strata: Sequence[str],
    arms: Sequence[int],
) -> Floats:
    """One row of weights or several, each times its stratum's c; 0 where V is 0.

    With more than two arms, V is half the sum of the arms' variances, as it is with two.

    Args:
        table: the risk table of those `arms` of `data`, within `strata`.
    """
    if combine == "scores":
        return weights
    n, d = table.at_risk.sum(axis=0), table.events.sum(axis=0)
    unlike_pairs = (n**2 - (table.at_risk**2).sum(axis=0)) / 2
    variance = unlike_pairs * d * (n - d) / np.maximum(n * n * (n - 1), 1)
    starts = table.bounds[:-1]
    weighted = np.add.reduceat(weights**2 * variance, starts, axis=-1)
    weighted[weighted == 0] = np.inf
    if combine == "z":
        factor = np.sqrt(np.add.reduceat(variance, starts) / weighted)
    else:
        factor = stratum_sizes(data, strata, arms) / weighted
    return weights * factor.repeat(np.diff(table.bounds), axis=-1)
