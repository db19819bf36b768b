"""The covariates that an allocation balances: their levels, and the sizes of their strata."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from simstudy.base.errors import InputError, unknown
from simstudy.scenario.covariates.distributions import Covariates, Discrete
from simstudy.survival.sample import Floats

MAX_STRATA = 100_000


def level_counts(names: Sequence[str], covariates: Covariates) -> dict[str, int]:
    """Each factor's number of levels."""
    counts = {}
    for position, name in enumerate(names):
        if name not in covariates.names:
            raise InputError(unknown("covariate", name, covariates.names), (position,))
        is_discrete = isinstance(covariates.marginals.get(name), Discrete)
        if name not in covariates.levels and not is_discrete:
            raise InputError(f"'{name}' should be bernoulli or have levels", (position,))
        counts[name] = len(covariates.levels[name]) if name in covariates.levels else 2
    return dict(sorted(counts.items()))


def coding(factors: dict[str, int], covariates: Covariates) -> Floats:
    """Factors x design columns: the level that a 1 in each column stands for."""
    rows = [[(of == name) * (level or 1) for of, level in covariates.columns] for name in factors]
    return np.array(rows, np.float64)


def check_strata(factors: dict[str, int]) -> None:
    if (strata := math.prod(factors.values())) > MAX_STRATA:
        raise InputError(f"make {strata:,} strata, and the most is {MAX_STRATA:,}; use 'minimise'")


def exact_members(factors: dict[str, int], covariates: Covariates, n: int) -> Floats:
    """Factors x subjects: the levels of a sample in which each stratum has its expected size."""
    chances = []
    for name in factors:
        marginal = covariates.marginals[name]
        if not isinstance(marginal, Discrete) or covariates.is_correlated(name):
            raise InputError(f"needs '{name}' to be neither resampled nor correlated")
        chances.append(marginal.probabilities[0])
    expected = n * reduce(np.multiply.outer, chances).ravel()
    sizes = np.round(expected).astype(np.int64)
    if (misses := np.abs(expected - sizes)).max() > 1e-6:
        raise InputError(
            f"a stratum would have {expected[misses.argmax()]:.8g} subjects; "
            "choose n and the levels' chances so that each has a whole number"
        )
    strata = np.arange(len(sizes)).repeat(sizes)
    return np.array(np.unravel_index(strata, tuple(factors.values())), np.float64)
