"""An estimator's options, read from its signature, and the check of a study's values."""

import collections.abc
import inspect
import re
import types
import typing
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from simstudy.base.errors import InputError, unknown
from simstudy.base.spec import validate_value
from simstudy.options import Method, Refers
from simstudy.survival.terms import check_terms

SUPPLIED = ("rng", "alpha", "independent_sample")
"""Arguments that the runner passes to a function that names them."""
REQUIRED = inspect.Parameter.empty
_SEQUENCES = (list, tuple, collections.abc.Sequence)
_YES_NO = {"yes": True, "on": True, "no": False, "off": False}


@dataclass(frozen=True)
class Option:
    """One keyword argument. `default` is `REQUIRED` where it has none."""

    name: str
    annotation: Any
    default: Any
    description: str

    @property
    def is_method(self) -> bool:
        """Whether its value is another method, or a list of them."""
        return self.takes_one_method or self.takes_methods

    @property
    def takes_one_method(self) -> bool:
        return any(member is Method for member in _members(self.annotation))

    @property
    def takes_methods(self) -> bool:
        lists = (m for m in _members(self.annotation) if typing.get_origin(m) in _SEQUENCES)
        return any(typing.get_args(member)[:1] == (Method,) for member in lists)


@dataclass(frozen=True)
class Signature:
    """What an estimator accepts after its sample."""

    summary: str
    options: Mapping[str, Option]
    supplied: tuple[str, ...]
    takes_any: bool

    @property
    def wraps(self) -> bool:
        """Whether an option is another method."""
        return any(option.is_method for option in self.options.values())

    def accepts(self, name: str) -> bool:
        """Any method may state a `null_value`, and any wrapper an `alternative`."""
        if name in self.options or name == "null_value" or (name == "alternative" and self.wraps):
            return True
        return self.takes_any and name not in SUPPLIED

    def check(
        self,
        given: Mapping[str, Any],
        covariates: Sequence[str] | Mapping[str, Sequence[str]] | None = None,
        arms: Sequence[str] | None = None,
    ) -> dict[str, Any]:
        """The given options in their declared types, held to the data's names where known.

        An option that is a method stays the entry that it was, or a list of entries.
        """
        checked = {}
        for name, value in given.items():
            option = self.options.get(name)
            try:
                if not self.accepts(name):
                    raise InputError(unknown("option", name, self.options))
                checked[name] = value if option is None else _converted(option, value)
                if option is not None:
                    _check_names(option, checked[name], covariates, arms, "strata" in self.options)
            except InputError as error:
                raise error.under(name) from None
        for name, option in self.options.items():
            if option.default is REQUIRED and name not in given:
                raise InputError(f"the option '{name}' is missing")
        return checked

    def level(self, options: Mapping[str, Any], alpha: float, alternative: str) -> float:
        """The nominal coverage: the option `level`, or that of the interval matching the test."""
        level = self._in_effect("level", options)
        if isinstance(level, float) and 0 < level < 1:
            return level
        sides = 2 if alternative in ("benefit", "harm") else 1
        if sides * alpha >= 1:
            raise InputError("a one-sided alpha should be below 0.5", ("alpha",))
        return 1 - sides * alpha

    def alternative(self, options: Mapping[str, Any]) -> str | None:
        """The side that the option `alternative` names, in our words or in R's and SciPy's."""
        given = self._in_effect("alternative", options)
        return given if given in ("two-sided", "benefit", "harm", "less", "greater") else None

    def _in_effect(self, name: str, options: Mapping[str, Any]) -> Any:
        return options.get(name, self.options[name].default if name in self.options else None)


def read_signature(function: Callable[..., Any]) -> Signature:
    """The options of `function`, described by the `Args:` section of its docstring."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return Signature("", {}, (), takes_any=True)
    if not parameters or parameters[0].kind > inspect.Parameter.VAR_POSITIONAL:
        raise InputError("an estimator's first argument is the sample: def name(data, *, ...)")
    text = inspect.getdoc(function) or ""
    entries = re.findall(r"^ {2,4}(\w+): (.*(?:\n {5,}.*)*)", text, re.MULTILINE)
    described = {name: " ".join(words.split()) for name, words in entries}
    named = [p for p in parameters[1:] if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    options = {
        p.name: Option(p.name, _annotation(function, p), p.default, described.get(p.name, ""))
        for p in named
        if p.name not in SUPPLIED
    }
    return Signature(
        summary=text.partition("\n")[0],
        options=options,
        supplied=tuple(p.name for p in named if p.name in SUPPLIED),
        takes_any=any(p.kind == p.VAR_KEYWORD for p in parameters),
    )


def _annotation(function: Callable[..., Any], parameter: inspect.Parameter) -> Any:
    annotation = parameter.annotation
    if isinstance(annotation, str):
        holder = types.SimpleNamespace(__annotations__={"hint": annotation})
        namespace = getattr(inspect.unwrap(function), "__globals__", {})
        try:
            annotation = typing.get_type_hints(holder, namespace, include_extras=True)["hint"]
        except Exception:  # it names something that is imported for type checkers only
            return Any
    if annotation is parameter.empty:
        return bool if isinstance(parameter.default, bool) else Any
    return annotation


def _members(annotation: Any) -> Iterator[Any]:
    """The alternatives of a union, and whatever annotates them."""
    if typing.get_origin(annotation) in (Annotated, typing.Union, types.UnionType):
        for argument in typing.get_args(annotation):
            yield from _members(argument)
    else:
        yield annotation


def _converted(option: Option, value: Any) -> Any:
    if value is None and option.default is None:
        return None
    if option.is_method:
        return _entries(option, value)
    if option.annotation is Any:
        is_word = isinstance(value, str) and not isinstance(option.default, str)
        return _YES_NO.get(value.lower(), value) if is_word else value
    members = list(_members(option.annotation))
    if isinstance(value, bool) and bool not in members and (int in members or float in members):
        raise InputError("should be a number, not true or false")
    if isinstance(value, float) and value != value:
        raise InputError("should be a number, but is nan")
    try:
        return validate_value(option.annotation, value)
    except InputError:
        takes_list = any((typing.get_origin(member) or member) in _SEQUENCES for member in members)
        if not takes_list or value is None or isinstance(value, list | tuple):
            raise
    return validate_value(option.annotation, [value])


def _entries(option: Option, value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return value if option.takes_one_method else [value]
    if not option.takes_methods:
        raise InputError("should be one method, such as {estimator: cox}, and not a list")
    if not value:
        raise InputError("should hold at least one method")
    return list(value)


def _check_names(
    option: Option,
    value: Any,
    covariates: Sequence[str] | Mapping[str, Sequence[str]] | None,
    arms: Sequence[str] | None,
    has_strata: bool,
) -> None:
    marks = [member for member in _members(option.annotation) if isinstance(member, Refers)]
    names = list(value) if isinstance(value, list | tuple | dict) else [value]
    keywords = [word for member in _members(option.annotation) for word in typing.get_args(member)]
    names = [name for name in names if isinstance(name, str) and name not in keywords]
    if Refers.COVARIATE in marks and covariates is not None:
        check_terms(names, covariates, arms, has_strata=has_strata, is_pattern=option.name == "at")
    if Refers.CONTRAST in marks and value and arms is not None and len(arms) < 2:
        raise InputError("is a margin between arms, but there is only one arm")
    if Refers.ARM in marks and arms is not None:
        for name in names:
            if name not in arms:
                raise InputError(unknown("arm", name, arms))
