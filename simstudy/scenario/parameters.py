"""The forms of a parameter, which all topics share: by arm, by level, or in steps over time."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeAlias, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    model_validator,
)

from simstudy.base.errors import InputError, KeyPath, unknown
from simstudy.base.spec import Number, Spec

MAX_BREAKS = 100
T = TypeVar("T")


class ByArm(dict[str, Any]):
    """A parameter's value in each arm."""


def is_by_arm(value: Any) -> bool:
    return isinstance(value, Mapping) and not {"breaks", "values"} & set(value)


def is_mapping(value: Any) -> bool:
    return isinstance(value, Mapping | Spec)


def empty_if_none(value: Any) -> Any:
    return {} if value is None else value


def either(test: Callable[[Any], bool], special: Any, plain: Any) -> Any:
    """The type `special` for input that passes the test, and else `plain`: one error, not two."""
    return Annotated[
        Annotated[special, Tag("<special>")] | Annotated[plain, Tag("<plain>")],
        Discriminator(lambda value: "<special>" if test(value) else "<plain>"),
    ]


if TYPE_CHECKING:
    PerArm: TypeAlias = T | dict[str, T]
else:

    class PerArm:
        """`PerArm[T]`: one value, or a mapping from each arm to its value."""

        def __class_getitem__(cls, kind):
            return either(is_by_arm, Annotated[dict[str, kind], AfterValidator(ByArm)], kind)


def in_arm(value: Any, arm: str) -> Any:
    return value[arm] if isinstance(value, ByArm) else value


def check_by_arm(value: ByArm, arms: list[str], path: KeyPath) -> None:
    for label in value:
        if label not in arms:
            raise InputError(unknown("arm", label, arms), (*path, label))
    for label in arms:
        if label not in value:
            raise InputError(f"has no value for the arm '{label}'", path)


def _distinct(labels: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(labels)) < len(labels):
        raise ValueError("should not repeat a label")
    return labels


def _increasing(breaks: tuple[float, ...]) -> tuple[float, ...]:
    if any(later <= earlier for earlier, later in pairwise((0.0, *breaks))):
        raise ValueError("should be positive times in increasing order")
    return breaks


def _function(value: Any) -> Any:
    if not isinstance(value, str) and not callable(value):
        raise ValueError("should read file.py:function or package.module:function")
    return value


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_not_boolean)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_not_boolean)]
PartShare = Annotated[float, Field(ge=0, lt=1), BeforeValidator(_not_boolean)]
Breaks = Annotated[tuple[Number, ...], Field(max_length=MAX_BREAKS), AfterValidator(_increasing)]
Labels = Annotated[tuple[str, ...], AfterValidator(_distinct)]
Function = Annotated[Any, BeforeValidator(_function), WithJsonSchema({"type": "string"})]


def one_of(spec: Spec, *names: str) -> None:
    """Refuse a mapping that has none of these keys, or several."""
    given = [name for name in names if getattr(spec, name) is not None]
    if not given:
        raise InputError(f"needs one of {', '.join(names)}")
    if len(given) > 1:
        raise InputError(f"give '{given[0]}' or '{given[1]}', not both", (given[1],))


def one_for_each_piece(breaks: tuple[float, ...], values: tuple[float, ...], key: str) -> None:
    if len(values) != len(breaks) + 1:
        raise InputError(
            f"should have {len(breaks) + 1} values, one more than 'breaks', but has {len(values)}",
            (key,),
        )


def sums_to_one(shares: tuple[float, ...], what: str, *path: str) -> None:
    """The allowance lets 0.333 stand for a third."""
    if abs(sum(shares) - 1) > 0.00101:
        raise InputError(f"the {what} should sum to 1, but sum to {sum(shares):.6g}", path)


class Steps(Spec):
    """An effect that changes over time: delayed, waning or crossing."""

    breaks: Breaks = Field(description="The times at which the value changes.")
    values: tuple[Number, ...] = Field(description="The value before, between and after them.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_for_each_piece(self.breaks, self.values, "values")
        return self


if TYPE_CHECKING:
    Effect: TypeAlias = float | Steps
    ByLevel: TypeAlias = T | tuple[T, ...]
else:
    Effect = either(lambda value: isinstance(value, Mapping | Steps), Steps, Number)

    class ByLevel:
        """`ByLevel[T]`: one value, or for a categorical covariate a list of one for each level."""

        def __class_getitem__(cls, kind):
            return either(lambda value: isinstance(value, list | tuple), tuple[kind, ...], kind)


def pieces(effect: float | Steps) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """An effect's values and breaks."""
    return (effect.values, effect.breaks) if isinstance(effect, Steps) else ((effect,), ())


@contextmanager
def under(*path: str | int) -> Iterator[None]:
    """Lead any `InputError` of the block through these keys."""
    try:
        yield
    except InputError as error:
        raise error.under(*path) from error.__cause__


def walk(value: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Every value in a scenario, with the keys that lead to it."""
    yield path, value
    if isinstance(value, Spec | Mapping | tuple):
        items = enumerate(value) if isinstance(value, tuple) else dict(value).items()
        for key, item in items:
            if item is not None and not isinstance(item, float | str):
                yield from walk(item, (*path, key))
