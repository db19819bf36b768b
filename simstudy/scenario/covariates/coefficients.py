"""Coefficients that are stated by covariate, as arrays over the design's columns."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from simstudy.base.errors import InputError, KeyPath, unknown
from simstudy.scenario.covariates.distributions import Covariates, Resampled
from simstudy.scenario.hazards.distributions import step_at
from simstudy.scenario.parameters import Steps, in_arm, pieces, under, walk
from simstudy.survival.sample import Floats


def coefficients(covariates: Covariates, given: Mapping[str, Any], arm: str = "") -> Floats:
    """One linear predictor, such as that of dropout, or of an arm's propensity."""
    row = np.zeros(len(covariates.columns))
    for name, value in given.items():
        with under(name):
            for column, coefficient in _by_column(covariates, name, in_arm(value, arm)).items():
                row[column] = coefficient
    return row


def breaks_of(specs: Mapping[str, Any]) -> list[float]:
    """The times that any covariate's effect names."""
    steps = [value for _, value in walk(specs) if isinstance(value, Steps)]
    return sorted({time for each in steps for time in each.breaks})


def hazard_effects(
    covariates: Covariates,
    given: Mapping[str, Any],
    arms: tuple[str, ...],
    path: Callable[[str], KeyPath],
) -> tuple[tuple[float, ...], Floats]:
    """The times at which an effect changes, and the log hazard ratios: arms x pieces x columns.

    `path` leads from a covariate's name to where its effect is stated.
    """
    starts = np.array([0.0, *breaks_of(given)])
    effects = np.zeros((len(arms), len(starts), len(covariates.columns)))
    for name, value in given.items():
        for position, arm in enumerate(arms):
            with under(*path(name)):
                stated = _by_column(covariates, name, in_arm(value, arm))
                for column, effect in stated.items():
                    effects[position, :, column] = step_at(*pieces(effect), starts)
                _refuse_extreme(covariates, name, position, effects[position])
    changes = np.append(True, np.diff(effects, axis=1).any(axis=(0, 2)))
    return tuple(starts[changes][1:].tolist()), np.ascontiguousarray(effects[:, changes])


def _by_column(covariates: Covariates, name: str, value: Any) -> dict[int, Any]:
    """A covariate's coefficient, or its list of one for each level, by design column."""
    if name not in covariates.names:
        raise InputError(unknown("covariate", name, covariates.names))
    columns = [k for k, (owner, _) in enumerate(covariates.columns) if owner == name]
    if name not in covariates.levels:
        if isinstance(value, tuple):
            raise InputError(f"should be one value, since {name} has no levels")
        return {columns[0]: value}
    if value == 0:
        return {}
    if not isinstance(value, tuple) or len(value) != len(columns) + 1 or value[0] != 0:
        levels = ", ".join(covariates.levels[name])
        raise InputError(f"should list one value for each of {levels}, the first being 0")
    return dict(zip(columns, value[1:], strict=True))


def _refuse_extreme(covariates: Covariates, name: str, arm: int, effects: Floats) -> None:
    """Catch a covariate such as a calendar year, whose hazard ratios would overflow."""
    marginal = covariates.marginals.get(name)
    if marginal is None:
        values = covariates.completed(covariates.draw(np.random.default_rng(0), arm, 100))
        largest = np.quantile(np.abs(values[name]), 0.7)
    elif isinstance(marginal, Resampled):
        largest = np.abs(marginal.column).max()
    else:
        largest = np.abs(marginal.values(np.array([-1.0, 1.0]), arm)).max()
    own = [owner == name for owner, _ in covariates.columns]
    if np.abs(effects[:, own]).max() * (1 if name in covariates.levels else largest) > 50:
        raise InputError(f"gives log hazard ratios beyond 50; centre or rescale {name}")
