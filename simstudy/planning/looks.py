"""Making a trial with several looks larger or smaller, with its looks in the same proportions."""

from collections.abc import Mapping
from typing import Any

from simstudy.base.errors import InputError

EVENTS = "looks.events"
"""What `solve` may vary besides a path: the events of the last look, and the others with them."""


def last_events(scenario: Mapping[str, Any]) -> int:
    """The largest number of events that any look waits for."""
    if not (counts := _counts(scenario.get("looks"), "events")):
        raise InputError(f"{EVENTS} needs a scenario with `looks` at numbers of events")
    return max(counts)


def scaled(content: Mapping[str, Any], vary: str, x: float) -> dict[str, Any]:
    """The scenario and methods at which `vary`, which is `n` or `EVENTS`, has the value `x`."""
    scenario = content["scenario"]
    if vary == EVENTS and x != round(x):
        raise InputError("events are whole numbers")
    factor = x / (last_events(scenario) if vary == EVENTS else scenario["n"])
    keys = ("events",) if vary == EVENTS else ("events", "entered")
    changes = {"looks": _times(scenario["looks"], keys, factor)} | ({"n": x} if vary == "n" else {})
    methods = {
        label: _times(entry, ("max_events",), factor)
        if entry.get("estimator") == "sequential"
        else entry
        for label, entry in content["methods"].items()
    }
    return {**content, "scenario": {**scenario, **changes}, "methods": methods}


def _counts(holder: Any, key: str) -> list[int]:
    if isinstance(holder, Mapping):
        own = [int(holder[key])] if holder.get(key) else []
        return own + _counts(list(holder.values()), key)
    return [n for item in holder for n in _counts(item, key)] if isinstance(holder, list) else []


def _times(holder: Any, keys: tuple[str, ...], factor: float) -> Any:
    if isinstance(holder, Mapping):
        return {
            key: round(int(value) * factor)
            if key in keys and value
            else _times(value, keys, factor)
            for key, value in holder.items()
        }
    return [_times(item, keys, factor) for item in holder] if isinstance(holder, list) else holder
