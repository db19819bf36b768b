"""Cases crossed with a grid: each combination is the base study with some paths overridden."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from simstudy.base.errors import InputError, KeyPath, unknown
from simstudy.study.spec import StudySpec
from simstudy.study.values import check_selection, selects, show

MAX_SCENARIOS = 10_000
_NAMED_ENTRIES: dict[KeyPath, str] = {
    ("scenario", "arms"): "arm",
    ("scenario", "covariates"): "covariate",
    ("methods",): "method",
}


@dataclass
class Combination:
    """One scenario before validation.

    Attributes:
        values: its `case`, and its value of each path of the grid.
        content: `scenario`, `methods` and `alpha`, with the overrides applied.
        origins: for each path into `content` that was overridden, where the study did so.
    """

    values: dict[str, Any]
    content: dict[str, Any]
    origins: dict[KeyPath, KeyPath]

    def trace(self, error: InputError) -> InputError:
        """An error in `content`, pointing at the override that caused it where one did."""
        for path, origin in reversed(self.origins.items()):
            if error.path == path and (message := self._with_full_path(error)):
                return InputError(message, origin[:2] if origin[0] == "grid" else origin)
            if error.path[: len(path)] == path:
                return InputError(str(error), origin + error.path[len(path) :])
        for path, origin in self.origins.items():
            if path[: len(error.path)] == error.path and str(error).startswith("unknown key"):
                return InputError(str(error), origin[:2] if origin[0] == "grid" else origin)
        if not self.values or error.path[0] == "methods":
            return error
        where = ", ".join(f"{path} = {show(value)}" for path, value in self.values.items())
        return InputError(f"{error} (with {where})", error.path)

    def _with_full_path(self, error: InputError) -> str | None:
        """For a key that is varied at the wrong depth, a message with the paths that reach it."""
        if not str(error).startswith("unknown key"):
            return None
        key = error.path[-1]
        found = [
            ".".join(map(str, path)).removeprefix("scenario.")
            for path in _paths(self.content)
            if path[-1] == key and path != error.path
        ]
        return f"unknown key '{key}' here; its full path is {' or '.join(found)}" if found else None


def _paths(holder: Any, above: KeyPath = ()) -> Iterator[KeyPath]:
    if isinstance(holder, dict):
        for key, value in holder.items():
            yield (*above, key)
            yield from _paths(value, (*above, key))


def combinations(spec: StudySpec) -> list[Combination]:
    """The study's scenarios: cases vary slowest, and the grid's last path fastest."""
    axes = {path: _levels(path, values) for path, values in spec.grid.items()}
    count = max(len(spec.cases), 1) * math.prod(map(len, axes.values()))
    if count > MAX_SCENARIOS:
        raise InputError(
            f"{count:,} scenarios are past the limit of {MAX_SCENARIOS:,}; split the study",
            ("grid" if axes else "cases",),
        )
    _refuse_overlap(spec)
    cases = [{"case": name} for name in spec.cases] or [{}]
    points = [
        (case | {path: axes[path][i] for path, i in zip(axes, picks, strict=True)}, picks)
        for case in cases
        for picks in itertools.product(*(range(len(levels)) for levels in axes.values()))
    ]
    excluded = _excluded(spec.exclude, [values for values, _ in points])
    return [_combine(spec, *point) for i, point in enumerate(points) if i not in excluded]


def _levels(path: str, values: Any) -> list[Any]:
    if hasattr(values, "tolist"):
        values = values.tolist()
    levels = list(values) if isinstance(values, list | tuple | range) else [values]
    if not levels or values is None:
        raise InputError("should be a list of at least one value", ("grid", path))
    seen = set()
    for i, level in enumerate(levels):
        key = level if isinstance(level, int | float) or callable(level) else show(level)
        if key in seen:
            raise InputError(f"the value {show(level)} is listed twice", ("grid", path, i))
        seen.add(key)
    return levels


def _refuse_overlap(spec: StudySpec) -> None:
    """The grid is applied last, so it would silently undo a case at or below its own path."""
    for name, overrides in spec.cases.items():
        for path, varied in itertools.product(overrides or {}, spec.grid):
            if f"{path}.".removeprefix("scenario.").startswith(
                f"{varied}.".removeprefix("scenario.")
            ):
                raise InputError(
                    f"the grid sets this too (as '{varied}'); vary it in one place",
                    ("cases", name, path),
                )


def _excluded(rules: list[dict[str, Any]], scenarios: list[dict[str, Any]]) -> set[int]:
    excluded: set[int] = set()
    for position, where in enumerate(rules):
        try:
            check_selection(where, scenarios)
        except InputError as error:
            raise error.under("exclude", position) from None
        excluded |= {i for i, values in enumerate(scenarios) if selects(where, values)}
    if len(excluded) == len(scenarios):
        raise InputError("leaves no scenario to run", ("exclude",))
    return excluded


def _combine(spec: StudySpec, values: dict[str, Any], picks: tuple[int, ...]) -> Combination:
    methods = {
        label: entry if isinstance(entry, Mapping) else {"estimator": entry}
        for label, entry in spec.methods.items()
    }
    content = _copy({"scenario": spec.scenario, "methods": methods, "alpha": spec.alpha})
    case = (spec.cases[values["case"]] or {}) if spec.cases else {}
    of_case: list[tuple[str, Any, KeyPath]] = [
        (path, value, ("cases", values["case"], path)) for path, value in case.items()
    ]
    of_grid: list[tuple[str, Any, KeyPath]] = [
        (path, values[path], ("grid", path, i)) for path, i in zip(spec.grid, picks, strict=True)
    ]
    origins = {}
    for path, value, origin in (*sorted(of_case, key=_depth), *sorted(of_grid, key=_depth)):
        try:
            origins[_override(content, path, _copy(value))] = origin
        except InputError as error:
            raise InputError(str(error), origin[:2] if origin[0] == "grid" else origin) from None
    return Combination(values, content, origins)


def _depth(override: tuple[str, Any, KeyPath]) -> tuple[int, bool]:
    """A whole mapping is set before its parts, whatever the order in the file."""
    return override[0].count("."), override[1] is None


def _copy(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _copy(item) for key, item in value.items()}
    return [_copy(item) for item in value] if isinstance(value, list | tuple) else value


def _override(content: dict[str, Any], dotted: str, value: Any) -> KeyPath:
    """Set a dotted path, and return its keys. In a scenario, None removes the key."""
    rest = dotted.split(".")
    if rest[0] not in content:
        rest.insert(0, "scenario")
    holder: Any = content
    path: KeyPath = ()
    while True:
        key, rest = _next_key(holder, rest, path)
        if not rest:
            break
        if isinstance(holder, dict) and holder.get(key) is None:
            holder[key] = _new_mapping(content, holder, path, str(key))
        holder, path = holder[key], (*path, key)
    is_option = path[:1] == ("methods",) and len(path) > 1
    if value is None and isinstance(holder, dict) and path and not is_option:
        if path in _NAMED_ENTRIES and key not in holder:
            raise InputError(unknown(_NAMED_ENTRIES[path], key, holder))
        if key not in holder:
            holder[key] = None  # left for validation, which knows whether the key is a real one
        else:
            del holder[key]
    else:
        holder[key] = value
    return (*path, key)


def _next_key(holder: Any, parts: list[str], path: KeyPath) -> tuple[str | int, list[str]]:
    where = ".".join(map(str, path)).removeprefix("scenario.")
    if isinstance(holder, list):
        if not parts[0].isdecimal() or int(parts[0]) >= len(holder):
            raise InputError(f"{where} is a list, with positions 0 to {len(holder) - 1}")
        return int(parts[0]), parts[1:]
    if not isinstance(holder, dict):
        raise InputError(f"{where} is the single value {show(holder)}, with no '{parts[0]}' in it")
    size = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in holder), 1)
    return ".".join(parts[:size]), parts[size:]


def _new_mapping(content: dict[str, Any], holder: dict[str, Any], path: KeyPath, key: str) -> Any:
    """What a path finds where the base has nothing. A slip must not create an arm or a method."""
    if path in _NAMED_ENTRIES and key not in holder:
        raise InputError(unknown(_NAMED_ENTRIES[path], key, holder))
    if path[:-1] == ("scenario", "arms") and key == "hazard":
        reference = next(iter(content["scenario"]["arms"].values()))
        return _copy(reference.get("hazard", {})) if isinstance(reference, dict) else {}
    return {}
