"""The decorator for inner loops: numba, cached on disk, and imported at the first call."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

F = TypeVar("F", bound=Callable[..., Any])

on_first_use: list[Callable[[], None]] = []
"""Called when a kernel is about to be loaded or compiled."""


class _Kernel:
    """Stands in its module for a compiled function until the first call."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self._options = {"error_model": "numpy", "nogil": True, **options}
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._dispatcher or self._install())(*arguments)

    def _install(self) -> Any:
        import numba

        for hook in on_first_use:
            hook()
        function, module = self.py_func, self.py_func.__globals__
        try:
            self._dispatcher = numba.njit(cache=True, **self._options)(function)
        except RuntimeError:  # no folder that numba may write to
            self._dispatcher = numba.njit(**self._options)(function)
        module[function.__name__] = self._dispatcher
        for name in function.__code__.co_names:
            callee = module.get(name)
            if getattr(getattr(callee, "py_func", None), "__globals__", module) is not module:
                # numba's cache watches the caller's file alone, and would go on running old code.
                raise TypeError(f"{function.__name__} calls {name}, a kernel of another file")
            if isinstance(callee, _Kernel):
                callee._install()
        return self._dispatcher


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a module-level function of positional arguments, with `numba.njit` options."""
    if function is None:
        return lambda later: _Kernel(later, options)
    return cast(Any, _Kernel(function, options))
