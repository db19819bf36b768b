"""Hashes that name stored results: of texts, and of an object as it is sent to a worker."""

import hashlib
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from simstudy.base.errors import InputError

# These tell where a function or class was written, or what else this process has done.
_INCIDENTAL = ("__module__", "__firstlineno__", "__slotnames__", "_cloudpickle_submodules")


def digest(*parts: object) -> str:
    """A hexadecimal hash of the parts' text."""
    return hashlib.sha256("\0".join(map(str, parts)).encode()).hexdigest()


def live_fingerprint(value: Any) -> str:
    """A hash of the pickle of an object that has no file, such as a notebook's function.

    What the pickle only names, a module for one, is in the workers' report of what they loaded.
    """
    pickled = io.BytesIO()
    try:
        _SteadyPickler(pickled, protocol=5).dump(value)
    except Exception as error:
        raise InputError(
            f"the function uses something that cannot be sent to a worker process ({error}); "
            "create it inside the function"
        ) from None
    return hashlib.sha256(pickled.getbuffer()).hexdigest()


def is_users(module_name: str | None) -> bool:
    """Whether a module is the user's own work, and not Python's, ours or an installed library's."""
    top = (module_name or "").partition(".")[0]
    if top == "simstudy" or top in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(top), "__file__", None) or ""
    return "site-packages" not in file and "dist-packages" not in file


class _SteadyPickler(cloudpickle.Pickler):
    """Writes the same bytes in every process. They are for hashing, and cannot be loaded."""

    def persistent_id(self, value: Any) -> Any:
        if type(value) is str:  # or equal texts would differ by whether they are one object
            return value.encode(errors="surrogatepass")
        if type(value) in (set, frozenset):
            return sorted(map(live_fingerprint, value))
        return ["module", value.__name__] if isinstance(value, ModuleType) else None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return list, (), (value.co_code, value.co_names, value.co_varnames, value.co_consts)
        if not isinstance(value, FunctionType | type):
            is_wrapper = type(value).__module__.partition(".")[0] in ("numba", "functools")
            inner = getattr(value, "__wrapped__", None) if is_wrapper else None
            return NotImplemented if inner is None else (list, (), [inner])
        with _by_value(value.__module__):
            reduced = super().reducer_override(value)
        if reduced is NotImplemented or len(reduced) < 3:
            return reduced
        # A function is made from its code and its place; a class's last arguments are random.
        made_from = reduced[1][:1] if isinstance(value, FunctionType) else reduced[1][:-2]
        state = [{k: v for k, v in part.items() if k not in _INCIDENTAL} for part in reduced[2]]
        return list, (), (made_from, state)


@contextmanager
def _by_value(name: str | None) -> Iterator[None]:
    """Have cloudpickle write the code of one of the user's own modules, and not just its name."""
    module = sys.modules.get(name or "") if is_users(name) else None
    if module is None or name in cloudpickle.list_registry_pickle_by_value():
        yield
        return
    cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        cloudpickle.unregister_pickle_by_value(module)
