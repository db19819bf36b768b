"""The words that tables, figures and the report share."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, count
from typing import Any

from simstudy.runner.manifest import Manifest
from simstudy.study.values import show

_LONGEST_LABEL = 80
_LONGEST_NAME = 50
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")  # no file may have these names on Windows
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
_STRUCTURE = re.compile(r"^(arms|covariates|methods)\.|(?<=\.)hazard\.")


def one_line(text: object) -> str:
    """A user's text with no line break or control code, which would upset a table or terminal."""
    return _CONTROL.sub(" ", str(text)).strip()


def wrapped(text: str, width: int, first: str = "", rest: str = "") -> list[str]:
    """Lines, indented by `first` and `rest`. A long word, such as a number or path, stays whole."""
    return textwrap.wrap(
        text,
        max(width, 1),
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def short_names(varied: Sequence[str]) -> dict[str, str]:
    """A heading for each varied path: `treated rate` for `arms.treated.hazard.rate`."""
    short = [one_line(re.sub("[._]", " ", _STRUCTURE.sub("", path))) for path in varied]
    return {
        path: name if short.count(name) == 1 else path
        for path, name in zip(varied, short, strict=True)
    }


def setting(values: Mapping[str, Any], names: Mapping[str, str]) -> str:
    """The `values` of the paths in `names`: `delayed, n = 100`."""
    return ", ".join(
        one_line(show(values[path]) if path == "case" else f"{name} = {show(values[path])}")
        for path, name in names.items()
    )


def scenario_labels(manifest: Manifest) -> dict[int, str]:
    """What sets each scenario apart, by its number. A lone scenario needs no label.

    Labels so long that a figure may cut them begin with the number.
    """
    names = short_names(manifest.varied)
    labels = {scenario.number: setting(scenario.values, names) for scenario in manifest.scenarios}
    if len(labels) > 1 and not 0 < max(map(len, labels.values())) <= _LONGEST_LABEL:
        return {n: ", ".join(filter(None, [f"scenario {n}", text])) for n, text in labels.items()}
    return labels


def scenario_places(
    varied: Sequence[str], values: Mapping[int, Mapping[str, Any]]
) -> dict[int, dict[str, str]]:
    """Each scenario's words for each varied path; and its number, if two have the same words."""
    names = short_names(varied)
    places = {
        number: {path: setting(own, {path: name}) for path, name in names.items()}
        for number, own in values.items()
    }
    if len({tuple(place.values()) for place in places.values()}) < len(places):
        return {n: {"scenario": f"scenario {n}", **place} for n, place in places.items()}
    return places


def method_labels(manifest: Manifest) -> list[str]:
    """The study's methods, in its own order."""
    return list(dict.fromkeys(label for s in manifest.scenarios for label in s.methods))


def listing(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    """`a, b and c`, with the rest counted where there are more than `most`."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def levels_text(levels: Sequence[str], last: str) -> str:
    """`n = 20, 50 or 100`, from `n = 20` and the others."""
    return listing([levels[0], *(level.rpartition(" = ")[2] for level in levels[1:])], 5, last)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_sentence(name: str) -> str:
    """A measure's name, where it does not start the sentence."""
    return name[:1].lower() + name[1:]


def file_names(titles: Iterable[str], otherwise: str) -> list[str]:
    """A name for each title that is safe on any system and in LaTeX, and unlike the others."""
    names: list[str] = []
    for title in titles:
        letters = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode().lower()
        stem = "_".join(re.findall("[a-z0-9]+", letters))
        if len(stem) > _LONGEST_NAME:
            stem = stem[:_LONGEST_NAME].rsplit("_", 1)[0]
        stem = stem or otherwise
        candidates = chain([stem], (f"{stem}_{number}" for number in count(2)))
        names.append(next(n for n in candidates if n not in names and not _DEVICE.fullmatch(n)))
    return names
