"""An estimator's options on real data: values typed as text, and the columns that they name."""

import re
import typing
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

from simstudy.base.errors import InputError
from simstudy.options import Refers
from simstudy.plugins.signature import Signature
from simstudy.reading.columns import match_column
from simstudy.realdata.named_columns import NamedColumns
from simstudy.study.document import parse_document
from simstudy.survival.terms.formula import split_outside_brackets

_NAME_OR_CALL = re.compile(r"`[^`]*`|\w\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)")
_HIDE = {ord(sign): 0xE000 + ord(sign) for sign in "`,:#[]{}"}  # Unicode's private characters
_SHOW = {private: sign for sign, private in _HIDE.items()}


def split_lists(texts: Iterable[str]) -> list[str]:
    """The items of comma-separated lists; a comma inside brackets or backticks parts nothing."""
    return [item for text in texts for item in split_outside_brackets(text, ",") if item]


def parse_references(texts: Iterable[str]) -> dict[str, str | None]:
    """Columns, each with its reference level if it has one, from lists of `COLUMN=LEVEL`."""
    items = (re.fullmatch(r"(`[^`]*`|[^=]*)\s*=?(.*)", item, re.S) for item in split_lists(texts))
    return {item[1]: item[2] or None for item in items if item}


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Options from `KEY=VALUE` texts. A value is YAML, and `a,b` is a list."""
    options: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            raise InputError(f"--set {setting}: should read KEY=VALUE")
        if key in options:
            raise InputError(f"--set {key} is given twice; write a list as {key}=a,b")
        is_list = text[:1] not in "'\"" and len(split_outside_brackets(text, ",")) > 1
        items = split_lists([text]) if is_list else [text]
        values = [_read_value(item, f"--set {key}") for item in items]
        options[key] = values if is_list else values[0]
    return options


def _read_value(text: str, source: str) -> Any:
    """YAML in which terms need no quotes: its signs mean nothing in backticks or in a call."""
    hidden = _NAME_OR_CALL.sub(lambda found: found[0].translate(_HIDE), text)
    return _restored(parse_document(hidden, source).data)


def _restored(value: Any) -> Any:
    if isinstance(value, dict):
        return {_restored(key): _restored(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_restored(item) for item in value]
    return value.translate(_SHOW) if isinstance(value, str) else value


def check_options(signature: Signature, options: Mapping[str, Any], *names: Any) -> dict[str, Any]:
    """`Signature.check`, with the option's name in the message."""
    try:
        return signature.check(options, *names)
    except InputError as error:
        where = (
            f"option {error.path[0]}: " if error.path and error.path[0] in signature.options else ""
        )
        hint = "" if error.path else "; give it with --set KEY=VALUE"
        raise InputError(f"{where}{error}{hint}") from None


def with_sample_names(
    signature: Signature,
    options: Mapping[str, Any],
    named: NamedColumns,
    bases: Mapping[str, Sequence[str]],
) -> dict[str, Any]:
    """Add to `named` the columns that the options name, and give the options the sample's names.

    An option names columns if it is annotated so or is called `covariates`. Of one that has no
    annotation, as in R, each value that is exactly a column's name is taken for that column.

    Args:
        bases: the transforms that are to be spelt out, each with the names of its columns.
    """
    renamed = dict(options)
    for key, value in options.items():
        option = signature.options.get(key)
        leaves = list(_leaves(option.annotation)) if option else [Any]
        words = [value] if isinstance(value, str) else value
        if not isinstance(words, list | tuple | dict) or not all(isinstance(w, str) for w in words):
            continue
        if Refers.COVARIATE in leaves or key == "covariates":
            if not (isinstance(value, str) and value in leaves):  # a keyword, such as `mean`
                renamed[key] = _renamed(value, named, bases)
        elif Any in leaves or all(leaf in (str, type(None)) for leaf in leaves):
            for word in words:
                if match_column(named.frame, word) == word and word not in named.roles.values():
                    named.add([word])
    return renamed


def _renamed(value: Any, named: NamedColumns, bases: Mapping[str, Sequence[str]]) -> Any:
    def rewritten(*texts: str) -> list[str]:
        return [
            ":".join(columns)
            for factors in named.add(texts)
            for columns in product(*(bases.get(factor, [factor]) for factor in factors))
        ]

    if isinstance(value, dict):
        return {name: item for key, item in value.items() for name in rewritten(key)}
    names = rewritten(value) if isinstance(value, str) else rewritten(*value)
    return names[0] if isinstance(value, str) and len(names) == 1 else names


def _leaves(annotation: Any) -> Iterable[Any]:
    """The types, literal values and marks in an annotation, however deeply they are nested."""
    arguments = typing.get_args(annotation)
    return [leaf for inner in arguments for leaf in _leaves(inner)] if arguments else [annotation]
