"""The terms of the three working models: for the outcome, the arm and censoring."""

from collections.abc import Sequence
from typing import NamedTuple

from simstudy.base.errors import InputError
from simstudy.survival.regression.model import cox_formula
from simstudy.survival.sample import Sample
from simstudy.survival.terms.parse import Term


class CoxTerms(NamedTuple):
    """The terms of a Cox model. The arm is one of them, unless each arm has its own baseline."""

    terms: tuple[Term, ...]
    by_arm: bool


def cox_terms(data: Sample, covariates: Sequence[str], stratified: bool = False) -> CoxTerms:
    """Read the terms of an outcome or censoring model, which `strata(arm)` also stratifies."""
    formula = cox_formula(data, covariates, ("arm",) if stratified else ())
    for factor in formula.strata:
        if factor.name != "arm":
            raise InputError(
                f"the models of an adjusted risk can be stratified by the arm alone; "
                f"write {factor.name} as a term, in place of strata({factor.name})"
            )
    return CoxTerms(terms=formula.terms, by_arm=bool(formula.strata))


def treatment_terms(
    data: Sample, covariates: Sequence[str], treatment_model: Sequence[str] | None
) -> Sequence[str]:
    """The `treatment_model`; left out, the outcome's terms with the arm taken out of them."""
    if treatment_model is not None:
        return treatment_model
    products = (
        ":".join(factor.name for factor in term.factors if "arm" not in factor.variables)
        for term in cox_terms(data, covariates).terms
    )
    return tuple(dict.fromkeys(filter(None, products)))
