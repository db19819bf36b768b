"""The keys `generator`, `options` and `truth`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from pydantic import Field, model_validator

from simstudy.base.errors import InputError, unknown
from simstudy.base.fingerprint import digest
from simstudy.base.spec import Number, Spec
from simstudy.scenario.generator.generated import Call, Generated
from simstudy.scenario.generator.sentences import generator_sentences
from simstudy.scenario.identity import canonical, identity
from simstudy.scenario.parameters import Function, either, is_mapping
from simstudy.scenario.truth.estimands import ESTIMANDS, Constant
from simstudy.scenario.userfiles import UserFiles, checked_options, named_parameters

if TYPE_CHECKING:
    from simstudy.scenario.topics import ScenarioSpec

_Constant = Literal["log_hazard_ratio", "hazard_ratio", "event_share", "censored_share"]
if TYPE_CHECKING:
    _Truth: TypeAlias = Any
else:
    _Truth = either(is_mapping, dict[_Constant, Number], Function)


class GeneratorKeys(Spec):
    """This topic's keys under `scenario:`."""

    generator: Function | None = Field(
        None, description="file.py:function that returns the sample, in place of the keys above."
    )
    options: dict[str, Any] = Field({}, description="The generator's own arguments.")
    truth: _Truth | None = Field(
        None, description="A generator's true values: numbers by estimand, or file.py:function."
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_stray_options(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and data.get("generator") is not None:
            for key in data:
                if key not in cls.model_fields:
                    message = unknown("key", key, ("generator", "n", "arms", "options", "truth"))
                    raise InputError(f"{message}. The generator's own go under 'options'", (key,))
        return data


def build(spec: "ScenarioSpec", files: UserFiles) -> Generated:
    """The scenario. Neither the function's defaults nor the true values are in its identity."""
    function = files.function(spec.generator, "generator")
    parameters = named_parameters(function)
    if "rng" not in parameters:
        message = f"{function.reference} should take 'rng', and draw its random numbers from that"
        raise InputError(message, ("generator",))
    if spec.n is not None and "n" not in parameters:
        raise InputError(f"{function.reference} has no argument 'n'", ("n",))
    if spec.n is None and "n" in parameters and parameters["n"].default is parameters["n"].empty:
        raise InputError(f"'n' is missing, and {function.reference} needs it")
    options = checked_options(function, spec.options, ("rng", "n"))
    defaults = {name: p.default for name, p in parameters.items() if p.default is not p.empty}
    typed = {k: v for k, v in spec.options.items() if not _is_default(options[k], defaults, k)}
    text = identity(canonical(spec.model_copy(update={"options": typed, "truth": None})))
    options |= {} if spec.n is None else {"n": spec.n}
    given = _given_truth(spec, defaults | options, files)
    truth = given.function.fingerprint if isinstance(given, Call) else sorted(given.items())
    files.add_options(spec.options)
    return Generated(
        arms=tuple(spec.arms) or None,
        covariate_names=None,
        identity=text,
        fingerprint=digest(text, function.fingerprint, canonical(truth), *files.contents),
        sentences=tuple(generator_sentences(function.reference, spec.n, spec.options)),
        generator=Call(function, options),
        given=given,
    )


def _is_default(value: Any, defaults: dict[str, Any], name: str) -> bool:
    try:
        return name in defaults and canonical(value) == canonical(defaults[name])
    except InputError:  # a default that no study could spell
        return False


def _given_truth(
    spec: GeneratorKeys, options: dict[str, Any], files: UserFiles
) -> Call | dict[str, float]:
    """The numbers, or the function with those of the generator's options that it names."""
    if spec.truth is None or isinstance(spec.truth, dict):
        return _with_equivalents(spec.truth or {})
    function = files.function(spec.truth, "truth")
    parameters = list(named_parameters(function).values())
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
        quantity = ESTIMANDS[name]
        if isinstance(quantity, Constant) and quantity.implies:
            other, convert = quantity.implies
            try:
                implied[other] = convert(value)
            except (ValueError, OverflowError):
                raise InputError(f"cannot be {value:g}", ("truth", name)) from None
    return implied | truths
