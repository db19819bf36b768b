"""Hashes of code, by which stored results are known to be stale."""

import functools
import hashlib
import inspect
import sys
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from simstudy.base.errors import InputError


def digest(*parts: object) -> str:
    """A hexadecimal hash of the parts' text."""
    return hashlib.sha256("\0".join(map(str, parts)).encode()).hexdigest()


def package_fingerprint(module: ModuleType) -> str:
    """A hash of the Python files of the top-level package that holds `module`."""
    top = sys.modules.get(module.__name__.partition(".")[0], module)
    files = [file for folder in getattr(top, "__path__", []) for file in Path(folder).rglob("*.py")]
    if not files and getattr(module, "__file__", None):
        files = [Path(str(module.__file__))]
    texts = (file.read_bytes() for file in sorted(files) if file.is_file())
    return digest(getattr(top, "__version__", ""), *texts)


def live_fingerprint(value: Any) -> str:
    """A hash of an object in this process: of a function, its code and all that it refers to."""
    return digest(_content(value, set()))


def is_users(module_name: str | None) -> bool:
    """Whether a module is the user's own work, and not Python's, ours or an installed library's."""
    top = (module_name or "").partition(".")[0]
    if top == "simstudy" or top in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(top), "__file__", None) or ""
    return "site-packages" not in file and "dist-packages" not in file


def _content(value: Any, seen: set[int]) -> object:
    value = getattr(value, "py_func", value) if callable(value) else value  # compiled by numba
    if isinstance(value, ModuleType):
        own = is_users(value.__name__)
        return package_fingerprint(value) if own else value.__name__
    if isinstance(value, frozenset | set):
        return sorted(map(repr, value))
    if isinstance(value, FunctionType | type) and not is_users(value.__module__):
        return value.__module__, value.__qualname__
    parts = _parts(value)
    if parts is None:
        return _pickled(value)
    if id(value) in seen:
        return "again"
    inside = seen | {id(value)}
    return type(value).__name__, [_content(part, inside) for part in parts]


def _parts(value: Any) -> list[Any] | None:
    """What a function, or something that may hold one, is made of; None for plain data."""
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, *value.co_consts]
    if isinstance(value, FunctionType):
        used = [value.__globals__[n] for n in _names(value.__code__) if n in value.__globals__]
        used += inspect.getclosurevars(value).nonlocals.values()
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *used]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType | staticmethod | classmethod):
        return [value.__func__, getattr(value, "__self__", None)]
    if isinstance(value, type):
        kinds = FunctionType | staticmethod | classmethod | int | float | str
        return [*value.__bases__, *(v for v in vars(value).values() if isinstance(v, kinds))]
    if isinstance(value, dict):
        return [part for item in value.items() for part in item]
    if isinstance(value, list | tuple):
        return list(value)
    if is_users(type(value).__module__) and hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    return [value.__wrapped__] if callable(value) and hasattr(value, "__wrapped__") else None


def _names(code: CodeType) -> list[str]:
    inner = [name for item in code.co_consts if isinstance(item, CodeType) for name in _names(item)]
    return [*code.co_names, *inner]


def _pickled(value: Any) -> str:
    if value is None or isinstance(value, int | float | str | bytes):
        return repr(value)
    import cloudpickle

    try:
        return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()
    except Exception as error:
        raise InputError(
            f"the function uses a {type(value).__name__} that cannot be sent to a worker "
            f"process ({error}); create it inside the function"
        ) from None
