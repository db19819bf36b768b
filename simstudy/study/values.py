"""The values of varied paths: how they are shown, and how a selection matches them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from simstudy.base.errors import InputError, unknown


def show(value: Any) -> str:
    """A value as one would type it in YAML; a function by its name."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {show(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(show, value)) + "]"
    if value is None or isinstance(value, bool):
        return {None: "none", True: "true", False: "false"}[value]
    return getattr(value, "__name__", "function") if callable(value) else str(value)


def cell(value: Any) -> Any:
    """A value as a table holds it: a number as it is, and anything else as text."""
    return value if isinstance(value, int | float) and not isinstance(value, bool) else show(value)


def same(a: Any, b: Any) -> bool:
    """Whether two values mean the same: 1 is 1.0, and a value is the text that shows it."""
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(same, a, b))
    if isinstance(cell(a), str) or isinstance(cell(b), str):
        return a is b if callable(a) and callable(b) else show(a) == show(b)
    return math.isclose(a, b, rel_tol=1e-12)


def selects(where: Mapping[str, Any], values: Mapping[str, Any]) -> bool:
    """Whether a scenario's `values` meet every condition. A list offers alternatives."""
    return all(
        same(wanted, values[path])
        or (isinstance(wanted, list) and any(same(one, values[path]) for one in wanted))
        for path, wanted in where.items()
    )


def check_selection(where: Mapping[str, Any], scenarios: Sequence[Mapping[str, Any]]) -> None:
    """Refuse a selection with a path that is not varied, or a value that no scenario has."""
    for path, wanted in where.items():
        if path not in scenarios[0]:
            raise InputError(unknown("varied path", path, scenarios[0]), (path,))
        taken = list({show(values[path]): values[path] for values in scenarios}.values())
        whole = not isinstance(wanted, list) or any(same(wanted, value) for value in taken)
        for one in [wanted] if whole else wanted:
            if not any(same(one, value) for value in taken):
                raise InputError(unknown("value", show(one), map(show, taken)), (path,))
