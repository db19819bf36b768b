"""Measures as a study names them, and its own under `measures`."""

import inspect
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import WithJsonSchema

from simstudy.base.errors import InputError, KeyPath, unknown
from simstudy.base.usercode import UserFunction, find_function
from simstudy.measures.builtin import EVERY_MEASURE, MEASURES, OF_SAMPLES, SECONDS

MeasureName = Annotated[
    str, WithJsonSchema({"anyOf": [{"enum": list(EVERY_MEASURE)}, {"type": "string"}]})
]
"""Only the whole study knows its own measures, so `require_measure` checks a name afterwards."""


def require_measure(name: Any, valid: Iterable[str], path: KeyPath = ()) -> None:
    """Refuse a measure that is not `valid` here, and say where it does serve."""
    choices = list(valid)
    if name in choices:
        return
    if name == SECONDS.name:
        raise InputError(f"{name} differs from run to run, so it serves only in `tables`", path)
    if isinstance(name, str) and name in OF_SAMPLES:
        raise InputError(
            f"{name} belongs to the samples, and serves only in `expect`; scenarios.csv has it",
            path,
        )
    if isinstance(name, str) and name in MEASURES and MEASURES[name].needs_along:
        raise InputError(
            f"{name} needs the times at which to judge curves; add them to the study, as in "
            "along: {start: 1, stop: 10, points: 19}",
            path,
        )
    raise InputError(unknown("measure", name, choices), path)


def summary_measures(own: Iterable[str] = (), has_along: bool = False) -> list[str]:
    """The measures that a study's summary may hold, given the names of its own."""
    return [*(name for name, m in MEASURES.items() if has_along or not m.needs_along), *own]


def read_own_measures(given: Mapping[str, Any], folder: Path) -> dict[str, UserFunction]:
    """The functions under `measures`, with files relative to `folder`."""
    found = {}
    for name, reference in given.items():
        try:
            _check_name(name)
            found[name] = _function(reference, folder)
        except InputError as error:
            raise error.under("measures", name) from None
    return found


def _check_name(name: str) -> None:
    if not re.fullmatch(r"[^\W\d_]([\w .-]{0,38}\w)?", name):
        raise InputError(
            "a measure's name begins with a letter, and holds up to 40 letters, digits, spaces, "
            "dots, hyphens and underscores"
        )
    if any(name.lower() in (m.name, m.label.lower()) for m in EVERY_MEASURE.values()):
        raise InputError("is the name of a built-in measure; choose another")


def _function(reference: Any, folder: Path) -> UserFunction:
    is_r = isinstance(reference, str) and reference.rpartition(":")[0].lower().endswith(".r")
    if is_r or not (isinstance(reference, str) or callable(reference)):
        raise InputError("should name a Python function, as in mine.py:worst")
    function = find_function(reference, folder)
    try:
        inspect.signature(function.load()).bind("rows")
    except TypeError:
        raise InputError(
            f"{function.reference} should take one argument, a target's rows as a DataFrame"
        ) from None
    return function
