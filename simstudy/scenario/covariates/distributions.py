"""Covariates as increasing functions of standard normal variates, which may be correlated."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.scenario.covariates.derived import Derived
from simstudy.survival.sample import Floats, Integers

_ERFC = np.frompyfunc(math.erfc, 1, 1)
ByArm = Integers | int


def normal_cdf(z: Floats) -> Floats:
    """Phi(z), without the wait for SciPy's import."""
    return 0.5 * np.asarray(_ERFC(z * -math.sqrt(0.5)), np.float64)


@dataclass(frozen=True, eq=False)
class Continuous:
    """location + spread z; its exponential; or location + spread Phi(z). One value for each arm."""

    family: Literal["normal", "lognormal", "uniform"]
    location: Floats
    spread: Floats

    def parameters(self, arm: int) -> tuple[float, ...]:
        return self.location[arm], self.spread[arm]

    @cached_property
    def _common(self) -> tuple[float, float] | None:
        same = np.ptp(self.location) == np.ptp(self.spread) == 0
        return (float(self.location[0]), float(self.spread[0])) if same else None

    def values(self, z: Floats, arm: ByArm) -> Floats:
        location, spread = self._common or (self.location[arm], self.spread[arm])
        value = location + spread * (normal_cdf(z) if self.family == "uniform" else z)
        return np.exp(value) if self.family == "lognormal" else value

    def log_density(self, values: Floats, arm: int) -> Floats:
        """Short of a term that is the same in every arm."""
        location, spread = self.parameters(arm)
        z = ((np.log(values) if self.family == "lognormal" else values) - location) / spread
        if self.family == "uniform":
            return np.log(((z >= 0) & (z <= 1)) / spread)
        return -z * z / 2 - math.log(spread)


@dataclass(frozen=True, eq=False)
class Discrete:
    """0, 1, 2... with `probabilities[arm]`; z passes one of `thresholds[:, arm]` for each."""

    probabilities: Floats
    thresholds: Floats

    def parameters(self, arm: int) -> tuple[float, ...]:
        return tuple(self.probabilities[arm])

    def values(self, z: Floats, arm: ByArm) -> Floats:
        value = (z > self.thresholds[0][arm]).astype(np.float64)
        for level in range(1, len(self.thresholds)):
            value += z > self.thresholds[level][arm]
        return value

    def log_density(self, values: Floats, arm: int) -> Floats:
        return np.log(self.probabilities[arm])[values.astype(np.int64)]


@dataclass(frozen=True, eq=False)
class Resampled:
    """A column of a user's file. The columns of one file share their variate, and so their row."""

    column: Floats

    def parameters(self, arm: int) -> tuple[float, ...]:
        return ()

    def values(self, z: Floats, arm: ByArm) -> Floats:
        return self.column.take((normal_cdf(z) * len(self.column)).astype(np.int64), mode="clip")


Marginal = Continuous | Discrete | Resampled


@dataclass(frozen=True, eq=False)
class Covariates:
    """The joint distribution of all covariates, in the order of their names.

    Attributes:
        marginals: of the covariates that are drawn.
        derived: those that are computed, each after all that it reads.
        variate: for each drawn covariate, which normal variate it is made from.
        correlation: that of the variates.
    """

    marginals: dict[str, Marginal] = field(default_factory=dict)
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    variate: dict[str, int] = field(default_factory=dict)
    correlation: Floats = field(default_factory=lambda: np.eye(0))
    derived: dict[str, Derived] = field(default_factory=dict)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(sorted([*self.marginals, *self.derived]))

    @cached_property
    def columns(self) -> tuple[tuple[str, int], ...]:
        """The design's columns as (covariate, level), where level 0 marks a numeric covariate."""
        return tuple(
            (name, level)
            for name in self.names
            for level in (range(1, len(self.levels[name])) if name in self.levels else (0,))
        )

    @cached_property
    def _factor(self) -> Floats | None:
        independent = np.count_nonzero(self.correlation) == len(self.correlation)
        return None if independent else np.linalg.cholesky(self.correlation).astype(np.float64)

    def draw(self, rng: np.random.Generator, arm: ByArm, n: int) -> dict[str, Floats]:
        """The covariates of `n` subjects in the given arms, short of those that are derived."""
        z = rng.standard_normal((len(self.correlation), n))
        if self._factor is not None:
            z = self._factor @ z
        variate = self.variate
        return {name: each.values(z[variate[name]], arm) for name, each in self.marginals.items()}

    def completed(self, values: dict[str, Floats]) -> dict[str, Floats]:
        """The drawn covariates together with those that are derived from them."""
        if not self.derived:
            return values
        values = dict(values)
        for name, derived in self.derived.items():
            values[name] = derived.values(values)
            if not np.isfinite(values[name]).all():
                raise Undefined(f"{name} = {derived.text} is infinite or undefined for a subject")
        return {name: values[name] for name in self.names}

    def sources(self, names: Iterable[str]) -> set[str]:
        """The drawn covariates that these are, or are derived from."""
        found = set(names)
        for name, derived in reversed(self.derived.items()):
            if name in found:
                found |= derived.term.variables
        return found - set(self.derived)

    def design(self, values: Mapping[str, Floats]) -> Floats:
        """Columns x subjects: numeric covariates, and indicators of the levels after the first."""
        rows = [values[name] == level if level else values[name] for name, level in self.columns]
        return np.array(rows, np.float64)

    def used_by(self, coefficients: Floats) -> set[str]:
        """The covariates with a coefficient other than zero; the last axis is the columns."""
        return {self.columns[column][0] for column in coefficients.nonzero()[-1]}

    def is_correlated(self, name: str) -> bool:
        """Whether the copula ties a drawn covariate to another."""
        return bool(np.count_nonzero(self.correlation[self.variate[name]]) > 1)

    def linked_to(self, names: set[str]) -> set[str]:
        """These covariates, and all that a chain of correlations and terms ties to them."""
        variates = {n: [self.variate[source] for source in self.sources([n])] for n in self.names}
        ties = self.correlation != 0
        for name in self.derived:
            ties[np.ix_(variates[name], variates[name])] = True
        reached = np.zeros(len(ties), bool)
        reached[[variate for name in names for variate in variates[name]]] = True
        for _ in ties:
            reached[ties[reached].nonzero()[1]] = True
        return {name for name in self.names if reached[variates[name]].any()}
