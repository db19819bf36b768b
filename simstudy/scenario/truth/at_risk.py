"""In a very large sample: who is at risk, and who has an observed event, at each time.

Times are the nodes of Gauss-Lobatto panels on the analysis' clock, so their sum is an integral.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.scenario.hazards.distributions import Stepped
from simstudy.scenario.hazards.events import bounded
from simstudy.scenario.process import Process
from simstudy.scenario.truth import quadrature
from simstudy.scenario.truth.baselines import Interval
from simstudy.scenario.truth.population import Points
from simstudy.scenario.truth.subjects import Subjects, chances_of
from simstudy.survival.sample import Floats

_TOLERANCE = 1e-6
_ENTRY_NODES = 48


@dataclass(frozen=True, kw_only=True)
class Block:
    """Some of an arm's points, each with its weight multiplied in. Arrays are points x nodes.

    Attributes:
        rows: their positions among the points.
        free: the chance of having had no event of any cause.
        event: the chance of the event of interest at the node.
        followed: the chance of being under observation, given that no event has come. It has no
            weight in it.
    """

    rows: slice
    free: Floats
    event: Floats
    followed: Floats


class FollowUp:
    """The time grid of a process that is cut at the calendar time `cut`, within an interval."""

    def __init__(
        self, process: Process, points: Sequence[Points], cut: float, interval: Interval
    ) -> None:
        self._process, self._points, self._cut = process, points, cut
        self._longest = min(process.observation.follow_up, cut, quadrature.FAR)
        end = quadrature.FAR if process.observation.entry else self._longest
        edges = np.concatenate([self._edges(arm, end) for arm in range(len(points))])
        edges = np.unique(np.clip(np.append(edges, interval), interval[0], min(interval[1], end)))
        self.nodes = quadrature.nodes_between(edges[:-1], edges[1:]).ravel()
        # Observation can end with a jump, so each panel looks at its ends from the inside.
        inside = 1e-10 * np.diff(edges)
        self._within = quadrature.nodes_between(edges[:-1] + inside, edges[1:] - inside).ravel()

    def blocks(self, arm: int) -> Iterator[Block]:
        points, censoring = self._points[arm], self._process.observation.censoring
        subjects = Subjects(self._process.hazards_of_causes, arm, points)
        log_dropout = np.zeros(len(points.weights))
        if censoring and censoring.has_effects:
            log_dropout = bounded(censoring.effects @ points.design)
        grid, sharing = quadrature.onto_grid(log_dropout)
        shares, on_grid = list(sharing), self._followed(arm, np.exp(grid), self._within)
        for rows in subjects.blocks(len(self.nodes)):
            survivals = subjects.survivals(points.design[:, rows], self.nodes)
            weights = points.weights[rows, None]
            followed = np.sum([part[rows, None] * on_grid[at[rows]] for at, part in shares], axis=0)
            yield Block(
                rows=rows,
                free=weights * np.prod(survivals, axis=0),
                event=weights * chances_of(0, survivals),
                followed=np.maximum(followed, 0.0),
            )

    def _edges(self, arm: int, end: float) -> Floats:
        """Times between which survival, entry and staying on are all close to polynomials."""
        seen = self._process.observation
        subjects = Subjects.few(self._process.hazards_of_causes, arm, self._points[arm])
        bends = [self._longest, *(self._cut - seen.accrual.times if seen.accrual else ())]
        if seen.censoring and seen.censoring.scales[arm] < math.inf:
            standard = np.array([0.0, *seen.censoring.units[arm].knots])
            bends += list(seen.censoring.offsets[arm] + seen.censoring.scales[arm] * standard)
        knots = [*subjects.knots, *(bend for bend in bends if bend > 0)]
        edges = quadrature.smooth_panels(subjects.survival, knots, end, _TOLERANCE)

        def at_risk(times: Floats) -> Floats:
            just_before = times * (1 - 1e-10)
            return subjects.survival(times) * self._followed(arm, np.ones(1), just_before)

        edges = np.union1d(edges, np.minimum(knots, end))
        return quadrature.refined(at_risk, edges, 100 * _TOLERANCE)

    def _followed(self, arm: int, dropout_risk: Floats, times: Floats) -> Floats:
        """Risks x times: the chance of having entered, and of not having left."""
        entry = self._process.observation.entry
        if entry is None:
            return self._staying(arm, dropout_risk, times)
        total = np.zeros((len(dropout_risk), len(times)))
        for entered, chance in _entries(entry, np.maximum(times - self._longest, 0.0), times):
            stay = np.clip(times - entered, 0.0, self._longest)
            total += chance * self._staying(arm, dropout_risk, stay)
        return total

    def _staying(self, arm: int, dropout_risk: Floats, stay: Floats) -> Floats:
        """Risks x stays: the chance of being in the study for so long, up to the longest stay."""
        seen, level = self._process.observation, np.zeros(len(stay))
        if seen.censoring and seen.censoring.scales[arm] < math.inf:
            level = seen.censoring.cumulative(arm, stay, seen.censoring.scales[arm])
        chance = np.exp(-np.outer(dropout_risk, level))
        if seen.accrual and self._cut < math.inf:
            chance *= seen.accrual.share_by(self._cut - stay)
        return chance


def _entries(entry: Stepped, first: Floats, last: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Gauss' rule over the entries between each `first` and `last`: a time and its chance."""
    low, high = (-np.expm1(-entry.cumulative(time)) for time in (first, last))
    for node, weight in zip(*np.polynomial.legendre.leggauss(_ENTRY_NODES), strict=True):
        share = low + (high - low) * (node + 1) / 2
        yield entry.inverse(-np.log1p(-share)), (high - low) * weight / 2
