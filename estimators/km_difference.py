"""The landmark test."""

from typing import Annotated, Literal

from annotated_types import Ge, Le, MinLen

from simstudy import Details, Estimand, Estimate, Plot, Sample, Undefined, survival
from simstudy.options import Margin, Times


def km_difference(
    data: Sample,
    *,
    times: Annotated[Times, MinLen(1)],
    alternative: survival.Alternative = "two-sided",
    null_value: Annotated[Margin, Ge(-1), Le(1)] = 0.0,
    alpha: float = 0.05,
    test: Literal["linear", "log-log"] = "linear",
) -> list[Estimate | Details]:
    """Difference in Kaplan-Meier survival at fixed times (the landmark or milestone test).

    Args:
        times: when the arms are compared.
        alternative: `benefit` or `harm` for a one-sided test.
        null_value: the margin: the difference that is tested against, such as -0.1.
        test: the scale of the test; the estimate and limits are always those of the difference.
    """
    level = survival.interval_level(alpha, alternative)
    results: list[Estimate | Details] = []
    for arm, mark in survival.arm_contrasts(data):
        for time in dict.fromkeys(times):
            estimand = Estimand("survival_difference", arm, time=time)
            target = Estimate(
                f"difference{mark}({time:.15g})", estimand=estimand, null_value=null_value
            )
            try:
                gap = survival.km_difference(
                    data,
                    time,
                    arm,
                    level=level,
                    alternative=alternative,
                    null_value=null_value,
                    test=test,
                )
                target.estimate, target.se = gap.estimate, gap.se
                target.lower, target.upper = gap.lower, gap.upper
                target.statistic, target.p_value = gap.z, gap.p_value
            except Undefined as reason:
                target.failure = str(reason)
            results.append(target)
    return [
        *results,
        Details(
            lambda: [Plot("kaplan_meier", lambda: survival.plot_kaplan_meier(data, level=level))]
        ),
    ]
