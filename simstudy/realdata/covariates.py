"""The arm and the covariates of a real table, from what the user named to a sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.base.errors import InputError
from simstudy.plugins.lookup import built_in_names
from simstudy.plugins.signature import Signature
from simstudy.reading.columns import find_column, finite_numbers, match_column, refusal, settings_of
from simstudy.reading.levels import (
    labelled,
    listing,
    notes_on_quantities,
    ordered_levels,
    refuse_missing_words,
    refuse_slips,
    refuse_spoilt_numbers,
)
from simstudy.realdata.arguments import check_options, split_lists, with_sample_names
from simstudy.realdata.named_columns import NamedColumns
from simstudy.realdata.transforms import bases_of, notes_on_coding, with_transforms
from simstudy.realdata.wrapped import changed_inside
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
    competing: Sequence[object]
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
    cluster: NDArray[np.intp] | None = None
    cause: NDArray[np.int64] | None = None
    causes: tuple[str, ...] | None = None


def listed_names(given: str | Sequence[str] | Mapping[str, object]) -> list[str]:
    return split_lists([given]) if isinstance(given, str) else list(given)


def with_covariates(
    options: dict[str, Any],
    covariates: str | Sequence[str],
    estimator: object,
    signature: Signature,
    named: NamedColumns,
) -> dict[str, Any]:
    """Gather every column that is needed, and hand the covariates to an estimator that asks."""
    listed = listed_names(covariates)
    if listed and "covariates" in signature.options:
        if "covariates" in options:
            raise InputError("the covariates are given twice; drop --set covariates")
        options = {"covariates": listed, **options}
    check_options(signature, options)
    with_sample_names(signature, options, named, {})
    if signature.wraps:
        handed = [] if "covariates" in signature.options else listed
        return changed_inside(
            signature,
            options,
            lambda inner, accepted, own: with_covariates(own, handed, inner, accepted, named),
        )
    used = {*named.columns, *named.transforms}
    named.add(listed)
    if estimator in built_in_names() and {*named.columns, *named.transforms} - used:
        instead = "--set strata=COLUMN, or " if "strata" in signature.options else ""
        raise InputError(
            f"{estimator} does not adjust for covariates; use {instead}an estimator that does"
        )
    return options


def with_clusters(
    options: dict[str, Any], estimator: object, signature: Signature
) -> dict[str, Any]:
    """Have a built-in allow for the sample's clusters, or refuse one that cannot."""
    if estimator not in built_in_names() or estimator == "bootstrap":
        return options
    if "cluster" not in signature.options:
        raise InputError(
            f"{estimator} does not allow for clusters; use cox or cox_frailty, or resample them "
            f"with --estimator bootstrap --set of={estimator}"
        )
    if options.get("cluster", True) is not True:
        raise InputError("the clusters are given twice; drop --set cluster")
    return options | {"cluster": True}


def read_codes(
    named: NamedColumns,
    *,
    events: Sequence[object],
    censored: Sequence[object],
    competing: Sequence[object] = (),
    categorical: str | Sequence[str] | Mapping[str, object],
    reference: object | None,
) -> Codes:
    """What the user said about codes and reference levels, by column."""
    references = {}
    for name in listed_names(categorical):
        column = find_column(named.frame, name)
        if column not in (*named.columns, named.roles.get("arm")):
            raise InputError(f"'{name}' is declared categorical, but is not among the covariates")
        references[column] = categorical[name] if isinstance(categorical, Mapping) else None
    declared = frozenset(references) | named.categorical
    if reference is not None:
        if "arm" not in named.roles:
            raise InputError("--reference names an arm, so --arm is needed")
        references[named.roles["arm"]] = reference
    return Codes(
        events=events,
        censored=censored,
        competing=competing,
        references=references,
        categorical=declared,
        na_is_a_level="" in settings_of(named.frame).missing,
    )


def checked_on_sample(
    estimator: object,
    signature: Signature,
    given: Mapping[str, Any],
    named: NamedColumns,
    sample: Sample,
    notes: list[str],
) -> dict[str, Any]:
    """The estimator's options under the sample's names.

    A user's estimator is given each column of a spline by name, so that it can look them up.
    """
    options = with_sample_names(signature, given, named, {})
    if "covariates" in signature.options and isinstance(options.get("covariates"), list | str):
        notes += notes_on_coding(sample, options["covariates"], named.roles.get("arm"))
    if estimator not in built_in_names():
        options = with_sample_names(signature, given, named, bases_of(sample, named.transforms))
    options = changed_inside(
        signature,
        options,
        lambda inner, accepted, own: checked_on_sample(inner, accepted, own, named, sample, notes),
    )
    return check_options(signature, options, None, sample.arms)


def build_sample(
    rows: pd.DataFrame, outcome: Outcome, named: NamedColumns, codes: Codes, notes: list[str]
) -> Sample:
    """The sample of the `rows` that are analysed, with the arm and the `named` columns."""
    roles = named.roles
    # Look at all rows: a word in one that is left out has still made its column text.
    for column in (roles.get("arm"), *named.columns):
        if column is not None and column not in codes.categorical:
            refuse_spoilt_numbers(named.frame, column, column in named.columns)
    arm = arms = None
    if "arm" in roles:
        arm, arms = _categories(rows, roles["arm"], codes, notes, "Arms in")
        if len(arms) > MAX_ARMS:
            problem = (
                f"column '{roles['arm']}' has {len(arms)} values; the limit is {MAX_ARMS} arms"
            )
            raise refusal(rows, problem)
    covariates, levels = {}, {}
    for column, name in named.variables.items():
        if column in codes.categorical or _holds_words(rows, column):
            covariates[name], levels[name] = _categories(rows, column, codes, notes, "Levels of")
            if column not in codes.categorical:
                notes += notes_on_quantities(rows, column)
        else:
            covariates[name] = finite_numbers(rows, column)
    if "arm" in roles and (column := match_column(named.frame, "arm")) in named.columns:
        notes.append(f"In the terms, '{column}' is that column; the arms are '{roles['arm']}'.")
    sample = Sample(
        outcome.time,
        outcome.event,
        arm,
        arms=arms,
        covariates=covariates,
        levels=levels,
        entry=outcome.entry,
        subject=outcome.subject,
        cluster=outcome.cluster,
        cause=outcome.cause,
        causes=outcome.causes,
    )
    chosen = (column for column, level in codes.references.items() if level is not None)
    reordered = {named.variables.get(column, "arm") for column in chosen}
    return with_transforms(sample, named, rows, reordered)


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
