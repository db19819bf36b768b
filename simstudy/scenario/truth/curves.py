"""A true survival curve: the weighted mean of subjects' curves, with its quantiles and RMST."""

from functools import cached_property

import numpy as np

from simstudy.scenario.hazards.events import Events, bounded
from simstudy.scenario.truth import switching
from simstudy.scenario.truth.quadrature import FAR, bisect, integrals, onto_grid, smooth_panels
from simstudy.survival.sample import Floats

_BLOCK = 2**17
"""The most subjects x times that are held at once."""


class Risks:
    """Weighted subjects, each with a hazard ratio for every piece of time.

    Args:
        log_risk: pieces x subjects; a single row serves for all pieces.
        weights: one for each subject, or groups x subjects for several averages at once;
            None for no average, but a row for each subject.
        events: the model, whose frailty is averaged out too.
    """

    def __init__(self, log_risk: Floats, weights: Floats | None, events: Events) -> None:
        self.negative_risk = -np.exp(log_risk.T)
        self.weights = weights
        self.frailty = events.frailty

    @classmethod
    def compact(cls, log_risk: Floats, weights: Floats, events: Events) -> "Risks":
        """The same averages from few subjects, where each has one hazard ratio at all times."""
        if (log_risk == log_risk[0]).all():
            log_risk = log_risk[:1]
            if np.ptp(log_risk) == 0:
                return cls(log_risk[:, :1], np.ones(1), events)
            grid, shares = onto_grid(log_risk[0])
            if len(grid) < len(weights):
                weights = np.sum([np.bincount(k, s * weights, len(grid)) for k, s in shares], 0)
                log_risk, weights = grid[None, weights != 0], weights[weights != 0]
        return cls(log_risk, weights, events)

    def survival(self, exposure: Floats) -> Floats:
        """The mean survival, from the baseline cumulative hazard as pieces x times."""
        risk = self.negative_risk
        if len(exposure) > risk.shape[1]:
            exposure = exposure.sum(axis=0, keepdims=True)
        width = max(_BLOCK // len(risk), 1)
        if exposure.shape[1] > width:
            starts = range(0, exposure.shape[1], width)
            return np.concatenate([self.survival(exposure[:, k : k + width]) for k in starts], -1)
        exponent = risk.dot(exposure)
        if self.frailty is None:
            survival = np.exp(exponent, out=exponent)
        else:
            survival = self.frailty.survival(-exponent)
        return survival if self.weights is None else self.weights.dot(survival)


def log_risks(events: Events, arm: int, design: Floats) -> Floats:
    """Pieces x subjects: the log hazard ratios that the covariates give in an arm.

    If some of the arm switch, the pieces of the arm that they go to follow its own.
    """
    if switch := events.switches[arm]:
        return bounded(np.vstack([events.effects[arm], events.effects[switch.to]]).dot(design))
    return bounded(events.effects[arm].dot(design))


class TrueCurve:
    """Survival under one arm's hazard, averaged over some subjects and over the frailty."""

    def __init__(self, events: Events, arm: int, risks: Risks) -> None:
        self._events, self._arm, self._risks = events, arm, risks

    @property
    def _one_risk(self) -> float | None:
        """The hazard ratio that all subjects have at all times, if they do."""
        if self._events.switches[self._arm]:
            return None
        risk = self._risks.negative_risk
        return -risk.item() if risk.size == 1 and self._risks.frailty is None else None

    def survival(self, times: Floats) -> Floats:
        """The estimands name this very function, so a subclass replaces `_survival` instead."""
        return self._survival(times)

    def _survival(self, times: Floats) -> Floats:
        if self._events.switches[self._arm]:
            mixed = switching.as_assigned(self._events, self._arm, self._risks.survival, times)
            return np.where(times == 0, 1.0, mixed)
        exposure = self._events.exposure(self._arm, times)
        survival = self._risks.survival(exposure)
        # Weights sum to 1 only within rounding, and an interval of no width must cover at time 0.
        survival[(exposure[0] if len(exposure) == 1 else exposure.sum(axis=0)) == 0] = 1.0
        return survival

    def risk(self, times: Floats) -> Floats:
        """The cumulative incidence, where there is no other cause."""
        return 1 - self.survival(times)

    def cumulative_hazard(self, times: Floats) -> Floats:
        if (risk := self._one_risk) is not None:
            return risk * self._events.hazards[self._arm].cumulative(times)
        return 0.0 - np.log(np.clip(self.survival(times), 0.0, 1.0))

    def quantile(self, survival: Floats) -> Floats:
        """The first time at which the curve is down to each level; infinite if it never is."""
        if (risk := self._one_risk) is not None:
            times = self._events.hazards[self._arm].inverse(-np.log(survival) / risk)
        else:
            times = bisect(self.survival, survival)
        return np.where(survival > self.floor + 1e-12, times, np.inf)

    @cached_property
    def floor(self) -> float:
        """The share that never has the event."""
        return float(self.survival(np.array([FAR]))[0])

    @cached_property
    def edges(self) -> Floats:
        """Times between which the curve is close to a polynomial."""
        return smooth_panels(self.survival, self._events.knots(self._arm))

    @cached_property
    def _areas(self) -> tuple[Floats, Floats]:
        edges = self.edges
        return edges, np.append(0.0, integrals(self.survival, edges[:-1], edges[1:]).cumsum())

    def rmst(self, horizons: Floats) -> Floats:
        """The area under the curve from 0 to each horizon."""
        edges, areas = self._areas
        panel = edges[1:].searchsorted(horizons)
        return areas[panel] + integrals(self.survival, edges[panel], horizons)
