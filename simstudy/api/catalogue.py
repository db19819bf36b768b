"""What there is to choose from, read from the estimators' and families' own signatures."""

import collections.abc
import inspect
import types
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd

from simstudy.base.errors import InputError, unknown
from simstudy.base.shipped import shipped_studies
from simstudy.options import Method
from simstudy.plugins.lookup import built_in_names, find_estimator, installed_references
from simstudy.plugins.signature import REQUIRED, read_signature
from simstudy.scenario.topics import families
from simstudy.study.document import read_document
from simstudy.study.values import show

_COLUMNS = ["kind", "name", "summary", "option", "type", "default", "description"]
_WORDS = {
    float: "number",
    int: "whole number",
    str: "text",
    bool: "true or false",
    Any: "anything",
    Method: "method",
}


def catalogue(name: str | None = None) -> pd.DataFrame:
    """One row for each option of each estimator, family and shipped study.

    `name` picks one, a kind such as `hazard`, or your own `file.py:function`.

    Examples:
        >>> options = simstudy.catalogue("cox").set_index("option")
        >>> options.loc["ties", "default"]
        'efron'
    """
    if name is not None and ":" in name:
        return pd.DataFrame(_estimator(name), columns=_COLUMNS)
    names = dict.fromkeys([*built_in_names(), *installed_references()])
    rows = [*(row for one in names for row in _estimator(one)), *_families(), *_studies()]
    frame = pd.DataFrame(rows, columns=_COLUMNS)
    if name is None:
        return frame
    plurals = frame["kind"].str.replace("study", "studie") + "s"
    picked = frame[(frame["name"] == name) | (frame["kind"] == name) | (plurals == name)]
    if picked.empty:
        raise InputError(unknown("name", name, dict.fromkeys([*frame["kind"], *frame["name"]])))
    return picked.reset_index(drop=True)


def _estimator(name: str) -> list[tuple[str, ...]]:
    signature = read_signature(find_estimator(name, Path.cwd()).load())
    options = [
        (o.name, _in_words(o.annotation), _default(o.default), o.description)
        for o in signature.options.values()
    ]
    return [("estimator", name, signature.summary, *option) for option in options or [("",) * 4]]


def _families() -> Iterator[tuple[str, ...]]:
    for kind, models in families().items():
        for name, model in models.items():
            summary = inspect.cleandoc(model.__doc__ or "").partition("\n")[0]
            for key, field in model.model_fields.items():
                default = _default(REQUIRED if field.is_required() else field.get_default())
                option = key, _in_words(field.annotation), default, field.description or ""
                if key != "family":
                    yield kind, name, summary, *option


def _studies() -> Iterator[tuple[str, ...]]:
    for name, path in shipped_studies().items():
        yield "study", name, read_document(path).data.get("title", ""), "", "", "", ""


def _default(value: Any) -> str:
    return "required" if value is REQUIRED else show(value)


def _in_words(annotation: Any) -> str:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _in_words(arguments[0])
    if origin is Literal:
        return " | ".join(map(show, arguments))
    if origin in (typing.Union, types.UnionType):
        members = (_in_words(member) for member in arguments if member is not types.NoneType)
        return " | ".join(dict.fromkeys(members))
    if origin in (list, tuple, collections.abc.Sequence) and arguments:
        return f"[{_in_words(arguments[0])}, ...]"
    if origin in (dict, collections.abc.Mapping) and arguments:
        return f"{{name: {_in_words(arguments[1])}}}"
    if origin is collections.abc.Callable:
        return "function"
    return _WORDS.get(annotation) or ("mapping" if hasattr(annotation, "model_fields") else "value")
