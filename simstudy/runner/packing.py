"""Pickling a method or a scenario for a worker, which has none of the caller's objects."""

import functools
import io
import sys
from collections.abc import Iterable
from typing import Any

import cloudpickle

from simstudy.base.errors import InputError
from simstudy.base.fingerprint import is_users
from simstudy.base.usercode import UserFunction, by_reference

_CACHED: Any = type(functools.cache(len))


def _has_no_name_there(function: Any) -> bool:
    """Whether a worker could not import it. pickle sends a cached function by name regardless."""
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    return function.__module__ in by_value or "<" in getattr(function, "__qualname__", "<")


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CACHED) and _has_no_name_there(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        named = by_reference(value) if isinstance(value, type) else None
        return named or super().reducer_override(value)


def pack(value: object, functions: Iterable[UserFunction]) -> bytes:
    """`value` as bytes. Those of its `functions` that were given themselves travel as code."""
    homes = {getattr(function.given, "__module__", None) or "" for function in functions}
    registered = cloudpickle.list_registry_pickle_by_value()
    own: list[Any] = [
        module
        for name in homes - registered
        if is_users(name) and hasattr(module := sys.modules.get(name), "__file__")
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        file = io.BytesIO()
        _Pickler(file).dump(value)
        return file.getvalue()
    except Exception as error:
        raise InputError(f"the study cannot be sent to a worker process: {error}") from error
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
