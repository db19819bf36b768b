"""Subjects' risks under cause-specific Cox models, and how they move with the fitted models.

With risk scores r_k and baseline hazards H_k, a subject's risk is F(t) = int S(u-) r_1 dH_1(u).
A change in dH_k(u) moves it by r_k (Q_k(u) - F(t)), where Q_1(u) = S(u-) + F(u), and Q_k = F for a
competing cause (Ozenne et al. 2017, R Journal 9(2)). With one cause, F = 1 - S and Q_1 = 1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import InputError
from simstudy.survival.competing.hazard_model import HazardModel
from simstudy.survival.sample import Floats, Integers

MOST_STEPS = 2_000_000_000
"""The limit on subjects x distinct event times."""
_CHUNK_CELLS = 500_000


@dataclass(frozen=True, kw_only=True)
class MeanRisk:
    """A weighted sum of subjects' risks at some times, and its derivatives.

    Each tuple has an entry for each model.

    Attributes:
        by_coefficient: columns x times.
        at_event: sum w r Q(u), at each of the model's event times u.
        at_time: sum w r F(t), at each of the times.
        counts_from: for each of the model's event times, the position of the first of the times
            that it bears on. It is past the last for another arm's baseline.
    """

    mean: Floats
    by_coefficient: tuple[Floats, ...]
    at_event: tuple[Floats, ...]
    at_time: tuple[Floats, ...]
    counts_from: tuple[Integers, ...]

    @cached_property
    def by_jump(self) -> tuple[Floats, ...]:
        """The derivatives in each model's jumps, event times x times."""
        parts = zip(self.at_event, self.at_time, self.counts_from, strict=True)
        return tuple(
            (own[:, None] - later) * (first[:, None] <= np.arange(len(later)))
            for own, later, first in parts
        )

    def along(self, model: int, positions: Integers, changes: Floats) -> Floats:
        """What some changes in one model's jumps do, times x columns, with no `by_jump` formed.

        Args:
            positions: for each row of `changes`, its place among the model's event times.
        """
        later = self.at_time[model][:, None]
        sums = np.zeros((2, len(later) + 1, changes.shape[1]))
        first = self.counts_from[model][positions]
        np.add.at(sums[0], first, changes * self.at_event[model][positions, None])
        np.add.at(sums[1], first, changes)
        own, total = sums[:, :-1].cumsum(axis=1)
        return own - later * total


@dataclass(frozen=True, kw_only=True)
class SubjectRisks(MeanRisk):
    """With `risk`, each subject's own: subjects x times."""

    risk: Floats


@dataclass(frozen=True, kw_only=True)
class ProjectedRisks(MeanRisk):
    """With `projected`: the mean over subjects of risk x each column of a basis, times x rank."""

    projected: Floats


def require_affordable(models: Sequence[HazardModel], subjects: int, until: float) -> None:
    """Refuse more than `MOST_STEPS`."""
    steps = subjects * sum(np.count_nonzero(model.time <= until) for model in models)
    if steps > MOST_STEPS:
        raise InputError(
            f"adjusted risks are limited to {MOST_STEPS:,} subjects x distinct event times, and "
            f"here there are {steps:,}; round the times, to days for example"
        )


def subject_risks(
    models: Sequence[HazardModel],
    design: Floats,
    arm: int,
    times: Floats,
    weights: Floats | None = None,
    product_limit: bool = True,
) -> SubjectRisks:
    """The risk of the first model's event at increasing `times`, for each row of `design`.

    Args:
        arm: whose baseline hazards, where each arm has its own.
        weights: of the rows, in the sum whose derivatives are given; left out, 1 / rows.
        product_limit: S is the product of 1 - sum r dH, and otherwise exp(-sum r H). S and F are
            held within 0 and 1, which an extreme subject's steps could leave.
    """
    n = len(design)
    require_affordable(models, n, times[-1])
    weights = np.full(n, 1 / n) if weights is None else np.ascontiguousarray(weights, np.float64)
    used = [(m.time <= times[-1]) & (m.stratum == (arm if m.by_arm else 0)) for m in models]
    pairs = list(zip(models, used, strict=True))
    grid = np.unique(np.concatenate([model.time[own] for model, own in pairs]))
    places = [grid.searchsorted(model.time[own]) for model, own in pairs]
    jumps = np.zeros((len(grid), len(models)))
    for k, (model, own) in enumerate(pairs):
        jumps[places[k], k] = model.jump[own]
    scores = np.array([model.scores(design) for model in models])

    risk, slopes = np.empty((len(times), n)), np.empty((len(models), len(times), n))
    sums = np.zeros(jumps.shape)
    passed = grid.searchsorted(times, "right")
    _follow(scores, weights, jumps, passed, product_limit, risk, slopes, sums)

    at_event = tuple(np.zeros(len(model.time)) for model in models)
    for k, own in enumerate(used):
        at_event[k][own] = sums[places[k], k]
    return SubjectRisks(
        risk=risk.T,
        mean=risk @ weights,
        by_coefficient=tuple(
            (slope @ (design - model.centre)).T for model, slope in zip(models, slopes, strict=True)
        ),
        at_event=at_event,
        at_time=tuple((scores * weights) @ risk.T),
        counts_from=tuple(
            np.where(own, times.searchsorted(m.time), len(times)) for m, own in pairs
        ),
    )


def mean_risk(
    models: Sequence[HazardModel], design: Floats, arm: int, times: Floats, basis: Floats | None
) -> ProjectedRisks:
    """The mean of `subject_risks`, a few subjects at a time, so that many times fit in memory."""
    n = len(design)
    require_affordable(models, n, times[-1])
    basis = np.empty((n, 0)) if basis is None else basis
    size, total = max(_CHUNK_CELLS // len(times), 64), None
    for first in range(0, n, size):
        rows = slice(first, first + size)
        part = subject_risks(models, design[rows], arm, times, np.full(len(design[rows]), 1 / n))
        projected = part.risk.T @ basis[rows] / n
        if total is None:
            shared = {each.name: getattr(part, each.name) for each in fields(MeanRisk)}
            total = ProjectedRisks(**shared, projected=projected)
            continue
        sums = total.mean, total.projected, *total.by_coefficient, *total.at_event, *total.at_time
        terms = part.mean, projected, *part.by_coefficient, *part.at_event, *part.at_time
        for running, term in zip(sums, terms, strict=True):
            np.add(running, term, out=running)
    assert total is not None
    return total


@kernel
def _follow(
    scores: Floats,
    weights: Floats,
    jumps: Floats,
    passed: Integers,
    product_limit: bool,
    risks: Floats,
    slopes: Floats,
    sums: Floats,
) -> None:
    """Take every subject through the `jumps`, event times x causes.

    Fills in, once `passed` of them are behind, the `risks` and the `slopes` of w F in each
    log r_k; and for each jump, the `sums` of w r Q.
    """
    causes, n = scores.shape
    surviving, risk, before, fall = np.ones(n), np.zeros(n), np.zeros(n), np.empty(n)
    integral, hazard, j = np.zeros((causes, n)), np.zeros(causes), 0
    for t in range(len(passed)):
        while j < passed[t]:
            fall[:] = 0.0
            for k in range(causes):
                if jumps[j, k] > 0:
                    for i in range(n):
                        fall[i] += scores[k, i] * jumps[j, k]
            _survive(fall, product_limit, surviving, before)
            for i in range(n):
                gained = risk[i] + before[i] * scores[0, i] * jumps[j, 0]
                risk[i] = 1 - surviving[i] if causes == 1 else min(gained, 1.0)
            for k in range(causes):
                if jumps[j, k] > 0:
                    hazard[k] += jumps[j, k]
                    free, share = surviving if causes == 1 else before, 1.0 if k == 0 else 0.0
                    sums[j, k] = _add_q(
                        risk, free, share, jumps[j, k], scores[k], weights, integral[k]
                    )
            j += 1
        for i in range(n):
            risks[t, i] = risk[i]
        for k in range(causes):
            for i in range(n):
                slopes[k, t, i] = weights[i] * scores[k, i] * (integral[k, i] - hazard[k] * risk[i])


@kernel
def _survive(fall: Floats, product_limit: bool, surviving: Floats, before: Floats) -> None:
    """Take S past one step of the hazard, and keep what it was `before`."""
    for i in range(len(fall)):
        before[i] = surviving[i] if surviving[i] > 1e-200 else 0.0  # subnormal numbers are slow
    if product_limit:
        for i in range(len(fall)):
            surviving[i] = before[i] * max(1 - fall[i], 0.0)
    else:
        for i in range(len(fall)):
            surviving[i] = before[i] * math.exp(-fall[i])


@kernel
def _add_q(
    risk: Floats,
    free: Floats,
    share: float,
    jump: float,
    scores: Floats,
    weights: Floats,
    integral: Floats,
) -> float:
    """With Q = risk + share x free, add Q dH to each subject's `integral`, and return sum w r Q."""
    total = 0.0
    for i in range(len(risk)):
        q = risk[i] + share * free[i]
        integral[i] += q * jump
        total += weights[i] * scores[i] * q
    return total
