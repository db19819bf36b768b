"""Reaching the options of the methods inside a wrapper, since they too name a table's columns."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from simstudy.base.errors import InputError
from simstudy.plugins.signature import Signature
from simstudy.study.methods import MethodReader, as_entry
from simstudy.study.spec import MethodSpec

Change = Callable[[object, Signature, dict[str, Any]], dict[str, Any]]
"""From an estimator, its signature and its options, to new options."""


def changed_inside(
    signature: Signature, options: Mapping[str, Any], change: Change
) -> dict[str, Any]:
    """The options, with `change` made to those of each method that is one of them."""
    changed = dict(options)
    for name, value in options.items():
        if name in signature.options and signature.options[name].is_method and value is not None:
            try:
                is_list = isinstance(value, list | tuple)
                entries = [_changed(each, change) for each in (value if is_list else [value])]
            except InputError as error:
                raise InputError(f"option {name}: {error}") from None
            changed[name] = entries if is_list else entries[0]
    return changed


def _changed(written: Any, change: Change) -> dict[str, Any]:
    entry = as_entry(written)
    if "estimator" not in entry:
        raise InputError("should name its estimator, as in {estimator: cox}")
    _, signature = MethodReader(Path.cwd()).find(entry["estimator"])
    common = {*MethodSpec.model_fields, "alternative"} - signature.options.keys()
    own = {key: value for key, value in entry.items() if key not in common}
    return {**entry, **change(entry["estimator"], signature, own)}
