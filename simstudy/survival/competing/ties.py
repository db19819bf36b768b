"""What coarsely rounded times do to adjusted risks: to exp(-H), and to a product's derivatives."""

from collections.abc import Sequence

import numpy as np

from simstudy.survival.competing.direct import SubjectRisks, subject_risks
from simstudy.survival.competing.hazard_model import HazardModel, own_steps
from simstudy.survival.nonparametric.risk import excess_from_ties
from simstudy.survival.regression.risk_sets import DEATHS
from simstudy.survival.sample import Floats

_SMALL_STEP = 0.002  # of the hazard; leaving it out moves a standard error by about that share
_NOTABLE_GAP = 0.005
_CELLS = 500_000


def is_coarse(models: Sequence[HazardModel], until: float) -> bool:
    """Whether ties put exp(-H) more than 0.005 above the product of 1 - dH, at mean covariates."""
    for model in models:
        deaths = model.fit.risk_sets.groups[:, DEATHS]
        if deaths.max(initial=0) < 2:
            continue
        for stratum in np.unique(model.stratum):
            own = own_steps(model, stratum, until)
            if excess_from_ties(model.jump[own], deaths[own]) > _NOTABLE_GAP:
                return True
    return False


def add_tied_steps(
    models: Sequence[HazardModel],
    design: Floats,
    arm: int,
    times: Floats,
    weights: Floats,
    found: SubjectRisks,
) -> None:
    """Make `by_jump` and `by_coefficient` of product-limit risks exact at tied event times.

    A step h(u) in a subject's hazard of all causes takes (F(t) - F(u)) / (1 - h) from the later
    risk. `subject_risks` leaves out the divisor, which only ties keep from tending to 1.

    Args:
        found: what `subject_risks` gave for the other arguments. It is changed in place.
    """
    tied, jumps = _tied_steps(models, arm, times[-1])
    if not len(tied):
        return
    scores = np.array([model.scores(design) for model in models])
    is_large = jumps @ scores.mean(axis=1) > _SMALL_STEP
    tied, jumps = tied[is_large], jumps[is_large]
    if not len(tied):
        return
    bears = tied[:, None] <= times
    size = max(_CELLS // len(tied), 64)
    for first in range(0, len(design), size):
        rows = slice(first, first + size)
        step, later = scores[:, rows].T @ jumps.T, found.risk[rows]
        excess = np.divide(step, 1 - step, out=np.zeros(step.shape), where=step < 1)
        if len(models) == 1:  # Q is then 1, which holds the step's own term too
            earlier = excess
        else:
            earlier = excess * subject_risks(models, design[rows], arm, tied).risk
        for k, model in enumerate(models):
            share, reach = weights[rows] * scores[k, rows], jumps[:, k, None] * bears
            by_jump = (share @ earlier)[:, None] - (excess.T * share) @ later
            own = own_steps(model, arm, times[-1]) & np.isin(model.time, tied)
            found.by_jump[k][own] += (by_jump * bears)[tied.searchsorted(model.time[own])]
            by_score = share[:, None] * (earlier @ reach - (excess @ reach) * later)
            found.by_coefficient[k][...] += (design[rows] - model.centre).T @ by_score


def _tied_steps(models: Sequence[HazardModel], arm: int, until: float) -> tuple[Floats, Floats]:
    """The times of two events or more, of any cause, and the jumps there: times x models."""
    used = [(model, own_steps(model, arm, until)) for model in models]
    events = [m.time[own].repeat(m.fit.risk_sets.groups[own, DEATHS]) for m, own in used]
    ordered = np.sort(np.concatenate(events))
    tied = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    jumps = np.zeros((len(tied), len(models)))
    for k, (model, own) in enumerate(used if len(tied) else ()):
        here = own & np.isin(model.time, tied)
        jumps[tied.searchsorted(model.time[here]), k] = model.jump[here]
    return tied, jumps
