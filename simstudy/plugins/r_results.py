"""What an R function returned, as the results that a Python estimator would return."""

from dataclasses import fields
from math import isnan
from typing import Any

from simstudy.base.errors import unknown
from simstudy.plugins.contract import MalformedResult
from simstudy.plugins.r_values import Named
from simstudy.plugins.results import Curve, Details, Estimate, Table
from simstudy.scenario.estimand import Estimand

_KEYS = frozenset(field.name for field in fields(Estimate))
_CURVE_KEYS = (*(field.name for field in fields(Curve)), "failure")
_ALONG_TIME = ("time", "estimate", "se", "lower", "upper", "band_lower", "band_upper")
_NA_IS_ABSENT = ("failure", "warning", "estimand", "null_value", "joint")
# A target may have the name of any key but these, whose value may carry a name of its own.
_NUMBERS = ("estimate", "se", "lower", "upper", "statistic", "p_value", "reject", "null_value")


def from_r_result(value: Any) -> Any:
    """Dicts for estimates, `Curve` for a list with a `time`, and `Details` for its `tables`."""
    if isinstance(value, list):
        return [from_r_result(item) for item in value]
    if not isinstance(value, Named):
        return value
    parts = _as_dict(value)
    if "tables" in parts and not _is_a_result(parts["tables"]):
        tables = parts.pop("tables")
        if not isinstance(tables, Named):
            raise MalformedResult("tables should be a named list of data frames")
        rest = Named(list(parts), list(parts.values()))
        return [from_r_result(rest), Details(lambda: map(_table, *tables))]
    if _holds_targets(parts):
        results = {target: _one(_as_dict(part), target) for target, part in parts.items()}
        if not any(isinstance(result, Curve) for result in results.values()):
            return results
        return [r if isinstance(r, Curve) else r | {"target": t} for t, r in results.items()]
    return _one(parts, "curve")


def _is_a_result(value: Any) -> bool:
    return isinstance(value, Named) and not _KEYS.isdisjoint(value.names)


def _holds_targets(parts: dict[str, Any]) -> bool:
    """Whether a list holds one result for each target, and not the named numbers of one result."""
    if not parts or not all(isinstance(part, Named) for part in parts.values()):
        return False
    if any(name in _NUMBERS and len(part.names) == 1 for name, part in parts.items()):
        return False
    return "time" not in parts or _is_a_result(parts["time"])


def _one(parts: dict[str, Any], target: str) -> dict[str, Any] | Curve:
    is_curve = "time" in parts
    result: dict[str, Any] = {}
    for key, value in parts.items():
        if key == "estimand" and isinstance(value, str | Named | list):
            result[key] = _estimand(value)
        elif is_curve and key in _ALONG_TIME:
            result[key] = None if value is None else _vector(value)
        elif isinstance(value, Named) and (key in _KEYS or is_curve):
            # Such as estimate = coef(fit), which keeps the term's name.
            result[key] = value.values[0] if len(value.values) == 1 else value.values
        else:
            result[key] = plain(value)
    if not is_curve and isinstance(result.get("estimate"), list):
        raise MalformedResult(
            "estimate is not a number but several. For several targets, return a named list of "
            "lists; for a curve, list(time = ..., estimate = ..., lower = ..., upper = ...)"
        )
    for key in _NA_IS_ABSENT:
        if _is_na(result.get(key)):
            result[key] = None
    if _is_na(result.get("reject")):
        result |= {"reject": None, "failure": result.get("failure") or "reject is NA"}
    if result.get("failure") is None and (reason := _missing_limit(result)):
        result["failure"] = reason
    return _curve({"target": target, **result}) if is_curve else result


def _missing_limit(result: dict[str, Any]) -> str | None:
    """R's functions write a limit that is open as NA, which must not pass for a failed fit."""
    if _is_na(result.get("estimate")):
        return None
    for key in ("upper", "lower", "band_upper", "band_lower"):
        if any(map(_is_na, _vector(result.get(key)))):
            end = "Inf" if key.endswith("upper") else "-Inf"
            return (
                f"{key} is NA. R writes an open limit as NA: if it is open, return "
                f"ifelse(is.na({key}), {end}, {key})"
            )
    return None


def _curve(given: dict[str, Any]) -> dict[str, Any] | Curve:
    for key in given:
        if key not in _CURVE_KEYS:
            raise MalformedResult(unknown("key of a curve", key, _CURVE_KEYS))
    target, failure = given.pop("target"), given.pop("failure", None)
    if failure is not None:
        return {"target": target, "failure": failure, "estimand": given.get("estimand")}
    if given.get("estimate") is None:
        raise MalformedResult("a list with a time is a curve, and needs an estimate for each time")
    stated = {k: value for k, value in given.items() if value is not None or k == "null_value"}
    return Curve(str(target), **stated)


def _estimand(value: str | Named | list[Any]) -> Estimand:
    """From a name, or a list of the fields of an `Estimand`."""
    if isinstance(value, str):
        return Estimand(value)
    if not isinstance(value, Named):
        value = Named([""] * len(value), value)
    names = ["name", *value.names[1:]] if value.names[:1] == [""] else value.names
    if "" in names:
        raise MalformedResult('name the fields of an estimand, as in list("survival", arm = 0)')
    given = {k: v for k, v in _as_dict(Named(names, value.values)).items() if v is not None}
    for key in given:
        if key not in Estimand._fields:
            raise MalformedResult(unknown("key of an estimand", key, Estimand._fields))
    if not isinstance(given.get("name"), str):
        raise MalformedResult('an estimand needs a name, as in list("survival", arm = 0, time = 5)')
    return Estimand(**{key: _field(key, item) for key, item in given.items()})


def _field(key: str, value: Any) -> Any:
    if key in ("at", "weights", "time_varying") and value != []:
        if not isinstance(value, Named):
            raise MalformedResult(f"an estimand's {key} should be a named list")
        pairs = zip(*value, strict=True)
        # One cut point is still a list of them.
        one = str if key == "time_varying" else (str, float, bool)
        return tuple((k, v if isinstance(v, one) else tuple(_vector(v))) for k, v in pairs)
    values = _vector(value)
    if key in ("adjusted_for", "strata", "interval", "at", "weights", "time_varying"):
        return tuple(values)
    if len(values) != 1:
        raise MalformedResult(f"an estimand's {key} should be one value")
    is_position = key in ("arm", "reference", "over", "cause") and isinstance(values[0], float)
    return int(values[0]) if is_position and values[0].is_integer() else values[0]


def _table(name: str, rows: Any) -> Table:
    import pandas as pd

    return Table(name, pd.DataFrame([plain(row) for row in _vector(rows)]))


def plain(value: Any) -> Any:
    """A value from R as dicts and lists."""
    if isinstance(value, Named):
        return {name: plain(item) for name, item in _as_dict(value).items()}
    return [plain(item) for item in value] if isinstance(value, list) else value


def _as_dict(value: Named) -> dict[str, Any]:
    if len(set(value.names)) < len(value.names):
        raise MalformedResult("the names in the R function's result repeat or are missing")
    return dict(zip(*value, strict=True))


def _vector(value: Any) -> list[Any]:
    """R has no scalars, and its vectors may have names."""
    if isinstance(value, Named):
        return value.values
    return value if isinstance(value, list) else [value]


def _is_na(value: Any) -> bool:
    return isinstance(value, float) and isnan(value)
