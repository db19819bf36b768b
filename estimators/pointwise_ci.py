from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Annotated, Literal

from annotated_types import Ge, Le

from simstudy import Curve, Details, Estimand, Estimate, Plot, Sample, Table, Undefined, survival
from simstudy.options import Arm, Covariates, Pattern, Population, Refers, Time, Times


def pointwise_ci(
    data: Sample,
    *,
    covariates: Covariates = (),
    times: Times = (),
    correction: Literal["none", "leverage"] = "none",
    method: Literal["direct", "mean_covariate"] = "direct",
    stratified: bool = True,
    beyond: Literal["fail", "model", "carry"] = "fail",
    baseline: Literal["breslow", "product_limit"] = "breslow",
    piecewise: Annotated[dict[str, Time | Times], Refers.COVARIATE] | None = None,
    average: Literal["sample", "population", "pattern"] = "sample",
    over: Arm | None = None,
    at: Pattern | Population | None = None,
    transform: survival.Transform = "log-log",
    pairs: Literal["reference", "all"] | Sequence[tuple[Arm, Arm]] = "reference",
    any_time: bool = False,
    start: Time = 0.0,
    min_events: Annotated[int, Ge(1)] = 1,
    stop: Literal["at_risk", "last_event"] | Time = "at_risk",
    at_risk: Annotated[int, Ge(1)] = 10,
    alternative: survival.Alternative = "two-sided",
    null_value: Annotated[float, Ge(-1), Le(1)] = 0.0,
    alpha: float = 0.05,
) -> list[Estimate | Curve | Details]:
    """Pointwise intervals for adjusted or Kaplan-Meier survival, and for the arms' difference.

    The adjusted curves and their variances are those of Zhang, Loberiza, Klein and Zhang (2007).

    Args:
        covariates: what to adjust for; with none, the stratified curves are Kaplan-Meier's.
        times: where to estimate; with none, the whole curves.
        correction: `leverage` makes up for the variance's shortfall in small samples.
        method: average the subjects' curves, or take the curve of their average covariates.
        stratified: false makes the hazard ratio between arms constant.
        beyond: past an arm's follow-up, `model` estimates its curve while any arm is followed
            (with `stratified: false`), and `carry` holds its last value.
        baseline: the Cox model's baseline hazard.
        piecewise: the times at which a covariate's hazard ratio changes, such as `{kps: [1.5]}`.
        average: over this sample's covariates, over their population, or for the pattern `at`.
        over: average over the subjects of this arm alone.
        at: one subject's covariates, such as `{age: 60, stage: III}`; with lists, those of a
            standard population to average over.
        transform: the scale of each arm's interval; that of a difference is linear.
        pairs: every arm against the reference, all pairs, or a list of [arm, reference].
        any_time: add the target `any_time`, which judges the pointwise limits of the difference
            as if they were a band.
        start: the start of the window of `any_time`, as for `band`.
        min_events: how many events every arm must have had before it starts.
        stop: its end, as for `band`.
        at_risk: with `stop: at_risk`, the least number that every arm must have at risk.
        alternative: the side of the test of a difference.
        null_value: the margin: the difference that is tested against, such as -0.1. A whole curve
            rejects if its limits leave the margin at some time.
    """
    if not any_time and (start, min_events, stop, at_risk) != (0, 1, "at_risk", 10):
        raise survival.InputError(
            "start, min_events, stop and at_risk set the window of any_time, which is off"
        )
    level, adjusted = survival.interval_level(alpha, alternative), bool(covariates or piecewise)
    whom = survival.averaged_over(adjusted, average, over, at)
    fit: Callable[..., survival.AdjustedCurves] = partial(
        survival.unadjusted_curves, data, beyond=beyond
    )
    if adjusted or not stratified or whom["average"] == "pattern":
        fit = partial(
            survival.adjusted_curves,
            data,
            covariates,
            method=method,
            baseline=baseline,
            average=average,
            over=over,
            at=at,
            stratified=stratified,
            piecewise=piecewise,
            correction=correction,
            beyond=beyond,
        )
    elif correction != "none":
        raise survival.InputError(
            "with no covariates the curves are Kaplan-Meier's, and Greenwood's variance already "
            "allows for leverage; leave out correction"
        )
    compared = survival.arm_pairs(data, pairs)

    def as_curve(each: survival.PointwiseCurve) -> Curve:
        return Curve(**each.steps(null_value), estimand=Estimand(*each.quantity, **whom))

    def over_window() -> list[Estimate | Curve]:
        try:
            window = survival.band_window(
                data,
                start,
                stop,
                at_risk,
                pairs,
                min_events=min_events,
                beyond="fail" if isinstance(stop, str) else beyond,
            )
        except Undefined as reason:
            labels = [each.label for each in series[: len(compared)]]
            return [Estimate(_any_time(label), failure=str(reason)) for label in labels]
        within = fit(times=window.time, extend=True)
        found = [within.difference(*pair, level) for pair in compared]
        return [as_curve(e._replace(label=_any_time(e.label), stop=window.stop)) for e in found]

    def details() -> Iterator[Estimate | Curve | Table | Plot]:
        whole = fit()
        yield from (Estimate(**ratio) for ratio in whole.hazard_ratios(level))
        if times:
            yield from map(as_curve, whole.series(compared, level, transform))
        yield Table("adjsurv", survival.sas_table(whole))
        yield Plot("curves", lambda: survival.plot_adjusted_curves(whole, data, level, transform))
        if compared:
            yield Plot(
                "difference", lambda: survival.plot_adjusted_differences(whole, data, level, pairs)
            )

    series = fit(times=times or None, extend=True).series(compared, level, transform)
    points = [
        Estimate(
            **each.point(time, alternative, null_value),
            estimand=Estimand(*each.quantity, time, **whom),
        )
        for each in series
        for time in dict.fromkeys(times)
    ]
    curves = [] if times else map(as_curve, series)
    return [*points, *(over_window() if any_time else []), *curves, Details(details)]


def _any_time(label: str) -> str:
    return "any_time" + label.removeprefix("difference")
