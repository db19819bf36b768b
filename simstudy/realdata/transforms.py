"""A real sample's transforms: checked row by row, and shown to an estimator as covariates."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError, Undefined
from simstudy.reading.columns import refusal
from simstudy.realdata.named_columns import NamedColumns
from simstudy.survival.sample import Sample
from simstudy.survival.terms.design import (
    Variables,
    as_names,
    columns_of,
    fitted,
    read_terms,
    value_of,
)
from simstudy.survival.terms.parse import Factor, parse_model
from simstudy.survival.terms.values import Levels

_ORDERS_TEXT = re.compile(r"""[<>]=?\s*['"]|['"]\s*[<>]""")


def with_transforms(
    sample: Sample, named: NamedColumns, rows: pd.DataFrame, reordered: set[str]
) -> Sample:
    """The sample whose covariates are the terms' factors, and whose models know their variables.

    An estimator that takes all of `data.covariates` thus adjusts for what the user asked for.

    Args:
        reordered: the variables whose levels have lost their order to a chosen reference.
    """
    if not named.transforms:
        return sample
    variables = Variables(sample.covariates, sample.levels, named.aliases)
    sample = sample._with(variables=variables)
    covariates = {name: sample.covariates[name] for name in named.plain.values()}
    levels = {name: sample.levels[name] for name in covariates if name in sample.levels}
    for text in named.transforms:
        factor = _factor(sample, text)
        if factor.variables & reordered and _ORDERS_TEXT.search(text):
            raise InputError(
                f"{text}: with a chosen reference, the levels have no order; "
                "list them, as in (stage in c('II', 'III'))"
            )
        try:
            value = fitted(sample, factor)[0]
        except Undefined as reason:
            raise refusal(rows, str(reason)) from None
        if isinstance(value, Levels):
            covariates[text], levels[text] = value.codes.astype(np.float64), value.labels
            continue
        bad = ~np.isfinite(value.reshape(len(rows), -1)).all(axis=1)
        if bad.any():
            raise refusal(rows, f"{text} is infinite or undefined", bad)
        covariates |= {name: column.copy() for name, column in columns_of(sample, factor)}
    return sample._with(covariates=covariates, levels=levels)


def bases_of(sample: Sample, transforms: Sequence[str]) -> dict[str, list[str]]:
    """The names of the columns of each transform that has several."""
    return {
        text: [name for name, _ in columns_of(sample, _factor(sample, text))]
        for text in transforms
        if text not in sample.covariates
    }


def notes_on_coding(sample: Sample, covariates: str | Sequence[str], arm: str | None) -> list[str]:
    """A note on each product that R would code otherwise, since the model lacks a part of it."""
    values, _, aliases = sample._variables
    terms, strata = parse_model(as_names(covariates), tuple(values), aliases)
    present = {term.key for term in terms} | {frozenset([factor.name]) for factor in strata}
    present |= {frozenset(), frozenset(["arm"])}
    notes = []
    for term in terms:
        names = [arm if f.name == "arm" and arm else f.name for f in term.factors]
        for factor, name in zip(term.factors, names, strict=True):
            value = value_of(sample, factor)
            if isinstance(value, Levels) and term.key - {factor.name} not in present:
                rest = ":".join(other for other in names if other != name)
                notes.append(
                    f"In {':'.join(names)}, the effect of {rest} is held at 0 where {name} is "
                    f"{value.labels[0]}. With {name} as a factor, R's formula means another model, "
                    f"with an effect in every level; for that, write {name}*{rest}."
                )
                break
    return notes


def _factor(sample: Sample, text: str) -> Factor:
    return read_terms(sample, text)[0].factors[0]
