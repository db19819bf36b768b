"""The proportional-hazards model that an estimand speaks of: what it can and cannot follow."""

import math
from collections.abc import Mapping, Sized
from itertools import pairwise

from simstudy.scenario.estimand import Estimand
from simstudy.scenario.truth.baselines import Interval
from simstudy.survival.terms import Term, split_column
from simstudy.survival.terms.parse import ARM, distinct, parse_model, parse_terms

Form = str | tuple[float, ...]
"""`time`, `log`, or cut points; with none, the effect is constant."""


class FittedModel:
    """The terms, the arm among them, and the strata.

    Attributes:
        stratified_by: the variables whose values each have their own baseline hazard.
        read_by_strata: those, and any of which the strata take a function, as in `I(x > 0)`.
        variables: those that any term reads.
    """

    def __init__(
        self, estimand: Estimand, covariates: tuple[str, ...], levels: Mapping[str, Sized]
    ) -> None:
        """`levels` are those of the arm and of each categorical covariate."""
        has_arms = len(levels["arm"]) > 1
        self._many_levels = {name for name, labels in levels.items() if len(labels) > 2}
        texts = covariates if estimand.adjusted_for is None else estimand.adjusted_for
        terms, strata = parse_model(texts, covariates)
        strata += tuple(f for t in parse_terms(estimand.strata, covariates) for f in t.factors)
        self.stratified_by = {factor.spans for factor in strata if factor.spans}
        self.read_by_strata = {name for factor in strata for name in factor.variables}
        main_effects = [{factor.name} for factor in strata]
        terms = distinct((ARM,) * has_arms + terms)
        self.terms = tuple(term for term in terms if term.key not in main_effects)
        self.variables = {name for term in self.terms for name in term.variables}
        self._forms = {
            term.key: form
            for text, form in estimand.time_varying
            for term in parse_terms((text,), covariates)
        }

    def form(self, term: Term) -> Form:
        """How the term's effect may change over time."""
        return self._forms.get(term.key, ())

    def periods(self, term: Term, span: Interval) -> list[Interval]:
        """The parts of `span` in each of which the term has one coefficient."""
        form = self.form(term)
        cuts = () if isinstance(form, str) else form
        return list(pairwise([span[0], *(t for t in cuts if span[0] < t < span[1]), span[1]]))

    def span_around(self, interval: Interval) -> Interval:
        """The follow-up that bears on the coefficients of an interval.

        A term that is not cut where the interval is carries a misfit across that cut. An end that
        is no cut at all is a limit of the data, such as a landmark.
        """
        forms = [self.form(term) for term in self.terms]
        cuts = [set() if isinstance(form, str) else set(form) for form in forms] or [set()]
        anywhere, everywhere = set.union(*cuts), set.intersection(*cuts)
        start, stop = interval
        if start in anywhere:
            start = max((cut for cut in everywhere if cut <= start), default=0.0)
        if stop in anywhere:
            stop = min((cut for cut in everywhere if cut >= stop), default=math.inf)
        return start, stop

    def carrier(self, *variables: str) -> Term | None:
        """The term that can take up an effect of the variables' product: itself, or a basis."""
        able = [
            term
            for term in self.terms
            if len(term.factors) == len(variables)
            and {factor.spans for factor in term.factors} == set(variables)
            # Levels that are taken as numbers, as in scale(grade), lose their separate effects.
            and all(f.keeps_levels or f.spans not in self._many_levels for f in term.factors)
        ]
        return max(able, key=is_plain, default=None)

    def term_of(self, column: str) -> Term | None:
        """The term that a design column, such as `arm[treated]:ns(x, 3)[2]`, belongs to."""
        parts = split_column(column)
        for term in self.terms:
            if len(parts) == len(term.key) and all(
                any(part == name or part.startswith(f"{name}[") for part in parts)
                for name in term.key
            ):
                return term
        return None

    def is_balanced(self, names: set[str], standing_for: frozenset[str] = frozenset()) -> bool:
        """Whether each term that holds any of these variables has its rest in the model too.

        If not, that term stands in for the rest: `w:x` without `x` takes up an effect of x, however
        idle w is. Where they tell of other variables, `standing_for`, the rest times those is due.
        """
        forms = {term.key: self.form(term) for term in self.terms}
        for term in self.terms:
            own = [factor for factor in term.factors if factor.variables & names]
            if not own:
                continue
            if any(factor.variables - names for factor in own):
                return False
            rest = term.key - {factor.name for factor in own}
            for needed in (rest, rest | standing_for):
                is_followed = needed in forms and self.form(term) in ((), forms[needed])
                if not (is_followed or needed <= self.stratified_by):
                    return False
        return True


def is_plain(term: Term) -> bool:
    """Whether the term multiplies variables as they are."""
    return all(factor.is_plain for factor in term.factors)
