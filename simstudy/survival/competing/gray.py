"""Gray's test that the arms have the same risk at all times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, get_args

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.adjusted.window import arm_pairs
from simstudy.survival.competing.counts import cause_table, products, require_one_row_each
from simstudy.survival.inference import Alternative, chi_square_p, normal_p
from simstudy.survival.nonparametric.curves import require_contrast
from simstudy.survival.nonparametric.rank_tests import (
    Adjustment,
    PairTest,
    _adjusted,
    _quadratic_form,
    no_information,
)
from simstudy.survival.nonparametric.risk import risk_table
from simstudy.survival.sample import Floats, Sample


@dataclass(frozen=True, kw_only=True)
class GrayTest:
    """Gray's test.

    Attributes:
        statistic: the chi-square of a two-sided test. Of a one-sided one, a normal deviate that is
            positive when the second arm has the lower risk.
        score: each arm's weighted events, less those expected if all risks were equal.
    """

    arms: tuple[str, ...]
    statistic: float
    df: int
    p_value: float
    score: Floats
    covariance: Floats


def gray_test(
    data: Sample,
    *,
    rho: float = 0.0,
    strata: Sequence[str] = (),
    alternative: Alternative = "two-sided",
) -> GrayTest:
    """Compare the arms' subdistribution hazards (Gray 1988, Annals of Statistics 16:1141).

    Arm k has the score sum (1 - F(t-))^rho (d_k - d R_k / R), where F is the pooled risk and
    R_k = n_k (1 - F_k(t-)) / S_k(t-). Ties are treated as in R's `cmprsk::cuminc`.

    Args:
        rho: above 0 stresses early times, and below 0 late ones.
        strata: covariates; scores and variances are summed over the combinations of their values.
        alternative: a one-sided test needs two arms.

    Examples:
        >>> cause = np.array([1, 1, 2, 1, 0, 2, 1, 0])
        >>> data = Sample(range(1, 9), cause == 1, list("aaabbbba"), cause=cause)
        >>> round(gray_test(data).statistic, 4)
        0.0449
    """
    require_contrast(data.arms)
    _require_plain_rows(data)
    if not math.isfinite(rho):
        raise InputError(f"rho should be a finite number, but is {rho}")
    arms = len(data.arms)
    if arms > 2 and alternative != "two-sided":
        raise InputError("a one-sided Gray's test needs two arms; test more pair by pair")
    table = cause_table(data, strata)
    score, covariance = np.zeros(arms), np.zeros((arms, arms))
    for first, after in pairwise(table.bounds.tolist()):
        counts = (rows[:, first:after] for rows in (table.at_risk, table.events, table.competing))
        own_score, own_covariance = _stratum(rho, *counts)
        score += own_score
        covariance += own_covariance
    if not np.isfinite(covariance).all():
        raise Undefined("the pooled risk reaches 1 before the last event, or the weights overflow")
    used = covariance.diagonal() > 0
    if used.sum() < 2:
        raise no_information(risk_table(data, strata), data.arms)
    if arms == 2:
        z = -score.item(1) / math.sqrt(covariance.item(1, 1))
        statistic, df = z * z if alternative == "two-sided" else z, 1
        p_value = normal_p(z, alternative)
    else:
        statistic, df = _quadratic_form(score[used], covariance[used][:, used])
        p_value = chi_square_p(statistic, df)
    return GrayTest(
        arms=data.arms,
        statistic=statistic,
        df=df,
        p_value=p_value,
        score=score,
        covariance=covariance,
    )


def gray_pairs(
    data: Sample,
    *,
    rho: float = 0.0,
    strata: Sequence[str] = (),
    alternative: Alternative = "two-sided",
    pairs: Literal["reference", "all"] = "reference",
    adjust: Adjustment = "holm",
) -> list[PairTest]:
    """`gray_test` on each pair of arms alone, with p-values adjusted as by `logrank_pairs`.

    Examples:
        >>> cause = np.array([1, 1, 2, 1, 0, 2, 1, 0, 1])
        >>> data = Sample(range(1, 10), cause == 1, list("abcabcabc"), cause=cause)
        >>> [(test.arm, test.reference) for test in gray_pairs(data)]
        [('b', 'a'), ('c', 'a')]
    """
    require_choice("adjustment", adjust, get_args(Adjustment))
    require_contrast(data.arms)
    _require_plain_rows(data)
    tests = []
    for arm, reference in arm_pairs(data, pairs):
        labels, failure = (data.arms[reference], data.arms[arm]), None
        statistic = p_value = math.nan
        try:
            both = data.take((data.arm == arm) | (data.arm == reference))
            if not len(both):
                raise Undefined("neither arm has subjects")
            both = both._with(arm=(both.arm == arm).astype(np.int64), arms=labels)
            test = gray_test(both, rho=rho, strata=strata, alternative=alternative)
            statistic, p_value = test.statistic, test.p_value
        except Undefined as reason:
            failure = str(reason)
        tests.append(
            PairTest(
                arm=labels[1],
                reference=labels[0],
                statistic=statistic,
                unadjusted_p=p_value,
                p_value=p_value,
                failure=failure,
            )
        )
    adjusted = _adjusted(np.array([test.p_value for test in tests]), adjust).tolist()
    return [replace(test, p_value=p) for test, p in zip(tests, adjusted, strict=True)]


def _require_plain_rows(data: Sample) -> None:
    require_one_row_each(data, "Gray's test")
    if data.entry is not None and data.entry.any():
        raise InputError("Gray's test does not allow for delayed entry; fine_gray does")


def _stratum(
    rho: float, at_risk: Floats, events: Floats, competing: Floats
) -> tuple[Floats, Floats]:
    """The scores of one stratum, and their covariance by Gray's equation 2.10."""
    arms = len(at_risk)
    score, covariance = np.zeros(arms), np.zeros((arms, arms))
    # Nothing is compared once a single arm is left.
    kept = (events + competing).any(axis=0) & (np.count_nonzero(at_risk, axis=0) > 1)
    n, events, competing = (each.compress(kept, axis=1) for each in (at_risk, events, competing))
    if not events.any():
        return score, covariance
    curves = products(n, events, competing)
    uncensored = _over(n, curves.free_before)  # the arm's size, times its chance of no censoring
    d, total = events.sum(axis=0), uncensored.sum(axis=0)
    step = d / total
    left = 1 - step.cumsum()
    with np.errstate(all="ignore"):
        weight = np.where(d > 0, (left + step) ** rho, 0.0)
        hazard = np.where(d > 0, step / (left + step), 0.0)
    exposed = uncensored * (1 - curves.risk_before)
    score = (events - d * exposed / exposed.sum(axis=0)) @ weight

    for k in range(arms):
        own = n[k], competing[k], curves.free_before[k], curves.free[k]
        _add_covariance(k, *own, uncensored, total, d, left, weight, hazard, covariance)
    return score, covariance


@kernel
def _add_covariance(
    k: int,
    n: Floats,
    competing: Floats,
    free_before: Floats,
    free: Floats,
    uncensored: Floats,
    total: Floats,
    d: Floats,
    left: Floats,
    weight: Floats,
    hazard: Floats,
    covariance: Floats,
) -> None:
    """Add what is due to arm k, whose counts and curves are the next four arguments.

    An event in that arm moves the scores at once, and `later` through the arm's curves.
    """
    arms = len(uncensored)
    later, of_event, of_competing = np.zeros(arms), np.empty(arms), np.empty(arms)
    for t in range(len(n) - 1, -1, -1):
        size = uncensored[k, t]
        if size == 0:
            continue
        odds = left[t] / free[t] if free[t] > 0 else 0.0
        for a in range(arms):
            at_once = weight[t] * size * ((a == k) - uncensored[a, t] / total[t])
            of_event[a], of_competing[a] = at_once + (1 - odds) * later[a], odds * later[a]
            later[a] += at_once * hazard[t]
        by_event = _untied(d[t], total[t] * free_before[t]) * d[t] / total[t] / size
        by_competing = _untied(competing[t], n[t]) * competing[t] / size**2
        for a in range(arms):
            for b in range(arms):
                covariance[a, b] += by_event * of_event[a] * of_event[b]
                covariance[a, b] += by_competing * of_competing[a] * of_competing[b]


@kernel
def _untied(events: float, at_risk: float) -> float:
    """The factor by which ties shrink the variance of a number of events."""
    return 1 - (events - 1) / (at_risk - 1) if events > 1 and at_risk > 1 else 1.0


def _over(above: Floats, below: Floats) -> Floats:
    """The quotient, or 0 where nobody is left to divide by."""
    return np.divide(above, below, out=np.zeros(below.shape), where=below > 0)
