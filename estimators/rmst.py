"""Restricted mean survival time."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Any, Literal

from annotated_types import Gt, Predicate

from simstudy import Details, Estimand, Estimate, Plot, Sample, Undefined, survival
from simstudy.options import Arm, Covariates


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
    covariates: Covariates = (),
    stratified: bool = True,
    average: Literal["sample", "population"] = "sample",
    over: Arm | None = None,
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
        covariates: what to adjust for. The areas are then under the direct adjusted curves of a
            Cox model, and otherwise under Kaplan-Meier's.
        stratified: false makes that model's hazard ratio between arms constant.
        average: over this sample's covariates, or over their population.
        over: average over the subjects of this arm alone.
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
    if cap or horizon is None:
        horizon = survival.rmst_horizon(data, horizon)
    mean_of: Callable[..., survival.RestrictedMean] = partial(survival.rmst, data, horizon)
    difference: Callable[..., survival.ArmContrast] = partial(
        survival.rmst_difference, data, horizon
    )
    ratio: Callable[..., survival.ArmContrast] = partial(survival.rmst_ratio, data, horizon)
    whom, curves = survival.averaged_over(bool(covariates), average, over, None), None
    if covariates:
        model: dict[str, Any] = {"stratified": stratified, "average": average, "over": over}
        means = survival.adjusted_rmst(data, horizon, covariates, **model)
        mean_of, difference, ratio = means.mean, means.difference, means.ratio
        curves = partial(survival.adjusted_curves, data, covariates, **model)
    elif not stratified or whom["average"] != "crude":
        raise survival.InputError("stratified, average and over need covariates to adjust for")
    contrasts = [("difference", difference), ("ratio", ratio)]
    if isinstance(null_value, dict) and list(null_value) == ["ratio"]:
        contrasts.reverse()
    results: list[Estimate | Details] = []
    for arm, mark in survival.arm_contrasts(data) if len(data.arms) > 1 else ():
        for kind, compare in contrasts:
            margin, estimand = margins[kind], Estimand(f"rmst_{kind}", arm, time=horizon, **whom)
            target = Estimate(kind + mark, estimand=estimand, null_value=margin)
            try:
                contrast = compare(arm, level=level, alternative=alternative, null_value=margin)
                target.statistic, target.p_value = contrast.z, contrast.p_value
                target.estimate, target.se = contrast.estimate, contrast.se
                target.lower, target.upper = contrast.lower, contrast.upper
            except Undefined as reason:
                target.failure = str(reason)
            results.append(target)
    for arm, label in enumerate(data.arms):
        estimand = Estimand("rmst", arm, time=horizon, **whom)
        target = Estimate(f"rmst[{label}]", estimand=estimand, null_value=None)
        try:
            mean = mean_of(arm)
            target.estimate, target.se = mean.estimate, mean.se
            target.lower, target.upper = mean.limits(level)
        except Undefined as reason:
            target.failure = str(reason)
        results.append(target)
    return [*results, Details(lambda: _details(data, horizon, level, curves))]


def _details(
    data: Sample,
    horizon: float,
    level: float,
    adjusted: Callable[[], survival.AdjustedCurves] | None,
) -> Iterator[Estimate | Plot]:
    yield Estimate("horizon", estimate=horizon, null_value=None)
    if adjusted:
        figure = survival.plot_adjusted_curves(adjusted(), data, level)
    else:
        figure = survival.plot_kaplan_meier(data, level=level)
    figure.axes[0].axvline(horizon, color="0.4", linewidth=0.8, linestyle=":")
    yield Plot("curves" if adjusted else "kaplan_meier", figure)
