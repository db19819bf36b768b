"""The keys `generator`, `options` and `truth`."""

from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from pydantic import Field, StrictBool, model_validator

from simstudy.base.errors import InputError, unknown
from simstudy.base.fingerprint import digest
from simstudy.base.spec import Number, Probability, Spec, validate
from simstudy.scenario.generator.generated import Call, Generated
from simstudy.scenario.generator.sentences import generator_sentences
from simstudy.scenario.generator.stated import Stated, StatedValue
from simstudy.scenario.generator.table import Declared
from simstudy.scenario.identity import canonical, identity
from simstudy.scenario.parameters import Function, Labels, NonNegative, either, is_mapping, under
from simstudy.scenario.truth.estimands import ESTIMANDS, Constant
from simstudy.scenario.userfiles import UserFiles, checked_options, named_parameters

if TYPE_CHECKING:
    from simstudy.scenario.topics import ScenarioSpec


class TrueValue(Spec):
    """A true value, and which arm, time or covariate it is for."""

    value: Number = Field(description="The true value.")
    arm: str | None = Field(None, description="In a contrast, the second arm if left out.")
    reference: str | None = Field(None, description="Left out, the first arm.")
    time: NonNegative | None = Field(None, description="The time, or an RMST's horizon.")
    survival: Probability | None = Field(None, description="That of a quantile.")
    covariate: str | None = Field(None, description="The column of a coefficient.")


if TYPE_CHECKING:
    _Truth: TypeAlias = Any
else:
    _Values = either(
        lambda value: isinstance(value, list | tuple),
        tuple[TrueValue, ...],
        either(is_mapping, TrueValue, Number),
    )
    _Truth = either(is_mapping, dict[str, _Values], Function)


class GeneratorKeys(Spec):
    """This topic's keys under `scenario:`."""

    generator: Function | None = Field(
        None, description="file.py:function that returns the sample, in place of the keys above."
    )
    options: dict[str, Any] = Field({}, description="The generator's own arguments.")
    truth: _Truth | None = Field(
        None, description="A generator's true values: numbers by estimand, or file.py:function."
    )
    causes: Annotated[Labels, Field(min_length=2, max_length=100)] | None = Field(
        None, description="The labels of 1, 2, ... in a generator's column `cause`."
    )
    clusters: StrictBool = Field(
        False, description="Whether a generator's column `cluster` groups its rows."
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_stray_options(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and data.get("generator") is not None:
            for key in data:
                if key not in cls.model_fields:
                    message = unknown("key", key, ("n", "arms", *GeneratorKeys.model_fields))
                    raise InputError(f"{message}. The generator's own go under 'options'", (key,))
        return data


def build(spec: "ScenarioSpec", files: UserFiles) -> Generated:
    """The scenario. Its identity has only what bears on the draws, and no default."""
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
    idle = {"truth": None, "causes": None, "clusters": False}
    text = identity(canonical(spec.model_copy(update={"options": typed, **idle})))
    declared = Declared(causes=spec.causes, clusters=spec.clusters)
    if declared != Declared():
        files.contents.append(repr(tuple(declared)))
    options |= {} if spec.n is None else {"n": spec.n}
    given: Call | Stated
    truth: Any
    if spec.truth is None or isinstance(spec.truth, dict):
        truth = sorted(_stated(spec).items())
        given = Stated({name: _values(typed) for name, typed in truth})
    else:
        given = _truth_function(spec, defaults | options, files)
        truth = given.function.fingerprint
    files.add_options(spec.options)
    return Generated(
        arms=tuple(spec.arms) or None,
        covariate_names=None,
        identity=text,
        fingerprint=digest(text, function.fingerprint, canonical(truth), *files.contents),
        sentences=tuple(generator_sentences(function.reference, spec.n, spec.options)),
        generator=Call(function, options),
        given=given,
        declared=declared,
    )


def _is_default(value: Any, defaults: dict[str, Any], name: str) -> bool:
    try:
        return name in defaults and canonical(value) == canonical(defaults[name])
    except InputError:  # a default that no study could spell
        return False


def _truth_function(spec: GeneratorKeys, options: dict[str, Any], files: UserFiles) -> Call:
    """The function under `truth`, with those of the generator's options that it names."""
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


def _stated(spec: "ScenarioSpec") -> dict[str, Any]:
    """The values as typed, and those implied: a hazard ratio gives its logarithm, and so on."""
    implied: dict[str, Any] = {}
    for name, typed in (spec.truth or {}).items():
        quantity = ESTIMANDS.get(name)
        with under("truth", name):
            if quantity is None and get_close_matches(name.lower(), ESTIMANDS, cutoff=0.9):
                raise InputError(unknown("estimand", name, ESTIMANDS))
            entries = _entries(typed)
            _check_entries(entries, tuple(spec.arms))
            has_complement = not (spec.causes and name.endswith("_share"))
            if isinstance(quantity, Constant) and quantity.implies and has_complement:
                other, convert = quantity.implies
                values = [_converted(entry, convert) for entry in entries]
                implied[other] = values[0].value if isinstance(typed, float) else tuple(values)
    return implied | (spec.truth or {})


def _entries(typed: float | TrueValue | tuple[TrueValue, ...]) -> tuple[TrueValue, ...]:
    if isinstance(typed, tuple):
        return typed
    return (typed if isinstance(typed, TrueValue) else validate(TrueValue, {"value": typed}),)


def _values(typed: float | TrueValue | tuple[TrueValue, ...]) -> tuple[StatedValue, ...]:
    return tuple(StatedValue(**entry.model_dump()) for entry in _entries(typed))


def _check_entries(entries: tuple[TrueValue, ...], arms: tuple[str, ...]) -> None:
    meant = [entry.model_dump(exclude={"value"}) for entry in entries]
    for position, keys in enumerate(meant):
        if keys in meant[:position]:
            raise InputError(
                "is for the same arm, time and covariate as an earlier value", (position,)
            )
        for key in ("arm", "reference"):
            if arms and keys[key] not in (None, *arms):
                raise InputError(unknown("arm", keys[key], arms), (position, key))


def _converted(entry: TrueValue, convert: Callable[[float], float]) -> TrueValue:
    try:
        return entry.model_copy(update={"value": convert(entry.value)})
    except (ValueError, OverflowError):
        raise InputError(f"cannot be {entry.value:g}") from None
