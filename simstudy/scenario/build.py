"""From the mapping under `scenario:` to a `Scenario`."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.base.errors import InputError
from simstudy.base.fingerprint import digest
from simstudy.base.spec import validate
from simstudy.scenario import userfiles, wording
from simstudy.scenario.assemble import Assembly
from simstudy.scenario.calibrate import calibrate
from simstudy.scenario.checks import check_keys
from simstudy.scenario.generated import Call, Generated
from simstudy.scenario.identity import canonical, identity, nested_order
from simstudy.scenario.scenario import Designed, Scenario
from simstudy.scenario.spec import ScenarioSpec

__all__ = ["Scenario", "build_scenario", "check_scenario"]
_EQUIVALENTS: dict[str, tuple[str, Callable[[float], float]]] = {
    "hazard_ratio": ("log_hazard_ratio", math.log),
    "log_hazard_ratio": ("hazard_ratio", math.exp),
    "event_share": ("censored_share", lambda share: 1 - share),
    "censored_share": ("event_share", lambda share: 1 - share),
}


def check_scenario(mapping: Mapping[str, Any], folder: Path) -> ScenarioSpec:
    """The validated keys, without the checks that need calibration.

    Files are relative to `folder`. The path of an `InputError` is relative to `mapping`.
    """
    spec = validate(ScenarioSpec, mapping)
    if spec.generator is not None:
        _generated(spec, folder)
        return spec
    check_keys(spec)
    with np.errstate(all="ignore"):
        Assembly(spec, folder).process()
    return spec


def build_scenario(mapping: Mapping[str, Any], folder: Path) -> Scenario:
    """The checked and calibrated scenario."""
    spec = validate(ScenarioSpec, mapping)
    if spec.generator is not None:
        return _generated(spec, folder)
    check_keys(spec)
    with np.errstate(all="ignore"):
        assembly = Assembly(spec, folder)
        process, solved = calibrate(spec, assembly.process())
    text = identity(spec)
    return Designed(
        process.arms,
        tuple(process.covariates.marginals),
        text,
        digest(text, *assembly.contents),
        wording.of_design(spec, process, solved),
        process,
        solved,
    )


def _generated(spec: ScenarioSpec, folder: Path) -> Generated:
    function = userfiles.locate(spec.generator, folder, "generator")
    parameters = userfiles.named_parameters(function)
    if "rng" not in parameters:
        message = f"{function.reference} should take 'rng', and draw its random numbers from that"
        raise InputError(message, ("generator",))
    if spec.n is not None and "n" not in parameters:
        raise InputError(f"{function.reference} has no argument 'n'", ("n",))
    if spec.n is None and "n" in parameters and parameters["n"].default is parameters["n"].empty:
        raise InputError(f"'n' is missing, and {function.reference} needs it")
    options = userfiles.checked_options(function, spec.options, ("rng", "n"))
    defaults = {name: p.default for name, p in parameters.items() if p.default is not p.empty}
    typed = {k: v for k, v in spec.options.items() if not _is_default(options[k], defaults, k)}
    text = identity(spec.model_copy(update={"options": typed}))
    options |= {} if spec.n is None else {"n": spec.n}
    given = _given_truth(spec, defaults | options, folder)
    content = given.function.fingerprint if isinstance(given, Call) else sorted(given.items())
    code = *userfiles.code_among(spec.options), *nested_order(spec.options)
    return Generated(
        tuple(spec.arms) or None,
        None,
        text,
        digest(text, function.fingerprint, canonical(content), *code),
        wording.of_generator(spec, function.reference),
        Call(function, options),
        given,
    )


def _is_default(value: Any, defaults: dict[str, Any], name: str) -> bool:
    try:
        return name in defaults and canonical(value) == canonical(defaults[name])
    except InputError:  # a default that no study could spell
        return False


def _given_truth(
    spec: ScenarioSpec, options: dict[str, Any], folder: Path
) -> Call | dict[str, float]:
    """The numbers, or the function with those of the generator's options that it names."""
    if spec.truth is None or isinstance(spec.truth, dict):
        return _with_equivalents(spec.truth or {})
    function = userfiles.locate(spec.truth, folder, "truth")
    parameters = list(userfiles.named_parameters(function).values())
    if not parameters:
        raise InputError(f"{function.reference} should take the estimand first", ("truth",))
    names = [parameter.name for parameter in parameters[1:]]
    for parameter in parameters[1:]:
        if parameter.default is parameter.empty and parameter.name not in (*options, "sample"):
            message = f"'{parameter.name}' of {function.reference} is no option of the generator"
            raise InputError(message, ("truth",))
    return Call(function, {k: v for k, v in options.items() if k in names}, "sample" in names)


def _with_equivalents(truths: dict[str, float]) -> dict[str, float]:
    """A hazard ratio also gives its logarithm, a share its complement, and the other way round."""
    implied = {}
    for name, value in truths.items():
        try:
            other, convert = _EQUIVALENTS[name]
            implied[other] = convert(value)
        except (ValueError, OverflowError):
            raise InputError(f"cannot be {value:g}", ("truth", name)) from None
    return implied | truths
