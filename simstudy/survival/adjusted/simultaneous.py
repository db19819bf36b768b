"""Simultaneous bands for differences between any curves whose errors are sums over events."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from simstudy.base.errors import InputError, require_choice
from simstudy.survival.adjusted.band_weights import BandWeight, band_weights, weighted_limits
from simstudy.survival.adjusted.follow_up import Beyond
from simstudy.survival.adjusted.leverage import Correction
from simstudy.survival.adjusted.multipliers import Shocks, suprema
from simstudy.survival.adjusted.skewed import SkewedLimits
from simstudy.survival.adjusted.window import (
    Pairs,
    StopRule,
    Window,
    arm_pairs,
    band_window,
    listed_window,
    pair_label,
)
from simstudy.survival.inference import Alternative, critical_z
from simstudy.survival.nonparametric.transforms import Transform
from simstudy.survival.sample import Floats, Sample

BandTransform = Literal["auto", "linear", "arcsine", "log-log"]
Multiplier = Literal["auto", "normal", "poisson"]
Multiplicity = Literal["none", "bonferroni", "joint"]
Quantity = Literal["survival", "risk"]

DEFAULT_MULTIPLIER: Multiplier = "poisson"
"""What `auto` means, except in the published variant, `stop="last_event"`, where it is normal."""
_MULTIPLIERS, _MULTIPLICITIES = get_args(Multiplier), get_args(Multiplicity)
_TRANSFORMS = get_args(BandTransform)
_SIDES = {"two-sided": 0, "benefit": 1, "harm": -1}
_MOST_DRAWS = 10_000_000


class DifferenceBand(NamedTuple):
    """Arm minus reference: `estimate[i]` holds from `time[i]` until the next time, or `stop`.

    The band is `estimate -+ critical / weight`, or -1 to 1 where the weight is 0. With a
    transform, it is made of each arm's limits at `critical` on that scale.

    Attributes:
        statistic: the largest weighted distance from the null value, on the alternative's side.
        p_value: the share of simulated suprema that reach it, adjusted as the band is; half of
            that share if one-sided.
        reject: whether the band leaves the null value anywhere on that side. It is the same as
            `p_value <= 1 - level`, or half that if one-sided.
        quantity: what the curves are. Benefit is more `survival`, or less `risk`.
        listed: whether the band holds at the times in `time` alone, and not between them.
        interval: with a transform, the pointwise limits on the same scale.
    """

    label: str
    arm: int
    reference: int
    time: Floats
    stop: float
    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats
    level: float
    critical: float
    statistic: float
    p_value: float
    reject: bool
    quantity: Quantity = "survival"
    listed: bool = False
    interval: tuple[Floats, Floats] | None = None

    def pointwise(self) -> tuple[Floats, Floats]:
        """The pointwise limits at the band's level, with no allowance for multiplicity."""
        if self.interval is not None:
            return self.interval
        margin = critical_z(self.level) * self.se
        return self.estimate - margin, self.estimate + margin

    def curve(self) -> dict[str, Any]:
        """The fields of a `Curve`: the estimate, the pointwise limits, the band and its test."""
        lower, upper = self.pointwise()
        same = "time", "estimate", "se", "stop", "statistic", "p_value", "reject"
        limits = {
            "lower": lower,
            "upper": upper,
            "band_lower": self.lower,
            "band_upper": self.upper,
        }
        fields = {name: getattr(self, name) for name in same}
        return {"target": self.label, "linear": self.listed, **fields, **limits}

    def numbers(self) -> list[dict[str, Any]]:
        """Fields of `Estimate`s: the band at any listed times, its critical value and window."""
        pair = self.label.removeprefix("difference")
        listed = np.column_stack((self.time, self.estimate, self.lower, self.upper)).tolist()
        rows = [
            {"target": f"band{pair}({time:.12g})", "estimate": value, "lower": low, "upper": high}
            for time, value, low, high in (listed if self.listed else ())
        ]
        rows.append({"target": f"critical_value{pair}", "estimate": self.critical})
        rows.append({"target": f"window_start{pair}", "estimate": float(self.time[0])})
        rows.append({"target": f"window_stop{pair}", "estimate": self.stop})
        return [row | {"null_value": None} for row in rows]

    def differs(self) -> list[tuple[float, float, Literal["benefit", "harm"]]]:
        """Each (from, until, direction) over which the band lies above or below zero."""
        side = (self.lower > 0).astype(int) - (self.upper < 0)
        if self.quantity == "risk":
            side = -side
        if self.listed:
            return [
                (time, time, "benefit" if own > 0 else "harm")
                for time, own in zip(self.time.tolist(), side, strict=True)
                if own
            ]
        changes = np.flatnonzero(np.diff(side, prepend=0, append=0)).tolist()
        edges = np.append(self.time, self.stop)
        return [
            (float(edges[first]), float(edges[after]), "benefit" if side[first] > 0 else "harm")
            for first, after in pairwise(changes)
            if side[first]
        ]


class BandOptions(NamedTuple):
    """The options of a band that do not depend on its model; see `difference_bands`.

    `beyond` is None for a method that has no such option, so that no refusal names it.
    `correction` is the model's business, and only tells what `transform="auto"` means.
    """

    level: float = 0.95
    draws: int = 2000
    start: float = 0.0
    stop: float | StopRule = "at_risk"
    at_risk: int = 10
    times: Sequence[float] = ()
    weight: BandWeight = "auto"
    powers: tuple[float, float] = (1.0, 0.0)
    multiplier: Multiplier = "auto"
    pairs: Pairs = "reference"
    multiplicity: Multiplicity = "joint"
    alternative: Alternative = "two-sided"
    null_value: float = 0.0
    min_events: int = 1
    beyond: Beyond | None = None
    transform: BandTransform = "auto"
    correction: Correction = "none"


class CurveErrors(NamedTuple):
    """The arms' curves at some times, and their errors as linear functions of common sources.

    Attributes:
        curves: arms x times.
        loadings: arms x times x sources. The sources are the running sums of `shocks`, their
            scores, and then any number of independent standard normal variates.
        variance: from the loadings of one error, times x sources, to its variance at each time.
    """

    curves: Floats
    loadings: Floats
    shocks: Shocks
    variance: Callable[[Floats], Floats]
    quantity: Quantity = "survival"


def wild_bands(
    data: Sample,
    errors_at: Callable[[Floats], CurveErrors],
    options: BandOptions,
    rng: np.random.Generator,
) -> tuple[DifferenceBand, ...]:
    """A band for each pair of arms, by the wild bootstrap of sup_t K(t) |error(t)|.

    Args:
        errors_at: fits the model, and gives its curves at the window's times.
    """
    alternative, multiplicity, draws = options.alternative, options.multiplicity, options.draws
    require_choice("alternative", alternative, _SIDES)
    require_choice("multiplicity", multiplicity, _MULTIPLICITIES)
    weight, multiplier, transform = _resolved(options)
    chosen = arm_pairs(data, options.pairs)
    shares = max(len(chosen), 1) if multiplicity == "bonferroni" else 1
    rank = _critical_rank(options.level, draws, shares)
    time, end = _window(data, options)
    curves, loadings, shocks, variance, quantity = errors_at(time)

    contrasts, se = np.empty((len(chosen), *loadings.shape[1:])), np.empty((len(chosen), len(time)))
    for row, (arm, reference) in enumerate(chosen):
        np.subtract(loadings[arm], loadings[reference], out=contrasts[row])
        np.sqrt(variance(contrasts[row]), out=se[row])
    if transform != "linear":
        of_curves = np.sqrt([variance(own) for own in loadings])
    del loadings  # the largest array, when there are many subjects
    weights = band_weights(data, time, se, weight, options.powers)
    contrasts *= weights[:, :, None]
    simulated = suprema(rng, draws, multiplier == "poisson", shocks, time, contrasts)
    if multiplicity == "joint" and len(chosen) > 1:
        simulated[:] = simulated.max(axis=0)

    bands, side = [], _SIDES[alternative] * (-1 if quantity == "risk" else 1)
    for row, (arm, reference) in enumerate(chosen):
        estimate, sample = curves[arm] - curves[reference], simulated[row]
        gap = estimate - options.null_value
        weighted = (side * gap if side else np.abs(gap)) * weights[row]
        statistic = weighted.item(weighted.argmax())
        sample.partition(rank)
        critical = float(sample[rank])
        if transform == "linear":
            (lower, upper), interval = weighted_limits(estimate, weights[row], critical), None
        else:
            both = [arm, reference]
            limits = SkewedLimits(
                curves[both], of_curves[both], se[row], transform, quantity == "risk"
            )
            (lower, upper), interval = limits.at(critical), limits.at(critical_z(options.level))
            statistic = limits.statistic(options.null_value, side, statistic)
        p_value = min(shares * np.count_nonzero(sample >= statistic) / draws, 1.0)
        if side:
            p_value = p_value / 2 if statistic > 0 else 1.0
        bands.append(
            DifferenceBand(
                label="difference" + pair_label(data.arms, arm, reference),
                arm=arm,
                reference=reference,
                time=time,
                stop=end,
                estimate=estimate,
                se=se[row],
                lower=lower,
                upper=upper,
                level=options.level,
                critical=critical,
                statistic=statistic,
                p_value=p_value,
                reject=statistic > critical,
                quantity=quantity,
                listed=len(options.times) > 0,
                interval=interval,
            )
        )
    return tuple(bands)


def _resolved(options: BandOptions) -> tuple[BandWeight, Multiplier, Transform]:
    """The weight, multiplier and transform, with `auto` decided."""
    weight, multiplier, transform = options.weight, options.multiplier, options.transform
    require_choice("multiplier", multiplier, _MULTIPLIERS)
    require_choice("transform", transform, _TRANSFORMS)
    is_skewed = transform not in ("auto", "linear")
    if weight == "auto":
        weight = "unweighted" if options.stop == "at_risk" and not is_skewed else "standardised"
    if is_skewed and weight != "standardised":
        raise InputError(f"the transform '{transform}' belongs to the weight 'standardised'")
    if transform == "auto":
        is_skewed = weight == "standardised" and options.correction != "none"
        transform = "arcsine" if is_skewed else "linear"
    if multiplier == "auto":
        multiplier = "normal" if options.stop == "last_event" else DEFAULT_MULTIPLIER
    return weight, multiplier, transform


def _window(data: Sample, options: BandOptions) -> Window:
    rule = options.start, options.stop, options.at_risk
    if not len(options.times):
        return band_window(
            data,
            *rule,
            options.pairs,
            min_events=options.min_events,
            beyond=options.beyond or "fail",
        )
    if rule != (0, "at_risk", 10) or options.min_events != 1:
        raise InputError(
            "times take the place of the window, so leave out start, min_events, stop and at_risk"
        )
    return listed_window(data, options.times, options.pairs, options.beyond)


def _critical_rank(level: float, draws: int, shares: int) -> int:
    """The position, among the sorted suprema, of the one that a statistic must exceed."""
    critical_z(level)
    if not 0 < draws <= _MOST_DRAWS:
        raise InputError(f"draws should lie between 1 and {_MOST_DRAWS:,}, but is {draws}")
    beyond = math.floor((1 - level) * draws / shares + 1e-7)
    if beyond < 1:
        least = math.ceil(shares / (1 - level) - 1e-7)
        raise InputError(f"{draws} draws are too few for this level, which needs {least} or more")
    return max(draws - beyond - 1, 0)
