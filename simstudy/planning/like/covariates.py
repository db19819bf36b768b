"""The covariates of a study: a plain column for everything that the user's terms compute."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError, Undefined
from simstudy.planning.like.sections import significant
from simstudy.survival.sample import Floats, Sample
from simstudy.survival.terms.design import design_of, value_of
from simstudy.survival.terms.parse import Factor, parse_model, term_of
from simstudy.survival.terms.values import Levels

_TAKEN = ("time", "event", "arm", "entry", "subject", "cause", "cluster", "breaks", "values")
_FAR_FROM_ZERO = 10  # standard deviations, as a calendar year is


@dataclass(frozen=True, kw_only=True)
class Cohort:
    """A sample whose covariates a scenario can resample, and the model of its hazards.

    Attributes:
        main: the covariates that have an effect of their own.
        by_arm: those whose effect differs by arm.
        meanings: what each covariate is, where its name is not that of the user's column.
    """

    sample: Sample
    main: tuple[str, ...]
    by_arm: tuple[str, ...]
    meanings: Mapping[str, str]

    @property
    def terms(self) -> list[str]:
        """The model, as a method of the study is given it."""
        return [*self.main, *(f"arm:{quoted(name)}" for name in self.by_arm)]


def quoted(name: str) -> str:
    """A covariate's name as a factor of a product."""
    return name if name.isidentifier() else f"`{name}`"


def plain_cohort(data: Sample, texts: Sequence[str]) -> Cohort:
    """The sample with each transform, spline column and product as a covariate of its own."""
    variables, _, aliases = data._variables
    terms, strata = parse_model(tuple(texts), tuple(variables), aliases)
    if strata:
        raise InputError(
            f"a scenario has no baseline for each stratum; in place of strata({strata[0].name}), "
            f"give C({strata[0].name}), whose levels have proportional hazards"
        )
    names: dict[str, str] = {}
    values: dict[str, Floats] = {}
    levels: dict[str, tuple[str, ...]] = {}
    main: list[str] = []
    by_arm: list[str] = []
    for term in terms:
        others = [factor for factor in term.factors if factor.name != "arm"]
        for meaning, column, labels in _columns(data, others):
            name = names.setdefault(meaning, _free_name(meaning, others, list(names.values())))
            values[name] = column
            levels |= {name: labels} if labels else {}
            (main if len(others) == len(term.factors) else by_arm).append(name)
    return Cohort(
        sample=data._with(covariates=values, levels=levels, variables=None, subject=None),
        main=tuple(dict.fromkeys(main)),
        by_arm=tuple(dict.fromkeys(by_arm)),
        meanings={name: meaning for meaning, name in names.items() if meaning != name},
    )


def _columns(data: Sample, factors: list[Factor]) -> Iterator[tuple[str, Floats, tuple[str, ...]]]:
    """What each column of a product means, its values, and its levels if it has some."""
    for factor in factors:
        if "arm" in factor.variables:
            raise InputError(f"{factor.name} is computed from the arm; write a product, as arm*age")
    value = value_of(data, factors[0]) if len(factors) == 1 else None
    if isinstance(value, Levels):
        if len(value.labels) < 2:
            raise InputError(f"{factors[0].name} has one level only; leave it out")
        yield factors[0].name, value.codes.astype(np.float64), value.labels
    elif factors:
        design = design_of(data, (term_of(*factors),))
        for name, column in zip(design.names, design.matrix.T, strict=True):
            # The hazard at 0 of a covariate that is far from 0 would overflow.
            if 0 < _FAR_FROM_ZERO * column.std() < abs(column.mean()):
                centre = round(float(column.mean()), -int(np.floor(np.log10(column.std()))))
                yield f"{name} minus {centre:.12g}", np.array(significant(column - centre, 12)), ()
            else:
                yield name, column.copy(), ()


def _free_name(meaning: str, factors: list[Factor], taken: list[str]) -> str:
    """The column's own name if a scenario can take it, and else one of letters and digits."""
    is_own = len(factors) == 1 and factors[0].is_plain and meaning == factors[0].name
    if not is_own or set(meaning) & set(":*[]`"):
        meaning = re.sub(r"\W+", "_", meaning).strip("_") or "x"
    used = {name.casefold() for name in (*_TAKEN, *taken)}
    choices = (meaning if k == 1 else f"{meaning}_{k}" for k in range(1, len(used) + 2))
    return next(choice for choice in choices if choice.casefold() not in used)


def by_covariate(data: Sample, names: Sequence[str], coefficients: Floats) -> dict[str, Any]:
    """The coefficients of `data.design(names)` as a scenario states them."""
    stated, rest = {}, significant(coefficients)
    for name in names:
        count = len(data.levels[name]) - 1 if name in data.levels else 1
        own, rest = rest[:count], rest[count:]
        stated[name] = [0.0, *own] if name in data.levels else own[0]
    return stated


def those_that_fit(
    names: Sequence[str], fit: Callable[[list[str]], object], what: str, notes: list[str]
) -> list[str]:
    """The `names` with which a model has a fit. One whose coefficient is infinite is left out."""

    def fits(chosen: list[str]) -> bool:
        try:
            fit(chosen)
        except Undefined:
            return False
        return True

    if not names or fits(list(names)):
        return list(names)
    kept: list[str] = []
    for name in names:
        kept += [name] * fits([*kept, name])
    left_out = ", ".join(name for name in names if name not in kept)
    notes.append(f"The model of {what} leaves out {left_out}: the data give no finite estimate.")
    return kept


def covariate_table(data: Sample) -> pd.DataFrame:
    """The covariates alone. The rows are sorted, so that they do not line up with the file's."""
    order = np.lexsort(list(data.covariates.values())[::-1])
    columns: dict[str, Any] = {}
    for name, values in data.covariates.items():
        if name in data.levels:
            columns[name] = np.array(data.levels[name], object)[values[order].astype(np.int64)]
        else:
            is_whole = (values == np.rint(values)).all() and np.abs(values).max() < 2**53
            columns[name] = values[order].astype(np.int64 if is_whole else np.float64)
    return pd.DataFrame(columns)
