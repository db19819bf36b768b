"""The Cox fit on plain arrays."""

from collections.abc import Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.regression.exact import discrete_likelihood, require_affordable
from simstudy.survival.regression.newton import Likelihood, maximise
from simstudy.survival.regression.risk_sets import RiskSets
from simstudy.survival.sample import Booleans, Floats, Integers

Ties = Literal["efron", "breslow", "exact"]
"""How tied event times enter the partial likelihood. `exact` is the discrete likelihood."""


class PartialFit(NamedTuple):
    """The maximum of a partial likelihood. The null model has every coefficient at zero."""

    coefficients: Floats
    covariance: Floats
    log_likelihood: float
    null_log_likelihood: float
    score_statistic: float
    risk_sets: RiskSets
    infinite: tuple[int, ...] = ()


def partial_likelihood(sets: RiskSets, ties: Ties) -> Likelihood:
    """The log partial likelihood, as a function of coefficients on the scale of `sets.x`."""
    if not len(sets.groups):
        raise Undefined("there are no events")
    if ties in ("efron", "breslow"):
        return partial(sets.sweep, ties == "efron")
    require_choice("ties", ties, ("efron", "breslow", "exact"))
    if len(sets.case):
        raise InputError("exact ties do not take weights; use 'efron' or 'breslow'")
    require_affordable(sets)
    return partial(discrete_likelihood, sets)


def fit_partial_likelihood(
    x: Floats,
    time: Floats,
    event: Booleans,
    *,
    entry: Floats | None = None,
    strata: Integers | None = None,
    ties: Ties = "efron",
    order: Integers | None = None,
    names: Sequence[str] | None = None,
    allow_infinite: bool = False,
    weights: Floats | None = None,
) -> PartialFit:
    """Fit h(t | x) = h_stratum(t) exp(x'b) to arrays that hold what a `Sample` would accept.

    Args:
        x: rows x columns, with no intercept. There may be no columns.
        strata: small codes from 0 up.
        order: the rows by increasing time, if they are known.
        names: the columns' names, for the reasons of failure.
        allow_infinite: whether to give the limit of the fit where some coefficients are infinite.
        weights: a positive case weight for each row. Convergence takes their mean to be near 1.

    Raises:
        Undefined: no events, a constant or collinear column, or an infinite coefficient.
    """
    sets = RiskSets(x, time, event, entry, strata, order, weights)
    scale = sets.scale
    if names is None:
        names = [f"column {j + 1}" for j in range(len(scale))]
    likelihood = partial_likelihood(sets, ties)
    best = maximise(likelihood, np.zeros(len(scale)), names, len(sets.groups), allow_infinite)
    return PartialFit(
        coefficients=best.coefficients / scale,
        covariance=best.covariance / (scale * scale[:, None]),
        log_likelihood=best.log_likelihood,
        null_log_likelihood=best.start_log_likelihood,
        score_statistic=best.score_statistic,
        risk_sets=sets,
        infinite=best.infinite,
    )
