"""The Aalen-Johansen estimator."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

from annotated_types import Ge, Le

from simstudy import Curve, Details, Estimand, Estimate, Plot, Sample, Table, survival
from simstudy.options import Arm, Refers, Times


def cumulative_incidence(
    data: Sample,
    *,
    times: Times = (),
    transform: survival.Transform = "log-log",
    cluster: Annotated[bool | str, Refers.COVARIATE] = False,
    pairs: Literal["reference", "all"] | Sequence[tuple[Arm, Arm]] = "reference",
    alternative: survival.Alternative = "two-sided",
    null_value: Annotated[float, Ge(-1), Le(1)] = 0.0,
    alpha: float = 0.05,
) -> list[Estimate | Curve | Details]:
    """Aalen-Johansen risk of the event under competing risks, and the arms' difference and ratio.

    Args:
        times: where to estimate; with none, the whole curves and their differences.
        transform: the scale of each arm's interval. That of a difference is linear, and that of a
            ratio is the log.
        cluster: allow for dependence within the groups of this covariate; or, if true, within the
            sample's own clusters.
        pairs: every arm against the reference, all pairs, or a list of [arm, reference].
        alternative: the side of the tests of differences and ratios. Benefit is a lower risk.
        null_value: the margin: the difference that is tested against, such as 0.1. A whole curve
            rejects if its limits leave the margin at some time.
    """
    level, compared = survival.interval_level(alpha, alternative), survival.arm_pairs(data, pairs)
    if not compared and (null_value or alternative != "two-sided"):
        raise survival.InputError("a one-sided alternative or a null_value needs two arms")
    fit = survival.aalen_johansen(data, times or None, cluster=cluster)

    def curves(whole: survival.RiskCurves) -> Iterator[Curve]:
        for each in whole.series(compared, level, transform):
            yield Curve(**each.steps(null_value), estimand=Estimand(*each.quantity))

    def details() -> Iterator[Curve | Table | Plot]:
        whole = survival.aalen_johansen(data, cluster=cluster) if times else fit
        if times:
            yield from curves(whole)
        yield Table("causes", survival.cause_counts(data))
        yield Plot(
            "cumulative_incidence", lambda: survival.plot_risk_curves(whole, data, level, transform)
        )
        if compared:
            yield Plot(
                "difference", lambda: survival.plot_risk_differences(whole, data, level, pairs)
            )

    if not times:
        return [*curves(fit), Details(details)]
    points = [
        Estimate(
            **each.point(time, alternative, null_value), estimand=Estimand(*each.quantity, time)
        )
        for each in fit.series(compared, level, transform, ratios=True)
        for time in dict.fromkeys(times)
    ]
    return [*points, Details(details)]
