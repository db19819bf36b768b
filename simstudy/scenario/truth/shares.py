"""The expected share of subjects with an observed event, and the dropout that gives a share.

With u the time since entry, the share is the integral of P(still followed at u | x) against the
distribution of the event's u given x, averaged over the covariates x and the arms. With competing
causes, the censored are those in whom no cause is observed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from simstudy.base.errors import InputError
from simstudy.scenario.estimand import NoTruth
from simstudy.scenario.process import Process
from simstudy.scenario.truth import quadrature
from simstudy.scenario.truth.observed import ArmEvents, ByRisk, BySubject
from simstudy.scenario.truth.population import Population
from simstudy.scenario.truth.subjects import needs_subjects
from simstudy.survival.sample import Floats

TOLERANCE = 0.001
"""How far a censored share may lie from the one asked for."""


@dataclass(frozen=True, eq=False)
class Shares:
    """What a process leads one to expect of its subjects. An event-count cut is left out."""

    process: Process
    population: Population

    @cached_property
    def _arms(self) -> list[ArmEvents]:
        process, kind = self.process, BySubject if needs_subjects(self.process) else ByRisk
        return [kind(process, self.population.in_arm(k), k) for k in range(len(process.arms))]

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
        return self._observed_of(0)

    @cached_property
    def _ended(self) -> list[tuple[Floats, Floats]]:
        return self._observed_of(None) if self.process.competing else self._observed

    def _observed_of(self, cause: int | None) -> list[tuple[Floats, Floats]]:
        """For each arm, times since entry and the chance that the cause is observed at each."""
        censoring = self.process.observation.censoring
        scales = censoring.scales if censoring else np.full(len(self._arms), np.inf)
        found = []
        for arm, scale in zip(self._arms, scales, strict=True):
            stay, mass = arm.masses(scale, cause)
            found.append((stay, arm.observed(stay, mass, scale)))
        return found

    def share(self, cause: int | None, arm: int | None = None) -> float:
        """The share of an arm, or of all, in whom a cause (from 0; None for any) is observed."""
        kept = self._ended if cause is None else self._observed if cause == 0 else None
        totals = [chances.sum() for _, chances in kept or self._observed_of(cause)]
        by_arm = np.clip(np.round(totals, 12), 0.0, 1.0)
        return min(float(self.arm_shares @ by_arm if arm is None else by_arm[arm]), 1.0)

    @property
    def overall(self) -> float:
        """The share of all subjects in whom the event of interest is observed."""
        return self.share(0)

    def event_share(self, arm: int | str | None, cause: int | None) -> float:
        """The same as `share`, under any cut."""
        process, seen = self.process, self.process.observation
        if seen.cut_events and process.competing and cause != 0:
            raise NoTruth("a cut at a number of events fixes only the share of that cause")
        if not (seen.cut_has_formula or self._reaches_its_events()):
            raise NoTruth("the share is not computed where neither time nor events are fixed")
        if arm is not None and (seen.cut_events or process.events.has_starts):
            raise NoTruth("one arm's share is not computed with an event cutoff or a late start")
        if seen.cut_events is None:
            return self.share(cause, None if arm is None else process.arm_index(arm))
        if seen.accrual:
            dates = seen.accrual.date_by((np.arange(200) + 0.5) / 200)
            early = process.n * self.events_by(seen.accrual.times[-1] - dates).mean()
            if early + 4 * math.sqrt(early * self._kin) > seen.cut_events:
                raise NoTruth("the cutoff can come during accrual, so the sample's size varies")
        return seen.cut_events / process.n

    def _reaches_its_events(self) -> bool:
        """Whether a cut at a number of events all but never falls short of them."""
        from scipy.special import bdtr

        events, kin = self.process.observation.cut_events, self._kin
        if events is None:
            return False
        return bdtr((events - 1) // kin, self.process.n // kin, self.overall) < 1e-6

    @property
    def _kin(self) -> int:
        """How many subjects share a frailty. At worst, they all have the event or none has."""
        events = self.process.events
        return events.cluster_size if events.frailty else 1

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
            return partial(censored, [arm.masses(scale, None) for arm in members])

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
