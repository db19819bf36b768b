"""Backward elimination that spares confounders."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simstudy.base.errors import InputError
from simstudy.survival.regression.cox import CoxFit, fit_cox
from simstudy.survival.regression.effects import aligned, data_frame
from simstudy.survival.regression.fit import CoefficientTest
from simstudy.survival.regression.model import Formula, build_model
from simstudy.survival.regression.partial import Ties
from simstudy.survival.sample import Sample
from simstudy.survival.terms.design import as_names, read_terms
from simstudy.survival.terms.parse import ARM

if TYPE_CHECKING:
    import pandas as pd


class Attempt(NamedTuple):
    """A term that was tried. `change` is NaN where the arm's estimate is not watched."""

    term: str
    p_value: float
    change: float
    removed: bool


@dataclass(frozen=True, repr=False)
class Elimination:
    """The model before and after, and each attempt to remove a term, in order."""

    full: CoxFit
    final: CoxFit
    steps: tuple[Attempt, ...]

    def table(self) -> "pd.DataFrame":
        """A row for each attempt."""
        return data_frame(self.steps, Attempt._fields)

    def __repr__(self) -> str:
        return f"Backward elimination\n{aligned(Attempt._fields, self.steps)}\n\n{self.final}"


def backward_elimination(
    data: Sample,
    covariates: Sequence[str],
    *,
    stay: float = 0.05,
    change: float | None = 0.2,
    keep: Sequence[str] = (),
    test: CoefficientTest = "wald",
    strata: Sequence[str] = (),
    ties: Ties = "efron",
) -> Elimination:
    """Remove terms from a Cox model one at a time, the largest p-value first.

    The arm stays, and so does a term while an interaction contains it. The final model's limits
    and p-values take no account of the selection.

    Args:
        stay: a term with a p-value up to this stays.
        change: a term also stays if dropping it would move a coefficient that involves the arm by
            this fraction of its value in the current model, or more. None turns the rule off. It
            does not apply to dropping an interaction with the arm.
        keep: further terms that always stay.

    Returns:
        The `full` and the `final` fit, and in `steps` each attempt to remove a term.

    Examples:
        >>> x = [1, 0, 0, 1, 1, 0, 0, 1]
        >>> data = Sample(np.arange(1, 9), [1] * 8, [0, 1] * 4, covariates={"x": x})
        >>> step = backward_elimination(data, ["x"]).steps[0]
        >>> step.term, round(step.p_value, 2), step.removed
        ('x', 0.93, True)
    """
    if not 0 < stay < 1:
        raise InputError(f"stay should lie between 0 and 1, but is {stay}")
    if change is not None and not change > 0:
        raise InputError(f"change should be a positive fraction, such as 0.2, but is {change}")
    full = fit = fit_cox(data, as_names(covariates) + as_names(keep), strata=strata, ties=ties)
    factors = {term.name: term.identity for term in full.model.formula.terms}
    with_arm = {term.name for term in full.model.formula.terms if "arm" in term.variables}
    forced = [term.identity for term in (ARM, *read_terms(data, keep))]
    steps: list[Attempt] = []
    while True:
        p_values = {
            term: fit.test(term, test).p_value
            for term in fit.terms
            if factors[term] not in forced
            and not any(factors[term] < factors[other] for other in fit.terms)
        }
        watched = [c.name for c in fit.model.columns if c.term in with_arm]
        weak = [term for term, p_value in p_values.items() if p_value > stay]
        for term in sorted(weak, key=p_values.__getitem__, reverse=True):
            smaller = _without(fit, term)
            moved = math.nan if term in with_arm else _change(fit, smaller, watched)
            confounds = change is not None and moved >= change
            steps.append(
                Attempt(term=term, p_value=p_values[term], change=moved, removed=not confounds)
            )
            if not confounds:
                fit = smaller
                break
        else:
            return Elimination(full=full, final=fit, steps=tuple(steps))


def _without(fit: CoxFit, name: str) -> CoxFit:
    formula = fit.model.formula
    kept = tuple(term for term in formula.terms if term.name != name)
    return CoxFit(fit.data, build_model(fit.data, Formula(kept, formula.strata)), fit.ties, False)


def _change(larger: CoxFit, smaller: CoxFit, names: list[str]) -> float:
    """The largest |b_smaller - b_larger| / |b_larger| among the named coefficients."""
    if not names:
        return math.nan
    before, after = (fit.coefficients[fit.positions(names)] for fit in (larger, smaller))
    return float(np.max(np.abs(after - before) / np.maximum(np.abs(before), 1e-300)))
