"""Survival subject by subject, for the truths that one hazard ratio for each subject cannot give.

Given the arm and the covariates, the causes' times are independent, since a frailty acts on the
event of interest alone. With S_k the survival if cause k were the only one, the chance of cause k
in a moment is -dS_k times the product of the other causes' S.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simstudy.scenario.hazards.events import Events, bounded
from simstudy.scenario.process import Process
from simstudy.scenario.truth import quadrature
from simstudy.scenario.truth.curves import Risks, TrueCurve, log_risks
from simstudy.scenario.truth.population import Points
from simstudy.scenario.truth.switching import as_assigned
from simstudy.scenario.truth.thinning import thinned
from simstudy.survival.sample import Floats

_BLOCK = 2**17
"""The most subjects x times that are held at once."""
_PROBES = 32


def net_survival(events: Events, arm: int, design: Floats, times: Floats) -> Floats:
    """Subjects x times: survival if this cause were the only one, with its frailty averaged out."""
    risks = Risks(log_risks(events, arm, design), None, events)
    if events.time_effects is None:
        return as_assigned(events, arm, risks.survival, times)
    pace = np.exp(-bounded(events.time_effects[arm] @ design))
    baseline = events.hazards[arm].cumulative(np.outer(pace, times).ravel())
    level = -risks.negative_risk * baseline.reshape(len(pace), len(times))
    return events.frailty.survival(level) if events.frailty else np.exp(-level)


def chances_of(cause: int, survivals: list[Floats]) -> Floats:
    """Subjects x nodes: the chance of a cause at each node of some Gauss-Lobatto panels.

    `survivals` are the causes' `net_survival` there, and `cause` is a position among them.
    """
    chances = -quadrature.growth(survivals[cause])
    for other in survivals[:cause] + survivals[cause + 1 :]:
        chances *= other
    return chances


@dataclass(frozen=True, eq=False)
class Subjects:
    """Weighted subjects under one arm's hazards of some causes."""

    causes: tuple[Events, ...]
    arm: int
    points: Points

    @classmethod
    def few(cls, causes: tuple[Events, ...], arm: int, points: Points) -> "Subjects":
        """No more subjects than the averages need. A switch makes each of them costly.

        They are the same in every arm, so that two which are alike so far differ by exactly 0.
        """
        predictors = np.unique(np.concatenate([cause.predictors for cause in causes]), axis=0)
        return cls(causes, arm, thinned(points, predictors, 8 if any(causes[0].switches) else 11))

    def survivals(self, design: Floats, times: Floats) -> list[Floats]:
        return [net_survival(cause, self.arm, design, times) for cause in self.causes]

    def blocks(self, times: int) -> Iterator[slice]:
        """The subjects in parts that are small enough to hold at so many times."""
        size = max(_BLOCK // max(times, 1), 1)
        return (slice(k, k + size) for k in range(0, len(self.points.weights), size))

    def survival(self, times: Floats) -> Floats:
        """The mean chance of being free of every cause."""
        design, weights, total = self.points.design, self.points.weights, np.zeros(len(times))
        for block in self.blocks(len(times)):
            total += weights[block] @ np.prod(self.survivals(design[:, block], times), axis=0)
        return total

    def chances(self, cause: int, nodes: Floats) -> Floats:
        """The mean of `chances_of`."""
        design, weights, total = self.points.design, self.points.weights, np.zeros(len(nodes))
        for block in self.blocks(len(nodes)):
            total += weights[block] @ chances_of(cause, self.survivals(design[:, block], nodes))
        return total

    @property
    def knots(self) -> list[float]:
        return [knot for cause in self.causes for knot in cause.knots(self.arm)]

    def edges(self) -> Floats:
        """Times between which the mean curve, and a typical subject's, is close to a polynomial."""
        middles = (np.arange(_PROBES) + 0.5) / _PROBES
        probes = self.points.design[
            :, np.unique(self.points.weights.cumsum().searchsorted(middles))
        ]
        # Where each subject has a clock of its own, no panel can end at every subject's kink.
        tolerance = 1e-7 if self.causes[0].time_effects is None else 1e-6
        edges = quadrature.smooth_panels(self.survival, self.knots, tolerance=tolerance)
        return quadrature.refined(
            lambda times: np.prod(self.survivals(probes, times), axis=0), edges, 10 * tolerance
        )


class OwnClocks(TrueCurve):
    """The true curve where covariates act on log time."""

    def __init__(self, events: Events, arm: int, subjects: Subjects) -> None:
        self._events, self._arm, self._subjects = events, arm, subjects

    @property
    def _one_risk(self) -> None:
        return None

    def _survival(self, times: Floats) -> Floats:
        return np.where(times == 0, 1.0, self._subjects.survival(times))


def needs_subjects(process: Process) -> bool:
    """Whether the shares are summed over thinned subjects, and not over hazard ratios."""
    on_time = process.events.time_effects is not None
    return bool(process.competing) or on_time or has_many_ratios(process)


def has_many_ratios(process: Process) -> bool:
    """Whether a derived covariate brings many points, each with hazard ratios that change."""
    events = process.events
    changes = events.breaks or events.has_starts or any(events.switches)
    return bool(process.covariates.derived and changes) and events.common_effects is None
