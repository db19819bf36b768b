"""Holds what an estimator returned to the contract, so that no malformed number is summarised."""

from array import array
from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf, isinf, isnan
from typing import Any

import numpy as np

from simstudy.base.errors import unknown
from simstudy.plugins.results import Curve, Details, Estimate, Plot, Table
from simstudy.scenario.estimand import Estimand
from simstudy.survival.inference import critical_z
from simstudy.survival.sample import Floats

_NUMBERS = ("estimate", "se", "lower", "upper", "statistic", "p_value")
_KEYS = (
    *_NUMBERS,
    "target",
    "reject",
    "estimand",
    "null_value",
    "failure",
    "truth",
    "joint",
    "warning",
    "information",
)
_ARRAYS = ("estimate", "se", "lower", "upper", "band_lower", "band_upper")
_TYPED = (Estimate, Curve, Details, Table, Plot)
_UNRELATED = (
    DeprecationWarning,
    PendingDeprecationWarning,
    FutureWarning,
    ImportWarning,
    ResourceWarning,
)
_A_CURVE = (
    "simstudy.Curve('survival', time, estimate, lower=lower, upper=upper, "
    "estimand=simstudy.Estimand('survival', arm=0))"
)

Item = Estimate | Curve | Details | Table | Plot


class MalformedResult(Exception):
    """The estimator returned something that the contract does not allow."""


def as_results(returned: Any) -> list[Item]:
    """The typed results that a return value stands for.

    A dict holds numbers, or one dict of numbers for each target. A list may mix all forms.
    """
    if isinstance(returned, _TYPED):
        return [returned]
    if isinstance(returned, (list, tuple)) and returned:
        if isinstance(returned[0], (int, float)):
            raise _not_a_result(f"a {type(returned).__name__} of numbers")
        results: list[Item] = []
        for item in returned:
            results += (item,) if isinstance(item, _TYPED) else as_results(item)
        targets = [item.target for item in results if isinstance(item, (Estimate, Curve))]
        if len(set(targets)) < len(targets):
            raise MalformedResult("two results have the same target; give each its own label")
        return results
    if isinstance(returned, Mapping) and returned:
        if all(isinstance(value, Mapping) for value in returned.values()):
            return [_from_dict({**entry, "target": key}) for key, entry in returned.items()]
        if any(isinstance(value, _TYPED) for value in returned.values()):
            raise MalformedResult(
                "an Estimate or a Curve has its own label; return them in a list, not in a dict"
            )
        return [_from_dict(returned)]
    kind = type(returned).__name__
    shown = repr(returned) if returned is None or kind in ("dict", "list") else f"a {kind}"
    raise _not_a_result(shown, f"; for a curve, {_A_CURVE}" * (kind in ("DataFrame", "ndarray")))


def _not_a_result(shown: str, more: str = "") -> MalformedResult:
    return MalformedResult(f"got {shown}, not a dict such as {{'estimate': ..., 'se': ...}}{more}")


def _from_dict(given: Mapping[str, Any]) -> Estimate:
    for key in given:
        if key not in _KEYS:
            if several := [name for name, value in given.items() if _is_several(value)]:
                raise _not_a_curve(several[0])
            raise MalformedResult(unknown("key", key, _KEYS))
    fields = {k: value for k, value in given.items() if value is not None or k == "null_value"}
    fields["target"] = str(fields.get("target", "estimate"))
    for key in _NUMBERS:
        if key not in fields:
            continue
        if _is_several(fields[key]):
            raise _not_a_curve(key)
        if isnan(_number(key, fields[key])):
            fields.setdefault("failure", f"{key} is NaN")
    if "lower" in fields or "upper" in fields:
        fields = {"lower": -inf, "upper": inf, **fields}
    return Estimate(**fields)


def _is_several(value: Any) -> bool:
    return not isinstance(value, float | str | Estimand | Mapping) and (
        len(value) > 1 if isinstance(value, list | tuple) else np.size(value) > 1
    )


def _not_a_curve(key: str) -> MalformedResult:
    return MalformedResult(
        f"{key} is not a number but several, which a dict cannot hold. For several targets, "
        f"return a dict of dicts; for a curve, {_A_CURVE}"
    )


def targets_of(returned: Any) -> list[Estimate | Curve]:
    """The estimates and curves in a return value, the main one first."""
    results = [checked_aim(r) for r in as_results(returned) if isinstance(r, (Estimate, Curve))]
    if not results:
        raise MalformedResult("it holds no estimate or curve")
    return results


def checked_aim(result: Estimate | Curve) -> Estimate | Curve:
    """Refuse a label, estimand or null value of the wrong type. A number as estimand is a truth."""
    if not isinstance(result.target, str) or not result.target:
        raise MalformedResult("a target's label should be text")
    if result.null_value is not None and type(result.null_value) is not float:
        _number("null_value", result.null_value)
    estimand: object = result.estimand
    if estimand is None or isinstance(estimand, Estimand):
        return result
    if isinstance(estimand, float):
        return replace(result, estimand=None, truth=estimand)
    raise MalformedResult(
        "estimand should be a simstudy.Estimand, such as Estimand('log_hazard_ratio'); "
        "a true value of your own goes in truth"
    )


def own_truth(result: Estimate) -> float:
    """The true value that a result carries; NaN if it says that there is none."""
    truth = _number("truth", result.truth)
    if isinf(truth):
        raise MalformedResult("truth is infinite")
    return truth


def own_true_curve(curve: Curve) -> Callable[[Floats], Floats]:
    """The true curve that a checked curve carries, as a function of an array of times."""
    given: Any = curve.truth
    if callable(given):
        return lambda times: _true_values(given(times), times)
    time = np.array(curve.time)  # copied, since the estimator may use its arrays again
    values = _true_values(given, time)
    if np.ndim(given) and curve.stop != time[-1]:
        raise MalformedResult(
            "a curve's truth is not known between its last time and its stop; give it as a "
            "function of an array of times, or leave out stop"
        )
    return lambda times: np.interp(times, time, values)


def _true_values(given: Any, times: Floats) -> Floats:
    try:
        return np.broadcast_to(np.array(given, dtype=np.float64), times.shape)
    except (TypeError, ValueError):
        raise MalformedResult("a curve's truth should be one number for each time") from None


def _number(name: str, value: Any) -> float:
    try:
        return array("d", (value,))[0]
    except (TypeError, OverflowError):
        raise MalformedResult(f"{name} is a {type(value).__name__}, not a number") from None


def numbers_of(result: Estimate) -> "array[float]":
    """The estimate, se, lower, upper, statistic and p-value as floats."""
    r = result
    try:
        return array("d", (r.estimate, r.se, r.lower, r.upper, r.statistic, r.p_value))
    except (TypeError, OverflowError):
        return array("d", [_number(name, getattr(result, name)) for name in _NUMBERS])


def flaw_of(numbers: "array[float]", reject: Any = None) -> str | None:
    """Why these numbers, in the order of `numbers_of`, cannot be used; None if they can."""
    estimate, se, lower, upper, statistic, p_value = numbers
    is_plain = reject is None or type(reject) is bool
    if not is_plain and not (np.ndim(reject) == 0 and reject in (True, False)):
        return "reject is neither true nor false"
    if isinf(estimate):
        return "the estimate is infinite"
    if se < 0 or se == inf:
        return "se is negative or infinite"
    if p_value < 0 or p_value > 1:
        return "p_value lies outside 0 to 1"
    if lower > upper:
        return "lower exceeds upper"
    if isnan(lower) != isnan(upper):
        return "one limit is NaN; an open end is -inf or inf"
    if isnan(p_value) and isnan(estimate) and isnan(lower) and isnan(statistic) and isnan(se):
        return "the result holds no number" if reject is None else None
    return None


def checked_curve(curve: Curve) -> Curve:
    """The curve with arrays of floats, all of one length, over increasing times."""
    try:
        time = np.asarray(curve.time, dtype=np.float64)
        given = {name: getattr(curve, name) for name in _ARRAYS}
        arrays: dict[str, Any] = {
            name: np.asarray(values, dtype=np.float64)
            for name, values in given.items()
            if values is not None
        }
    except (TypeError, ValueError):
        raise MalformedResult("a curve holds something that is not a number") from None
    if time.ndim != 1 or not len(time):
        raise MalformedResult(
            f"a curve needs a flat array of one or more times, and its time has {_size(time)}"
        )
    for name, values in arrays.items():
        if values.shape != time.shape:
            raise MalformedResult(
                "a curve needs one value in each of its arrays for each time, but its time has "
                f"{_size(time)} and its {name} has {_size(values)}"
            )
    stop = curve.stop
    if type(stop) is not float:
        stop = _number("stop", time[-1] if stop is None else stop)
    if not time[-1] <= stop or np.count_nonzero(time[1:] >= time[:-1]) < len(time) - 1:
        raise MalformedResult("a curve's times should increase, up to its stop")
    for lower, upper in (("lower", "upper"), ("band_lower", "band_upper")):
        if (lower in arrays) != (upper in arrays):
            raise MalformedResult(f"a curve needs both {lower} and {upper}, or neither")
    if time is curve.time and stop is curve.stop and all(arrays[k] is given[k] for k in arrays):
        return curve
    return replace(curve, time=time, stop=stop, **arrays)


def _size(values: Floats) -> str:
    if values.ndim > 1:
        return f"the shape {values.shape}"
    return f"{values.size} value{'s' * (values.size != 1)}" if values.ndim else "a bare number"


def pointwise_limits(curve: Curve, level: float) -> tuple[Floats, Floats] | None:
    """A checked curve's own pointwise limits, or else the estimate -+ z se."""
    given: Any = curve
    if curve.lower is not None:
        return given.lower, given.upper
    if curve.se is None:
        return None
    half = critical_z(level) * given.se
    return given.estimate - half, given.estimate + half


def judged_limits(curve: Curve, level: float) -> tuple[Floats, Floats] | None:
    """The band of a checked curve; without one, its pointwise limits at `level`."""
    band: Any = curve.band_lower, curve.band_upper
    limits = pointwise_limits(curve, level) if curve.band_lower is None else band
    if limits is None:
        return None
    lower, upper = limits
    if np.count_nonzero(lower <= upper) < len(lower):
        if curve.lower is None and curve.band_lower is None:
            return None  # the se is missing at some time
        raise MalformedResult("a curve's limits are NaN, or lower exceeds upper")
    return lower, upper


def speaks_of_result(category: type[Warning]) -> bool:
    """Whether a warning is about this sample's answer, and not the code or its installation."""
    return not issubclass(category, _UNRELATED) and not category.__module__.startswith("numba")
