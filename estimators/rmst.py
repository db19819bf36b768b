"""Restricted mean survival time."""

from collections.abc import Iterator
from typing import Annotated, Literal

from annotated_types import Gt, Predicate

from simstudy import Details, Estimand, Estimate, Plot, Sample, Undefined, survival


def _check_ratio(margins: dict[str, float]) -> bool:
    if not margins.get("ratio", 1) > 0:
        raise ValueError("the margin of a ratio should be above 0: give 0.95, and not its log")
    return True


Margins = Annotated[dict[Literal["difference", "ratio"], float], Predicate(_check_ratio)]


def rmst(
    data: Sample,
    *,
    horizon: Annotated[float, Gt(0)] | None = None,
    cap: bool = False,
    alternative: survival.Alternative = "two-sided",
    null_value: float | Margins = 0.0,
    alpha: float = 0.05,
) -> list[Estimate | Details]:
    """Restricted mean survival time: the difference, the ratio, and each arm's own.

    The true values are those at the horizon that a replicate really uses.

    Args:
        horizon: the time up to which survival counts; by default, the least of the arms' largest
            observed times.
        cap: shorten the horizon to that time where follow-up does not reach it, instead of failing.
        alternative: `benefit` or `harm` for one-sided tests.
        null_value: the margin: the difference that is tested against, such as -18. For the ratio,
            or for both, write `{difference: -18, ratio: 0.95}`. A margin for the ratio alone makes
            the ratio the main target.
    """
    level = survival.interval_level(alpha, alternative)
    margins = {"difference": 0.0, "ratio": 1.0}
    margins.update(
        null_value.items() if isinstance(null_value, dict) else {"difference": null_value}
    )
    contrasts = [("difference", survival.rmst_difference), ("ratio", survival.rmst_ratio)]
    if isinstance(null_value, dict) and list(null_value) == ["ratio"]:
        contrasts.reverse()
    if cap or horizon is None:
        horizon = survival.rmst_horizon(data, horizon)
    results: list[Estimate | Details] = []
    for arm, mark in survival.arm_contrasts(data) if len(data.arms) > 1 else ():
        for kind, compare in contrasts:
            margin, estimand = margins[kind], Estimand(f"rmst_{kind}", arm, time=horizon)
            target = Estimate(kind + mark, estimand=estimand, null_value=margin)
            try:
                contrast = compare(
                    data, horizon, arm, level=level, alternative=alternative, null_value=margin
                )
                target.statistic, target.p_value = contrast.z, contrast.p_value
                target.estimate, target.se = contrast.estimate, contrast.se
                target.lower, target.upper = contrast.lower, contrast.upper
            except Undefined as reason:
                target.failure = str(reason)
            results.append(target)
    for arm, label in enumerate(data.arms):
        estimand = Estimand("rmst", arm, time=horizon)
        target = Estimate(f"rmst[{label}]", estimand=estimand, null_value=None)
        try:
            mean = survival.rmst(data, horizon, arm)
            target.estimate, target.se = mean.estimate, mean.se
            target.lower, target.upper = mean.limits(level)
        except Undefined as reason:
            target.failure = str(reason)
        results.append(target)
    return [*results, Details(lambda: _details(data, horizon, level))]


def _details(data: Sample, horizon: float, level: float) -> Iterator[Estimate | Plot]:
    yield Estimate("horizon", estimate=horizon, null_value=None)
    figure = survival.plot_kaplan_meier(data, level=level)
    figure.axes[0].axvline(horizon, color="0.4", linewidth=0.8, linestyle=":")
    yield Plot("kaplan_meier", figure)
