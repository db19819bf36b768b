"""A data frame in one of R's own files, as `saveRDS` and `save` write them.

The library `rdata` parses the file. Only data frames are converted, so that a function or a fitted
model beside one in a workspace does no harm.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError
from simstudy.reading import files
from simstudy.reading.settings import Settings
from simstudy.reading.spelling import tidy
from simstudy.reading.typed import apply_labels, from_file

SUFFIXES = (".rds", ".rda", ".rdata")
_LATIN_1, _UTF_8 = 1 << 2, 1 << 3  # the marks that R puts on a string

Node = Any
"""An object as `rdata.parser` gives it."""


def read_r(content: bytes, settings: Settings) -> pd.DataFrame:
    """The data frame that is named, or the only one in the file."""
    parser = files.library("rdata.parser")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the suffix, which we do not go by
            parsed = parser.parse_data(content)
    except Exception as error:
        raise InputError(
            f"not a readable file of R ({error or type(error).__name__}); in R, save the data "
            "frame alone with saveRDS()"
        ) from None
    reader = _Reader(settings.encoding or parsed.extra.encoding or "utf-8")
    tables = dict(reader.tables(parsed.object))
    if not tables:
        raise InputError("holds no data frame; in R, convert it with as.data.frame() and save that")
    name = files.chosen_table("data frame", tables, settings)
    try:
        columns = list(reader.columns(tables[name]))
    except (UnicodeDecodeError, LookupError):
        advice = settings.remedy(
            f"name its code page with {settings.option('encoding')}", "save it as UTF-8"
        )
        raise InputError(f"its text is not {reader.encoding}; {advice}") from None
    series = [pd.Series(values, name=heading) for heading, values, _ in columns]
    frame = from_file(pd.concat(series, axis=1) if series else pd.DataFrame())
    for heading, _, labels in columns:
        if labels:
            apply_labels(frame, tidy(heading), labels, settings)
    frame.attrs["titles"] = reader.titles(tables[name])
    frame.attrs["lists"] = reader.lists(tables[name])
    if name:
        frame.attrs["notes"].append(f"The data frame '{name}' is read.")
    return frame


class _Reader:
    """Turns parsed objects into values, with the encoding of the strings that R left unmarked."""

    def __init__(self, encoding: str) -> None:
        self.encoding = "utf-8" if encoding in ("ANSI_X3.4-1968", "US-ASCII") else encoding

    def tables(self, node: Node) -> Iterator[tuple[str, Node]]:
        """The data frames by name: the object itself, or those of a workspace or a named list."""
        if node.info.type.name == "LIST":
            members = self._pairs(node)
        elif node.info.type.name == "VEC" and not self._is_table(node):
            members = dict(zip(self._words(node, "names"), node.value, strict=False))
        else:
            members = {"": node}
        return ((name, member) for name, member in members.items() if self._is_table(member))

    def columns(self, table: Node) -> Iterator[tuple[str, Any, dict[float, str]]]:
        """Each column's name, values and value labels. A matrix gives one for each of its own."""
        for name, node in zip(self._words(table, "names"), table.value, strict=True):
            if node.info.type.name not in ("LGL", "INT", "REAL", "STR"):
                continue  # a list or a nested table, which no command could use
            values, attributes = self._vector(node), self._pairs(node.attributes)
            if "dim" not in attributes:
                yield name, values, self._value_labels(attributes.get("labels"))
                continue
            parts = np.reshape(values, (-1, attributes["dim"].value[0]))
            headings = (
                self._strings(attributes["dimnames"].value[-1]) if "dimnames" in attributes else []
            )
            for k, part in enumerate(parts):
                suffix = headings[k] if len(headings) == len(parts) else k + 1
                yield f"{name}.{suffix}" if len(parts) > 1 else name, part, {}

    def titles(self, table: Node) -> dict[str, str]:
        """The columns' own labels, as the packages haven and Hmisc keep them."""
        named = zip(self._words(table, "names"), table.value, strict=True)
        found = {tidy(name): self._words(node, "label") for name, node in named}
        return {name: tidy(words[0]) for name, words in found.items() if words and words[0]}

    def lists(self, table: Node) -> list[str]:
        """The columns that are left out. A date from `strptime` is one."""
        named = zip(self._words(table, "names"), table.value, strict=True)
        return [tidy(name) for name, node in named if node.info.type.name == "VEC"]

    def _vector(self, node: Node) -> Any:
        if node.info.type.name == "STR":
            return np.array(self._strings(node), object)
        classes = self._words(node, "class")
        numbers = np.ma.filled(np.ma.asarray(node.value).astype(np.float64), np.nan)
        numbers[np.isnan(numbers)] = np.nan  # R's NA is a NaN that warns when it is used
        if "integer64" in classes:  # the bits of a whole number, kept in a double
            whole = np.asarray(node.value, np.float64).view(np.int64)
            absent = whole == np.iinfo(np.int64).min
            return np.where(absent, np.nan, whole) if absent.any() else whole
        if "factor" in classes:
            levels = [tidy(level or "") or None for level in self._words(node, "levels")]
            cells = np.array([None, *levels], object)[np.nan_to_num(numbers).astype(int)]
            return pd.Categorical(cells, list(dict.fromkeys(filter(None, levels))))
        if "Date" in classes or "POSIXct" in classes:
            seconds = np.rint(numbers * (86_400 if "Date" in classes else 1))
            return np.where(np.isfinite(seconds), seconds, np.nan).astype("datetime64[s]")
        is_whole = node.info.type.name != "REAL" and not np.isnan(numbers).any()
        if is_whole:
            return numbers.astype(bool if node.info.type.name == "LGL" else np.int64)
        return numbers

    def _value_labels(self, labels: Node | None) -> dict[float, str]:
        """Those that the package haven keeps from a file of Stata or SPSS."""
        if labels is None or labels.info.type.name not in ("INT", "REAL"):
            return {}
        return dict(zip(labels.value.tolist(), self._words(labels, "names"), strict=False))

    def _is_table(self, node: Node) -> bool:
        return node.info.type.name == "VEC" and "data.frame" in self._words(node, "class")

    def _words(self, node: Node, attribute: str) -> list[Any]:
        return self._strings(self._pairs(node.attributes).get(attribute))

    def _strings(self, node: Node | None) -> list[Any]:
        if node is None or node.info.type.name != "STR":
            return []
        return [self._text(item) for item in node.value]

    def _pairs(self, node: Node | None) -> dict[str, Node]:
        """A pairlist, in which R keeps a workspace and an object's attributes."""
        pairs = {}
        while node is not None and node.info.type.name == "LIST":
            symbol = node.tag.referenced_object or node.tag
            pairs[self._text(symbol.value) or ""], node = node.value
        return pairs

    def _text(self, node: Node) -> str | None:
        if node.value is None:
            return None
        marked = {_LATIN_1: "cp1252", _UTF_8: "utf-8"}.get(node.info.gp & (_LATIN_1 | _UTF_8))
        return node.value.decode(marked or self.encoding)
