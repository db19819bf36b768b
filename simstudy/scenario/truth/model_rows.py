"""The columns and strata that a fitted Cox model gives to the points of a population."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.scenario.process import Process
from simstudy.scenario.truth.population import Points
from simstudy.survival.regression.model import cox_formula
from simstudy.survival.sample import Floats, Integers, Sample
from simstudy.survival.terms.design import design_for, stratum_values

_TYPICAL = 50_000
_MOST_STRATA = 500


@dataclass(frozen=True, kw_only=True)
class ModelRows:
    """The distinct rows of a model, sorted by their `stratum`.

    Attributes:
        names: those of the columns of `x`.
        of_point: for each arm, the row of each of its points.
    """

    names: tuple[str, ...]
    x: Floats
    stratum: Integers
    of_point: list[Integers]


def model_rows(
    process: Process, estimand: Estimand, points: Sequence[Points], shares: Floats
) -> ModelRows:
    """A transform takes its knots and centring from subjects spread evenly over the population."""
    sizes = [len(each.weights) for each in points]
    arm = np.repeat(np.arange(len(points)), sizes)
    values = _values(process, np.hstack([each.design for each in points]))
    weights = np.concatenate([s * each.weights for s, each in zip(shares, points, strict=True)])
    picked = weights.cumsum().searchsorted((np.arange(_TYPICAL) + 0.5) / _TYPICAL * weights.sum())
    typical = Sample._trusted(
        time=np.ones(_TYPICAL),
        event=np.ones(_TYPICAL, bool),
        arm=arm[picked],
        arms=process.arms,
        covariates={name: column[picked] for name, column in values.items()},
        levels=process.covariates.levels,
    )
    formula = cox_formula(typical, estimand.adjusted_for or (), estimand.strata)
    subjects = {"arm": arm, **values}
    try:
        design = design_for(typical, formula.terms, subjects, len(arm))
        strata = [stratum_values(typical, factor, subjects) for factor in formula.strata]
    except Undefined as reason:
        raise NoTruth(str(reason)) from None
    stratum = np.unique(np.column_stack([0 * arm, *strata]), axis=0, return_inverse=True)[1].ravel()
    if stratum.max() >= _MOST_STRATA:
        raise NoTruth(f"it is not computed for more than {_MOST_STRATA} strata")
    rows, row = np.unique(np.column_stack([stratum, design.matrix]), axis=0, return_inverse=True)
    return ModelRows(
        names=design.names,
        x=rows[:, 1:],
        stratum=rows[:, 0].astype(np.int64),
        of_point=np.split(row.ravel(), np.cumsum(sizes)[:-1]),
    )


def _values(process: Process, design: Floats) -> dict[str, Floats]:
    """Each covariate as a sample holds it, from its design columns."""
    values = {name: np.zeros(design.shape[1]) for name in process.covariates.names}
    for (name, level), column in zip(process.covariates.columns, design, strict=True):
        values[name] += (level or 1) * column
    return values
