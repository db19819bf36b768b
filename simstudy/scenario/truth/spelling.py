"""A model's term, such as `I(x^2)`, stands for a derived covariate that is defined by it."""

from collections.abc import Sequence

from simstudy.scenario.covariates.distributions import Covariates
from simstudy.scenario.estimand import Estimand
from simstudy.survival.terms import split_column
from simstudy.survival.terms.formula import spaceless
from simstudy.survival.terms.parse import Term, parse_model


def in_derived_names(estimand: Estimand, covariates: Covariates) -> Estimand:
    """The estimand, with the name of each derived covariate in place of its term."""
    if not covariates.derived:
        return estimand

    def respelt(text: str) -> list[str]:
        terms, strata = parse_model((text,), covariates.names)
        names = [_derived_name(_factors(term), covariates) for term in terms]
        if not any(names):
            return [text]
        found = [name or _written(term) for name, term in zip(names, terms, strict=True)]
        return found + [f"strata({factor.name})" for factor in strata]

    def column(name: str) -> str:
        return _derived_name(split_column(name), covariates) or name

    model = estimand.adjusted_for
    return estimand._replace(
        adjusted_for=model and tuple(term for text in model for term in respelt(text)),
        time_varying=tuple((t, f) for text, f in estimand.time_varying for t in respelt(text)),
        covariate=estimand.covariate and column(estimand.covariate),
        weights=tuple((column(name), weight) for name, weight in estimand.weights),
    )


def _factors(term: Term) -> list[str]:
    return [factor.name for factor in term.factors]


def _written(term: Term) -> str:
    plain = (f.is_plain and not f.name.isidentifier() for f in term.factors)
    return ":".join(
        f"`{n}`" if quoted else n for n, quoted in zip(_factors(term), plain, strict=True)
    )


def _derived_name(factors: Sequence[str], covariates: Covariates) -> str | None:
    """The derived covariate that is the product of some factors, times the arm if it is one."""
    arm = [name for name in factors if name == "arm" or name.startswith("arm[")]
    rest = {spaceless(name) for name in factors if name not in arm}
    for name, derived in covariates.derived.items():
        term = derived.term
        is_alias = len(term.factors) == 1 and term.factors[0].is_plain
        if name.isidentifier() and not is_alias and rest == set(map(spaceless, _factors(term))):
            return ":".join([*arm, name])
    return None
