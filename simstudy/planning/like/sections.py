"""Commented YAML in which a user's names and labels stay text, whatever they hold."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

_WIDTH = 100
_PLAIN = re.compile(r"(?!(null|true|false|yes|no|on|off)$)[a-z][\w.]*", re.I | re.A)
_RESPELT_BY_THE_READER = "\u2212\u2013"


@dataclass(frozen=True)
class Section:
    """Some keys of a study, and what its reader should know about them."""

    comment: str
    keys: Mapping[str, Any]


def significant(value: Any, digits: int = 6) -> Any:
    """A number, or a list of them, to as many digits as a reader of the study can use."""
    if np.ndim(value):
        return [significant(item, digits) for item in value]
    return float(f"{value:.{digits}g}") + 0.0


def yaml_text(sections: Sequence[Section], indent: int = 0) -> str:
    """Each section's comment and then its keys, with an empty line between sections."""
    blocks = [
        [*_comment(section.comment, indent), *_block(section.keys, indent)] for section in sections
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines) + "\n"


def _comment(text: str, indent: int) -> list[str]:
    visible = "".join(letter if letter.isprintable() else " " for letter in text)
    lead = " " * indent + "# "
    return textwrap.wrap(
        visible, _WIDTH, initial_indent=lead, subsequent_indent=lead, break_on_hyphens=False
    )


def _block(keys: Mapping[str, Any], indent: int) -> list[str]:
    """A line for each key; a mapping that is too long for one, or holds others, is opened."""
    lines = []
    for key, value in keys.items():
        lead = f"{' ' * indent}{_flow(key)}:"
        line = f"{lead} {_flow(value)}"
        is_nest = isinstance(value, Mapping) and all(isinstance(v, Mapping) for v in value.values())
        if isinstance(value, Mapping) and value and (len(line) > _WIDTH or is_nest):
            lines += [lead, *_block(value, indent + 2)]
        elif isinstance(value, list) and all(isinstance(item, int | float) for item in value):
            lines += textwrap.wrap(
                line,
                max(_WIDTH, len(lead) + 30),
                subsequent_indent=" " * (indent + 2),
                break_on_hyphens=False,
            )
        else:
            lines.append(line)
    return lines


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str):
        return (
            value
            if _PLAIN.fullmatch(value)
            else "".join(map(_escaped, json.dumps(value, ensure_ascii=False)))
        )
    if isinstance(value, float):
        return f"{value:.15g}"
    return json.dumps(value)


def _escaped(letter: str) -> str:
    is_safe = letter.isprintable() and letter not in _RESPELT_BY_THE_READER
    return letter if is_safe else f"\\U{ord(letter):08x}"
