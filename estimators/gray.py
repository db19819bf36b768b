"""Gray's test."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from annotated_types import Ge, Le

from simstudy import Details, Estimate, Plot, Sample, Table, survival
from simstudy.options import Covariates


def gray(
    data: Sample,
    *,
    rho: Annotated[float, Ge(-10), Le(10)] = 0.0,
    strata: Covariates = (),
    alternative: survival.Alternative = "two-sided",
    pairs: Literal["reference", "all"] = "reference",
    adjust: survival.Adjustment = "holm",
) -> list[Estimate | Details]:
    """Gray's test of equal cumulative incidence under competing risks, for two arms or more.

    The statistic is the chi-square when two-sided, and otherwise a z that is positive when the arm
    has the lower risk. With more than two arms, tests of pairs follow the overall test, which has
    no one-sided form.

    Args:
        rho: the power of 1 - F(t-) in the weight, for the pooled risk F. Above 0 it stresses early
            times, and below 0 late ones.
        strata: covariates within whose values the arms are compared.
        alternative: `benefit` or `harm` for a one-sided test.
        pairs: with more than two arms, each against the `reference`, or `all` pairs.
        adjust: how the pairs' p-values allow for their number.
    """
    options: dict[str, Any] = {"rho": rho, "strata": strata, "alternative": alternative}
    results, test = [], None
    if len(data.arms) <= 2 or alternative == "two-sided":
        test = survival.gray_test(data, **options)
        results.append(Estimate("test", statistic=test.statistic, p_value=test.p_value))
        if len(data.arms) == 2:
            results[0].information = float(test.covariance[1, 1])
    if len(data.arms) > 2:
        for pair in survival.gray_pairs(data, pairs=pairs, adjust=adjust, **options):
            against = "" if pair.reference == data.arms[0] else f" vs {pair.reference}"
            result = Estimate(f"test[{pair.arm}{against}]", joint=adjust != "none")
            result.statistic, result.p_value = pair.statistic, pair.p_value
            result.failure = pair.failure
            results.append(result)

    def details() -> Iterator[Table | Plot]:
        counts = survival.cause_counts(data)
        yield Table("causes", counts)
        if test is not None:
            scores = {"score": test.score, "variance": test.covariance.diagonal(), "df": test.df}
            yield Table("scores", counts[["arm"]].assign(**scores))
        curves = survival.aalen_johansen(data)
        yield Plot("cumulative_incidence", lambda: survival.plot_risk_curves(curves, data))

    return [*results, Details(details)]
