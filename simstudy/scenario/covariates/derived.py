"""A covariate that is computed from others, by a term such as `I(x^2)` or `x:z`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy.base.errors import InputError
from simstudy.survival.sample import Floats
from simstudy.survival.terms.parse import Term, parse_model
from simstudy.survival.terms.values import Levels


@dataclass(frozen=True, eq=False)
class Derived:
    """The term `text`, of the covariates `known`, some of which have `levels`."""

    text: str
    known: tuple[str, ...]
    levels: Mapping[str, tuple[str, ...]]

    @property
    def term(self) -> Term:
        terms, strata = parse_model((self.text,), self.known)
        if len(terms) != 1 or strata:
            raise InputError("should be one term; a sum is written I(x + z), and a product x:z")
        if "arm" in terms[0].variables:
            raise InputError("cannot read the arm; give 'log_hr' a value for each arm instead")
        return terms[0]

    def values(self, given: Mapping[str, Floats]) -> Floats:
        """Its value for each subject, from the covariates that it reads."""
        term, levels = self.term, self.levels
        columns = {
            name: Levels(name, given[name], levels[name]) if name in levels else given[name]
            for name in term.variables
        }
        product: Any = 1.0
        for factor in term.factors:
            fitted: dict[int, Any] = {}
            value = factor.transform(columns, fitted) if factor.transform else columns[factor.name]
            if isinstance(value, Levels) or value.ndim != 1:
                raise InputError(
                    f"{factor.name} should give one number for each subject; "
                    "a level is written as in I(stage == 'III')"
                )
            if fitted:
                raise InputError(
                    f"{factor.name} depends on the whole sample; write its constants out, "
                    "as in I((x - 50) / 10)"
                )
            product = product * value
        return np.asarray(product, np.float64)
