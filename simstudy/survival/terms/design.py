"""Model matrices, cheap enough to build in every replicate.

A transform is fitted to a sample once. Any other subjects get their columns from that fit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.base.errors import InputError, Undefined, unknown
from simstudy.survival.terms.expression import Memory
from simstudy.survival.terms.functions import CATEGORICAL
from simstudy.survival.terms.parse import Aliases, Factor, Term, no_strata, parse_model
from simstudy.survival.terms.values import Floats, Levels

if TYPE_CHECKING:
    from simstudy.survival.sample import Sample

MOST_LEVELS = 500
MOST_COLUMNS = 1000

Subjects = Mapping[str, NDArray[Any]]
"""Subjects to put into a model: each variable's values, or its positions among its levels."""
Columns = list[tuple[str, Floats]]


@dataclass(frozen=True)
class Design:
    """A read-only rows x columns matrix with no intercept.

    A categorical covariate has a column `name[level]` for each level but its first.
    `terms` gives, for each column, the term that it belongs to.
    """

    matrix: Floats
    names: tuple[str, ...]
    terms: tuple[str, ...]


class Variables(NamedTuple):
    """What the terms of a sample's models may name, besides the arm: as a rule, its covariates."""

    values: Mapping[str, Floats]
    levels: Mapping[str, tuple[str, ...]]
    aliases: Aliases = ()


def as_names(names: str | Sequence[str]) -> tuple[str, ...]:
    """One name, or several, as a tuple."""
    return (names,) if isinstance(names, str) else tuple(names)


def read_terms(data: "Sample", texts: str | Sequence[str]) -> tuple[Term, ...]:
    """The terms of a model that has no strata."""
    values, _, aliases = data._variables
    terms, strata = parse_model(as_names(texts), tuple(values), aliases)
    if strata:
        raise no_strata(strata[0])
    return terms


def find_term(data: "Sample", text: str, terms: Sequence[Term]) -> Term:
    """The one of a model's terms that an option names, however it is spelt."""
    named = [term.identity for term in read_terms(data, text)]
    for term in terms:
        if named == [term.identity]:
            return term
    raise InputError(unknown("term of the model", text, [term.name for term in terms]))


@lru_cache(maxsize=256)
def parse_strata(
    texts: tuple[str, ...], known: tuple[str, ...], aliases: Aliases
) -> tuple[Factor, ...]:
    """The factors, each combination of whose values is a stratum."""
    terms, strata = parse_model(texts, known, aliases)
    return tuple(dict.fromkeys([*(f for term in terms for f in term.factors), *strata]))


def design_of(data: "Sample", terms: tuple[Term, ...]) -> Design:
    """The sample's own columns for `terms`, worked out once."""
    return data.shared(("design", terms), lambda _: design_for(data, terms, None, len(data)))


def design_for(
    data: "Sample", terms: tuple[Term, ...], subjects: Subjects | None, rows: int
) -> Design:
    """The columns that other `subjects` have in the model that is fitted to `data`."""
    columns: Columns = []
    owners: list[str] = []
    for term in terms:
        product = columns_of(data, term.factors[0], subjects)
        for factor in term.factors[1:]:
            further = columns_of(data, factor, subjects)
            if len(product) * len(further) > MOST_COLUMNS:
                raise _too_many_columns()
            product = [(f"{a}:{b}", x * y) for a, x in product for b, y in further]
        columns += product
        owners += [term.name] * len(product)
        if len(columns) > MOST_COLUMNS:
            raise _too_many_columns()
    matrix = np.empty((rows, len(columns)))
    for position, (_, values) in enumerate(columns):
        matrix[:, position] = values
    matrix.setflags(write=False)
    return Design(matrix, tuple([name for name, _ in columns]), tuple(owners))


def columns_of(data: "Sample", factor: Factor, subjects: Subjects | None = None) -> Columns:
    """A factor's columns and their names."""
    name, call = factor.name, factor.transform
    values, levels, _ = data._variables
    if call is None and name in values and name not in levels:  # the usual case, in short
        return [(name, (values if subjects is None else subjects)[name])]
    value = value_of(data, factor, subjects)
    if isinstance(value, Levels):
        if len(value.labels) > MOST_LEVELS:
            raise InputError(
                f"{name} has {len(value.labels):,} levels, and a covariate may have {MOST_LEVELS}. "
                "If it says who each row is, leave it out or make it the subject; "
                "strata may have any number of levels"
            )
        if call and call.function in CATEGORICAL and call.of and not call.has_options:
            name = call.of
        codes = value.codes
        return [
            (f"{name}[{label}]", (codes == k) * 1.0) for k, label in enumerate(value.labels) if k
        ]
    if value.ndim == 1:
        return [(name, value)]
    return [(f"{name}[{k + 1}]", column) for k, column in enumerate(value.T)]


def value_of(data: "Sample", factor: Factor, subjects: Subjects | None = None) -> Floats | Levels:
    """A factor's levels, its numbers, or for a basis rows x columns of them."""
    if factor.transform is None:
        return variable(data, factor.name, subjects)
    value, memory = fitted(data, factor)
    if subjects is not None and factor.name in subjects:
        stated = subjects[factor.name]
        return replace(value, codes=stated) if isinstance(value, Levels) else stated
    if not _is_finite(value):
        raise Undefined(f"{factor.name} is infinite or undefined for some rows")
    if subjects is not None:
        value = _computed(data, factor, subjects, memory)
        if not _is_finite(value):
            raise InputError(f"{factor.name} is infinite or undefined for the subjects asked for")
    return value


def is_basis(data: "Sample", factor: Factor) -> bool:
    """Whether a factor is a spline or a polynomial, of several columns."""
    value = value_of(data, factor) if factor.transform else None
    return isinstance(value, np.ndarray) and value.ndim > 1


def fitted(data: "Sample", factor: Factor) -> tuple[Floats | Levels, Memory]:
    """A transform's value in the sample, finite or not, and what it has taken from the sample."""

    def fit(_: "Sample") -> tuple[Floats | Levels, Memory]:
        memory: Memory = {}
        return _computed(data, factor, None, memory), memory

    return data.shared(("transform", factor), fit)


def variable(data: "Sample", name: str, subjects: Subjects | None = None) -> Floats | Levels:
    """A covariate or the arm, in the sample or for other subjects."""
    values, levels, _ = data._variables
    if name not in values:
        return Levels(name, data.arm if subjects is None else subjects[name], data.arms, True)
    column = (values if subjects is None else subjects)[name]
    return Levels(name, column, levels[name]) if name in levels else column


def stratum_values(
    data: "Sample", factor: Factor, subjects: Subjects | None = None
) -> NDArray[Any]:
    """A number for each row, which is the same for the rows that a factor puts together."""
    value = value_of(data, factor, subjects)
    if isinstance(value, Levels):
        return value.codes
    if value.ndim > 1:
        raise InputError(f"{factor.name} has several columns, so it cannot make strata")
    return value


def stratum_codes(data: "Sample", factors: Sequence[Factor]) -> NDArray[np.int64]:
    """A small number for each combination of the factors' values."""
    codes = np.zeros(len(data), np.int64)
    for position, factor in enumerate(factors):
        distinct, inverse = np.unique(stratum_values(data, factor), return_inverse=True)
        codes = codes * len(distinct) + inverse
        if position:
            codes = np.unique(codes, return_inverse=True)[1]
    return codes


def _computed(
    data: "Sample", factor: Factor, subjects: Subjects | None, memory: Memory
) -> Floats | Levels:
    assert factor.transform is not None
    columns = {name: variable(data, name, subjects) for name in factor.variables}
    value = factor.transform(columns, memory)
    if isinstance(value, Levels):
        if factor.column is None:
            return value
        raise InputError(f"{factor.name}: write one level as a condition, such as I(site == 2)")
    if value.ndim > 2 or (subjects is None and value.shape[:1] != (len(data),)):
        raise InputError(f"{factor.name} does not give a value for each row")
    basis = value.reshape(len(value), -1)
    if factor.column is None:
        return basis if basis.shape[1] > 1 else basis[:, 0]
    if not 0 <= factor.column < basis.shape[1]:
        raise InputError(f"{factor.name}: the columns are numbered from 1 to {basis.shape[1]}")
    return basis[:, factor.column]


def _is_finite(value: Floats | Levels) -> bool:
    return isinstance(value, Levels) or bool(np.isfinite(value).all())


def _too_many_columns() -> InputError:
    return InputError(
        f"the model has more than {MOST_COLUMNS:,} columns, the limit; "
        "merge some levels, or make strata of them"
    )
