"""A cache for numba that never runs old machine code, and whose failure fails nothing.

numba's own has three flaws. It watches a function's file alone, though the machine code holds that
of the helpers it calls and the constants it reads. It writes its index before the code, so that
after a failed write the index points to older code. And a failed write is raised in the caller.
"""

import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, serialize
from numba.core.runtime import rtsys

from simstudy.base import spaces
from simstudy.base.fingerprint import digest
from simstudy.base.loaded import Loaded, code_hash
from simstudy.base.origins import evidence_of
from simstudy.base.text import write_whole

_CONSTANTS = (int, float, complex, str, tuple, np.ndarray, np.generic)


def install() -> None:
    """Use this cache for simstudy's kernels, and for what is defined while a space is entered."""
    plain = caching.Cache.__init__

    def set_up(cache: Any, function: Any) -> None:
        space = spaces.active()
        if space is None and not str(function.__module__).startswith("simstudy"):
            plain(cache, function)
            return
        try:
            plain(cache, function)
        except RuntimeError:  # no folder to write to, or a file that came as text to a cluster
            cache._cache_path = None
            cache.disable()
            return
        cache._cache_file = _Files(cache, function, space)
        cache.save_overload = _tolerant(cache.save_overload)
        if str(function.__module__).startswith("simstudy."):
            cache.load_overload = partial(_load_without_compiler, cache)

    caching.Cache.__init__ = set_up  # type: ignore[method-assign, assignment]


def _load_without_compiler(cache: Any, signature: Any, context: Any) -> Any:
    """numba would first import all that it can compile, which takes longer than a small analysis.

    Machine code needs only its memory manager and the seed of its hashes.
    """
    import numba.cpython.hashing  # noqa: F401

    rtsys.initialize(context)
    with suppress(OSError):
        return cache._load_overload(signature, context)


def _tolerant(save: Callable[..., None]) -> Callable[..., None]:
    def call(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    return call


class _Files:
    """One file for each signature, named after all that the machine code was made from."""

    def __init__(self, cache: Any, function: Any, space: spaces.Space | None) -> None:
        self._folder, self._function = Path(cache.cache_path), function
        is_own = space is not None and function.__code__.co_filename in space.files
        self._space = space if is_own else None
        self._stamp = cache._impl.locator.get_source_stamp()
        owner = digest(self._space.name if self._space else "")[:8]
        self._prefix = f"{cache._impl.filename_base}.{owner}."

    def load(self, key: Any) -> Any:
        try:
            held, content = pickle.loads(self._path(key).read_bytes())
        except Exception:  # absent, or cut short by a power cut
            return None
        return content if held == key else None

    def save(self, key: Any, content: Any) -> None:
        path = self._path(key)
        write_whole(path, serialize.dumps((key, content)))
        self.flush(keep=path.name.rsplit(".", 2)[0])

    def flush(self, keep: str | None = None) -> None:
        for path in self._folder.iterdir():
            if path.name.startswith(self._prefix) and path.name.rsplit(".", 2)[0] != keep:
                path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        made_from = digest(numba.__version__, self._function.__module__, *self._sources())
        return self._folder / f"{self._prefix}{made_from[:12]}.{digest(key)[:12]}.nbc"

    def _sources(self) -> Iterator[object]:
        if self._space is None:
            yield self._stamp, _library_of(self._function)
            return
        yield sorted(self._space.files.items())
        for names in self._space.namespaces():
            for name, value in list(names.items()):
                if isinstance(value, _CONSTANTS):  # it may come from a data file, and is frozen in
                    with suppress(Exception):  # a tuple may hold anything
                        yield name, code_hash(pickle.dumps(value))
                elif not name.startswith("__"):
                    yield _library_of(value)


def _library_of(value: object) -> Loaded:
    """The evidence of the installed package that a module or function comes from, if any."""
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return evidence_of(str(home).partition(".")[0])
