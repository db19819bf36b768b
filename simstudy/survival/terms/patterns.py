"""Subjects that are put into a fitted model: one pattern, or a standard population."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simstudy.base.errors import InputError, unknown
from simstudy.survival.sample import Floats, Sample
from simstudy.survival.terms.design import columns_of, value_of
from simstudy.survival.terms.functions import CATEGORICAL
from simstudy.survival.terms.parse import Factor, resolve_name
from simstudy.survival.terms.values import Levels, logical_label


def pattern(
    data: Sample, factors: Sequence[Factor], strata: Sequence[Factor], at: Mapping[str, Any]
) -> dict[str, Floats]:
    """One subject. A number that `at` leaves out is at its mean, and a category at its first level.

    A transform is computed from its variables if `at` gives any of them, or if it holds the arm.
    Otherwise it is left out too, and its own columns are at their means, as in R.
    """
    everything = [*factors, *strata]
    given, stated, _ = _sorted_out(data, everything, at, strict=True)
    values = data._variables.values
    unset = values.keys() - given.keys()
    for factor in everything:
        if factor.transform and factor.variables <= unset and not _recodes(factor):
            stated.setdefault(factor.name, _typical(data, factor, factor in strata))
    subject = {}
    for name in _needed(data, everything, stated):
        value = _number(data, name, given[name]) if name in given else None
        if value is None:
            value = _first_level(data, name, factors, strata)
        subject[name] = np.array([values[name].mean() if value is None else value], float)
    return subject | stated


def described(
    data: Sample, factors: Sequence[Factor], subject: Mapping[str, Floats]
) -> dict[str, float | str]:
    """A pattern as a user would write it."""
    levels = dict(data._variables.levels)
    for factor in factors:
        if factor.transform and isinstance(own := value_of(data, factor), Levels):
            levels[factor.name] = own.labels
    found: dict[str, float | str] = {}
    for name, value in subject.items():
        if value.ndim > 1:
            found |= {f"{name}[{k + 1}]": number for k, number in enumerate(value[0].tolist())}
        else:
            found[name] = levels[name][int(value[0])] if name in levels else float(value[0])
    return found


def population(
    data: Sample, factors: Sequence[Factor], columns: Mapping[str, Any], *, strict: bool
) -> tuple[dict[str, Floats], int]:
    """Subjects who have a value for every variable, and their number.

    Args:
        strict: whether to refuse a column that the model does not use.
    """
    given, stated, needed = _sorted_out(data, factors, columns, strict)
    missing = [name for name in needed if name not in given]
    if missing:
        raise InputError(f"the population or pattern gives no value for {', '.join(missing)}")
    covariates = {name: given[name] for name in needed}
    sizes = [*map(np.size, covariates.values()), *map(len, stated.values())]
    if stated and len(set(sizes)) > 1:
        raise InputError("the population should have as many values of each covariate")
    blank, levels = np.zeros(sizes[0] if sizes else 1), data._variables.levels
    for name in covariates.keys() & levels.keys():
        if logical_label(levels[name], True) is not True:
            covariates[name] = [logical_label(levels[name], value) for value in covariates[name]]
    people = Sample(blank, blank, covariates=covariates, levels=levels)
    for name in people.levels:
        if name not in levels:
            raise InputError(f"{name} is a number in the data, but text in the population")
    return dict(people.covariates) | stated, len(blank)


def _sorted_out(
    data: Sample, factors: Sequence[Factor], columns: Mapping[str, Any], strict: bool
) -> tuple[dict[str, Any], dict[str, Floats], list[str]]:
    """The variables that are given, the transforms that are given outright, and all that is needed.

    The sample of a data file shows its transforms as covariates, so these can be given too.
    """
    values, _, aliases = data._variables
    used = [name for name in values if any(name in factor.variables for factor in factors)]
    given, others = {}, []
    for key in columns:
        name = resolve_name(str(key), used, aliases)
        if name in used:
            given[name] = columns[key]
        else:
            others.append(key)
    stated: dict[str, Floats] = {}
    for factor in dict.fromkeys(factors) if others else ():
        if factor.is_plain or "arm" in factor.variables.difference(values):
            continue
        names = [name for name, _ in columns_of(data, factor)]
        if not all(name in others and name in data.covariates for name in names):
            continue
        if strict or not factor.variables <= given.keys():
            matrix = np.column_stack([_finite(name, columns[name]) for name in names])
            stated[factor.name] = matrix if len(names) > 1 else matrix[:, 0]
            others = [name for name in others if name not in names]
    if strict and others:
        raise InputError(f"at: {unknown('covariate of the model', others[0], used)}")
    needed = _needed(data, factors, stated)
    for name in given.keys() - needed if strict else ():
        raise InputError(f"at: give {name} or its transforms, not both")
    return given, stated, needed


def _needed(data: Sample, factors: Sequence[Factor], stated: Mapping[str, Floats]) -> list[str]:
    """The variables of the factors that have no value yet."""
    read = {name for factor in factors if factor.name not in stated for name in factor.variables}
    return [name for name in data._variables.values if name in read]


def _typical(data: Sample, transform: Factor, is_stratum: bool) -> Floats:
    """One row of a transform: its first level, or its columns' means."""
    value = value_of(data, transform)
    if isinstance(value, Levels):
        return np.array([value.codes.min()], float)
    return value.min(axis=0, keepdims=True) if is_stratum else value.mean(axis=0, keepdims=True)


def _recodes(factor: Factor) -> str | None:
    """The variable that a factor such as `C(site)` takes as levels."""
    call = factor.transform
    return call.of if call and call.function in CATEGORICAL else None


def _first_level(
    data: Sample, name: str, factors: Sequence[Factor], strata: Sequence[Factor]
) -> float | None:
    """The value of a variable in its reference level, if the model takes it as levels."""
    values, levels, _ = data._variables
    for factor in (*factors, *strata):
        if _recodes(factor) == name:
            recoded = value_of(data, factor)
            assert isinstance(recoded, Levels)
            return float(values[name][recoded.codes.argmin()])
    if name in levels or any(factor.name == name for factor in strata):
        return float(values[name].min())
    return None


def _number(data: Sample, name: str, value: float | str) -> float:
    labels = data._variables.levels.get(name)
    if labels is not None:
        meant = logical_label(labels, value)
        label = meant if isinstance(meant, str) else f"{value:.15g}"
        return Levels(name, np.empty(0), labels).position(label)
    try:
        if math.isfinite(float(value)):
            return float(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} should be a finite number, but is {value!r}")


def _finite(name: str, given: Any) -> Floats:
    try:
        values = np.array(given, np.float64, ndmin=1)
        if np.isfinite(values).all():
            return values
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} should be a finite number, but is {given!r}")
