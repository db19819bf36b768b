"""The expected share of subjects with an observed event, and the dropout that gives a share.

With u the time since entry, the share is the integral of P(still followed at u | x) against the
distribution of the event's u given x, averaged over the covariates x and the arms.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from simstudy.base.errors import InputError
from simstudy.scenario.estimand import NoTruth
from simstudy.scenario.hazards.distributions import Stepped
from simstudy.scenario.hazards.events import bounded
from simstudy.scenario.process import Process
from simstudy.scenario.truth import quadrature
from simstudy.scenario.truth.curves import Risks, log_risks
from simstudy.scenario.truth.population import Population
from simstudy.scenario.truth.switching import as_assigned, exposure_across
from simstudy.survival.sample import Floats

TOLERANCE = 0.001
"""How far a censored share may lie from the one asked for."""
_SURVIVALS = np.array([0.9999, 0.99, 0.9, 0.6, 0.25, 0.05, 0.003, 1e-5])
_LEVELS = np.array([0, 1e-4, 1e-3, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999, 1])


class _Arm:
    """One arm's events on the clock of time since entry, in groups by their hazard of dropout."""

    def __init__(self, process: Process, population: Population, arm: int) -> None:
        self._process, self._arm = process, arm
        events, seen, points = process.events, process.observation, population.in_arm(arm)
        log_risk = log_risks(events, arm, points.design)
        if wait := events.starts[arm]:
            log_risk = np.vstack([log_risks(events, 0, points.design), log_risk])
        self._all = self._groups = Risks.compact(log_risk, points.weights, events)
        self._knots = [*events.knots(arm), *events.hazards[0].knots]
        self._delays = None
        if delay := wait or seen.entry:
            rounding = seen.rounding if seen.entry else None
            self._delays = _wait_rule(delay, self._turning_points(), rounding)
        self.dropout_risk = np.ones(1)
        if seen.censoring and seen.censoring.has_effects:
            log_dropout = bounded(seen.censoring.effects @ points.design)
            self.dropout_risk, log_risk, weights = _group(log_risk, log_dropout, points.weights)
            self._groups = Risks(log_risk, weights, events)
        self.entering = float(self._survival(self._all, np.zeros(1))[0])

    def _turning_points(self) -> Floats:
        """The delays at which the chance of an observed event bends."""
        events, seen = self._process.events, self._process.observation

        def undelayed(time: Floats) -> Floats:
            if seen.entry:
                return self._all.survival(events.exposure(self._arm, time))
            untreated = events.exposure(0, time)
            return self._all.survival(np.vstack([untreated, np.zeros_like(untreated)]))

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

    def _survival(self, risks: Risks, stay: Floats) -> Floats:
        """The chance of entering, and of being free of the event after `stay`."""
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

    @cached_property
    def _edges(self) -> Floats:
        tolerance = 1e-7 if self._delays is None else 1e-4 * self.entering
        survival, end = partial(self._survival, self._all), self._process.observation.longest
        return np.union1d(
            quadrature.smooth_panels(survival, self._knots, end, tolerance), self._ends
        )

    def masses(self, scale: float) -> tuple[Floats, Floats]:
        """Times since entry, and groups x times: the chance of an event there that only dropout
        can hide, among those who enter. The times also follow the dropout of this `scale`."""
        seen, edges = self._process.observation, self._edges
        if seen.censoring and scale < math.inf:
            levels = np.geomspace(1e-3 / self.dropout_risk.max(), 30 / self.dropout_risk.min(), 24)
            unit = seen.censoring.units[self._arm]
            around_knots = np.outer(unit.knots, [0.99, 0.9999, 1 + 1e-6]).ravel()
            standard = np.concatenate([[0.0], unit.inverse(levels), around_knots])
            dropout = seen.censoring.offsets[self._arm] + scale * standard
            edges = np.union1d(edges, np.minimum(dropout, edges[-1]))
        stay = quadrature.nodes_between(edges[:-1], edges[1:]).ravel()
        survival = self._survival(self._groups, stay).reshape(-1, quadrature.ORDER)
        mass = (survival @ quadrature.lobatto()[2]).reshape(-1, len(stay)) / -self.entering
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


def _group(log_risk: Floats, log_dropout: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Hazard ratios of dropout, log hazard ratios of the event, and their joint weights."""
    from scipy import sparse

    def sharing(values: Floats) -> tuple[Floats, sparse.csr_array]:
        grid, shares = quadrature.onto_grid(values)
        rows, parts = map(np.concatenate, zip(*shares, strict=True))
        used, rows = np.unique(rows, return_inverse=True)
        return grid[used], sparse.csr_array((parts, (rows, np.arange(len(rows)) % len(values))))

    dropout, joint = sharing(log_dropout)
    joint = joint * weights
    if (log_risk == log_risk[0]).all():
        grid, shares = sharing(log_risk[0])
        return np.exp(dropout), grid[None], (joint @ shares.T).toarray()
    return np.exp(dropout), log_risk, joint.tocsr()


@dataclass(frozen=True, eq=False)
class Shares:
    """What a process leads one to expect of its subjects. An event-count cut is left out."""

    process: Process
    population: Population

    @cached_property
    def _arms(self) -> list[_Arm]:
        return [_Arm(self.process, self.population, arm) for arm in range(len(self.process.arms))]

    @property
    def entering(self) -> Floats:
        """For each arm, the chance of being free of the event at the time of delayed entry."""
        return np.array([arm.entering for arm in self._arms])

    @property
    def arm_shares(self) -> Floats:
        """Each arm's expected share of the sample."""
        allocation = self.process.allocation
        shares = allocation.shares * (1.0 if allocation.fixes_counts else self.entering)
        return shares / shares.sum()

    @cached_property
    def _observed(self) -> list[tuple[Floats, Floats]]:
        censoring = self.process.observation.censoring
        scales = censoring.scales if censoring else np.full(len(self._arms), np.inf)
        found = []
        for arm, scale in zip(self._arms, scales, strict=True):
            stay, mass = arm.masses(scale)
            found.append((stay, arm.observed(stay, mass, scale)))
        return found

    @property
    def by_arm(self) -> Floats:
        """Each arm's share of subjects with an observed event."""
        return np.clip(np.round([chances.sum() for _, chances in self._observed], 12), 0.0, 1.0)

    @property
    def overall(self) -> float:
        return min(float(self.arm_shares @ self.by_arm), 1.0)

    def event_share(self, arm: int | str | None) -> float:
        """The expected share with an event, of one arm or of all, under any cut."""
        process, seen = self.process, self.process.observation
        if not (seen.cut_has_formula or self._reaches_its_events()):
            raise NoTruth("the share is not computed where neither time nor events are fixed")
        if arm is not None and (seen.cut_events or process.events.has_starts):
            raise NoTruth("one arm's share is not computed with an event cutoff or a late start")
        if seen.cut_events is None:
            return self.overall if arm is None else float(self.by_arm[process.arm_index(arm)])
        if seen.accrual:
            dates = seen.accrual.date_by((np.arange(200) + 0.5) / 200)
            early = process.n * self.events_by(seen.accrual.times[-1] - dates).mean()
            if early + 4 * math.sqrt(early) > seen.cut_events:
                raise NoTruth("the cutoff can come during accrual, so the sample's size varies")
        return seen.cut_events / process.n

    def _reaches_its_events(self) -> bool:
        """Whether a cut at a number of events all but never falls short of them."""
        from scipy.special import bdtr

        events = self.process.observation.cut_events
        return events is not None and bdtr(events - 1, self.process.n, self.overall) < 1e-6

    def events_by(self, stays: Floats) -> Floats:
        """Roughly, the share of subjects with an observed event within each time of entry."""
        total = np.zeros(stays.shape)
        for share, (stay, chances) in zip(self.arm_shares, self._observed, strict=True):
            total += share * np.interp(stays, stay, chances.cumsum() - chances / 2, left=0.0)
        return total

    def date_of(self, events: int) -> float:
        """Roughly, the calendar time by which this many events are expected."""
        accrual = self.process.observation.accrual
        dates = accrual.date_by((np.arange(200) + 0.5) / 200) if accrual else np.zeros(1)
        wanted = min((events - 0.5) / self.process.n, 0.9999 * self.overall)

        def lacking(cut: Floats) -> Floats:
            return wanted - self.events_by(cut[:, None] - dates).mean(axis=1)

        return float(quadrature.bisect(lacking, np.zeros(1), 28)[0])

    def scale_for(self, proportion: float, arms: Sequence[int]) -> float:
        """The scale of dropout at which `proportion` of the subjects of `arms` are censored."""
        weights = self.arm_shares[arms] / self.arm_shares[arms].sum() if len(arms) > 1 else [1.0]
        members = [self._arms[arm] for arm in arms]

        def censored(tables: list[tuple[Floats, Floats]], scale: Floats) -> Floats:
            parts = zip(weights, members, tables, strict=True)
            return 1 - np.sum([w * arm.observed(*table, scale[0]).sum() for w, arm, table in parts])

        def on_grid_for(scale: float) -> quadrature.Function:
            return partial(censored, [arm.masses(scale) for arm in members])

        rough = on_grid_for(math.inf)
        least, most = max(float(rough(np.array([np.inf]))), 0.0), 1.0
        censoring = self.process.observation.censoring
        if censoring and censoring.offsets.any():
            most = float(on_grid_for(1e-9 * censoring.offsets.max())(np.array([1e-300])))
        if not least - TOLERANCE <= proportion < most:
            raise InputError(
                f"a censored share of {proportion:g} cannot be reached: this design gives between "
                f"{least:.4f}, with no dropout at all, and {most:.4f}"
            )
        if proportion <= least + 1e-9:
            return math.inf
        target = np.array([proportion])
        scale = quadrature.bisect(rough, target, 22)[0]
        if censoring and censoring.units[0].knots:  # a panel has to end where dropout does
            for _ in range(2):
                scale = quadrature.bisect(on_grid_for(scale), target, 36)[0]
        # Nine digits, so that the last bits of one machine's exp() do not move the draws.
        return float(f"{quadrature.bisect(on_grid_for(scale), target, 44)[0]:.9g}")
