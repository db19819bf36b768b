"""Log-rank tests: two arms or more, weighted, stratified, and pair by pair."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.batch import Batch
from simstudy.survival.inference import Alternative, chi_square_p, normal_p, normal_p_each
from simstudy.survival.nonparametric.curves import require_contrast
from simstudy.survival.nonparametric.risk import RiskTable, in_order, risk_table
from simstudy.survival.nonparametric.strata import Combine, combined_weights, require_strata
from simstudy.survival.nonparametric.weights import Weight, weigh
from simstudy.survival.sample import Booleans, Floats, Integers, Sample

if TYPE_CHECKING:
    import pandas as pd

Adjustment = Literal["holm", "bonferroni", "sidak", "none"]
_EQUAL = np.empty(0)


@dataclass(frozen=True)
class LogRank:
    """A log-rank test.

    Attributes:
        statistic: the chi-square of a two-sided test. Of a one-sided one, the normal deviate
            (E - O) / sqrt(V) of the second arm, which is positive when that arm does better.
        df: the number of arms less one, not counting an arm that meets no other at any event.
    """

    arms: tuple[str, ...]
    statistic: float
    df: int
    p_value: float
    _sums: Floats

    @property
    def observed(self) -> Floats:
        """Each arm's weighted number of events."""
        return self._sums[0]

    @property
    def expected(self) -> Floats:
        """What `observed` would be on average, were all hazards equal."""
        return self._sums[1]

    @property
    def covariance(self) -> Floats:
        """The hypergeometric covariance matrix of `observed` - `expected`."""
        return self._sums[2:]

    @property
    def frame(self) -> "pd.DataFrame":
        """A row for each arm: observed, expected, and the variance of their difference."""
        import pandas as pd

        columns = {"arm": self.arms, "observed": self.observed, "expected": self.expected}
        return pd.DataFrame(columns | {"variance": self.covariance.diagonal()})


@dataclass(frozen=True)
class LogRanks:
    """The log-rank tests of a batch, with an element for each sample."""

    statistic: Floats
    p_value: Floats
    variance: Floats


@dataclass(frozen=True)
class PairTest:
    """The log-rank test of two arms' rows alone. With no answer, `failure` says why."""

    arm: str
    reference: str
    statistic: float
    unadjusted_p: float
    p_value: float
    failure: str | None


def logrank(
    data: Sample,
    weight: Weight | None = None,
    *,
    strata: Sequence[str] = (),
    combine: Combine = "scores",
    alternative: Alternative = "two-sided",
) -> LogRank:
    """Test that all arms have the same hazard: U' V^- U, with U = sum w (d_k - d n_k / n).

    Args:
        strata: covariates; U and V are summed over the combinations of their values.
        combine: in place of that sum of `scores`, combine the strata's `z` statistics, or their
            estimates U / V by `size` (Magirr and Jiménez, arXiv:2201.10445).
        alternative: a one-sided test needs two arms.

    Examples:
        >>> test = logrank(leukaemia)
        >>> round(test.statistic, 2), round(test.p_value, 3), test.expected.round(2).tolist()
        (3.4, 0.065, [7.31, 10.69])
    """
    require_strata(combine, strata)
    if weight is None and len(data.arms) == 2 and not strata and data.entry is None:
        sums = _sum_plain_scores(*in_order(data, data.order), np.array([0, len(data)]))[0]
        if sums.item(3, 1) > 0:
            return _two_arm_test(data.arms, sums, alternative)
    require_contrast(data.arms)
    table = risk_table(data, strata)
    weights = _weights(data, range(len(data.arms)), table, weight, strata, combine)
    return _test(table, data.arms, weights, alternative)


def logrank_each(batch: Batch, *, alternative: Alternative = "two-sided") -> LogRanks:
    """The plain `logrank` test of two arms in each sample of a batch, with no delayed entry.

    It gives arrays of the `statistic`, the `p_value` and the score's `variance`, which are NaN
    where `logrank` would say why there is no test.

    Examples:
        >>> from simstudy import Batch, Sample
        >>> one, none = (Sample([1, 2], [event, 0], [0, 1]) for event in (1, 0))
        >>> logrank_each(Batch([one, none])).statistic.tolist()
        [1.0, nan]
    """
    if len(batch.rows.arms) != 2 or batch.rows.entry is not None:
        raise InputError("logrank_each needs two arms and no delayed entry; use logrank")
    sums = _sum_plain_scores(*in_order(batch.rows, batch.order), batch.starts.copy())
    variance = np.where(sums[:, 3, 1] > 0, sums[:, 3, 1], np.nan)
    z = (sums[:, 1, 1] - sums[:, 0, 1]) / np.sqrt(variance)
    return LogRanks(
        statistic=z * z if alternative == "two-sided" else z,
        p_value=normal_p_each(z, alternative),
        variance=variance,
    )


def logrank_pairs(
    data: Sample,
    weight: Weight | None = None,
    *,
    strata: Sequence[str] = (),
    combine: Combine = "scores",
    alternative: Alternative = "two-sided",
    pairs: Literal["reference", "all"] = "reference",
    adjust: Adjustment = "holm",
) -> list[PairTest]:
    """Test each arm against the reference, or every pair, with p-values adjusted for their number.

    A pair with no answer still counts in that number.

    Examples:
        >>> tests = logrank_pairs(Sample([1, 2, 3], [1, 1, 1], ["a", "b", "c"]))
        >>> [(test.arm, round(test.unadjusted_p, 3), round(test.p_value, 3)) for test in tests]
        [('b', 0.317, 0.635), ('c', 0.317, 0.635)]
    """
    require_choice("pairs", pairs, ("reference", "all"))
    require_choice("adjustment", adjust, get_args(Adjustment))
    require_strata(combine, strata)
    require_contrast(data.arms)
    table = risk_table(data, strata)
    chosen = [p for p in combinations(range(len(data.arms)), 2) if pairs == "all" or p[0] == 0]
    tests: list[tuple[float, float, str | None]] = []
    for first, second in chosen:
        labels = data.arms[first], data.arms[second]
        try:
            both = two_arms(table, first, second)
            weights = _weights(data, (first, second), both, weight, strata, combine)
            test = _test(both, labels, weights, alternative)
            tests.append((test.statistic, test.p_value, None))
        except Undefined as reason:
            tests.append((math.nan, math.nan, str(reason)))
    adjusted = _adjusted(np.array([test[1] for test in tests]), adjust).tolist()
    return [
        PairTest(
            arm=data.arms[pair[1]],
            reference=data.arms[pair[0]],
            statistic=statistic,
            unadjusted_p=raw,
            p_value=p_value,
            failure=failure,
        )
        for pair, (statistic, raw, failure), p_value in zip(chosen, tests, adjusted, strict=True)
    ]


def two_arms(table: RiskTable, reference: int, arm: int) -> RiskTable:
    """The table of two arms alone."""
    if (reference, arm, len(table.at_risk)) == (0, 1, 2):
        return table
    counts = np.array([[rows[reference], rows[arm]] for rows in table[1:4]])
    counts.setflags(write=False)
    return RiskTable(
        time=table.time,
        at_risk=counts[0],
        events=counts[1],
        censored=counts[2],
        bounds=table.bounds,
    )


def no_information(table: RiskTable, arms: Sequence[str]) -> Undefined:
    """Why a test's variance is zero."""
    for label, at_risk in zip(arms, table.at_risk, strict=True):
        if not at_risk.any():
            return Undefined(f"arm '{label}' has no subjects")
    if not table.events.any():
        return Undefined("there are no events")
    return Undefined(
        "the variance is zero: no event with any weight has two arms at risk and a survivor"
    )


def _weights(
    data: Sample,
    arms: Sequence[int],
    table: RiskTable,
    weight: Weight | None,
    strata: Sequence[str],
    combine: Combine,
) -> Floats:
    if weight is None and combine == "scores":
        return _EQUAL
    weights = weigh(table, weight or Weight())
    return combined_weights(weights, table, combine, data=data, strata=strata, arms=arms)


def _test(
    table: RiskTable, arms: tuple[str, ...], weights: Floats, alternative: Alternative
) -> LogRank:
    sums = _sum_scores(table.at_risk, table.events, weights)
    if len(arms) == 2:
        if sums.item(3, 1) <= 0:
            raise no_information(table, arms)
        return _two_arm_test(arms, sums, alternative)
    if alternative != "two-sided":
        raise InputError("a one-sided log-rank test needs two arms; test more pair by pair")
    used = sums[2:].diagonal() > 0
    if not used.any():
        raise no_information(table, arms)
    statistic, df = _quadratic_form((sums[0] - sums[1])[used], sums[2:][used][:, used])
    return LogRank(
        arms=arms, statistic=statistic, df=df, p_value=chi_square_p(statistic, df), _sums=sums
    )


def _two_arm_test(arms: tuple[str, ...], sums: Floats, alternative: Alternative) -> LogRank:
    z = (sums.item(1, 1) - sums.item(0, 1)) / math.sqrt(sums.item(3, 1))
    return LogRank(
        arms=arms,
        statistic=z * z if alternative == "two-sided" else z,
        df=1,
        p_value=normal_p(z, alternative),
        _sums=sums,
    )


def _quadratic_form(score: Floats, covariance: Floats) -> tuple[float, int]:
    """U' V^- U and the rank of V, on the scale of correlations so that a small arm counts."""
    scale = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    kept = values > 1e-9
    return float((((score / scale) @ vectors[:, kept]) ** 2 / values[kept]).sum()), int(kept.sum())


def _adjusted(p: Floats, adjust: Adjustment) -> Floats:
    if adjust == "none":
        return p
    if adjust == "bonferroni":
        return np.minimum(len(p) * p, 1.0)
    if adjust == "sidak":
        with np.errstate(divide="ignore"):
            return -np.expm1(len(p) * np.log1p(-p))
    order, adjusted = p.argsort(), np.empty(len(p))  # NaN sorts last, and so spoils no other
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1.0)


@kernel
def _sum_scores(at_risk: Floats, events: Floats, weights: Floats) -> Floats:
    """Rows of observed, expected, and then the covariance matrix. No weights mean equal ones."""
    arms, times = at_risk.shape
    sums = np.zeros((2 + arms, arms))
    for j in range(times):
        n = d = 0.0
        for k in range(arms):
            n += at_risk[k, j]
            d += events[k, j]
        if d == 0:
            continue
        w = weights[j] if len(weights) else 1.0
        hazard = w * d / n
        spread = w * hazard * (n - d) / (n * (n - 1)) if n > 1 else 0.0
        for k in range(arms):
            sums[0, k] += w * events[k, j]
            sums[1, k] += hazard * at_risk[k, j]
            for other in range(k):
                sums[2 + k, other] -= spread * at_risk[k, j] * at_risk[other, j]
    for k in range(arms):
        for other in range(k):
            sums[2 + other, k] = sums[2 + k, other]
            sums[2 + k, k] -= sums[2 + k, other]
            sums[2 + other, other] -= sums[2 + k, other]
    return sums


@kernel
def _sum_plain_scores(time: Floats, event: Booleans, arm: Integers, starts: Integers) -> Floats:
    """The same for two arms and equal weights, in one pass over sorted rows, with no table.

    It does so for each of some samples, whose rows begin at `starts`.
    """
    sums = np.empty((len(starts) - 1, 4, 2))
    for k in range(len(sums)):
        start, stop = starts[k], starts[k + 1]
        n1 = d = events = observed = 0
        expected = variance = 0.0
        for row in range(stop - 1, start - 1, -1):
            n = stop - row
            n1 += arm[row]
            d += event[row]
            observed += event[row] * arm[row]
            if row == start or time[row - 1] != time[row]:
                share = n1 / n
                expected += d * share
                variance += d * share * (1 - share) * (n - d) / max(n - 1, 1)
                events += d
                d = 0
        sums[k, 0, 0], sums[k, 0, 1] = events - observed, observed
        sums[k, 1, 0], sums[k, 1, 1] = events - expected, expected
        sums[k, 2, 0] = sums[k, 3, 1] = variance
        sums[k, 2, 1] = sums[k, 3, 0] = -variance
    return sums
