"""The arm and the covariates of a real table, from what the user named to a sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.base.errors import InputError
from simstudy.plugins.lookup import built_in_names
from simstudy.plugins.signature import Signature
from simstudy.reading.columns import find_column, refusal
from simstudy.reading.levels import (
    labelled,
    listing,
    ordered_levels,
    refuse_missing_words,
    refuse_slips,
    refuse_spoilt_numbers,
)
from simstudy.realdata.arguments import check_options, split_lists, with_sample_names
from simstudy.realdata.terms import Terms
from simstudy.realdata.times import finite_numbers
from simstudy.survival.sample import Floats, Sample

MAX_ARMS = 50


@dataclass(frozen=True)
class Codes:
    """What the user said about the table's codes.

    Attributes:
        references: a column to its reference level, for the arm and categorical covariates.
        categorical: the columns whose values are levels, whatever they look like.
        na_is_a_level: whether `NA` among words is known not to be a missing value.
    """

    events: Sequence[object]
    censored: Sequence[object]
    references: Mapping[str, object]
    categorical: frozenset[str]
    na_is_a_level: bool


@dataclass(frozen=True)
class Outcome:
    """Each row's follow-up, how it ended, and whose row it is."""

    time: Floats
    event: NDArray[np.bool_]
    entry: Floats | None
    subject: NDArray[np.intp] | None


def listed_names(given: str | Sequence[str] | Mapping[str, object]) -> list[str]:
    return split_lists([given]) if isinstance(given, str) else list(given)


def with_covariates(
    options: dict[str, Any],
    covariates: str | Sequence[str],
    estimator: object,
    signature: Signature,
    terms: Terms,
) -> dict[str, Any]:
    """Gather every column that is needed, and hand the covariates to an estimator that asks."""
    listed = listed_names(covariates)
    if listed and "covariates" in signature.options:
        if "covariates" in options:
            raise InputError("the covariates are given twice; drop --set covariates")
        options = {"covariates": listed, **options}
    check_options(signature, options)
    with_sample_names(signature, options, terms)
    named = set(terms.columns)
    terms.rewritten(listed)
    if estimator in built_in_names() and set(terms.columns) - named:
        instead = "--set strata=COLUMN, or " if "strata" in signature.options else ""
        raise InputError(
            f"{estimator} does not adjust for covariates; use {instead}an estimator that does"
        )
    return options


def reference_levels(
    terms: Terms, categorical: str | Sequence[str] | Mapping[str, object], reference: object | None
) -> dict[str, object]:
    """The reference level that was asked for in each column."""
    references = {}
    for name in listed_names(categorical):
        column = find_column(terms.frame, name)
        if column not in (*terms.columns, terms.roles.get("arm")):
            raise InputError(f"'{name}' is declared categorical, but is not among the covariates")
        references[column] = categorical[name] if isinstance(categorical, Mapping) else None
    if reference is not None:
        if "arm" not in terms.roles:
            raise InputError("--reference names an arm, so --arm is needed")
        references[terms.roles["arm"]] = reference
    return references


def checked_on_sample(
    signature: Signature, given: Mapping[str, Any], terms: Terms, sample: Sample
) -> dict[str, Any]:
    """The estimator's options under the sample's names, which include each spline's columns."""
    given = with_sample_names(signature, given, terms)
    return check_options(signature, given, list(sample.covariates), sample.arms)


def build_sample(
    rows: pd.DataFrame, outcome: Outcome, terms: Terms, codes: Codes, notes: list[str]
) -> Sample:
    """The sample of the `rows` that are analysed, with the arm and covariates of `terms`."""
    roles = terms.roles
    codes = replace(codes, categorical=codes.categorical | terms.categorical)
    # Look at all rows: a word in one that is left out has still made its column text.
    for column in (terms.roles.get("arm"), *terms.columns):
        if column is not None and column not in codes.categorical:
            refuse_spoilt_numbers(terms.frame, column, column in terms.columns)
    arm = arms = None
    if "arm" in roles:
        arm, arms = _categories(rows, roles["arm"], codes, notes, "Arms in")
        if len(arms) > MAX_ARMS:
            problem = (
                f"column '{roles['arm']}' has {len(arms)} values; the limit is {MAX_ARMS} arms"
            )
            raise refusal(rows, problem)
    covariates, levels = {}, {}
    for name, column in terms.plain.items():
        if column in codes.categorical or _holds_words(rows, column):
            covariates[name], levels[name] = _categories(rows, column, codes, notes, "Levels of")
        else:
            covariates[name] = finite_numbers(rows, column)
    return Sample(
        outcome.time,
        outcome.event,
        arm,
        arms=arms,
        covariates=covariates | terms.evaluate(rows),
        levels=levels,
        entry=outcome.entry,
        subject=outcome.subject,
    )


def _holds_words(rows: pd.DataFrame, column: str) -> bool:
    return rows[column].dtype == object or isinstance(rows[column].dtype, pd.CategoricalDtype)


def _categories(
    rows: pd.DataFrame, column: str, codes: Codes, notes: list[str], lead: str
) -> tuple[np.ndarray, list[str]]:
    """Each row's level and the levels, the reference first."""
    if rows[column].dtype.kind in "mM":
        raise InputError(f"column '{column}' holds dates or durations; turn them into numbers")
    reference = codes.references.get(column)
    if not codes.na_is_a_level:
        refuse_missing_words(rows, column, reference)
    values, counts = labelled(rows, column)
    if column not in codes.categorical:
        refuse_slips(rows, column, counts)
    counts = ordered_levels(rows, column, counts, reference)
    first = next(iter(counts))
    notes.append(f"{lead} '{column}': {listing(counts)}. The reference is {first}.")
    return values, list(counts)
