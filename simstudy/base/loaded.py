"""What a process loaded to make a result: packages' versions, and hashes of the user's own code."""

import hashlib
import os
import platform
import sys
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from pathlib import Path

import simstudy
from simstudy.base.shipped import PACKAGE, shipped_folder

MODULE, WHOLE_PACKAGE = "module ", "package "
_CODE = (".py", ".R", *EXTENSION_SUFFIXES)


@dataclass(frozen=True)
class Loaded:
    """The evidence of what made a result. `a | b` holds both.

    Attributes:
        packages: versions by the name of the distribution, with `python`, `simstudy`, `R`, and
            R's packages as `R:survival`.
        files: hashes of the user's own code, as it was when it was loaded. A name is the same on
            every machine: a path from the study's folder, `module a.b` for a file on Python's
            path, or `package a` for all of an installed package.
    """

    packages: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)

    def __or__(self, other: "Loaded") -> "Loaded":
        return Loaded(self.packages | other.packages, self.files | other.files)


def file_hash(name: str, folder: Path) -> str | None:
    """The hash today of one of `Loaded.files`, for a study in `folder`; None if it is gone."""
    try:
        if name.startswith(WHOLE_PACKAGE):
            spec = locate(name.removeprefix(WHOLE_PACKAGE))
            return package_hash(spec) if spec else None
        if name.startswith(MODULE):
            spec = locate(name.removeprefix(MODULE))
            return code_hash(Path(spec.origin).read_bytes()) if spec and spec.origin else None
        return code_hash((folder / name).read_bytes())
    except OSError:
        return None


def code_hash(content: bytes) -> str:
    """A hash in which line endings do not count."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def package_hash(spec: ModuleSpec) -> str:
    """A hash of all the code in a package, or in a lone module."""
    if spec.submodule_search_locations is None:
        return _hash_of([spec.origin] if spec.origin else [])
    return _hash_of(file for home in spec.submodule_search_locations for file in _code_in(home))


def _code_in(folder: str | Path, but: Container[str] = ()) -> Iterator[str]:
    """The paths of the code in a folder and beneath it, in order."""
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: os.path.normcase(entry.name))
    except OSError:  # a package's path may also name an archive, or an editable install's hook
        return
    for entry in entries:
        if entry.is_dir(follow_symlinks=False):
            if entry.name != "__pycache__" and entry.name not in but:
                yield from _code_in(entry.path)
        elif entry.name.endswith(_CODE):
            yield entry.path


def _hash_of(files: Iterable[str]) -> str:
    hashes = []
    for name in files:
        with open(name, "rb", buffering=0) as file:  # noqa: PTH123 - a Path costs as much again
            hashes.append(code_hash(file.read()))
    return code_hash("".join(hashes).encode())


def locate(name: str) -> ModuleSpec | None:
    """Where importing a module would find it now. Nothing is run, not even its parents."""
    top, *rest = name.split(".")
    spec = first_spec(top, None)
    for part in rest:
        if spec is None or spec.submodule_search_locations is None:
            return None
        # By its last name alone, or a namespace package would look for its parent's module.
        spec = first_spec(part, list(spec.submodule_search_locations))
    return spec


def first_spec(name: str, path: list[str] | None) -> ModuleSpec | None:
    """What Python's own finders and those of editable installs make of a module's name."""
    for finder in sys.meta_path:
        is_ours = type(finder).__module__.startswith("simstudy.")
        if not is_ours and hasattr(finder, "find_spec") and (spec := finder.find_spec(name, path)):
            return spec
    return None


def versions_here(names: Iterable[str]) -> dict[str, str]:
    """This machine's versions of some of `Loaded.packages`, but for R's and those that it lacks."""
    from importlib.metadata import PackageNotFoundError, version

    found = {}
    for name in names:
        if name == "python":
            found[name] = platform.python_version()
        elif name == "simstudy":
            found[name] = own_version()
        elif name.partition(":")[0] != "R":
            try:
                found[name] = version(name)
            except PackageNotFoundError:
                continue
    return found


@cache
def own_version() -> str:
    """With a hash of the code, so that an edit in a checkout shows."""
    files = [*_code_in(PACKAGE, ("estimators", "configs")), *_code_in(shipped_folder("estimators"))]
    return f"{simstudy.__version__}+{_hash_of(files)[:8]}"
