"""The populations that propensity weights aim at: tilted towards overlap, or trimmed.

The tilt is 1 / sum(1 / e_k) over the arms' true propensities e_k, which is e (1 - e) for two arms
(Li, Morgan and Zaslavsky 2018; Li and Li 2019).
"""

import numpy as np

from simstudy.base.errors import InputError
from simstudy.scenario.allocation.rules import Propensity
from simstudy.scenario.covariates.distributions import Resampled
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.scenario.process import Process
from simstudy.scenario.truth.population import Points, Population
from simstudy.survival.sample import Floats

_SOBOL_POWER = 18  # the edge of a trimmed population is a jump, which takes more points


def is_tilted(estimand: Estimand) -> bool:
    """Whether the propensity decides who is averaged over. Refuses what has no meaning."""
    if not 0 <= estimand.trim < 0.5:
        raise InputError(f"trim should be at least 0 and under 0.5, but is {estimand.trim:g}")
    if estimand.trim and estimand.average in ("crude", "pattern"):
        raise InputError("trim needs the average population, overlap or sample")
    if estimand.average == "overlap" and estimand.over is not None:
        raise InputError("the overlap population is of all arms; leave out 'over'")
    return estimand.average == "overlap" or estimand.trim > 0


def population_to_tilt(process: Process, is_trimmed: bool, variant: int) -> Population:
    """Points that also cover whatever the propensity reads, closely enough for its tilt."""
    rule, rough = process.allocation, _differing(process)
    if is_trimmed and isinstance(rule, Propensity):
        rough = process.covariates.used_by(rule.slopes)
    return Population(process, variant, rough=rough, sobol_power=_SOBOL_POWER if rough else None)


def tilted(process: Process, points: Points, overlap: bool, trim: float) -> Points:
    """The points, weighted towards `overlap` and less those with a propensity under `trim`."""
    chances = propensities(process, points.design)
    weights = points.weights * (chances.min(axis=0) >= trim)
    if overlap:
        weights = weights / (1 / chances).sum(axis=0)
    if not weights.sum() > 1e-12:
        raise NoTruth(f"nobody has a true propensity above {trim:g} for every arm")
    return Points(points.design[:, weights > 0], weights[weights > 0] / weights.sum())


def propensities(process: Process, design: Floats) -> Floats:
    """Arms x subjects: the chance of each arm, by Bayes' rule where covariates differ by arm."""
    rule, covariates = process.allocation, process.covariates
    if process.events.has_starts:
        raise NoTruth("an arm that subjects join during follow-up has no one propensity")
    if isinstance(rule, Propensity):
        return rule.chances(design)
    log_odds = np.log(rule.shares)[:, None].repeat(design.shape[1], axis=1)
    for name in sorted(_differing(process)):
        marginal = covariates.marginals[name]
        if isinstance(marginal, Resampled) or covariates.is_correlated(name):
            raise NoTruth(
                f"the propensity is not computed: {name} differs by arm and is correlated"
            )
        values = (
            np.array([(of == name) * (level or 1) for of, level in covariates.columns]) @ design
        )
        log_odds += [marginal.log_density(values, arm) for arm in range(len(process.arms))]
    odds = np.exp(log_odds - log_odds.max(axis=0))
    return np.nan_to_num(odds / odds.sum(axis=0))


def _differing(process: Process) -> set[str]:
    """The covariates whose distribution is stated for each arm."""
    arms, marginals = range(len(process.arms)), process.covariates.marginals
    return {name for name, each in marginals.items() if len(set(map(each.parameters, arms))) > 1}
