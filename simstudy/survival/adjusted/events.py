"""What each event adds to a Cox model's baseline hazard and to its score."""

import math
from typing import NamedTuple

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import Undefined
from simstudy.survival.regression.partial import PartialFit
from simstudy.survival.regression.risk_sets import DEATHS, START, STOP
from simstudy.survival.sample import Booleans, Floats, Integers

_MOST_LOG_RISK = 200.0


class Events(NamedTuple):
    """One row for each event, tied or not, in order of time.

    S0 is the sum of risk scores in the event's risk set, and E their weighted mean of z.

    Attributes:
        slot: the baseline hazard that the event belongs to.
        jump: 1 / S0, the step in Breslow's hazard.
        error: the size of that step's error: `jump`, or more if corrected for leverage.
        exponent: the step in -log S: `jump`, or that of the product limit.
        mean: E.
        score: z - E.
    """

    time: Floats
    slot: Integers
    jump: Floats
    error: Floats
    exponent: Floats
    mean: Floats
    score: Floats


def require_finite_risks(largest: float) -> None:
    """Refuse an absolute log risk score at which sums of squared scores could overflow."""
    if not largest < _MOST_LOG_RISK:
        raise Undefined("the covariates lie so far apart that their hazard ratio overflows")


def event_terms(fit: PartialFit, effects: Floats, product_limit: bool) -> Events:
    """The fit's events. `effects` maps its columns to the log risk score and then to z."""
    sets, p = fit.risk_sets, len(effects)
    record = np.empty((len(sets.groups), p + 1))
    sets.sweep(False, fit.coefficients * sets.scale, np.empty(p), np.empty((p, p)), record=record)
    order = sets.time.take(sets.groups[:, START]).argsort(kind="stable")
    count = np.count_nonzero(sets.event)
    slot, numbers = np.empty(count, np.int64), np.empty((3, count))
    mean, score = np.empty((count, p)), np.empty((count, p))
    largest = _fill(
        sets.x,
        sets.time,
        sets.event,
        sets.stratum,
        sets.groups,
        sets.centre,
        sets.scale,
        order,
        record,
        effects,
        slot,
        numbers,
        mean,
        score,
    )
    require_finite_risks(largest)
    jump = exponent = numbers[1]
    if product_limit:
        exponent = jump * _product_limit(np.exp(numbers[2]), sets.groups[order, DEATHS])
    return Events(
        time=numbers[0], slot=slot, jump=jump, error=jump, exponent=exponent, mean=mean, score=score
    )


@kernel
def _fill(
    x: Floats,
    time: Floats,
    event: Booleans,
    stratum: Integers,
    groups: Integers,
    centre: Floats,
    scale: Floats,
    order: Integers,
    record: Floats,
    effects: Floats,
    slot: Integers,
    numbers: Floats,
    mean: Floats,
    score: Floats,
) -> float:
    """Undo the fit's centring and scaling, event by event; return the largest |log S0|.

    The rows of `numbers` receive the time, 1 / S0, and the log of the event's own share of S0.
    """
    p, e, largest = len(scale), 0, 0.0
    for g in order:
        for i in range(groups[g, START], groups[g, STOP]):
            if not event[i]:
                continue
            s = slot[e] = stratum[i]
            log_total, log_share = record[g, 0], -record[g, 0]
            for a in range(p):
                log_total += centre[s, a] * effects[a, 0]
                log_share += x[i, a] * scale[a] * effects[a, 0]
                average = gap = 0.0
                for b in range(p):
                    average += (record[g, b + 1] * scale[b] + centre[s, b]) * effects[b, a + 1]
                    gap += (x[i, b] - record[g, b + 1]) * scale[b] * effects[b, a + 1]
                mean[e, a], score[e, a] = average, gap
            numbers[0, e], numbers[1, e], numbers[2, e] = time[i], math.exp(-log_total), log_share
            if abs(log_total) > largest:
                largest = abs(log_total)
            e += 1
    return largest


def _product_limit(share: Floats, deaths: Integers) -> Floats:
    """For each event, Kalbfleisch and Prentice's step in the hazard over Breslow's.

    With each event's `share` s of its risk set's scores, the step a (in units of 1 / S0) solves
    sum s / (exp(s a) - 1) = 1 - sum s over the tied events. The logarithm of the left side is
    convex, so Newton's method climbs to the root from Breslow's step. Where all fail, a is huge.
    """
    group = np.arange(len(deaths)).repeat(deaths)
    alive = 1 - np.bincount(group, share)
    last = alive < 1e-13
    alive[last] = 0.5
    step = deaths.astype(np.float64)
    for _ in range(100):
        fall = -share * step[group]
        term = share * np.exp(fall) / -np.expm1(fall)
        total = np.bincount(group, term)
        change = np.log(total / alive) * total / np.bincount(group, term * (term + share))
        change[last] = 0.0
        step += change
        if (change <= 1e-13 * step).all():
            break
    return np.where(last, 1e100, step / deaths)[group]
