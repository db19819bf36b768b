"""The columns of a table that a model's terms name, and the names that the sample gives them."""

from collections.abc import Mapping, Sequence

import pandas as pd

from simstudy.base.errors import InputError
from simstudy.reading.columns import find_column, match_column
from simstudy.survival.terms.expression import is_constant, written_names
from simstudy.survival.terms.formula import printed, products, spaceless, unquoted
from simstudy.survival.terms.functions import CATEGORICAL
from simstudy.survival.terms.parse import CALL, Aliases, strata_in

# A sample has these of its own, so a covariate that is so called keeps its backticks.
_TAKEN = ("time", "event", "arm", "entry", "subject")


class NamedColumns:
    """Gathers the columns of terms, before there is a sample.

    Attributes:
        roles: the columns of `time`, `event`, `arm` and so on.
        plain: for each column that is a factor by itself, its name in the sample.
        transforms: the transforms' names, in the order of their first mention.
        categorical: the columns that a term declared categorical, as in `C(stage)`.
        identifiers: each analysed row's `subject` and `cluster` as the table has them, once there
            is a sample. The sample itself numbers them from 0.
    """

    def __init__(self, frame: pd.DataFrame, roles: Mapping[str, str]) -> None:
        self.frame, self.roles = frame, roles
        self.plain: dict[str, str] = {}
        self.transforms: list[str] = []
        self.categorical: set[str] = set()
        self.identifiers = pd.DataFrame()
        self._inside: dict[str, str] = {}  # a name that a transform holds, to its column

    @property
    def variables(self) -> dict[str, str]:
        """For each column that is needed besides the arm's, its name in the sample."""
        names = dict(self.plain)
        for name, column in self._inside.items():
            if column != self.roles.get("arm"):
                names.setdefault(column, name)
        return names

    @property
    def columns(self) -> list[str]:
        return list(self.variables)

    @property
    def aliases(self) -> Aliases:
        """The other names under which transforms hold the arm and the variables."""
        names = self.variables
        meant = ((name, names.get(column, "arm")) for name, column in self._inside.items())
        return tuple((name, variable) for name, variable in meant if name != variable)

    def add(self, terms: Sequence[str]) -> list[tuple[str, ...]]:
        """Note what some terms need. Returns their products, as the sample names the factors."""
        return [
            tuple(map(self._factor, product))
            for term in terms
            for product in products(term, lambda name: match_column(self.frame, name))
        ]

    def _factor(self, text: str) -> str:
        call = None if match_column(self.frame, text) else CALL.fullmatch(text)
        if not call:
            return self._plain(text)
        if inside := strata_in(text):
            names = [name for product in self.add(inside) for name in product]
            names = [f"`{n}`" if "," in n and n not in self.transforms else n for n in names]
            return f"strata({', '.join(names)})"
        if call["function"] in CATEGORICAL and match_column(self.frame, call["inside"]):
            self.categorical.add(self._column(call["inside"]))
            return self._plain(call["inside"].strip())
        return self._transform(text)

    def _transform(self, text: str) -> str:
        grown = 0
        for token in list(written_names(text)):
            if not is_constant(token[0]) or token[0] in self.frame.columns:
                name, column = self._named(token[0])
                self._inside[name] = column
                if unquoted(name) != name:
                    text = text[: token.start() + grown] + name + text[token.end() + grown :]
                    grown += len(name) - len(token[0])
        for known in self.transforms:
            if spaceless(known) == spaceless(printed(text)):
                return known
        self.transforms.append(printed(text))
        return printed(text)

    def _plain(self, text: str) -> str:
        name, column = self._named(text)
        return "arm" if column == self.roles.get("arm") else self.plain.setdefault(column, name)

    def _named(self, text: str) -> tuple[str, str]:
        """The sample's name for a column as it is written, and that column."""
        name = text if text in self.frame.columns else unquoted(text)
        if name == "arm" and "arm" in self.roles and not match_column(self.frame, name):
            return name, self.roles["arm"]
        column = self._column(text)
        is_taken = name in _TAKEN and not (name == "arm" and column == self.roles.get("arm"))
        return f"`{name}`" if is_taken else name, column

    def _column(self, name: str) -> str:
        if name.count("(") != name.count(")") and not match_column(self.frame, name):
            raise InputError(f"cannot read the term '{name}': its brackets do not match")
        try:
            column = find_column(self.frame, name)
        except InputError as error:
            if any(column.startswith(f"{name},") for column in self.frame.columns):
                raise InputError(f"{error}. A name with a comma goes in backticks") from None
            if any(sign in name for sign in "<>=/-"):
                raise InputError(f"{error}. A calculation goes inside I(...)") from None
            raise
        if column in (self.roles["time"], self.roles["event"]):
            raise InputError(
                f"'{name}' is the outcome and cannot be a covariate; for an effect that changes "
                "with time, see the estimator's options in `simstudy list`"
            )
        return column
