"""Model terms as users write them (`age`, `log(age)`, `sex*stage`), and the columns they need."""

import re
from collections.abc import Mapping, Sequence
from itertools import product
from keyword import iskeyword
from typing import Any

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError
from simstudy.reading.columns import find_column, match_column, numbers, refusal

_RESERVED = ("time", "event", "arm", "entry", "subject")
_CALL = re.compile(r"[\w.]+\(.*\)")
_FACTOR = re.compile(r"(?:C|factor)\(([^(),]*)\)")
# A string, a power, or a variable: a name that is neither called nor an argument's keyword.
_TOKEN = re.compile(
    r"""'[^']*'|"[^"]*"|\^|`(?P<quoted>[^`]+)`"""
    r"|(?<![\w.])(?P<name>[^\W\d][\w.]*+)(?!\s*(?:\(|=[^=]))"
)


def split_outside_brackets(text: str, separators: str) -> list[str]:
    """The pieces of `text` and, between them, the separators that are outside any bracket."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character in separators and depth == 0:
            parts += [character, ""]
        else:
            parts[-1] += character
    return [part.strip() for part in parts]


class Terms:
    """Gathers the covariates that terms mention, under the names that the sample will give them.

    Attributes:
        plain: a covariate's name to its column.
        transforms: a transform's text to its variables and their columns.
        categorical: the columns that a term declared categorical, as in `C(stage)`.
    """

    def __init__(self, frame: pd.DataFrame, roles: Mapping[str, str]) -> None:
        self.frame, self.roles = frame, roles
        self.plain: dict[str, str] = {}
        self.transforms: dict[str, dict[str, str]] = {}
        self.categorical: set[str] = set()
        self._parts: dict[str, list[str]] = {}

    @property
    def columns(self) -> list[str]:
        inner = [column for used in self.transforms.values() for column in used.values()]
        return [*self.plain.values(), *inner]

    def add(self, term: str) -> list[list[str]]:
        """Note what `term` needs. Returns each summand's factors, with `*` or `:` between them."""
        if match_column(self.frame, term):
            return [[self._factor(term)]]
        summands = split_outside_brackets(term, "+")[::2]
        pieces = [split_outside_brackets(summand, "*:") for summand in summands]
        if any("" in piece for piece in pieces):
            raise InputError(f"cannot read the term '{term}'; a power is written I(x^2)")
        return [[p if i % 2 else self._factor(p) for i, p in enumerate(piece)] for piece in pieces]

    def rewritten(self, terms: Sequence[str]) -> list[str]:
        """The terms in the sample's names. A spline, once evaluated, stands for all its columns."""
        return [
            "".join(choice)
            for term in terms
            for pieces in self.add(term)
            for choice in product(*(self._parts.get(piece, [piece]) for piece in pieces))
        ]

    def evaluate(self, rows: pd.DataFrame) -> dict[str, np.ndarray]:
        """The transforms' values on the rows that are analysed."""
        values: dict[str, np.ndarray] = {}
        for text, used in self.transforms.items():
            matrix = _evaluate(text, used, rows)
            # The sample's own terms are cut at * and :, so a name holds neither.
            name = text.replace("**", "^").replace("*", "\u00d7").replace(":", "..")
            count = matrix.shape[1]
            names = [name] if count == 1 else [f"{name}[{k + 1}]" for k in range(count)]
            self._parts[text] = names
            values.update(zip(names, matrix.T, strict=True))
        return values

    def _factor(self, text: str) -> str:
        if text == "arm" and "arm" in self.roles:
            return text
        is_call = not match_column(self.frame, text) and _CALL.fullmatch(text)
        declared = _FACTOR.fullmatch(text) if is_call else None
        if is_call and not declared:
            self.transforms[text] = {name: self._column(name) for name in _as_python(text)[1]}
            return text
        name = (declared[1] if declared else text).strip()
        column = self._column(name)
        if column == self.roles.get("arm"):
            return "arm"
        if name in _RESERVED:
            raise InputError(f"a covariate cannot be called '{name}'; rename that column")
        if declared:
            self.categorical.add(column)
        name = next((known for known, its in self.plain.items() if its == column), name)
        self.plain[name] = column
        return name

    def _column(self, name: str) -> str:
        column = find_column(self.frame, name)
        if column in (self.roles["time"], self.roles["event"]):
            raise InputError(
                f"'{name}' is the outcome and cannot be a covariate; for an effect that changes "
                "with time, see the estimator's options in `simstudy list`"
            )
        return column


def _as_python(text: str) -> tuple[str, list[str]]:
    """The transform with `_0`, `_1`... for its variables, whose names may hold dots; and those."""
    variables: list[str] = []

    def replace(token: re.Match[str]) -> str:
        name = token["quoted"] or token["name"]
        if not name or iskeyword(name) or name.startswith("np."):
            return "**" if token[0] == "^" else token[0]
        variables.append(name)
        return f"_{len(variables) - 1}"

    return _TOKEN.sub(replace, text), variables


def _evaluate(text: str, used: Mapping[str, str], rows: pd.DataFrame) -> np.ndarray:
    from formulaic import model_matrix

    code, names = _as_python(text)
    compares_words = "'" in text or '"' in text
    variables: dict[str, Any] = {
        f"_{i}": rows[used[name]].array if compares_words else numbers(rows, used[name])
        for i, name in enumerate(names)
    }
    table = pd.DataFrame(variables, index=range(len(rows)))
    try:
        with np.errstate(all="ignore"):
            formula = f"0 + {code}"
            built = model_matrix(formula, table, context={"sqrt": np.sqrt}, na_action="ignore")
        matrix = np.asarray(built, np.float64)
    except Exception as error:
        raise InputError(f"cannot compute the term '{text}': {error}") from None
    bad = ~np.isfinite(matrix).all(axis=1)
    if bad.any():
        raise refusal(rows, f"{text} is infinite or undefined", bad)
    return matrix
