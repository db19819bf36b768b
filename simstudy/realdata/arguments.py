"""An estimator's options on real data: values typed as text, and the columns that they name."""

import typing
from collections.abc import Iterable, Mapping
from typing import Any

from simstudy.base.errors import InputError
from simstudy.options import Refers
from simstudy.plugins.signature import Signature
from simstudy.reading.columns import match_column
from simstudy.realdata.terms import Terms, split_outside_brackets
from simstudy.study.document import parse_document


def split_lists(texts: Iterable[str]) -> list[str]:
    """The items of comma-separated lists; a comma inside brackets parts nothing."""
    return [item for text in texts for item in split_outside_brackets(text, ",")[::2] if item]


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
        values = [parse_document(item, f"--set {key}").data for item in items]
        options[key] = values if is_list else values[0]
    return options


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
    signature: Signature, options: Mapping[str, Any], terms: Terms
) -> dict[str, Any]:
    """Add to `terms` the columns that the options name, and give the options the sample's names.

    An option names columns if it is annotated so or is called `covariates`. Of one that has no
    annotation, as in R, each value that is exactly a column's name is taken for that column.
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
                renamed[key] = _renamed(value, terms)
        elif Any in leaves or all(leaf in (str, type(None)) for leaf in leaves):
            for word in words:
                if match_column(terms.frame, word) == word and word not in terms.roles.values():
                    terms.add(word)
    return renamed


def _renamed(value: Any, terms: Terms) -> Any:
    if isinstance(value, dict):
        return {name: item for key, item in value.items() for name in terms.rewritten([key])}
    names = terms.rewritten([value] if isinstance(value, str) else value)
    return names[0] if isinstance(value, str) and len(names) == 1 else names


def _leaves(annotation: Any) -> Iterable[Any]:
    """The types, literal values and marks in an annotation, however deeply they are nested."""
    arguments = typing.get_args(annotation)
    return [leaf for inner in arguments for leaf in _leaves(inner)] if arguments else [annotation]
