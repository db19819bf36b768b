"""A user's function, named as `file.py:function` or `package.module:function`, or given itself.

A file is read once, with the neighbouring modules that it names. That text is what runs, in this
process and on every worker, so it needs no shared file system, and editing the file during a run
changes nothing. Each function runs in a space of its own.
"""

import ast
import functools
import importlib
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any
from weakref import WeakSet

from simstudy.base import spaces
from simstudy.base.errors import InputError, unknown
from simstudy.base.fingerprint import digest, live_fingerprint
from simstudy.base.loaded import file_hash
from simstudy.base.shipped import shipped_folder
from simstudy.base.spaces import Source, Space
from simstudy.base.text import read_text


@dataclass(frozen=True)
class UserFunction:
    """A function that can be sent to a worker with no shared file system."""

    reference: str
    fingerprint: str
    """Changes when the text that travels does; the same on every machine."""
    source: Source | None = None
    neighbours: Mapping[str, Source] = field(default_factory=dict)
    given: Callable[..., Any] | None = None

    def load(self) -> Callable[..., Any]:
        """The function itself. Its file is run once in each process, for each study."""
        function = self.unwrapped()
        is_bare = self.given is not None or self.is_built_in
        return function if is_bare else _within(self._code, function)

    def unwrapped(self) -> Callable[..., Any]:
        """The function as its author defined it. Call it only within `space`."""
        if self.given is not None:
            return self.given
        with self._code:
            return self._code.function()

    @property
    def space(self) -> AbstractContextManager[object]:
        """Where the function runs. It is quicker to enter this once for many calls."""
        return nullcontext() if self.given is not None or self.is_built_in else self._code

    @property
    def is_built_in(self) -> bool:
        return self.source is not None and self.source.hash is None

    @functools.cached_property
    def _code(self) -> "_Code":
        name = digest(self.source.path if self.source else "", self.fingerprint)[:16]
        known = _BUILT_IN if self.is_built_in else _CODE
        if name not in known:
            known[name] = _Code(replace(self), f"simstudy_user_{name}")
        return known[name]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_code"}


class _Code(Space):
    """The space of a function that is named by its file or its module."""

    def __init__(self, of: UserFunction, module_name: str) -> None:
        self.of, self._module_name = of, module_name
        self.module: ModuleType | None = None
        self._home_name, _, self._function = of.reference.rpartition(":")
        path = Path(of.source.path) if of.source else None
        super().__init__(
            f"{path or self._home_name}:{self._function}", of.neighbours, path and path.parent
        )
        _ALIVE.add(self)

    def function(self) -> Callable[..., Any]:
        if self.module is None:
            self.module = self._execute(self.of.source) if self.of.source else self._import()
        function = getattr(self.module, self._function, None)
        if not callable(function):
            own = [k for k, value in vars(self.module).items() if isinstance(value, FunctionType)]
            raise InputError(f"{self._home_name}: {unknown('function', self._function, own)}")
        return function

    def _execute(self, source: Source) -> ModuleType:
        module = sys.modules[self._module_name] = ModuleType(self._module_name)
        try:
            self.run(source, module)
        except (Exception, SystemExit) as error:
            del sys.modules[self._module_name]
            frames = traceback.extract_tb(error.__traceback__)
            line = next(f.lineno for f in reversed(frames) if f.filename == source.path)
            raise InputError(
                f"{source.path}, line {line}: {type(error).__name__}: {error}"
            ) from error
        return module

    def _import(self) -> ModuleType:
        name = self._home_name
        try:
            self.note(name)
            module = importlib.import_module(name)
        except Exception as error:
            raise InputError(
                f"cannot import '{name}': {error} (a file's name ends in .py)"
            ) from error
        self.own_package(name.partition(".")[0])
        return module

    def module_named(self, name: str) -> ModuleType | None:
        return self.module if name == self._module_name else self.modules.get(name)


_CODE: dict[str, _Code] = {}
_BUILT_IN: dict[str, _Code] = {}
_ALIVE: WeakSet[_Code] = WeakSet()
spaces.on_forgetting.append(_CODE.clear)


def _within(space: Space, function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, made to run in its space, where it finds what it imports late."""

    def call(*arguments: Any, **options: Any) -> Any:
        if spaces.active() is space:
            return function(*arguments, **options)
        with space:
            return function(*arguments, **options)

    attributes = ("__dict__",) if isinstance(function, FunctionType) else ()
    return functools.update_wrapper(call, function, updated=attributes)


def by_reference(kind: type) -> tuple[Callable[..., Any], tuple[Any, ...]] | None:
    """How to pickle a class from a function's own files, such as an option's Enum, by its name."""
    for code in _ALIVE:
        if getattr(code.module_named(kind.__module__), kind.__qualname__, None) is kind:
            return _class_of, (code.of, kind.__module__, kind.__qualname__)
    return None


def _class_of(function: UserFunction, module: str, name: str) -> type:
    with function._code:
        function.load()
        return getattr(function._code.module_named(module) or importlib.import_module(module), name)


def find_function(reference: str | Callable[..., Any], folder: Path) -> UserFunction:
    """Resolve `reference`, with a file relative to `folder`, and check that it loads."""
    if callable(reference):
        name = getattr(reference, "__name__", type(reference).__name__)
        return UserFunction(name, live_fingerprint(reference), given=reference)
    home, _, name = reference.rpartition(":")
    if not home or not name.isidentifier():
        raise InputError(f"'{reference}' should read file.py:function or package.module:function")
    if home.lower().endswith(".py"):
        path = find_file(home, folder)
        source = read_source(path)
        neighbours: dict[str, Source] = {}
        _collect_neighbours(source, path.parent, "", neighbours)
        texts = [source.text, *(neighbours[key].text for key in sorted(neighbours))]
        found = UserFunction(reference, digest(name, *texts), source, neighbours)
    else:
        found = UserFunction(reference, digest(reference))
    code = found._code
    if any(file_hash(path, folder) != held for path, held in (code.files | code.data).items()):
        _CODE.clear()  # it has run in this process before, and a file has been edited since
        found = replace(found)
    found.load()
    return found


def find_file(name: str, folder: Path) -> Path:
    """The file that a study names, relative to the study's `folder`."""
    path = (folder / Path(name.replace("\\", "/")).expanduser()).resolve()
    if not path.is_file():
        others = sorted(other.name for other in path.parent.glob(f"*{path.suffix}"))
        raise InputError(f"in {path.parent}: {unknown('file', path.name, others)}")
    return path


def read_source(path: Path) -> Source:
    """A file of code as it is now."""
    is_built_in = path.parent == shipped_folder("estimators")
    held = None if is_built_in else file_hash(str(path), path.parent)
    return Source(str(path), read_text(path), held)


def _collect_neighbours(source: Source, root: Path, package: str, found: dict[str, Source]) -> None:
    for name in _imported_names(source, package):
        stem = root.joinpath(*name.split("."))
        is_ours = name.partition(".")[0] in ("simstudy", *sys.stdlib_module_names)
        path = next(
            (p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None
        )
        if path is None or is_ours or name in found or str(path) == source.path:
            continue
        found[name] = read_source(path)
        parent = name.rpartition(".")[0]
        if parent and not (stem.parent / "__init__.py").is_file():
            found.setdefault(parent, Source(str(stem.parent / "__init__.py"), ""))
        _collect_neighbours(found[name], root, name if path.stem == "__init__" else parent, found)


def _imported_names(source: Source, package: str) -> list[str]:
    """Every module that the source may import, parents first."""
    try:
        tree = ast.parse(source.text)
    except SyntaxError as error:
        raise InputError(f"{source.path}, line {error.lineno}: {error.msg}") from None
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = package.split(".")[: package.count(".") + 2 - node.level] if node.level else []
            home = ".".join(filter(None, [*above, node.module]))
            names += [f"{home}.{alias.name}" for alias in node.names if home]
    return [name.rsplit(".", cut)[0] for name in names for cut in range(name.count("."), -1, -1)]
