"""Simultaneous bands for differences between direct adjusted curves (Wang and Zhang 2016)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simstudy.survival.adjusted.band_weights import BandWeight
from simstudy.survival.adjusted.follow_up import Beyond, check_beyond
from simstudy.survival.adjusted.influence import error_covariance, influence
from simstudy.survival.adjusted.leverage import Correction
from simstudy.survival.adjusted.model import Piecewise, arm_model
from simstudy.survival.adjusted.multipliers import Shocks
from simstudy.survival.adjusted.population import Average, Over, check_average, standard_designs
from simstudy.survival.adjusted.simultaneous import (
    BandOptions,
    BandTransform,
    CurveErrors,
    DifferenceBand,
    Multiplicity,
    Multiplier,
    wild_bands,
)
from simstudy.survival.adjusted.window import Pairs, StopRule
from simstudy.survival.arms import takes_arms
from simstudy.survival.inference import Alternative
from simstudy.survival.sample import Floats, Sample


@takes_arms
def difference_bands(
    data: Sample,
    covariates: Sequence[str] = (),
    *,
    rng: np.random.Generator,
    level: float = 0.95,
    draws: int = 2000,
    start: float = 0.0,
    min_events: int = 1,
    stop: float | StopRule = "at_risk",
    at_risk: int = 10,
    times: Sequence[float] = (),
    weight: BandWeight = "auto",
    powers: tuple[float, float] = (1.0, 0.0),
    transform: BandTransform = "auto",
    multiplier: Multiplier = "auto",
    pairs: Pairs = "reference",
    multiplicity: Multiplicity = "joint",
    average: Average = "sample",
    over: Over | None = None,
    at: Mapping[str, Any] | None = None,
    stratified: bool = True,
    piecewise: Piecewise | None = None,
    correction: Correction = "none",
    beyond: Beyond = "fail",
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
) -> tuple[DifferenceBand, ...]:
    """A band for each pair of arms, by the wild bootstrap of sup_t K(t) |error(t)|.

    `band_window` describes `start`, `min_events`, `stop` and `at_risk`, and `adjusted_curves` the
    options from `average` to `beyond`.

    Args:
        times: in place of a window, the only times at which the band is to hold.
        weight: K(t). `standardised`: 1 / se. `unweighted`: 1. `at_risk`: the share of the sample
            at risk. `survival`: S^p (1 - S)^q of the pooled Kaplan-Meier curve, for `powers`.
            `auto` is unweighted with `stop="at_risk"` and no transform, and otherwise standardised.
        transform: for a standardised band, the scale on which each arm's share of the limits is
            symmetric. `auto` is `arcsine` with a `correction`, and otherwise `linear`.
        multiplier: the distribution of each event's multiplier: standard `normal`, or `poisson`
            of mean 1, centred. `auto` is normal with `stop="last_event"`, and otherwise Poisson.
        multiplicity: `joint` takes the supremum over the pairs too, so that all bands hold at
            once; `bonferroni` divides the error among them; `none` gives each its own level.
        alternative: on which side of `null_value` the band must lie somewhere, to reject.

    Examples:
        At 9 weeks, Breslow's curves differ by exp(-1/11) - exp(-2/12 - 2/10):

        >>> (band,) = difference_bands(leukaemia, stop=30, rng=np.random.default_rng(1))
        >>> band.time[:2].tolist(), round(float(band.estimate[0]), 3), band.reject
        ([9.0, 12.0], 0.22, False)
    """
    check_average(average, over, at)
    check_beyond(beyond, stratified)

    def errors_at(time: Floats) -> CurveErrors:
        model = arm_model(data, covariates, stratified, piecewise, correction=correction)
        designs = standard_designs(data, model.terms, over, at)
        survival, loadings, of_hazards = influence(model, designs, time, average == "population")

        def variance(error: Floats) -> Floats:
            out = np.empty(len(time))
            error_covariance(error, error, of_hazards, out)
            return out

        events = model.events
        shocks = Shocks(
            time=events.time,
            slot=events.slot[:, None],
            jump=events.error[:, None],
            score=events.score,
            slots=model.slots,
        )
        return CurveErrors(curves=survival, loadings=loadings, shocks=shocks, variance=variance)

    options = BandOptions(
        level=level,
        draws=draws,
        start=start,
        min_events=min_events,
        stop=stop,
        beyond=beyond,
        at_risk=at_risk,
        times=times,
        weight=weight,
        powers=powers,
        transform=transform,
        correction=correction,
        multiplier=multiplier,
        pairs=pairs,
        multiplicity=multiplicity,
        alternative=alternative,
        null_value=null_value,
    )
    return wild_bands(data, errors_at, options, rng)
