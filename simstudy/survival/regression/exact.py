"""Cox's discrete partial likelihood, which is exact when time itself is discrete."""

import math

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import InputError
from simstudy.survival.regression.risk_sets import DEATHS, RiskSets
from simstudy.survival.sample import Booleans, Floats, Integers

MOST_WORK = 10**8
"""The limit on rows x tied events, summed over the event times when there are entry times."""


def require_affordable(sets: RiskSets) -> None:
    """Refuse ties so heavy that the recursion would run for many minutes."""
    start, _, end, deaths = sets.groups.T
    work = (end - start) @ deaths if len(sets.first) else len(sets.rows) * deaths.max()
    if work > MOST_WORK:
        raise InputError(
            f"exact ties are limited to {MOST_WORK:,} rows x tied events; use ties='efron'"
        )


def discrete_likelihood(sets: RiskSets, beta: Floats, score: Floats, information: Floats) -> float:
    """The log of P(these d fail | d of the risk set fail), summed over event times."""
    most = int(sets.groups[:, DEATHS].max())
    return _discrete(
        sets.x, sets.x @ beta, sets.event, sets.groups, sets.first, most, score, information
    )


@kernel
def _join(row: Floats, eta: float, largest: int, logs: Floats, moments: Floats) -> None:
    """Let subsets of each size take in one more row: B(d) += exp(eta) B(d - 1).

    `logs[d]` is log B(d), and `moments[d]` the covariance and then the mean of a subset's sum.
    """
    p = len(row)
    for d in range(largest, 0, -1):
        with_row = logs[d - 1] + eta
        ratio = math.exp(-abs(with_row - logs[d]))
        new, old = 1 / (1 + ratio), ratio / (1 + ratio)
        if with_row > logs[d]:
            logs[d] = with_row + math.log1p(ratio)
        else:
            logs[d] += math.log1p(ratio)
            new, old = old, new
        for a in range(p):
            gap = moments[d, p + 1, a] = moments[d - 1, p, a] + row[a] - moments[d, p, a]
            moments[d, p, a] += new * gap
            for b in range(a + 1):
                between = new * gap * moments[d, p + 1, b]
                moments[d, a, b] = old * (moments[d, a, b] + between) + new * moments[d - 1, a, b]


@kernel
def _discrete(
    x: Floats,
    eta: Floats,
    event: Booleans,
    groups: Integers,
    first: Integers,
    most: int,
    score: Floats,
    information: Floats,
) -> float:
    p = x.shape[1]
    logs, moments = np.empty(most + 1), np.empty((most + 1, p + 2, p))
    score[:], information[:] = 0.0, 0.0
    loglik, size, seen, previous_end = 0.0, 0, 0, -1
    for k in range(len(groups) - 1, -1, -1):
        start, stop, end, deaths = groups[k, 0], groups[k, 1], groups[k, 2], groups[k, 3]
        if len(first):  # rows also leave, so each risk set is built anew
            most, previous_end = deaths, -1
        if end != previous_end:
            logs[1 : most + 1], moments[: most + 1] = -math.inf, 0.0
            logs[0], size, seen, previous_end = 0.0, 0, end, end
        for i in range(start, seen):
            if len(first) == 0 or first[i] <= k:
                size += 1
                _join(x[i], eta[i], size if size < most else most, logs, moments)
        seen = start
        loglik -= logs[deaths]
        for i in range(start, stop):
            loglik += event[i] * eta[i]
            for a in range(p):
                score[a] += event[i] * x[i, a]
        for a in range(p):
            score[a] -= moments[deaths, p, a]
            for b in range(a + 1):
                information[a, b] += moments[deaths, a, b]
                information[b, a] = information[a, b]
    return loglik
