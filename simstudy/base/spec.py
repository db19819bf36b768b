"""Validated pieces of a study file, with errors that lead to the offending key."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from simstudy.base.errors import InputError, KeyPath, unknown


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_boolean)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_boolean)]
Probability = Annotated[float, Field(gt=0, lt=1), BeforeValidator(_not_boolean)]


class Spec(BaseModel):
    """A mapping in a study file. A validator may raise `InputError` with a path below itself."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
        use_attribute_docstrings=False,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and cls.model_config["extra"] == "forbid":
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in keys:
                    raise InputError(unknown("key", key, keys), (key,))
        return data


SpecT = TypeVar("SpecT", bound=Spec)


def validate(model: type[SpecT], data: Any) -> SpecT:
    """`data` as a `model`, or an `InputError` with the path of the first mistake."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise _as_input_error(error, data) from None


def validate_value(annotation: Any, value: Any) -> Any:
    """`value` converted to the type `annotation`, or an `InputError`."""
    config = ConfigDict(arbitrary_types_allowed=True, coerce_numbers_to_str=True)
    try:
        return TypeAdapter(list[annotation], config=config).validate_python([value])[0]
    except ValidationError as error:
        refusal = _as_input_error(error, [value])
        raise InputError(str(refusal), refusal.path[1:]) from None


def _as_input_error(error: ValidationError, data: Any) -> InputError:
    """The most telling of pydantic's errors: a union reports one for each of its members."""
    found = [(_describe(item), _path_in(data, item["loc"]), item) for item in error.errors()]
    first = found[0][1]
    rivals = [entry for entry in found if entry[1][: len(first)] == first]

    def telling(entry: tuple[InputError, KeyPath, Any]) -> tuple[int, bool]:
        refusal, path, item = entry
        return len(path) + len(refusal.path), not item["type"].endswith(("_type", "_parsing"))

    refusal, path, _ = max(rivals, key=telling)
    return refusal.under(*path)


def _path_in(data: Any, location: KeyPath) -> KeyPath:
    """The steps of pydantic's location that are keys of the data, and not names of types."""
    path = []
    for step in location:
        in_list = isinstance(data, list | tuple) and isinstance(step, int) and step < len(data)
        if in_list or (isinstance(data, Mapping) and step in data):
            path.append(step)
            data = data[step]
    return tuple(path)


def _describe(item: Any) -> InputError:
    kind, context, given = item["type"], item.get("ctx", {}), item["input"]
    if isinstance(context.get("error"), InputError):
        return context["error"]
    if kind == "value_error":
        return InputError(str(context["error"]))
    if kind == "missing":
        return InputError(f"'{item['loc'][-1]}' is missing")
    if kind == "literal_error":
        return InputError(unknown("value", given, _listed(context["expected"])))
    if kind == "union_tag_invalid":
        key = context["discriminator"].strip("'")
        return InputError(unknown(key, context["tag"], _listed(context["expected_tags"])), (key,))
    if kind == "union_tag_not_found":
        return InputError(f"{context['discriminator']} is missing")
    if kind in ("model_type", "model_attributes_type", "dict_type"):
        wanted = "should be a mapping of keys to values"
    elif kind in ("tuple_type", "list_type", "sequence_str"):
        wanted = "should be a list, such as [a, b]"
    else:
        wanted = item["msg"].removeprefix("Input ").split(", unable to parse")[0]
    return InputError(f"{wanted}, but is {'empty' if given is None else repr(given)[:60]}")


def _listed(choices: str) -> list[str]:
    return [choice.strip("'") for choice in choices.replace(" or ", ", ").split(", ")]
