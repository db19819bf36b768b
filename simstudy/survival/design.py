"""Terms as the names of their factors."""

from simstudy.survival.terms import parse_terms


def expand_terms(terms: tuple[str, ...], known: tuple[str, ...]) -> tuple[tuple[str, ...], ...]:
    """Each distinct term as the names that it multiplies; all must be `known`, or be `arm`."""
    from simstudy.base.errors import InputError, unknown

    parsed = parse_terms(terms, known)
    for factor in (factor for term in parsed for factor in term.factors):
        if not factor.is_plain:
            raise InputError(unknown("covariate", factor.name, known))
    return tuple(tuple(factor.name for factor in term.factors) for term in parsed)
