"""Model matrices from covariates' names, cheap enough to build in every replicate."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simstudy.base.errors import InputError, unknown

if TYPE_CHECKING:
    from simstudy.survival.sample import Sample

_Columns = list[tuple[str, NDArray[np.float64]]]


@dataclass(frozen=True)
class Design:
    """A read-only rows x columns matrix with no intercept.

    A categorical covariate has a column `name[level]` for each level but its first.
    `terms` gives, for each column, the term that it belongs to.
    """

    matrix: NDArray[np.float64]
    names: tuple[str, ...]
    terms: tuple[str, ...]


def build_design(data: "Sample", terms: tuple[str, ...]) -> Design:
    """The columns of `terms`. `a:b` is a product, `a*b` adds `a` and `b`, and `arm` is the arm."""
    columns: _Columns = []
    owners: list[str] = []
    for factors in expand_terms(terms, tuple(data.covariates)):
        product = _columns(data, factors[0])
        for factor in factors[1:]:
            product = [(f"{a}:{b}", x * y) for a, x in product for b, y in _columns(data, factor)]
        columns += product
        owners += [":".join(factors)] * len(product)
    matrix = np.empty((len(data), len(columns)))
    for position, (_, values) in enumerate(columns):
        matrix[:, position] = values
    matrix.setflags(write=False)
    return Design(matrix, tuple([name for name, _ in columns]), tuple(owners))


@lru_cache(maxsize=256)
def expand_terms(terms: tuple[str, ...], known: tuple[str, ...]) -> tuple[tuple[str, ...], ...]:
    """Each distinct term as the names that it multiplies; all must be `known`, or be `arm`."""
    expanded: dict[frozenset[str], tuple[str, ...]] = {}
    for term in terms:
        crossed = [term] if term in known else [part.strip() for part in term.split("*")]
        for size in range(1, len(crossed) + 1):
            for parts in combinations(crossed, size):
                factors = tuple(name for part in parts for name in _factors(part, known))
                expanded.setdefault(frozenset(factors), factors)
                if len(set(factors)) < len(factors):
                    raise InputError(f"'{term}' multiplies a covariate by itself")
    return tuple(expanded.values())


def _factors(product: str, known: tuple[str, ...]) -> list[str]:
    names = [product] if product in known else [name.strip() for name in product.split(":")]
    for name in names:
        if name not in known and name != "arm":
            raise InputError(unknown("covariate", name, known))
    return names


def _columns(data: "Sample", name: str) -> _Columns:
    if name not in data.covariates:
        codes, labels = data.arm, data.arms
    elif name in data.levels:
        codes, labels = data.covariates[name], data.levels[name]  # type: ignore[assignment]
    else:
        return [(name, data.covariates[name])]
    return [(f"{name}[{label}]", (codes == k) * 1.0) for k, label in enumerate(labels) if k]
