"""One arm's events on the clock of time since entry, and the chance that each is observed."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from simstudy.scenario.hazards.distributions import Stepped
from simstudy.scenario.hazards.events import bounded
from simstudy.scenario.process import Process
from simstudy.scenario.truth import quadrature
from simstudy.scenario.truth.curves import Risks, log_risks
from simstudy.scenario.truth.population import Points
from simstudy.scenario.truth.subjects import Subjects, chances_of, net_survival
from simstudy.scenario.truth.switching import as_assigned, exposure_across
from simstudy.scenario.truth.thinning import thinned
from simstudy.survival.sample import Floats

if TYPE_CHECKING:
    from scipy import sparse

_SURVIVALS = np.array([0.9999, 0.99, 0.9, 0.6, 0.25, 0.05, 0.003, 1e-5])
_LEVELS = np.array([0, 1e-4, 1e-3, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999, 1])


class ArmEvents(ABC):
    """The events of an arm's subjects, who are put in groups by their hazard of dropout.

    Attributes:
        dropout_risk: each group's hazard ratio of dropout.
    """

    dropout_risk: Floats

    def __init__(self, process: Process, arm: int) -> None:
        self._process, self._arm = process, arm
        causes = process.hazards_of_causes
        self._knots = [k for cause in causes for k in (*cause.knots(arm), *cause.hazards[0].knots)]

    @abstractmethod
    def _undelayed(self, time: Floats) -> Floats:
        """The mean survival from the origin, for subjects whose treatment has not yet started."""

    @abstractmethod
    def _survival(self, stay: Floats) -> Floats:
        """The chance of entering, and of being free of every cause after `stay`."""

    @abstractmethod
    def _chances(self, stay: Floats, cause: int | None) -> Floats:
        """Groups x nodes: the chance of entering, and then of an event at each node `stay`."""

    @cached_property
    def entering(self) -> float:
        """The chance of being free of every cause at entry."""
        return float(self._survival(np.zeros(1))[0])

    @cached_property
    def _delays(self) -> tuple[Floats, Floats] | None:
        """Nodes and weights for the wait for treatment, or for entry, if there is one."""
        seen = self._process.observation
        delay = self._process.events.starts[self._arm] or seen.entry
        rounding = seen.rounding if seen.entry else None
        return _wait_rule(delay, self._turning_points(), rounding) if delay else None

    def _turning_points(self) -> Floats:
        """The delays at which the chance of an observed event bends."""
        seen, undelayed = self._process.observation, self._undelayed
        floor = undelayed(np.array([quadrature.FAR]))
        times = quadrature.bisect(undelayed, floor + (1 - floor) * _SURVIVALS, 20)
        times = np.append(times, self._knots)
        return np.append(times, times - seen.longest if seen.entry else self._ends)

    @property
    def _ends(self) -> Floats:
        """The times since entry at which the chance of still being in the study bends."""
        seen = self._process.observation
        dates = seen.accrual.times if seen.accrual else np.zeros(1)
        return np.clip(seen.cut_time - dates, 0, min(seen.longest, quadrature.FAR))

    @cached_property
    def _edges(self) -> Floats:
        tolerance = 1e-7 if self._delays is None else 1e-4 * self.entering
        survival, end = self._survival, self._process.observation.longest
        return np.union1d(
            quadrature.smooth_panels(survival, self._knots, end, tolerance), self._ends
        )

    def masses(self, scale: float, cause: int | None) -> tuple[Floats, Floats]:
        """Times since entry, and groups x times: the chance of an event there that only dropout
        can hide, among those who enter. The times also follow the dropout of this `scale`.

        `cause` is a position among the causes, or None for any.
        """
        seen, edges = self._process.observation, self._edges
        if seen.censoring and scale < math.inf:
            levels = np.geomspace(1e-3 / self.dropout_risk.max(), 30 / self.dropout_risk.min(), 24)
            unit = seen.censoring.units[self._arm]
            around_knots = np.outer(unit.knots, [0.99, 0.9999, 1 + 1e-6]).ravel()
            standard = np.concatenate([[0.0], unit.inverse(levels), around_knots])
            dropout = seen.censoring.offsets[self._arm] + scale * standard
            edges = np.union1d(edges, np.minimum(dropout, edges[-1]))
        stay = quadrature.nodes_between(edges[:-1], edges[1:]).ravel()
        mass = self._chances(stay, cause) / self.entering
        if seen.accrual and seen.cut_time < math.inf:
            joined = seen.accrual.share_by
            mass *= joined(seen.cut_time - stay) / joined(seen.cut_time)
        return stay, mass

    def observed(self, stay: Floats, mass: Floats, scale: float) -> Floats:
        """The chance of an observed event at each of the times."""
        censoring = self._process.observation.censoring
        if censoring is None or scale == math.inf:
            return mass.sum(axis=0)
        level = censoring.cumulative(self._arm, stay, scale)
        return (mass * np.exp(-self.dropout_risk[:, None] * level)).sum(axis=0)


class ByRisk(ArmEvents):
    """With one cause and one clock, a subject is described by hazard ratios, and few will do."""

    def __init__(self, process: Process, points: Points, arm: int) -> None:
        super().__init__(process, arm)
        events, censoring = process.events, process.observation.censoring
        log_risk = log_risks(events, arm, points.design)
        if events.starts[arm]:
            log_risk = np.vstack([log_risks(events, 0, points.design), log_risk])
        self._all = self._groups = Risks.compact(log_risk, points.weights, events)
        self.dropout_risk = np.ones(1)
        if censoring and censoring.has_effects:
            log_dropout = bounded(censoring.effects @ points.design)
            self.dropout_risk, log_risk, weights = _group(log_risk, log_dropout, points.weights)
            self._groups = Risks(log_risk, weights, events)

    def _undelayed(self, time: Floats) -> Floats:
        events = self._process.events
        if self._process.observation.entry:
            return self._all.survival(events.exposure(self._arm, time))
        untreated = events.exposure(0, time)
        return self._all.survival(np.vstack([untreated, np.zeros_like(untreated)]))

    def _survival(self, stay: Floats) -> Floats:
        return self._mean(self._all, stay)

    def _chances(self, stay: Floats, cause: int | None) -> Floats:
        survival = self._mean(self._groups, stay).reshape(-1, quadrature.ORDER)
        return -(survival @ quadrature.lobatto()[2]).reshape(-1, len(stay))

    def _mean(self, risks: Risks, stay: Floats) -> Floats:
        events, arm = self._process.events, self._arm
        if self._delays is None:
            return as_assigned(events, arm, risks.survival, stay)
        delays, weights = self._delays
        if self._process.observation.entry:
            exposure = events.exposure(arm, np.add.outer(stay, delays).ravel())
        else:
            switch = np.minimum.outer(stay, delays).ravel()
            exposure = exposure_across(events, (0, arm), switch, stay.repeat(len(delays)))
        survival = risks.survival(exposure)
        return survival.reshape(*survival.shape[:-1], len(stay), len(delays)) @ weights


class BySubject(ArmEvents):
    """With competing causes, or covariates that act on log time."""

    def __init__(self, process: Process, points: Points, arm: int) -> None:
        super().__init__(process, arm)
        events, seen, causes = process.events, process.observation, process.hazards_of_causes
        censoring = seen.censoring if seen.censoring and seen.censoring.has_effects else None
        switch, is_late = events.switches[arm], events.starts[arm] is not None
        arms = (arm, switch.to if switch else 0 if is_late else arm)
        predictors = [cause.predictors_in(k) for cause in causes for k in arms]
        predictors += [censoring.effects[None]] if censoring else []
        # A delay or a switch is one more integral for each subject, so there are fewer of them.
        halvings = 6 if seen.entry or switch or is_late else 9
        points = thinned(points, np.concatenate(predictors), halvings)
        self._subjects = Subjects(causes, arm, points)
        self.dropout_risk, self._groups = np.ones(1), points.weights[None]
        if censoring:
            grid, shares = _sharing(bounded(censoring.effects @ points.design))
            self.dropout_risk, self._groups = np.exp(grid), (shares * points.weights).tocsc()

    def _undelayed(self, time: Floats) -> Floats:
        arm = self._arm if self._process.observation.entry else 0
        return replace(self._subjects, arm=arm).survival(time)

    def _survival(self, stay: Floats) -> Floats:
        weights = self._subjects.points.weights
        parts = self._parts(stay)
        return sum((p * (weights[rows] @ np.prod(s, axis=0)) for rows, p, s in parts), 0 * stay)

    def _chances(self, stay: Floats, cause: int | None) -> Floats:
        total = np.zeros((len(self.dropout_risk), len(stay)))
        for rows, probability, survivals in self._parts(stay):
            if cause is None:
                survivals = [np.prod(survivals, axis=0)]
            total += probability * (self._groups[:, rows] @ chances_of(cause or 0, survivals))
        return total

    def _parts(self, stay: Floats) -> Iterator[tuple[slice, float, list[Floats]]]:
        """For some subjects and one delay: the delay's probability, and each cause's survival."""
        subjects, arm = self._subjects, self._arm
        events, *competing = subjects.causes
        delays, probabilities = self._delays or (np.zeros(1), np.ones(1))
        for rows in subjects.blocks(len(stay)):
            design = subjects.points.design[:, rows]
            if events.starts[arm] is None:
                for delay, probability in zip(delays, probabilities, strict=True):
                    yield rows, probability, subjects.survivals(design, stay + delay)
                continue
            others = [net_survival(cause, arm, design, stay) for cause in competing]
            risks = Risks(np.vstack([log_risks(events, k, design) for k in (0, arm)]), None, events)
            for delay, probability in zip(delays, probabilities, strict=True):
                exposure = exposure_across(events, (0, arm), np.minimum(stay, delay), stay)
                yield rows, probability, [risks.survival(exposure), *others]


def _wait_rule(wait: Stepped, bends: Floats, rounding: float | None) -> tuple[Floats, Floats]:
    """Nodes and weights for the mean over a waiting time, which may be rounded up."""
    if rounding and (count := wait.inverse(np.array([16.0]))[0] / rounding) < 2000:
        times = rounding * np.arange(math.ceil(count) + 1)
        return times[1:], -np.diff(np.exp(-wait.cumulative(times)))
    x, weights = np.polynomial.legendre.leggauss(4)
    ever = -math.expm1(-wait.cumulative(np.array([np.inf]))[0])
    bends = np.maximum(np.append(bends, wait.knots), 0.0)
    levels = np.union1d(ever * _LEVELS, -np.expm1(-wait.cumulative(bends)))
    levels = levels[np.diff(levels, prepend=-1.0) > 1e-9]
    widths = np.diff(levels)[:, None]
    chances = (levels[:-1, None] + widths * (x + 1) / 2).ravel()
    times = wait.inverse(-np.log1p(-chances)) + (rounding or 0) / 2
    return np.append(times, quadrature.FAR), np.append(widths * weights / 2, 1 - ever)


def _sharing(values: Floats) -> tuple[Floats, "sparse.csr_array"]:
    """A grid of log hazard ratios, and grid x values: how each value is shared out over it."""
    from scipy import sparse

    grid, shares = quadrature.onto_grid(values)
    rows, parts = map(np.concatenate, zip(*shares, strict=True))
    used, rows = np.unique(rows, return_inverse=True)
    return grid[used], sparse.csr_array((parts, (rows, np.arange(len(rows)) % len(values))))


def _group(log_risk: Floats, log_dropout: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Hazard ratios of dropout, log hazard ratios of the event, and their joint weights."""
    dropout, joint = _sharing(log_dropout)
    joint = joint * weights
    if (log_risk == log_risk[0]).all():
        grid, shares = _sharing(log_risk[0])
        return np.exp(dropout), grid[None], (joint @ shares.T).toarray()
    return np.exp(dropout), log_risk, joint.tocsr()
