"""Finding an estimator: a built-in or entry point by name, a file, a module, or a function."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from simstudy.base.errors import InputError, unknown
from simstudy.base.shipped import shipped_folder
from simstudy.base.usercode import UserFunction, find_function

ENTRY_POINT_GROUP = "simstudy.estimators"


@cache
def built_in_names() -> tuple[str, ...]:
    """Each file in the shipped folder defines the estimator of its own name."""
    return tuple(sorted(path.stem for path in shipped_folder("estimators").glob("[!_]*.py")))


def installed_references() -> dict[str, str]:
    """The estimators that other packages announce, as name to `module:function`."""
    from importlib.metadata import entry_points

    return {entry.name: entry.value for entry in entry_points(group=ENTRY_POINT_GROUP)}


def find_estimator(reference: str | Callable[..., Any], folder: Path) -> UserFunction:
    """The estimator that a study in `folder` names."""
    if callable(reference):
        return find_function(reference, folder)
    if reference.rpartition(":")[0].lower().endswith(".r"):
        from simstudy.plugins.r import find_r_function

        return find_r_function(reference, folder)
    if ":" in reference or reference.lower().endswith((".py", ".r")):
        return find_function(reference, folder)
    if reference in built_in_names():
        return find_function(f"{reference}.py:{reference}", shipped_folder("estimators"))
    installed = installed_references()
    if reference not in installed:
        choices = unknown("estimator", reference, [*built_in_names(), *installed])
        raise InputError(f"{choices}, or your own as file.py:function")
    return find_function(installed[reference], folder)
