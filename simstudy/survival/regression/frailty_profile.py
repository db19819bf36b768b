"""The likelihood of a shared gamma frailty model, as a function of the frailty's variance.

With w the clusters' log frailties and d their numbers of events, the likelihood with the frailties
integrated out and the baseline hazard at its best is the maximum over w of

    log PL(b, w) + sum (w - exp(w) + 1) / theta + c(theta),
    c = sum [d - (1 / theta + d) log(1 + d theta) + sum_{m < d} log(1 + m theta)].

See Therneau, Grambsch and Pankratz (2003), J Comput Graph Stat 12, 156-175.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.survival.regression.cluster_information import ClusterInformation, ClusterRows
from simstudy.survival.regression.cox import CoxFit
from simstudy.survival.regression.increments import Increments
from simstudy.survival.regression.risk_sets import RiskSets
from simstudy.survival.sample import Floats, Integers

LEAST_VARIANCE, MOST_VARIANCE = 1e-6, 100.0
_CONVERGED = 1e-15  # the squared length of the next step, in standard errors
_LONGEST_STEP = 3.0
_MOST_ITERATIONS = 100


@dataclass(frozen=True, kw_only=True)
class ProfilePoint:
    """The best fit with the variance held at `theta`.

    Attributes:
        effects: the scaled coefficients, and then the clusters' log frailties.
        tangent: their derivatives by theta.
        slope: the log-likelihood's derivative by theta; `curvature` is the second.
    """

    theta: float
    effects: Floats
    tangent: Floats
    log_likelihood: float
    slope: float
    curvature: float


class FrailtyProfile:
    """The profile likelihood of theta.

    Args:
        plain: the model's fit without a frailty.
        cluster: that of each of the sample's rows.

    Attributes:
        origin: the point at which theta is 0.
    """

    def __init__(self, plain: CoxFit, cluster: Integers) -> None:
        model, scale = plain.model, plain.risk_sets.scale
        self._efron, self._p = plain.ties == "efron", len(scale)
        # The log frailty is a last column, whose coefficient is 1.
        x = np.column_stack([model.x, np.zeros(len(model.x))])
        order = plain.risk_sets.rows
        self._sets = RiskSets(x, model.time, model.event, model.entry, model.strata, order)
        self._cluster = cluster[plain.sorted_rows]
        self._rows = ClusterRows(self._sets, self._cluster, self._efron)
        self._columns = self._sets.x[:, : self._p].T.copy()
        self._events = events = np.bincount(self._cluster, self._sets.event)
        self._exceeding = len(events) - np.bincount(events.astype(np.int64)).cumsum()
        expected = np.bincount(self._cluster, plain.increments.expected())
        self._unit = float(expected.sum() / (expected @ expected))
        self.origin = ProfilePoint(
            theta=0.0,
            effects=np.append(plain.coefficients * scale, np.zeros(len(events))),
            tangent=np.zeros(len(scale) + len(events)),
            log_likelihood=plain.log_likelihood,
            slope=float(((events - expected) ** 2 - events).sum() / 2),
            curvature=math.nan,
        )
        self._guess = 2 * self.origin.slope / float(expected @ expected)

    def peak(self) -> ProfilePoint:
        """The maximum. It is at 0 if the likelihood falls from there."""
        if self._guess <= LEAST_VARIANCE:
            return self.origin

        def slope(point: ProfilePoint) -> tuple[float, float]:
            stretch = point.theta + self._unit
            return stretch * point.slope, stretch * point.curvature + point.slope

        point, theta = self._root(slope, self.origin, min(self._guess, 2.0), 0.0, math.inf, 1e-8)
        if theta == math.inf:
            raise Undefined(f"the frailty's variance is infinite, or above {MOST_VARIANCE:g}")
        return point if theta else self.origin

    def limits(self, peak: ProfilePoint, critical: float) -> tuple[float, float]:
        """The two values of theta at which the likelihood is critical^2 / 2 under its peak."""
        level, stretch = peak.log_likelihood - critical**2 / 2, peak.theta + self._unit
        se = (-peak.curvature) ** -0.5 if peak.curvature < 0 else self._unit / 10
        factor = math.exp(min(critical * se / stretch, 1.0))

        def above(point: ProfilePoint) -> tuple[float, float]:
            return point.log_likelihood - level, point.slope

        def below(point: ProfilePoint) -> tuple[float, float]:
            return level - point.log_likelihood, -point.slope

        upper = self._root(above, peak, stretch * factor - self._unit, peak.theta, math.inf, 1e-4)
        if self.origin.log_likelihood >= level:
            return 0.0, upper[1]
        start = max(stretch / factor - self._unit, peak.theta / 10)
        return self._root(below, peak, start, 0.0, peak.theta, 1e-4)[1], upper[1]

    def covariance(self, point: ProfilePoint) -> Floats:
        """That of the scaled coefficients, were theta known to be the point's, which is above 0."""
        information = self._penalised(point.effects, point.theta)[2]
        root, clusters = self._eliminated(point.effects, information)
        solved = clusters.solve(np.exp(point.effects[self._p :]) / point.theta, clusters.cross)
        return root.T @ (np.eye(self._p) + solved @ clusters.cross.T) @ root

    def at(self, theta: float, near: ProfilePoint) -> ProfilePoint:
        """Newton's method on the coefficients and the log frailties together."""
        stretch = near.theta + self._unit
        effects = near.effects + near.tangent * stretch * math.log((theta + self._unit) / stretch)
        value, score, information = self._penalised(effects, theta)
        for _ in range(_MOST_ITERATIONS):
            step, gain, tangent = self._newton(effects, theta, score, information)
            if gain < _CONVERGED:
                return self._point(theta, effects + step, tangent, value)
            step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
            floor = value - 1e-11 * (1 + abs(value))
            for _ in range(60):
                value, score, information = self._penalised(effects + step, theta)
                if value >= floor:
                    break
                step /= 2
            effects = effects + step
        raise Undefined("the frailty model's maximum was not reached")

    def _root(
        self,
        falling: Callable[[ProfilePoint], tuple[float, float]],
        near: ProfilePoint,
        theta: float,
        low: float,
        high: float,
        tolerance: float,
    ) -> tuple[ProfilePoint, float]:
        """Where a function, given with its derivative, falls through 0; and the last point tried.

        Newton's steps are in log(theta + 1 / a cluster's typical number of events), in which the
        likelihood is nearly quadratic. One that leaves the bracket gives way to bisection.
        """
        for _ in range(_MOST_ITERATIONS):
            near, stretch = self.at(theta, near), theta + self._unit
            value, derivative = falling(near)
            low, high = (theta, high) if value > 0 else (low, theta)
            step = -value / (derivative * stretch) if derivative < 0 else math.copysign(1, value)
            theta = stretch * math.exp(min(max(step, -1.0), 1.0)) - self._unit
            if abs(step) < tolerance or high - low < tolerance * stretch / 100:
                return near, min(max(theta, low), high)
            if high < LEAST_VARIANCE or low > MOST_VARIANCE:
                return near, 0.0 if high < LEAST_VARIANCE else math.inf
            if not low < theta < high:
                theta = (low + high) / 2
        raise Undefined("the search for the frailty's variance did not end")

    def _penalised(self, effects: Floats, theta: float) -> tuple[float, Floats, Floats]:
        """The penalised partial likelihood, with the coefficients' score and information."""
        p, log_frailty = self._p, effects[self._p :]
        self._sets.x[:, p] = log_frailty[self._cluster]
        score, information = np.empty(p + 1), np.empty((p + 1, p + 1))
        value = self._sets.sweep(self._efron, np.append(effects[:p], 1.0), score, information)
        return value + _penalty(log_frailty) / theta, score[:p], information[:p, :p]

    def _newton(
        self, effects: Floats, theta: float, score: Floats, information: Floats
    ) -> tuple[Floats, float, Floats]:
        """After `_penalised`: the step, its gain and the tangent.

        The coefficients are eliminated first. That leaves two sets of equations in the log
        frailties, however many coefficients there are.
        """
        root, clusters = self._eliminated(effects, information)
        excess, whitened = np.expm1(effects[self._p :]), root @ score
        own_score = self._events - clusters.expected - excess / theta
        right = np.array([own_score - whitened @ clusters.cross, excess / theta**2])
        solved = clusters.solve((1 + excess) / theta, right)
        moves = -solved @ clusters.cross.T
        moves[0] += whitened
        step, tangent = np.hstack([moves @ root, solved])
        return step, float(step @ np.append(score, own_score)), tangent

    def _eliminated(
        self, effects: Floats, information: Floats
    ) -> tuple[Floats, ClusterInformation]:
        """After `_penalised`: R with R'R = 1 / `information`, and the clusters' information."""
        root = np.linalg.inv(np.linalg.cholesky(information)).astype(np.float64)
        steps = Increments(self._sets, np.append(effects[: self._p], 1.0), self._efron)
        return root, ClusterInformation(steps, self._rows, self._columns, root)

    def _point(
        self, theta: float, effects: Floats, tangent: Floats, penalised: float
    ) -> ProfilePoint:
        """Add c(theta) to a penalised fit, and differentiate the sum."""
        d, log_frailty, p = self._events, effects[self._p :], self._p
        m, clusters = np.arange(len(self._exceeding)), self._exceeding
        logs, ratios, penalty = np.log1p(d * theta), m / (1 + m * theta), _penalty(log_frailty)
        constant = (d - (1 / theta + d) * logs).sum() + clusters @ np.log1p(m * theta)
        rest = (logs - d * theta).sum() - penalty
        bend = np.expm1(log_frailty) @ tangent[p:] - (d * d * theta / (1 + d * theta)).sum()
        return ProfilePoint(
            theta=theta,
            effects=effects,
            tangent=tangent,
            log_likelihood=float(penalised + constant),
            slope=float(rest / theta**2 + clusters @ ratios),
            curvature=float((bend - 2 * rest / theta) / theta**2 - clusters @ ratios**2),
        )


def _penalty(log_frailty: Floats) -> float:
    return float((log_frailty - np.expm1(log_frailty)).sum())
