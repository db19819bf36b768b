"""Whose code a module is: a library's, known by its version, or the user's own, known by a hash."""

import os
import sys
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.base.loaded import WHOLE_PACKAGE, Loaded, package_hash, versions_here

if TYPE_CHECKING:
    from importlib.metadata import Distribution

# What simstudy itself computes with, and so what any result may rest on.
_FOUNDATIONS = ("python", "simstudy", "numpy", "scipy", "numba", "pandas", "formulaic")
_SITES = {"site-packages", "dist-packages"}
_known: dict[str, Loaded] = {}


@cache
def foundations() -> Loaded:
    return Loaded(versions_here(_FOUNDATIONS))


def is_foundation(top: str) -> bool:
    """Whether a top-level name is Python's, simstudy's, or that of a library beneath simstudy."""
    is_pythons = top in sys.stdlib_module_names or top.startswith(("__", "_sysconfigdata"))
    return is_pythons or top in _FOUNDATIONS


def is_in_a_site(path: str | Path) -> bool:
    return not _SITES.isdisjoint(Path(path).parts)


def is_loose(spec: ModuleSpec) -> bool:
    """Whether a top-level module is plain Python that nobody installed, as in an editable install.

    Such a module is the user's own, and can be run afresh for each function that imports it.
    """
    place = place_of(spec)
    if place is None or is_foundation(spec.name) or is_in_a_site(place) or _distributions(place):
        return False
    if place.is_dir():
        return not any(name.endswith(tuple(EXTENSION_SUFFIXES)) for name in _names_in(place))
    return place.suffix == ".py" and place.is_file()


def place_of(spec: ModuleSpec) -> Path | None:
    """A top-level module's file or folder."""
    places = list(spec.submodule_search_locations or ())
    place = places[0] if places else spec.origin if spec.has_location else None
    return None if place is None else Path(place).absolute()


def evidence_of(top: str, *, own: bool = False) -> Loaded:
    """What identifies an imported package that is not loose, as it was when first asked.

    It is hashed if it is the user's `own`: one that holds their function, that was installed from
    a folder, file or repository, or that has no version.
    """
    key = f"{top} {own}"
    if key not in _known:
        spec = getattr(sys.modules.get(top), "__spec__", None)
        place = None if spec is None or is_foundation(top) else place_of(spec)
        if spec is None or place is None or not place.exists() or is_loose(spec):
            return Loaded()
        found = _distributions(place)
        own = own or not found or any(map(_is_from_no_index, found))
        _known[key] = Loaded(
            packages={one.name: one.version for one in found if "Name" in one.metadata},
            files={WHOLE_PACKAGE + top: package_hash(spec)} if own else {},
        )
    return _known[key]


def _is_from_no_index(distribution: "Distribution") -> bool:
    by_conda = (distribution.read_text("INSTALLER") or "").strip() == "conda"  # builds in a folder
    return distribution.read_text("direct_url.json") is not None and not by_conda


def _names_in(package: Path) -> Iterator[str]:
    for entry in os.scandir(package):
        yield entry.name
        if entry.is_dir() and Path(entry, "__init__.py").is_file():
            yield from _names_in(Path(entry))


def _distributions(place: Path) -> "list[Distribution]":
    """Those that installed a top-level file or folder."""
    try:
        changed = place.parent.stat().st_mtime_ns
    except OSError:
        return []
    starts = [f"\n{place.name.partition('.')[0]}{end}" for end in "\n/."]
    listings = _installed_in(place.parent, changed)
    return [one for one, listed in listings if any(start in listed for start in starts)]


@lru_cache(maxsize=32)
def _installed_in(folder: Path, changed: int) -> "list[tuple[Distribution, str]]":
    """Each distribution, with the lines that list its top-level names or its files."""
    from importlib.metadata import PathDistribution

    # Outside a site, an egg-info is what building one's own package leaves beside its source.
    records = [
        *folder.glob("*.dist-info"),
        *(folder.glob("*.egg-info") if is_in_a_site(folder) else ()),
    ]
    found: list[tuple[Distribution, str]] = []
    for record in sorted(records):
        distribution = PathDistribution(record)
        listed = distribution.read_text("top_level.txt") or distribution.read_text("RECORD")
        found.append((distribution, f"\n{listed or record.name.partition('-')[0]}\n"))
    return found
