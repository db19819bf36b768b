"""What `analyze` says of a built-in band or interval, after trying it with other options."""

import copy
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from simstudy.base.errors import InputError, Undefined
from simstudy.plugins import contract
from simstudy.plugins.method import Method
from simstudy.plugins.results import Curve, Estimate
from simstudy.survival.nonparametric.risk import number_at_risk
from simstudy.survival.sample import Floats, Sample

_NOTABLE_WIDENING = 0.02
_NOTABLE_NARROWING = 0.2
_ROUND_COUNTS = (20, 30, 50, 100, 200, 500, 1000)
_MOST_SUBJECTS = 100_000
"""Past this, computing a band twice more is a wait that nobody asked for."""

Results = list[Estimate | Curve]
Rerun = Callable[..., Results]


def band_advice(
    method: Method, data: Sample, rng: np.random.Generator, found: Results
) -> list[str]:
    """Notes on whether the leverage correction, or an earlier end, would change what was `found`.

    Args:
        rng: as it was before the method drew from it, so that a comparison has the same draws.
    """
    if method.estimator not in ("band", "pointwise_ci") or len(data) > _MOST_SUBJECTS:
        return []

    def again(**options: Any) -> Results:
        if "rng" in method.supplied:
            options["rng"] = copy.deepcopy(rng)
        try:
            return _differences(contract.targets_of(method.bound()(data, **options)))
        except (InputError, Undefined):  # the option does not apply to this method or sample
            return []

    found, notes = _differences(found), list[str]()
    if method.options.get("correction", "none") == "none":
        notes += _on_correction(method, found, again)
    if method.estimator == "band":
        notes += _on_tail(method, data, found, again)
    return notes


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


def _on_correction(method: Method, found: Results, again: Rerun) -> Iterator[str]:
    # The scale is held, so that the widths differ by the correction alone.
    is_band = method.estimator == "band"
    is_free = is_band and method.options.get("transform", "auto") == "auto"
    corrected = again(correction="leverage", **{"transform": "linear"} if is_free else {})
    pairs = [pair for pair in zip(found, corrected, strict=False) if _width(pair[0]) > 0]
    widening = max((_width(new) / _width(old) - 1 for old, new in pairs), default=0.0)
    turns = any(_excludes_null(old) and not _excludes_null(new) for old, new in pairs)
    if widening >= _NOTABLE_WIDENING or turns:
        what = "band" if is_band else "interval"
        amount = f"{'up to ' * (len(pairs) > 1)}{widening:.1%}"
        yield (
            f"Where few are at risk, this {what} covers less than its level. The option "
            f"correction=leverage allows for that, and widens it by {amount}"
            + (", so that it no longer excludes the null value." if turns else ".")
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
        f"time {band.stop:g}, against {left.max()}. With at_risk={counts[-1]}"
        f"{' in place of stop' * is_fixed} the band ends at {shorter.stop:g}, and is "
        f"±{_width(shorter) / 2:.3f} in place of ±{_width(band) / 2:.3f}. With weight=standardised "
        "and correction=leverage it keeps its window, and is wide only where few are at risk. "
        "Choose by the question, and not by which band excludes zero."
    )
