"""The decorator for inner loops: numba, cached on disk, and imported at the first call."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

from simstudy.base import clock

F = TypeVar("F", bound=Callable[..., Any])

# No kernel is passed to another as a value, so numba need not compile the wrapper for that.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}

on_compiling: list[Callable[[], None]] = []
"""Called when numba starts to compile one of simstudy's kernels."""


@functools.cache
def prepare_numba() -> None:
    """Make numba's cache safe, and keep its compiler off the clock."""
    from numba.core import event

    from simstudy.base import numba_cache

    class Stopwatch(event.Listener):
        def on_start(self, happening: Any) -> None:
            clock.stop()
            if happening.kind == "numba:compile" and _is_ours(happening.data["dispatcher"]):
                for hook in on_compiling:
                    hook()

        def on_end(self, happening: Any) -> None:
            clock.go_on()

    event.register("numba:compiler_lock", Stopwatch())
    event.register("numba:compile", Stopwatch())
    numba_cache.install()


def _is_ours(dispatcher: Any) -> bool:
    return str(dispatcher.py_func.__module__).startswith("simstudy.")


class _Kernel:
    """Stands in its module for a compiled function until the first call."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self._options = _OPTIONS | options
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._dispatcher or self._install())(*arguments)

    def _install(self) -> Any:
        import numba

        prepare_numba()
        function, module = self.py_func, self.py_func.__globals__
        self._dispatcher = numba.njit(cache=True, **self._options)(function)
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
