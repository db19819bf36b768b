"""A space holds the user's own modules that one function imports, apart from all other code's.

While a space is entered, its modules stand in `sys.modules` under their ordinary names, and every
import is noted. So two functions can each have a `utils`, and each knows what it really loaded.
Libraries are imported once and shared.
"""

import builtins
import importlib
import linecache
import os
import sys
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol

import numpy as np

from simstudy.base import clock, compiled, datafiles
from simstudy.base.loaded import MODULE, Loaded, code_hash, first_spec
from simstudy.base.origins import evidence_of, is_foundation, is_in_a_site, is_loose, place_of


@dataclass(frozen=True)
class Source:
    """One module's file and text. `hash` is that of the file; None if it is not the user's."""

    path: str
    text: str
    hash: str | None = None


class Witness(Protocol):
    """Something that knows what it has loaded."""

    def loaded(self, folder: Path) -> Loaded: ...


class Space:
    """The modules, additions to `sys.path` and NumPy error settings of one piece of user's code.

    Args:
        name: the same in every process and run.
        sources: modules by name, whose text was read beforehand.
        home: a folder in which to look for what is found nowhere else.
    """

    def __init__(
        self, name: str, sources: Mapping[str, Source] | None = None, home: Path | None = None
    ) -> None:
        self.name = name
        self.modules: dict[str, ModuleType] = {}
        self.files: dict[str, str] = {}
        """The hash of each file that was run, by its path."""
        self.data: dict[str, str] = {}
        """Likewise of the files that those read as they ran."""
        self.used: set[Witness] = set()
        """The other spaces and the R processes that were used from within this one."""
        self._sources, self._home = sources or {}, home
        self._tops = {name.partition(".")[0] for name in self._sources}
        self._names: set[str] = set()
        self._namespaces: dict[str, dict[str, Any]] = {}
        self._on_the_path: dict[str, str] = {}  # the modules' names of some of `files`
        self._named_by_path = set(self._tops)
        self._libraries: set[str] = set()
        self._installed = Loaded()
        self._seen: set[tuple[object, str]] = set()
        self._displaced: dict[str, ModuleType] = {}
        self._outer_path: list[str] = []
        self._added: tuple[list[str], list[str]] = [], []
        self._errors: dict[str, Any] = {}
        self._outer_errors: list[dict[str, Any]] = []

    def __enter__(self) -> "Space":
        with _LOCK:
            report_use(self)
            _entered.append(self)
            _switch()
            self._outer_errors.append(dict(np.geterr()))
        if self._errors:
            np.seterr(**self._errors)
        return self

    def __exit__(self, *error: object) -> None:
        with _LOCK:
            before, now = self._outer_errors.pop(), np.geterr()
            del _entered[len(_entered) - 1 - _entered[::-1].index(self)]
            _switch()
        if now != before:
            self._errors = {kind: how for kind, how in now.items() if how != before[kind]}
            np.seterr(**before)

    def run(self, source: Source, module: ModuleType) -> None:
        """Run a file's text as `module`."""
        clock.restart()
        module.__file__ = source.path
        if source.hash is not None:
            self.files[source.path] = source.hash
            self._namespaces[source.path] = vars(module)
        lines = source.text.splitlines(keepends=True)
        linecache.cache[source.path] = (len(source.text), None, lines, source.path)
        code = compile(source.text, source.path, "exec", dont_inherit=True)
        with nullcontext() if source.hash is None else datafiles.noted_in(self.data):
            exec(code, vars(module))

    def namespaces(self) -> list[dict[str, Any]]:
        """The globals of the files that were run here."""
        return list(self._namespaces.values())

    def own_package(self, top: str) -> None:
        """Count an imported package as the user's own, even if it was installed as a library."""
        if top not in self._tops:
            self._installed |= evidence_of(top, own=True)

    def loaded(self, folder: Path) -> Loaded:
        """What was loaded here and in all that was used from here, for a study in `folder`."""
        found = Loaded(files={self._name_of(path, folder): h for path, h in self.files.items()})
        for path, held in self.data.items():
            # One that lies elsewhere may be the system's, and one that is gone was scratch.
            if Path(path).is_relative_to(folder) and Path(path).exists():
                found.files[name_from(folder, path)] = held
        tops, waiting = set(self._libraries), list(self._libraries)
        while waiting:
            more = _needs.get(waiting.pop(), set()) - tops
            tops |= more
            waiting += more
        for top in sorted(tops - self._tops):
            found |= evidence_of(top)
        for witness in list(self.used):
            found |= witness.loaded(folder)
        return found | self._installed

    def _name_of(self, path: str, folder: Path) -> str:
        if path in self._on_the_path and not Path(path).is_relative_to(folder):
            return MODULE + self._on_the_path[path]
        return name_from(folder, path)

    def _arrive(self) -> None:
        for top in self._tops:
            self._displace(top)
        sys.modules.update(self.modules)
        self._outer_path = sys.path[:]
        sys.path[:] = [*self._added[0], *sys.path, *self._added[1]]

    def _leave(self) -> None:
        self.modules = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
        sys.modules.update(self._displaced)
        self._displaced = {}
        if sys.path != self._outer_path:
            outer, entries = self._outer_path, list(dict.fromkeys(sys.path))
            new = [entry for entry in entries if entry not in outer and not is_in_a_site(entry)]
            first = next((i for i, entry in enumerate(entries) if entry in outer), 0)
            self._added = (
                [e for e in new if e in entries[:first]],
                [e for e in new if e in entries[first:]],
            )
            sys.path[:] = [*outer, *(e for e in entries if e not in outer and e not in new)]

    def _displace(self, top: str) -> None:
        """Set aside the caller's copy of a module, which may be older than its file."""
        if top in sys.modules:
            for name in [name for name in sys.modules if name.partition(".")[0] == top]:
                self._displaced[name] = sys.modules.pop(name)

    def note(self, name: str, importer: object = None) -> None:
        """Take note of an import that is about to happen."""
        top = name.partition(".")[0]
        if is_foundation(top) or top in self._tops:
            return
        spec = getattr(sys.modules.get(top), "__spec__", None)
        if spec is not None and is_loose(spec) and first_spec(top, None) is not None:
            self._tops.add(top)
            self._displace(top)
            return
        self._libraries.add(top)
        if isinstance(importer, str) and (user := importer.partition(".")[0]) not in self._tops:
            _needs[user].add(top)

    def find_spec(self, name: str, path: Any) -> ModuleSpec | None:
        top = name.partition(".")[0]
        source = self._sources.get(name)
        if source is not None:
            spec = spec_from_file_location(name, source.path)
        elif name != top:
            spec = first_spec(name, path) if top in self._tops else None
        else:
            spec = None if is_foundation(top) else self._find_top(top)
        if spec is None or top not in self._tops:
            return spec
        self._names.add(name)
        if spec.origin is not None and spec.has_location:
            if top not in self._named_by_path:
                self._on_the_path[spec.origin] = name
            if spec.origin.endswith(".py"):
                spec.loader = _Loader(name, spec.origin, self, source)
            else:
                self.files[spec.origin] = code_hash(Path(spec.origin).read_bytes())
        return spec

    def _find_top(self, top: str) -> ModuleSpec | None:
        spec, beside = first_spec(top, None), None
        if spec is None and self._home is not None:
            spec = beside = PathFinder.find_spec(top, [str(self._home)])
        if spec is None or (spec.origin in self.files and top not in self._tops and beside):
            return None  # a file that is named after the library it wraps must not import itself
        if not beside and not is_loose(spec):
            self._tops.discard(top)
            self._libraries.add(top)
            return spec
        self._tops.add(top)
        added = [Path(entry).absolute() for entry in sys.path if entry not in self._outer_path]
        if beside or ((place := place_of(spec)) and place.parent in added):
            self._named_by_path.add(top)
        return spec


class _Loader(SourceFileLoader):
    """Runs the very text that is hashed, and never a .pyc file."""

    def __init__(self, name: str, path: str, space: Space, source: Source | None) -> None:
        super().__init__(name, path)
        self._space, self._source = space, source

    def exec_module(self, module: ModuleType) -> None:
        source = self._source
        if source is None:
            content = Path(self.path).read_bytes()
            source = Source(self.path, decode_source(content), code_hash(content))
        with _quietly():
            self._space.run(source, module)


class _Finder:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in _asked_for:  # an optional library that is absent is asked for again
            _asked_for.add(name)
            clock.restart()
        return None if _active is None else _active.find_spec(name, path)


def _import(
    name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
) -> ModuleType:
    """`__import__` while a space is entered. A finder would not hear of a library's second use."""
    space, importer = _active, globals.get("__name__") if globals else None
    if space is None or level or (importer, name) in space._seen:
        return _plain_import(name, globals, locals, fromlist, level)
    space._seen.add((importer, name))
    space.note(name, importer)
    with _quietly():
        module = _plain_import(name, globals, locals, fromlist, level)
    top = name.partition(".")[0]
    if top == "numba" and not str(importer).startswith("simstudy."):
        if not getattr(sys.modules[top].__spec__, "_initializing", False):
            compiled.prepare_numba()
    elif top in space._libraries:
        evidence_of(top)  # now, before its files can change
    return module


def _quietly() -> warnings.catch_warnings:  # type: ignore[type-arg]
    """For an import. Its warnings, and the filters that it sets, would fall on first calls only."""
    return warnings.catch_warnings(action="ignore")


_LOCK = threading.RLock()
_FINDER = _Finder()
_plain_import = builtins.__import__
_entered: list[Space] = []
_active: Space | None = None
_asked_for: set[str] = set()
_needs: defaultdict[str, set[str]] = defaultdict(set)
"""The libraries that each library has imported."""
_named: dict[str, Space] = {}
on_forgetting: list[Callable[[], None]] = []


def _switch() -> None:
    """Make the space that was entered last the active one."""
    global _active, _plain_import
    wanted = _entered[-1] if _entered else None
    if wanted is _active:
        return
    if _active is not None:
        _active._leave()
    elif _FINDER not in sys.meta_path:
        _plain_import, builtins.__import__ = builtins.__import__, _import
        sys.meta_path.insert(0, _FINDER)
    _active = wanted
    if wanted is not None:
        wanted._arrive()
    elif builtins.__import__ is _import:  # or a library has wrapped it, and it must stay
        builtins.__import__ = _plain_import
        sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not _FINDER]


def active() -> Space | None:
    return _active


def report_use(witness: Witness) -> None:
    """Count what `witness` loads as loaded by the outermost space, which is a method's own."""
    if _entered and witness is not _entered[0]:
        _entered[0].used.add(witness)


def space_of(name: str) -> Space:
    """The one space of this name, until all are forgotten."""
    if name not in _named:
        _named[name] = Space(name)
    return _named[name]


def forget() -> None:
    """Have users' code run afresh from now on, and read again whatever it reads as it loads."""
    _named.clear()
    importlib.invalidate_caches()
    for hook in on_forgetting:
        hook()


def name_from(folder: Path, path: str) -> str:
    """A file's name in `Loaded.files`."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return Path(path).as_posix()
