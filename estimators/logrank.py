"""The log-rank test and its weighted forms."""

from collections.abc import Iterator
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Le

from simstudy import Batch, Details, Estimate, Estimates, Plot, Sample, Table, batch_of, survival
from simstudy.options import Covariates, Time


def logrank(
    data: Sample,
    *,
    weight: survival.WeightName = "equal",
    rho: Annotated[float, Ge(0)] | None = None,
    gamma: Annotated[float, Ge(0)] | None = None,
    t_star: Time | None = None,
    s_star: Annotated[float, Gt(0), Le(1)] | None = None,
    zero_before: Time | None = None,
    strata: Covariates = (),
    combine: survival.Combine = "scores",
    alternative: survival.Alternative = "two-sided",
    pairs: Literal["reference", "all"] = "reference",
    adjust: survival.Adjustment = "holm",
) -> list[Estimate | Details]:
    """Log-rank test of equal hazards: weighted, stratified, for two arms or more.

    The statistic is the chi-square when two-sided, and otherwise a z that is positive when the arm
    does better. With more than two arms, tests of pairs follow the overall test, which has no
    one-sided form.

    Args:
        weight: how much each event time counts.
        rho: the power of S(t-) in the `fleming_harrington` weight; stresses early times.
        gamma: the power of 1 - S(t-) in that weight; stresses late times.
        t_star: the time until which the `modest` weight 1 / S(t-) grows.
        s_star: in place of `t_star`, the pooled survival at which that weight stops growing.
        zero_before: events before this time have no weight.
        strata: covariates within whose values the arms are compared.
        combine: how strata are combined: by summing their `scores`, by their `z` statistics, or
            by their `size`.
        alternative: `benefit` or `harm` for a one-sided test.
        pairs: with more than two arms, each against the `reference`, or `all` pairs.
        adjust: how the pairs' p-values allow for their number.
    """
    plain = weight == "equal" and {rho, gamma, t_star, s_star, zero_before} == {None}
    weights = None if plain else survival.Weight(weight, rho, gamma, t_star, s_star, zero_before)
    results: list[Estimate | Details] = []
    test = None
    if len(data.arms) <= 2 or alternative == "two-sided":
        test = survival.logrank(
            data, weights, strata=strata, combine=combine, alternative=alternative
        )
        overall = Estimate("test", statistic=test.statistic, p_value=test.p_value)
        if len(data.arms) == 2 and combine == "scores":
            overall.information = float(test.covariance[1, 1])
        results.append(overall)
    pair_tests = []
    if len(data.arms) > 2:
        pair_tests = survival.logrank_pairs(
            data,
            weights,
            strata=strata,
            combine=combine,
            alternative=alternative,
            pairs=pairs,
            adjust=adjust,
        )
    for pair in pair_tests:
        against = "" if pair.reference == data.arms[0] else f" vs {pair.reference}"
        results.append(
            Estimate(
                f"test[{pair.arm}{against}]",
                statistic=pair.statistic,
                p_value=pair.p_value,
                failure=pair.failure,
                joint=adjust != "none",
            )
        )
    results.append(Details(lambda: _details(data, test, pair_tests)))
    return results


@batch_of(logrank)
def _in_batch(batch: Batch, *, alternative: survival.Alternative) -> Estimates:
    tests = survival.logrank_each(batch, alternative=alternative)
    return Estimates(
        "test", statistic=tests.statistic, p_value=tests.p_value, information=tests.variance
    )


def _details(
    data: Sample, test: survival.LogRank | None, pair_tests: list[survival.PairTest]
) -> Iterator[Table | Plot]:
    import pandas as pd

    if test is not None:
        yield Table("observed_expected", test.frame.assign(df=test.df))
    if pair_tests:
        yield Table("pairs", pd.DataFrame(pair_tests))
    yield Table("kaplan_meier", survival.km_table(data))
    yield Plot("kaplan_meier", lambda: survival.plot_kaplan_meier(data))
