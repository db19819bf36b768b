from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le

from simstudy import Curve, Details, Estimand, Estimate, Plot, Sample, Table, survival
from simstudy.options import (
    Arm,
    Covariates,
    Draws,
    Margin,
    Pattern,
    Population,
    Refers,
    Time,
    Times,
)

Power = Annotated[float, Ge(0)]


def band(
    data: Sample,
    *,
    covariates: Covariates = (),
    correction: Literal["none", "leverage"] = "none",
    draws: Draws = 2000,
    start: Time = 0.0,
    min_events: Annotated[int, Ge(1)] = 1,
    stop: Literal["at_risk", "last_event"] | Time = "at_risk",
    at_risk: Annotated[int, Ge(1)] = 10,
    times: Times = (),
    weight: Literal["auto", "standardised", "unweighted", "at_risk", "survival"] = "auto",
    powers: tuple[Power, Power] = (1.0, 0.0),
    transform: Literal["auto", "linear", "arcsine", "log-log"] = "auto",
    multiplier: Literal["auto", "normal", "poisson"] = "auto",
    average: Literal["sample", "population", "pattern"] = "sample",
    over: Arm | None = None,
    at: Pattern | Population | None = None,
    stratified: bool = True,
    beyond: Literal["fail", "model", "carry"] = "fail",
    piecewise: Annotated[dict[str, Time | Times], Refers.COVARIATE] | None = None,
    pairs: Literal["reference", "all"] | Sequence[tuple[Arm, Arm]] = "reference",
    multiplicity: Literal["joint", "bonferroni", "none"] = "joint",
    alternative: survival.Alternative = "two-sided",
    null_value: Annotated[Margin, Ge(-1), Le(1)] = 0.0,
    alpha: float = 0.05,
    rng: np.random.Generator,
) -> list[Curve | Estimate | Details]:
    """Simultaneous band and test for the difference between direct adjusted survival curves.

    Wang and Zhang's (2016) wild bootstrap of a Cox model that is stratified by arm.

    Args:
        covariates: what to adjust for.
        correction: `leverage` makes up for the variance's shortfall in small samples.
        draws: the number of simulated processes.
        start: the window's start, at the earliest.
        min_events: how many events every arm must have had before the window starts.
        stop: the window's end: `at_risk`, `last_event` (the published simulation) or a time.
        at_risk: with `stop: at_risk`, the least number that every arm must have at risk.
        times: in place of a window, the only times at which the band is to hold.
        weight: of the supremum: 1 / se, 1, the share at risk, or S^p (1 - S)^q. `auto` is
            `unweighted` with `stop: at_risk` and no transform, and `standardised` otherwise.
        powers: p and q of the weight `survival`, where S is the pooled Kaplan-Meier curve.
        transform: for a standardised band, the scale of each arm's share of the limits. `auto` is
            `arcsine` with a correction, and `linear` otherwise.
        multiplier: `auto` is `normal` with `stop: last_event`, and centred `poisson` otherwise.
        average: over this sample's covariates, over their population, or for the pattern `at`.
        over: average over the subjects of this arm alone.
        at: one subject's covariates, such as `{age: 60, stage: III}`; with lists, those of a
            standard population to average over.
        stratified: false makes the hazard ratio between arms constant.
        beyond: past an arm's follow-up, `model` estimates its curve while any arm is followed
            (with `stratified: false`), and `carry` holds its last value.
        piecewise: the times at which a covariate's hazard ratio changes, such as `{kps: [1.5]}`.
        pairs: every arm against the reference, all pairs, or a list of [arm, reference].
        multiplicity: how several bands share alpha.
        alternative: `benefit` rejects only if the band lies above the null value at some time, and
            `harm` only if below.
        null_value: the difference that the band must leave at some time, to reject.
    """
    model: dict[str, Any] = {"average": average, "over": over, "at": at}
    model |= {
        "stratified": stratified,
        "piecewise": piecewise,
        "correction": correction,
        "beyond": beyond,
    }
    level = survival.interval_level(alpha, alternative)
    bands = survival.difference_bands(
        data,
        covariates,
        rng=rng,
        level=level,
        draws=draws,
        start=start,
        min_events=min_events,
        stop=stop,
        at_risk=at_risk,
        times=times,
        weight=weight,
        powers=powers,
        transform=transform,
        multiplier=multiplier,
        pairs=pairs,
        multiplicity=multiplicity,
        alternative=alternative,
        null_value=null_value,
        **model,
    )
    whom = survival.averaged_over(bool(covariates or piecewise), average, over, at)
    results: list[Curve | Estimate | Details] = []
    for each in bands:
        curve = Curve(
            **each.curve(),
            estimand=Estimand("survival_difference", each.arm, each.reference, **whom),
            null_value=null_value,
            joint=len(bands) > 1 and multiplicity != "none",
        )
        results.append(curve)
    if len(bands) > 1:
        least = min(bands, key=lambda each: each.p_value)
        results.append(
            Estimate(
                "any_difference", p_value=least.p_value, reject=least.reject, null_value=null_value
            )
        )
    return [*results, Details(lambda: _details(data, covariates, model, bands, level))]


def _details(
    data: Sample,
    covariates: Covariates,
    model: dict[str, Any],
    bands: Sequence[survival.DifferenceBand],
    level: float,
) -> Iterator[Estimate | Curve | Table | Plot]:
    curves = survival.adjusted_curves(data, covariates, **model)
    yield from (Estimate(**fields) for each in bands for fields in each.numbers())
    yield from (Estimate(**ratio) for ratio in curves.hazard_ratios(level))
    yield from (Curve(**curves.arm(arm, level).steps()) for arm in range(len(data.arms)))
    yield Table("arms_differ", survival.differing_times(bands, data))
    yield Table("survband", survival.sas_table(curves, bands))
    yield Plot("adjusted_curves", lambda: survival.plot_adjusted_curves(curves, data, level))
    for each in bands:
        name = "band" if len(bands) == 1 else f"band_{each.arm + 1}_vs_{each.reference + 1}"
        yield Plot(name, partial(survival.plot_difference_band, each, data))
