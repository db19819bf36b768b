"""The distribution of the covariates as weighted points, for integrating over it.

Discrete covariates and rows of a file are summed exactly. A continuous one gets the trapezoidal
rule on its normal variate, which converges geometrically. Where the product of those rules is too
large, or a discrete covariate is correlated, scrambled Sobol' points take their place.
"""

import math
from collections.abc import Set
from dataclasses import dataclass

import numpy as np

from simstudy.scenario.allocation.rules import Propensity
from simstudy.scenario.covariates.distributions import Continuous, Discrete, Resampled
from simstudy.scenario.process import Process
from simstudy.survival.sample import Floats

MAX_PRODUCT = 2**18
SOBOL_POWER = 16
_Rule = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Points:
    """Design columns x points, and weights that sum to 1."""

    design: Floats
    weights: Floats


class Population:
    """The covariates of each arm, and of all together.

    Args:
        variant: another gives other points of the same quality, and so a measure of the error.
        rough: further covariates to cover, in which the integrand may have jumps.
        sobol_power: in place of `SOBOL_POWER`.
    """

    def __init__(
        self,
        process: Process,
        variant: int = 0,
        *,
        rough: Set[str] = frozenset(),
        sobol_power: int | None = None,
    ) -> None:
        self._process, self.variant = process, variant
        self._sobol_power = sobol_power or SOBOL_POWER
        covariates, censoring = process.covariates, process.observation.censoring
        predictors = [row for cause in process.hazards_of_causes for row in cause.predictors]
        if isinstance(process.allocation, Propensity):
            predictors += list(process.allocation.slopes)
        self._predictors = np.array(predictors + ([censoring.effects] if censoring else []))
        used = covariates.used_by(self._predictors)
        self._names = sorted(covariates.sources(used | rough))
        on_time = process.events.time_effects
        # Whatever passes through a term or the clock may meet a jump or a kink.
        self._rough = covariates.sources(used & set(covariates.derived) | rough)
        self._rough |= set() if on_time is None else covariates.sources(covariates.used_by(on_time))
        self._variates = sorted({covariates.variate[name] for name in self._names})
        self._correlation = covariates.correlation[np.ix_(self._variates, self._variates)]
        self._found: dict[object, Points] = {}
        self.is_sampled = False

    def in_arm(self, arm: int) -> Points:
        points, allocation = self._source(arm), self._process.allocation
        if not isinstance(allocation, Propensity):
            return points
        weights = points.weights * allocation.chances(points.design)[arm]
        return Points(points.design, weights / weights.sum())

    def overall(self) -> Points:
        arms = [self._source(arm) for arm in range(len(self._process.arms))]
        if all(points is arms[0] for points in arms):
            return arms[0]
        shares = self._process.allocation.shares
        weights = [share * points.weights for share, points in zip(shares, arms, strict=True)]
        return Points(np.hstack([points.design for points in arms]), np.concatenate(weights))

    def _source(self, arm: int) -> Points:
        """The points before any selection by propensity; arms that are alike share them."""
        covariates = self._process.covariates
        key = tuple(covariates.marginals[name].parameters(arm) for name in self._names)
        if key not in self._found:
            z, weights = self._product(arm) or self._sobol(arm)
            values = dict.fromkeys(covariates.marginals, np.zeros(len(weights)))
            for name in self._names:
                row = z[self._variates.index(covariates.variate[name])]
                values[name] = covariates.marginals[name].values(row, arm)
            for name, derived in covariates.derived.items():
                is_read = covariates.sources([name]) <= set(self._names)
                values[name] = derived.values(values) if is_read else np.zeros(len(weights))
            design = covariates.design(values).reshape(len(covariates.columns), len(weights))
            self._found[key] = Points(design, weights / weights.sum())
        return self._found[key]

    def _product(self, arm: int) -> _Rule | None:
        covariates = self._process.covariates
        owner = {covariates.variate[name]: name for name in self._names}
        names = [owner[variate] for variate in self._variates]
        factor = np.linalg.cholesky(self._correlation) if names else np.eye(0)
        steepness = np.array([self._steepness(name, arm) for name in names]) @ np.abs(factor)
        rules = []
        for position, name in enumerate(names):
            marginal = covariates.marginals[name]
            if isinstance(marginal, Continuous):
                if name in self._rough:
                    return None
                rules.append(_trapezoid(steepness[position], self.variant))
            elif np.count_nonzero(self._correlation[position]) > 1:
                return None
            else:
                rules.append(_atoms(marginal, arm))
        sizes = [len(weights) for _, weights in rules]
        if math.prod(sizes) > max([MAX_PRODUCT, *sizes]):
            return None
        z, weights = np.empty((0, 1)), np.ones(1)
        for nodes, masses in rules:
            z = np.vstack([np.repeat(z, len(nodes), axis=1), np.tile(nodes, len(weights))])
            weights = np.outer(weights, masses).ravel()
        kept = weights > 1e-17
        return factor @ z[:, kept], weights[kept]

    def _steepness(self, name: str, arm: int) -> float:
        """About the most that a linear predictor changes for each unit of a covariate's variate."""
        covariates = self._process.covariates
        marginal = covariates.marginals[name]
        if not isinstance(marginal, Continuous):
            return 0.0
        effect = np.abs(self._predictors[:, covariates.columns.index((name, 0))]).max()
        slope = np.diff(marginal.values(np.linspace(-4, 4, 17), arm)).max() * 2
        return float(effect * slope + (0 if marginal.family == "normal" else 1))

    def _sobol(self, arm: int) -> _Rule:
        """The continuous variates are turned, so that the first follows the hazard's gradient."""
        from scipy.special import ndtri
        from scipy.stats import qmc

        self.is_sampled = True
        sequence = qmc.Sobol(len(self._variates), seed=self.variant)
        z = ndtri(sequence.random_base2(self._sobol_power).T + 2.0**-31)
        covariates, factor = self._process.covariates, np.linalg.cholesky(self._correlation)
        gradient = np.zeros(len(z))
        for name in self._names:
            marginal = covariates.marginals[name]
            if isinstance(marginal, Continuous) and name not in self._rough:
                effect = self._predictors[0, covariates.columns.index((name, 0))]
                spread = np.ptp(marginal.values(np.array([-1.0, 1.0]), arm))
                gradient[self._variates.index(covariates.variate[name])] = effect * spread
        if len(turned := np.flatnonzero(gradient)) > 1:
            direction = (gradient @ factor)[turned, None]
            z[turned] = np.linalg.qr(direction, mode="complete").Q @ z[turned]
        return factor @ z, np.ones(z.shape[1])


def _trapezoid(steepness: float, variant: int) -> _Rule:
    """The error is near exp(-pi^2 / (steepness step)). A variant shifts the nodes."""
    step = max(0.35 / max(steepness, 0.5), 0.01)
    reach = math.ceil(7 / step)
    z = (np.arange(-reach, reach + 1) + variant / 4) * step
    density = np.exp(-z * z / 2)
    return z, density / density.sum()


def _atoms(marginal: Discrete | Resampled, arm: int) -> _Rule:
    """One variate inside each level or row, with its probability."""
    from statistics import NormalDist

    if isinstance(marginal, Discrete):
        masses = marginal.probabilities[arm][marginal.probabilities[arm] > 1e-15]
    else:
        masses = np.full(len(marginal.column), 1 / len(marginal.column))
    middles = np.cumsum(masses) - masses / 2
    return np.array(list(map(NormalDist().inv_cdf, middles.tolist()))), masses
