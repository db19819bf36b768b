"""What a scenario takes from the user's own files: where they lie, and functions' options."""

import inspect
import typing
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simstudy.base.errors import InputError, unknown
from simstudy.base.spec import validate_value
from simstudy.base.usercode import UserFunction, find_function
from simstudy.scenario.identity import nested_order
from simstudy.scenario.parameters import under


@dataclass
class UserFiles:
    """The folder that a scenario's files are relative to, and what has been taken from them.

    Attributes:
        contents: hashes of the code and values that were used, for the scenario's fingerprint.
        notes: what the user should know of how a table was read.
    """

    folder: Path
    contents: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def function(self, reference: Any, key: str) -> UserFunction:
        """The function that is named under `key`."""
        with under(key):
            return find_function(reference, self.folder)

    def add_options(self, options: Mapping[str, Any]) -> None:
        """Add what the identity does not show of a function's options."""
        self.contents += [*_code_among(options), *nested_order(options)]


def named_parameters(function: UserFunction) -> dict[str, inspect.Parameter]:
    found = inspect.signature(function.load()).parameters.items()
    return {name: p for name, p in found if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}


def checked_options(
    function: UserFunction, options: Mapping[str, Any], supplied: tuple[str, ...]
) -> dict[str, Any]:
    """The options as the function's annotations want them; it gets `supplied` from elsewhere."""
    loaded = function.load()
    own = {name: p for name, p in named_parameters(function).items() if name not in supplied}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in inspect.signature(loaded).parameters.values())
    try:
        hints = typing.get_type_hints(loaded, include_extras=True)
    except (NameError, TypeError):  # annotations that only a type checker can read
        hints = {}
    checked = {}
    for name, value in options.items():
        if name in supplied or (name not in own and not takes_any):
            message = f"{function.reference}: {unknown('option', name, own)}"
            raise InputError(message, ("options", name))
        try:
            checked[name] = validate_value(hints[name], value) if name in hints else value
        except InputError as error:
            raise error.under("options", name) from None
    for name, parameter in own.items():
        if parameter.default is parameter.empty and name not in options:
            raise InputError(f"{function.reference} needs the option '{name}'", ("options",))
    return checked


def _code_among(value: Any) -> list[str]:
    """The fingerprints of the functions that a notebook has put among some options."""
    if isinstance(value, Mapping):
        value = [value[key] for key in sorted(value, key=str)]
    if isinstance(value, list | tuple):
        return [fingerprint for item in value for fingerprint in _code_among(item)]
    return [find_function(value, Path()).fingerprint] if callable(value) else []
