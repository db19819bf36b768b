"""Simultaneous bands for differences between direct adjusted curves (Wang and Zhang 2016)."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.adjusted.influence import error_covariance, influence
from simstudy.survival.adjusted.model import Piecewise, arm_model
from simstudy.survival.adjusted.multipliers import suprema
from simstudy.survival.adjusted.population import Average, Over, check_average, standard_designs
from simstudy.survival.adjusted.window import Pairs, StopRule, arm_pairs, band_window, pair_label
from simstudy.survival.arms import takes_arms
from simstudy.survival.inference import Alternative, critical_z
from simstudy.survival.nonparametric.risk import number_at_risk, risk_table
from simstudy.survival.sample import Floats, Sample

BandWeight = Literal["auto", "standardised", "unweighted", "at_risk", "survival"]
Multiplier = Literal["auto", "normal", "poisson"]
Multiplicity = Literal["none", "bonferroni", "joint"]

DEFAULT_MULTIPLIER: Multiplier = "poisson"
"""What `auto` means, except in the published variant, `stop="last_event"`, where it is normal."""
_MULTIPLIERS, _MULTIPLICITIES = get_args(Multiplier), get_args(Multiplicity)
_ALTERNATIVES = get_args(Alternative)
_MOST_DRAWS = 10_000_000


class DifferenceBand(NamedTuple):
    """Arm minus reference: `estimate[i]` holds from `time[i]` until the next time, or `stop`.

    The band is `estimate -+ critical / weight`, or -1 to 1 where the weight is 0.

    Attributes:
        statistic: the largest weighted distance from the null value, on the alternative's side.
        p_value: the share of simulated suprema that reach it, adjusted as the band is; half of
            that share if one-sided.
        reject: whether the band leaves the null value anywhere on that side. It is the same as
            `p_value <= 1 - level`, or half that if one-sided.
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

    def pointwise(self) -> tuple[Floats, Floats]:
        """The pointwise limits at the band's level, with no allowance for multiplicity."""
        margin = critical_z(self.level) * self.se
        return self.estimate - margin, self.estimate + margin

    def differs(self) -> list[tuple[float, float, Literal["benefit", "harm"]]]:
        """Each (from, until, direction) over which the band lies above or below zero."""
        side = (self.lower > 0).astype(int) - (self.upper < 0)
        changes = np.flatnonzero(np.diff(side, prepend=0, append=0)).tolist()
        edges = np.append(self.time, self.stop)
        return [
            (float(edges[first]), float(edges[after]), "benefit" if side[first] > 0 else "harm")
            for first, after in pairwise(changes)
            if side[first]
        ]


@takes_arms
def difference_bands(
    data: Sample,
    covariates: Sequence[str] = (),
    *,
    rng: np.random.Generator,
    level: float = 0.95,
    draws: int = 2000,
    start: float = 0.0,
    stop: float | StopRule = "at_risk",
    at_risk: int = 10,
    weight: BandWeight = "auto",
    powers: tuple[float, float] = (1.0, 0.0),
    multiplier: Multiplier = "auto",
    pairs: Pairs = "reference",
    multiplicity: Multiplicity = "joint",
    average: Average = "sample",
    over: Over | None = None,
    at: Mapping[str, Any] | None = None,
    stratified: bool = True,
    piecewise: Piecewise | None = None,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
) -> tuple[DifferenceBand, ...]:
    """A band for each pair of arms, by the wild bootstrap of sup_t K(t) |error(t)|.

    `band_window` describes `start`, `stop` and `at_risk`, and `adjusted_curves` the options from
    `average` on.

    Args:
        weight: K(t). `standardised`: 1 / se. `unweighted`: 1. `at_risk`: the share of the sample
            at risk. `survival`: S^p (1 - S)^q of the pooled Kaplan-Meier curve, for `powers`.
            `auto` is unweighted with `stop="at_risk"`, and otherwise standardised.
        multiplier: the distribution of each event's multiplier: standard `normal`, or `poisson`
            of mean 1, centred. `auto` is normal with `stop="last_event"`, and otherwise Poisson.
        multiplicity: `joint` takes the supremum over the pairs too, so that all bands hold at
            once; `bonferroni` divides the error among them; `none` gives each its own level.
        alternative: on which side of `null_value` the band must lie somewhere, to reject.
    """
    require_choice("alternative", alternative, _ALTERNATIVES)
    require_choice("multiplier", multiplier, _MULTIPLIERS)
    require_choice("multiplicity", multiplicity, _MULTIPLICITIES)
    check_average(average, over, at)
    chosen = arm_pairs(data, pairs)
    shares = max(len(chosen), 1) if multiplicity == "bonferroni" else 1
    rank = _critical_rank(level, draws, shares)
    time, end = band_window(data, start, stop, at_risk, pairs)
    model = arm_model(data, covariates, stratified, piecewise)
    designs = standard_designs(data, model.terms, over, at)
    survival, loadings, variance = influence(model, designs, time, average == "population")

    contrasts, se = np.empty((len(chosen), *loadings.shape[1:])), np.empty((len(chosen), len(time)))
    for row, (arm, reference) in enumerate(chosen):
        np.subtract(loadings[arm], loadings[reference], out=contrasts[row])
        error_covariance(contrasts[row], contrasts[row], variance, se[row])
    del loadings  # the largest array, when there are many subjects
    np.sqrt(se, out=se)
    if weight == "auto":
        weight = "unweighted" if stop == "at_risk" else "standardised"
    weights = _weights(data, time, se, weight, powers)
    contrasts *= weights[:, :, None]
    if multiplier == "auto":
        multiplier = "normal" if stop == "last_event" else DEFAULT_MULTIPLIER
    simulated = suprema(rng, draws, multiplier == "poisson", model, time, contrasts)
    if multiplicity == "joint" and len(chosen) > 1:
        simulated[:] = simulated.max(axis=0)

    bands = []
    for row, (arm, reference) in enumerate(chosen):
        estimate, sample = survival[arm] - survival[reference], simulated[row]
        weighted = _towards(estimate - null_value, alternative) * weights[row]
        statistic = weighted.item(weighted.argmax())
        sample.partition(rank)
        critical = float(sample[rank])
        p_value = min(shares * np.count_nonzero(sample >= statistic) / draws, 1.0)
        if alternative != "two-sided":
            p_value = p_value / 2 if statistic > 0 else 1.0
        lower, upper = _limits(estimate, weights[row], critical)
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
                level=level,
                critical=critical,
                statistic=statistic,
                p_value=p_value,
                reject=statistic > critical,
            )
        )
    return tuple(bands)


def _towards(gap: Floats, alternative: Alternative) -> Floats:
    """How far each difference lies from the null value, in the alternative's direction."""
    if alternative == "two-sided":
        return np.abs(gap)
    return gap if alternative == "benefit" else -gap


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


def _weights(
    data: Sample, time: Floats, se: Floats, weight: BandWeight, powers: tuple[float, float]
) -> Floats:
    """K(t), pairs x times. A time with no variance says nothing, and has weight 0."""
    if weight != "survival" and tuple(powers) != (1, 0):
        raise InputError("powers belong to the weight 'survival'")
    if weight == "standardised" and np.count_nonzero(se) == se.size:
        return 1 / se
    varies = se > 0
    weights: Floats
    if weight == "standardised":
        weights = varies / np.where(varies, se, 1.0)
    elif weight == "at_risk":
        weights = varies * (number_at_risk(data, time).sum(axis=0) / len(data))
    elif weight == "survival":
        if len(powers) != 2 or not min(powers) >= 0:
            raise InputError(f"powers should be two numbers of 0 or more, but are {powers}")
        table = risk_table(data)
        pooled = np.cumprod(1 - table.events.sum(axis=0) / table.at_risk.sum(axis=0))
        pooled = pooled[table.time.searchsorted(time, "right") - 1]
        weights = varies * (pooled ** powers[0] * (1 - pooled) ** powers[1])
    else:
        require_choice("weight", weight, get_args(BandWeight))
        weights = varies.astype(np.float64)
    if not weights.max(axis=1).min() > 0:
        raise Undefined("the difference has no variance, or no weight, anywhere in the window")
    return weights


def _limits(estimate: Floats, weights: Floats, critical: float) -> tuple[Floats, Floats]:
    if np.count_nonzero(weights) == len(weights):
        margin = critical / weights
        return estimate - margin, estimate + margin
    judged = weights > 0
    margin = critical / np.where(judged, weights, 1.0)
    return np.where(judged, estimate - margin, -1.0), np.where(judged, estimate + margin, 1.0)
