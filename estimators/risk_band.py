"""The simultaneous band for a difference in adjusted risks."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le

from simstudy import Curve, Details, Estimand, Estimate, Plot, Sample, Table, survival
from simstudy.options import Arm, Covariates, Draws, Margin, Pattern, Population, Time, Times


def risk_band(
    data: Sample,
    *,
    covariates: Covariates = (),
    correction: Literal["none", "leverage"] = "none",
    variance: Literal["model", "influence"] = "model",
    draws: Draws = 2000,
    start: Time = 0.0,
    min_events: Annotated[int, Ge(1)] = 1,
    stop: Literal["at_risk", "last_event"] | Time = "at_risk",
    at_risk: Annotated[int, Ge(1)] = 10,
    times: Times = (),
    weight: Literal["auto", "standardised", "unweighted", "at_risk"] = "auto",
    transform: Literal["auto", "linear", "arcsine", "log-log"] = "auto",
    multiplier: Literal["auto", "normal", "poisson"] = "auto",
    average: Literal["sample", "population", "pattern"] = "sample",
    over: Arm | None = None,
    at: Pattern | Population | None = None,
    stratified: bool = True,
    beyond: Literal["fail", "model", "carry"] = "fail",
    pairs: Literal["reference", "all"] | Sequence[tuple[Arm, Arm]] = "reference",
    multiplicity: Literal["joint", "bonferroni", "none"] = "joint",
    alternative: survival.Alternative = "two-sided",
    null_value: Annotated[Margin, Ge(-1), Le(1)] = 0.0,
    alpha: float = 0.05,
    rng: np.random.Generator,
) -> list[Curve | Estimate | Details]:
    """Simultaneous band and test for the difference in adjusted risk, under competing risks.

    It is `band` for the direct adjusted cumulative incidence, with a Cox model for each cause.

    Args:
        covariates: what to adjust for.
        correction: `leverage` makes up for the variance's shortfall in small samples.
        variance: `model` gives each event a multiplier, and `influence` each subject.
        draws: the number of simulated processes.
        start: the window's start, at the earliest.
        min_events: how many events of interest every arm must have had before the window starts.
        stop: the window's end: `at_risk`, `last_event` or a time.
        at_risk: with `stop: at_risk`, the least number that every arm must have at risk.
        times: in place of a window, the only times at which the band is to hold.
        weight: of the supremum: 1 / se, 1, or the share at risk. `auto` is as for `band`.
        transform: for a standardised band, the scale of each arm's share of the limits. `auto` is
            `arcsine` with a correction, and `linear` otherwise.
        multiplier: `auto` is `normal` with `stop: last_event`, and centred `poisson` otherwise.
        average: over this sample's covariates, over their population, or for the pattern `at`.
        over: average over the subjects of this arm alone.
        at: one subject's covariates, such as `{age: 60, stage: III}`; with lists, those of a
            standard population to average over.
        stratified: false makes each cause's hazard ratio between arms constant.
        beyond: past an arm's follow-up, `model` estimates its curve while any arm is followed
            (with `stratified: false`), and `carry` holds its last value.
        pairs: every arm against the reference, all pairs, or a list of [arm, reference].
        multiplicity: how several bands share alpha.
        alternative: `benefit` rejects only if the band lies below the null value at some time, and
            `harm` only if above.
        null_value: the difference that the band must leave at some time, to reject.
    """
    level = survival.interval_level(alpha, alternative)
    model: dict[str, Any] = {"average": average, "over": over, "at": at, "stratified": stratified}
    model |= {"variance": variance, "correction": correction, "beyond": beyond}
    window = {"start": start, "min_events": min_events, "stop": stop, "at_risk": at_risk}
    shape = {"times": times, "weight": weight, "transform": transform, "multiplier": multiplier}
    test = {"multiplicity": multiplicity, "alternative": alternative, "null_value": null_value}
    options: dict[str, Any] = model | window | shape | test
    bands = survival.risk_bands(
        data, covariates, rng=rng, level=level, draws=draws, pairs=pairs, **options
    )
    whom = survival.averaged_over(bool(covariates), average, over, at)
    results: list[Curve | Estimate | Details] = [
        Curve(
            **each.curve(),
            estimand=Estimand("risk_difference", each.arm, each.reference, **whom),
            null_value=null_value,
            joint=len(bands) > 1 and multiplicity != "none",
        )
        for each in bands
    ]
    if len(bands) > 1:
        least = min(bands, key=lambda each: each.p_value)
        decision: dict[str, Any] = {"p_value": least.p_value, "reject": least.reject}
        results.append(Estimate("any_difference", **decision, null_value=null_value))

    def details() -> Iterator[Estimate | Curve | Table | Plot]:
        yield from (Estimate(**fields) for each in bands for fields in each.numbers())
        curves = survival.direct_risks(data, covariates, **model)
        yield from (Curve(**curves.arm(arm, level).steps()) for arm in range(len(data.arms)))
        yield Table("causes", survival.cause_counts(data))
        yield Table("arms_differ", survival.differing_times(bands, data))
        yield Plot("adjusted_risks", lambda: survival.plot_risk_curves(curves, data, level))
        for each in bands:
            name = "band" if len(bands) == 1 else f"band_{each.arm + 1}_vs_{each.reference + 1}"
            yield Plot(name, partial(survival.plot_difference_band, each, data))

    return [*results, Details(details)]
