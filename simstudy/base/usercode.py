"""A user's function, named as `file.py:function` or `package.module:function`, or given itself.

A file is read once, with the neighbouring modules that it imports. That text is what runs, in
this process and on every worker, and what is hashed; editing the file during a run changes nothing.
"""

import ast
import importlib
import importlib.abc
import importlib.util
import linecache
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from simstudy.base.errors import InputError, unknown
from simstudy.base.fingerprint import digest, live_fingerprint, package_fingerprint
from simstudy.base.text import read_text


@dataclass(frozen=True)
class Source:
    """One module's file and text."""

    path: str
    text: str


@dataclass(frozen=True)
class UserFunction:
    """A function that can be sent to a worker with no shared file system."""

    reference: str
    fingerprint: str
    """Changes when the code does; the same on every machine."""
    source: Source | None = None
    neighbours: Mapping[str, Source] = field(default_factory=dict)
    given: Callable[..., Any] | None = None

    def load(self) -> Callable[..., Any]:
        """The function itself. A file is executed once in each process."""
        if self.given is not None:
            return self.given
        home, _, name = self.reference.rpartition(":")
        module = _import(home) if self.source is None else self._execute(self.source)
        function = getattr(module, name, None)
        if not callable(function):
            own = [key for key, value in vars(module).items() if isinstance(value, FunctionType)]
            raise InputError(f"{home}: {unknown('function', name, own)}")
        return function

    def _execute(self, source: Source) -> ModuleType:
        name = f"simstudy_user_{digest(source.path, self.fingerprint)[:16]}"
        _NEIGHBOURS.offer(self.neighbours)
        if name not in sys.modules:
            sys.modules[name] = ModuleType(name)
            try:
                _run(source, sys.modules[name])
            except (Exception, SystemExit) as error:
                del sys.modules[name]
                frames = traceback.extract_tb(error.__traceback__)
                line = next(f.lineno for f in reversed(frames) if f.filename == source.path)
                raise InputError(
                    f"{source.path}, line {line}: {type(error).__name__}: {error}"
                ) from error
        return sys.modules[name]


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
        source = Source(str(path), read_text(path))
        neighbours: dict[str, Source] = {}
        _collect_neighbours(source, path.parent, "", neighbours)
        texts = [source.text, *(neighbours[key].text for key in sorted(neighbours))]
        found = UserFunction(reference, digest(name, *texts), source, neighbours)
    else:
        found = UserFunction(reference, digest(name, package_fingerprint(_import(home))))
    found.load()
    return found


def find_file(name: str, folder: Path) -> Path:
    """The file that a study names, relative to the study's `folder`."""
    path = (folder / Path(name.replace("\\", "/")).expanduser()).resolve()
    if not path.is_file():
        others = sorted(other.name for other in path.parent.glob(f"*{path.suffix}"))
        raise InputError(f"in {path.parent}: {unknown('file', path.name, others)}")
    return path


def _import(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except Exception as error:
        raise InputError(f"cannot import '{name}': {error} (a file's name ends in .py)") from error


def _run(source: Source, module: ModuleType) -> None:
    module.__file__ = source.path
    lines = source.text.splitlines(keepends=True)
    linecache.cache[source.path] = (len(source.text), None, lines, source.path)
    exec(compile(source.text, source.path, "exec", dont_inherit=True), vars(module))


class _Neighbours(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Lets a user's file import the modules that lay beside it, from their captured text."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}

    def offer(self, sources: Mapping[str, Source]) -> None:
        if any(self.sources.get(name) != source for name, source in sources.items()):
            for name in sources:
                if name in self.sources:
                    sys.modules.pop(name, None)
            self.sources.update(sources)
        if sources and self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> Any:
        if fullname not in self.sources:
            return None
        package = self.sources[fullname].path.endswith("__init__.py")
        return importlib.util.spec_from_loader(fullname, self, is_package=package)

    def exec_module(self, module: ModuleType) -> None:
        _run(self.sources[module.__name__], module)


_NEIGHBOURS = _Neighbours()


def _collect_neighbours(source: Source, root: Path, package: str, found: dict[str, Source]) -> None:
    for name in _imported_names(source, package):
        stem = root.joinpath(*name.split("."))
        is_ours = name.partition(".")[0] in ("simstudy", *sys.stdlib_module_names)
        path = next(
            (p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None
        )
        if path is None or is_ours or name in found or str(path) == source.path:
            continue
        found[name] = Source(str(path), read_text(path))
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
