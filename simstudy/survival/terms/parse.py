"""From the text of terms to what they multiply. Each list of terms is read once."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, Undefined, unknown
from simstudy.survival.terms.expression import Expression
from simstudy.survival.terms.formula import (
    printed,
    products,
    spaceless,
    split_outside_brackets,
    unquoted,
)
from simstudy.survival.terms.functions import CATEGORICAL, SPANNING
from simstudy.survival.terms.values import Floats, Levels, label_of

Aliases = tuple[tuple[str, str], ...]
"""Pairs of a further name and the variable that it means."""

_TRIAL_ROWS = 100
CALL = re.compile(r"(?P<call>(?P<function>[\w.]+)\s*\((?P<inside>.*)\))(\[(?P<k>\d+)\])?", re.S)


class Factor(NamedTuple):
    """A variable, or a transform of some. The arm is the variable `arm`.

    Attributes:
        column: where the factor is one column of a basis, as in `ns(x, 3)[2]`, its position.
    """

    name: str
    variables: frozenset[str]
    transform: Expression | None = None
    column: int | None = None

    @property
    def is_plain(self) -> bool:
        """Whether it is the variable `name` itself."""
        return self.transform is None

    @property
    def spans(self) -> str | None:
        """The variable that a constant and a combination of its columns can reproduce."""
        if self.transform is None:
            return self.name
        whole = self.column is None and self.transform.function in SPANNING
        clipped_or_flat = re.search(r"extrapolation|degree\s*=\s*0|,\s*0\s*\)", self.name)
        return self.transform.linear_in if whole and not clipped_or_flat else None

    @property
    def keeps_levels(self) -> bool:
        """Whether a categorical variable has a column for each level in it, and is no number."""
        return self.transform is None or self.transform.function in CATEGORICAL


class Term(NamedTuple):
    """A product of factors. `variables` are all that they read."""

    name: str
    factors: tuple[Factor, ...]
    variables: frozenset[str]

    @property
    def key(self) -> frozenset[str]:
        """The factors' names, which are the same for `a:b` and `b:a`."""
        return frozenset(factor.name for factor in self.factors)

    @property
    def identity(self) -> frozenset[str]:
        """The same, whatever spaces its transforms are written with."""
        return frozenset(f.name if f.is_plain else spaceless(f.name) for f in self.factors)


def term_of(*factors: Factor) -> Term:
    """The product of some factors."""
    variables = frozenset(name for factor in factors for name in factor.variables)
    return Term(":".join(factor.name for factor in factors), factors, variables)


ARM = term_of(Factor("arm", frozenset(["arm"])))


@lru_cache(maxsize=512)
def parse_terms(
    texts: tuple[str, ...], known: tuple[str, ...], aliases: Aliases = ()
) -> tuple[Term, ...]:
    """Each distinct term of `texts`, whose variables must be `known`, or be `arm`.

    A `strata(...)` among them is checked and left out: see `parse_model`.
    """
    return parse_model(texts, known, aliases)[0]


@lru_cache(maxsize=512)
def parse_model(
    texts: tuple[str, ...], known: tuple[str, ...], aliases: Aliases = ()
) -> tuple[tuple[Term, ...], tuple[Factor, ...]]:
    """The distinct terms of `texts`, and the factors that they put inside `strata(...)`."""
    names = _Names(known, aliases)
    terms: list[Term] = []
    strata: list[Factor] = []
    for text in texts:
        if not isinstance(text, str):
            raise InputError(f"a term should be text, such as 'age', but is {text!r}")
        for product in products(text, names.resolve):
            inside = None if names.resolve(product[0]) else strata_in(product[0])
            if inside is not None and len(product) == 1:
                strata += [f for term in parse_terms(inside, known, aliases) for f in term.factors]
                continue
            terms.append(term_of(*map(names.factor, product)))
            if len(terms[-1].identity) < len(product):
                raise InputError(f"'{text}' multiplies a covariate by itself; write I(x^2)")
    return distinct(terms), tuple(dict.fromkeys(strata))


def distinct(terms: Sequence[Term]) -> tuple[Term, ...]:
    """Each term once, as it is first written."""
    first: dict[frozenset[str], Term] = {}
    for term in terms:
        first.setdefault(term.identity, term)
    return tuple(first.values())


def strata_in(text: str) -> tuple[str, ...] | None:
    """The arguments of `strata(...)`, if that is what the text is."""
    call = CALL.fullmatch(text)
    if not call or call["function"] != "strata":
        return None
    return tuple(split_outside_brackets(call["inside"], ","))


def resolve_name(name: str, known: Sequence[str], aliases: Aliases = ()) -> str | None:
    """The variable that a name means, with or without backticks. A covariate comes first."""
    meanings = {"arm": "arm"} | dict(aliases)
    for spelling in (name, unquoted(name)):
        if spelling in known:
            return spelling
        if spelling in meanings:
            return meanings[spelling]
    return None


def check_terms(
    texts: Sequence[str],
    covariates: Sequence[str] | Mapping[str, Sequence[str]],
    arms: Sequence[str] | None = None,
    *,
    has_strata: bool = True,
    is_pattern: bool = False,
) -> None:
    """Refuse terms that no sample can give, by trying their transforms on made-up rows.

    Args:
        covariates: their names; or each one's levels, of which a number has none. Only then are
            a misspelt level and arithmetic on levels found.
        has_strata: whether the model can have `strata(...)`.
        is_pattern: whether the texts are the keys of `at`, which are covariates themselves.
    """
    terms, strata = parse_model(tuple(texts), tuple(covariates))
    factors = (*(factor for term in terms for factor in term.factors), *strata)
    for factor in factors if is_pattern else ():
        if factor.transform:
            raise InputError(f"a pattern gives variables, not terms such as {factor.name}")
    if strata and not has_strata:
        raise no_strata(strata[0])
    if not isinstance(covariates, Mapping):
        return
    labels = {"arm": arms, **covariates} if arms else covariates
    rows = np.arange(_TRIAL_ROWS)
    columns = {
        name: Levels(name, rows % len(own), tuple(own), name == "arm") if own else rows + 1.0
        for name, own in labels.items()
    }
    for factor in factors:
        if factor.transform and factor.variables <= columns.keys():
            with suppress(Undefined):
                factor.transform(columns, {})


def no_strata(factor: Factor) -> InputError:
    """The refusal of `strata(...)` by a model that has none."""
    name = factor.name
    return InputError(
        f"only a Cox fit has strata({name}); to adjust for its levels here, write C({name})"
    )


def evaluate_term(text: str, columns: Mapping[str, ArrayLike]) -> Floats:
    """The value of a term of one column, such as `I(x^2)` or `x:z`, on a mapping of arrays.

    A column of text has levels. Whatever is fitted, such as a mean, is fitted to these rows.
    """
    terms, strata = parse_model((text,), tuple(columns))
    if len(terms) != 1 or strata:
        raise InputError(f"'{text}' should be one term; a sum is written I(x + z)")
    values: dict[str, Floats | Levels] = {}
    for name in terms[0].variables:
        if name not in columns:
            raise InputError(unknown("covariate", name, columns))
        array = np.asarray(columns[name])
        if array.dtype.kind in "biuf":
            values[name] = array.astype(np.float64, copy=False)
        else:
            labels, codes = np.unique(array.astype(str), return_inverse=True)
            values[name] = Levels(name, codes, tuple(map(label_of, labels.tolist())))
    found = []
    for factor in terms[0].factors:
        value = factor.transform(values, {}) if factor.transform else values[factor.name]
        if isinstance(value, Levels) or (value.size > len(value) and factor.column is None):
            raise InputError(f"'{text}' should give one number for each row")
        found.append(value.reshape(len(value), -1)[:, factor.column or 0])
    return reduce(np.multiply, found)


class _Names:
    """The variables that terms may name."""

    def __init__(self, known: tuple[str, ...], aliases: Aliases) -> None:
        self.known, self.aliases = known, aliases

    def resolve(self, name: str) -> str | None:
        return resolve_name(name, self.known, self.aliases)

    def refuse(self, name: str) -> InputError:
        hint = ". A calculation goes inside I(...)" if re.search("[-<>=/]", name) else ""
        return InputError(unknown("covariate", unquoted(name), self.known) + hint)

    def factor(self, text: str) -> Factor:
        variable = self.resolve(text)
        if variable is not None:
            return Factor(variable, frozenset([variable]))
        call = CALL.fullmatch(text)
        if not call:
            if text.count("(") != text.count(")"):
                raise InputError(
                    f"cannot read the term '{text}': its brackets do not match. "
                    "In a YAML list, a term that holds a comma goes in quotes"
                )
            raise self.refuse(text)
        transform = Expression(call["call"], self.resolve, self.refuse)
        if transform.function in CATEGORICAL and transform.of == "arm" and "arm" not in self.known:
            if transform.has_options:
                raise InputError(f"'{text}': the reference arm is the first; see --reference")
            return ARM.factors[0]
        column = None if call["k"] is None else int(call["k"]) - 1
        return Factor(printed(text), transform.variables, transform, column)
