"""The canonical text of a scenario, which seeds its random stream.

Whatever changes this text for an existing scenario changes every number computed from it. Defaults
are left out, so a new key with a default moves nothing. Where a topic has several spellings of one
meaning, its `simplify` picks one.
"""

import json
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

from simstudy.base.errors import InputError
from simstudy.base.spec import Spec
from simstudy.scenario.parameters import ByArm


def identity(content: Mapping[str, Any]) -> str:
    """The text of canonical content."""
    return json.dumps(content, sort_keys=True, separators=(",", ":"))


def nested_order(options: Mapping[str, Any]) -> list[str]:
    """The order of the keys within a user's options: the identity sorts it away, but the user's
    function may run through them."""
    texts = (canonical(options[name]) for name in sorted(options))
    return [json.dumps(v) for v in texts if json.dumps(v) != json.dumps(v, sort_keys=True)]


def is_zero(value: Any) -> bool:
    """Whether a coefficient is zero for every level, arm and time."""
    if isinstance(value, dict):
        return is_zero(value["values"] if "breaks" in value else list(value.values()))
    return all(map(is_zero, value)) if isinstance(value, list) else value == 0


def drop_zeros(keys: Any, name: str) -> None:
    """A covariate with a coefficient of zero is one that is left out."""
    if isinstance(keys, dict) and name in keys:
        keys[name] = {key: value for key, value in keys[name].items() if not is_zero(value)}
        if not keys[name]:
            del keys[name]


def canonical(value: Any) -> Any:
    """JSON's types, with 1.0 as 1, no defaults, and one value for arms that are all alike."""
    if isinstance(value, Spec):
        fields = type(value).model_fields
        content = {key: _field(key, getattr(value, key)) for key in fields}
        return {
            key: item
            for key, item in content.items()
            if fields[key].is_required() or item != canonical(fields[key].default)
        }
    if isinstance(value, Mapping):
        content = {str(key): canonical(item) for key, item in value.items()}
        items = list(content.values())
        alike = isinstance(value, ByArm) and all(item == items[0] for item in items)
        return items[0] if alike else content
    if hasattr(value, "tolist"):
        return canonical(value.tolist())
    if isinstance(value, list | tuple):
        return [canonical(item) for item in value]
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    raise InputError(f"an option should be a number, text, list or mapping, not {value!r:.60}")


def _field(key: str, value: Any) -> Any:
    """Where a file lies has no bearing on the draws."""
    if key in ("file", "function", "generator") and isinstance(value, str):
        return PureWindowsPath(f"./{value}").name
    return canonical(value)
