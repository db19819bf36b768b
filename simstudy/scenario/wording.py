"""Values and families in words, for each topic's sentences."""

from collections.abc import Iterable
from typing import Any

from simstudy.base.spec import Spec
from simstudy.scenario.parameters import ByArm, Steps

_NAMES = {
    "weibull": "Weibull",
    "gompertz": "Gompertz",
    "bernoulli": "Bernoulli",
    "lognormal": "log-normal",
    "lognormal_mixture": "a mixture of log-normals",
    "loglogistic": "log-logistic",
    "piecewise": "piecewise exponential",
    "royston_parmar": "Royston-Parmar",
    "mixture": "a mixture",
    "custom": "given by a function",
}


def listed(items: Iterable[str]) -> str:
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def in_words(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, Steps):
        later = zip(value.values[1:], value.breaks, strict=True)
        changes = [f"{in_words(level)} from time {in_words(time)}" for level, time in later]
        return ", then ".join([in_words(value.values[0]), *changes])
    if isinstance(value, Spec):
        return family_in_words(value)
    if isinstance(value, ByArm):
        return listed(f"{in_words(item)} in {arm}" for arm, item in value.items())
    if isinstance(value, dict):
        return ", ".join(f"{key} {in_words(item)}" for key, item in value.items())
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(in_words, value))}]"
    return getattr(value, "__name__", str(value))


def family_in_words(spec: Any, skip: tuple[str, ...] = ()) -> str:
    """Such as `Weibull (shape 1.5; rate 0.1)`."""
    keys = [
        f"{key} {in_words(value)}"
        for key, value in spec
        if key not in ("family", "log_hr", "cure", *skip) and value not in (None, {})
    ]
    if getattr(spec, "cure", 0):
        keys.append(f"cured fraction {in_words(spec.cure)}")
    return _NAMES.get(spec.family, spec.family) + (f" ({'; '.join(keys)})" if keys else "")
