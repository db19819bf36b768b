"""What `analyze` says of a built-in band or interval, after trying it with other options."""

import copy
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from simstudy.base.errors import InputError, Undefined
from simstudy.plugins import contract
from simstudy.plugins.method import Method
from simstudy.plugins.results import Curve, Estimate
from simstudy.survival.nonparametric.risk import excess_from_ties, number_at_risk, risk_table
from simstudy.survival.sample import Floats, Sample

_NOTABLE_WIDENING = 0.02
_NOTABLE_NARROWING = 0.2
_NOTABLE_SHIFT = 0.1
_NOTABLE_EXCESS = 0.01
_FEW_AT_RISK = 10
_BANDS = ("band", "risk_band")
_ROUND_COUNTS = (20, 30, 50, 100, 200, 500, 1000)
_MOST_SUBJECTS = 100_000
"""Past this, computing a band twice more is a wait that nobody asked for."""

Results = list[Estimate | Curve]
Rerun = Callable[..., Results]


def band_advice(
    method: Method, data: Sample, rng: np.random.Generator, found: Results
) -> list[str]:
    """Notes on whether the leverage correction, or less of the data, would change what was `found`.

    Args:
        rng: as it was before the method drew from it, so that a comparison has the same draws.
    """
    if method.estimator not in (*_BANDS, "pointwise_ci") or len(data) > _MOST_SUBJECTS:
        return []

    def again(sample: Sample = data, /, **options: Any) -> Results:
        if "rng" in method.supplied:
            options["rng"] = copy.deepcopy(rng)
        try:
            return _differences(contract.targets_of(method.bound()(sample, **options)))
        except (InputError, Undefined):  # the option does not apply to this method or sample
            return []

    found, notes = _differences(found), list[str]()
    if method.options.get("correction", "none") == "none":
        notes += _on_correction(method, found, again)
    if method.estimator in _BANDS:
        notes += _on_tail(method, data, found, again)
        notes += _on_early_events(data, found, again)
    if method.estimator == "band":
        notes += _on_start(method, data)
    if method.estimator != "risk_band" and method.options.get("covariates"):
        notes += _on_ties(data)
    return notes


def _on_ties(data: Sample) -> Iterator[str]:
    """The adjusted curves and their variance are for continuous time."""
    table, excess = risk_table(data), 0.0
    for events, at_risk in zip(table.events, table.at_risk, strict=True):
        used = (events > 0) & (at_risk >= _FEW_AT_RISK)
        excess = max(excess, excess_from_ties(events[used] / at_risk[used], events[used]))
    if excess > _NOTABLE_EXCESS:
        yield (
            "Warning: the times are coarsely rounded, which makes the standard errors unreliable, "
            f"and puts a curve from Breslow's baseline up to about {excess:.2f} too high. "
            "`--estimator adjusted_risk --set method=gformula --set product_limit=true` allows "
            "for such ties."
        )


def _differences(results: Results) -> Results:
    return [
        each
        for each in results
        if each.target.startswith("difference") and not getattr(each, "failure", None)
    ]


def _limits(result: Any) -> tuple[Floats, Floats]:
    if getattr(result, "band_lower", None) is not None:
        return result.band_lower, result.band_upper
    return np.atleast_1d(result.lower), np.atleast_1d(result.upper)


def _width(result: Estimate | Curve) -> float:
    lower, upper = _limits(result)
    return float(np.mean(upper - lower))


def _excludes_null(result: Estimate | Curve) -> bool:
    lower, upper = _limits(result)
    null = result.null_value or 0.0
    return bool((lower > null).any() or (upper < null).any())


def _changes_scale(method: Method) -> bool:
    """Whether this is a standardised band that the correction would put on the arcsine scale."""
    option = method.options.get
    weight, has_own_stop = option("weight", "auto"), option("stop", "at_risk") != "at_risk"
    is_standardised = weight == "standardised" or (weight == "auto" and has_own_stop)
    return method.estimator in _BANDS and is_standardised and option("transform", "auto") == "auto"


def _shift(old: Estimate | Curve, new: Estimate | Curve) -> float:
    """The furthest that a limit moves outwards, as a share of half the width at that time."""
    (lower, upper), (new_lower, new_upper) = _limits(old), _limits(new)
    return float(np.max(np.maximum(lower - new_lower, new_upper - upper) / (upper - lower) * 2))


def _on_correction(method: Method, found: Results, again: Rerun) -> Iterator[str]:
    corrected = again(correction="leverage")
    pairs = [pair for pair in zip(found, corrected, strict=False) if _width(pair[0]) > 0]
    widening = max((_width(new) / _width(old) - 1 for old, new in pairs), default=0.0)
    turns = any(_excludes_null(old) and not _excludes_null(new) for old, new in pairs)
    ending = ", so that it no longer excludes the null value." if turns else "."
    if _changes_scale(method):
        # The mean width hardly changes, but the short side of an arm with few events does.
        shift = max((_shift(old, new) for old, new in pairs), default=0.0)
        if shift >= _NOTABLE_SHIFT or widening >= _NOTABLE_WIDENING or turns:
            yield (
                "Where an arm has had few events, or few are at risk, a standardised band covers "
                "less than its level. The option correction=leverage allows for both, and moves a "
                f"limit outwards by up to {shift:.0%} of its distance from the estimate{ending}"
            )
    elif widening >= _NOTABLE_WIDENING or turns:
        what = "band" if method.estimator in _BANDS else "interval"
        amount = f"{'up to ' * (len(pairs) > 1)}{widening:.1%}"
        yield (
            f"Where few are at risk, this {what} covers less than its level. The option "
            f"correction=leverage allows for that, and widens it by {amount}{ending}"
        )


def _on_start(method: Method, data: Sample) -> Iterator[str]:
    """The two settings in which the study band_models finds a standardised band short."""
    given = method.options
    weight = given.get("weight", "auto")
    is_standardised = weight == "standardised" or (
        weight == "auto"
        and (
            given.get("stop", "at_risk") != "at_risk"
            or given.get("transform", "auto") not in ("auto", "linear")
        )
    )
    starts_early = given.get("min_events", 1) < 5 and not (given.get("times") or given.get("start"))
    is_pooled, is_late = not given.get("stratified", True), data.entry is not None
    if is_standardised and starts_early and (is_pooled or is_late):
        yield (
            f"With {'an unstratified model' if is_pooled else 'delayed entry'}, a standardised "
            "band that starts at the first events covers less than its level. Give min_events=5, "
            "or weight=unweighted."
        )


def _on_tail(method: Method, data: Sample, found: Results, again: Rerun) -> Iterator[str]:
    """A band of one width is as wide as its worst time needs, which is often the last."""
    band: Any = max(found, key=_width)
    widths = band.band_upper - band.band_lower
    if band.linear or np.ptp(widths) > 1e-9:
        return
    arms = [band.estimand.arm, band.estimand.reference]
    left, sizes = number_at_risk(data, [band.stop])[arms, 0], np.bincount(data.arm)
    arm = arms[left.argmin()]
    counts = [count for count in _ROUND_COUNTS if 2 * left.min() <= count <= sizes[arm] / 5]
    if not counts or left.max() < 3 * left.min():
        return
    rule = {"stop": "at_risk", "at_risk": counts[-1], "weight": "unweighted", "beyond": "fail"}
    shorter: Any = {each.target: each for each in again(**rule)}.get(band.target)
    if shorter is None or _width(shorter) > (1 - _NOTABLE_NARROWING) * _width(band):
        return
    is_fixed = method.options.get("stop", "at_risk") != "at_risk"
    yield (
        f"The tail of arm '{data.arms[arm]}' sets the band's width: it has {left.min()} at risk at "
        f"time {band.stop:g}, against {left.max()}. Such a band also tends to cover less than its "
        f"level. With at_risk={counts[-1]}"
        f"{' in place of stop' * is_fixed} the band ends at {shorter.stop:g}, and is "
        f"±{_width(shorter) / 2:.3f} in place of ±{_width(band) / 2:.3f}. With weight=standardised "
        "and correction=leverage it keeps its window, and is wide only where few are at risk. "
        "Choose by the question, and not by which band excludes zero."
    )


def _on_early_events(data: Sample, found: Results, again: Rerun) -> Iterator[str]:
    """With delayed entry, an event among the first few to enter blurs the whole curve after it."""
    if data.entry is None:
        return
    rows = np.flatnonzero(data.cause > 0)
    time, counts = data.time[rows], number_at_risk(data, data.time[rows])
    is_early = np.zeros(len(rows), bool)
    for arm, at_risk in enumerate(counts):
        if (is_enough := at_risk >= _FEW_AT_RISK).any():
            is_early |= (data.arm[rows] == arm) & (time < time[is_enough].min())
    if not is_early.any():
        return
    last, band = time[is_early].max(), max(found, key=_width)
    survivors = data.take(np.flatnonzero(data.time > last))
    later = {each.target: each for each in again(survivors)}.get(band.target)
    if later is None or _width(later) > (1 - _NOTABLE_NARROWING) * _width(band):
        return
    yield (
        f"Early events set the band's width: {is_early.sum()} came before their arm had "
        f"{_FEW_AT_RISK} at risk, the last at time {last:g}. A later start does not undo that. "
        "Leave out the rows that end by then, to compare those who reach that time: the band's "
        f"mean width is then {_width(later):.3f} in place of {_width(band):.3f}."
    )
