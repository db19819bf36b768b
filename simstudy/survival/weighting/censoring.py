"""A Cox model for censoring, and events weighted by the inverse chance of having been seen."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import Undefined
from simstudy.survival.adjusted.population import follow_up
from simstudy.survival.competing.direct import require_affordable
from simstudy.survival.competing.hazard_model import HazardModel, fit_hazard, own_steps
from simstudy.survival.sample import Booleans, Floats, Integers, Sample
from simstudy.survival.terms.design import design_of
from simstudy.survival.weighting.models import CoxTerms


class Derivatives(NamedTuple):
    """Of a statistic at several times, in a Cox model's jumps and in its coefficients."""

    by_jump: Floats
    by_coefficient: Floats


@dataclass(frozen=True, kw_only=True)
class Censoring:
    """The fitted hazard of censoring. Where times are tied, the events come before it.

    Attributes:
        time: each row's time, moved up to the next float if the row is censored.
        score: each row's risk score for censoring.
    """

    model: HazardModel
    time: Floats
    score: Floats


def fit_censoring(data: Sample, terms: CoxTerms, until: float) -> Censoring | None:
    """The model on all follow-up; None if nobody is censored before `until`, so none is needed.

    Censoring at the very end of follow-up is not counted. It takes everyone who is left, whatever
    their covariates, and as a tie it would pull the coefficients towards zero.
    """
    last = follow_up(data)
    ends = (data.cause == 0) & (data.time < (last[data.arm] if terms.by_arm else last.max()))
    if not (data.time[ends] < until).any():
        return None
    return data.shared(("censoring", terms), lambda _: _fit(data, terms, ends))


def _fit(data: Sample, terms: CoxTerms, ends: Booleans) -> Censoring:
    time = np.where(data.cause == 0, np.nextafter(data.time, np.inf), data.time)
    design = design_of(data, terms.terms)
    try:
        model = fit_hazard(data._with(time=time), design, ends, terms.by_arm, allow_infinite=True)
    except Undefined as reason:
        raise Undefined(
            f"the model for censoring has no fit: {reason}; give censoring_model fewer terms"
        ) from None
    return Censoring(model=model, time=time, score=model.scores(design.matrix))


def weighted_events(
    data: Sample,
    censoring: Censoring,
    arm: int,
    weights: Floats,
    times: Floats,
    product_limit: bool,
) -> tuple[Floats, Derivatives]:
    """w 1(event by t) / G(T-) for each row, rows x times, and the derivatives of its sum.

    G is the chance of being still uncensored. The `weights` w are zero outside `arm`.
    """
    model, own = censoring.model, own_steps(censoring.model, arm, times[-1])
    jumps, order = model.jump[own], data.order
    rows = order[(data.event & (weights > 0) & (data.time <= times[-1]))[order]]
    passed, score = model.time[own].searchsorted(data.time[rows], "right"), censoring.score[rows]
    hazard = score * np.append(0.0, jumps.cumsum())[passed]
    uncensored = np.exp(-hazard)
    if product_limit:
        require_affordable([model], len(data), times[-1])
        _product_limits(score, jumps, passed, uncensored)
    if not (uncensored > 1e-100).all():
        raise no_chance_of_follow_up(product_limit)
    value = weights[rows] / uncensored
    counted = data.time[rows, None] <= times
    terms = np.zeros((len(data), len(times)))
    terms[rows] = value[:, None] * counted

    # A jump bears on the events that come after it and by t.
    running = np.append(0.0, (value * score).cumsum())
    until_jump = running[passed.searchsorted(np.arange(len(jumps)), "right")]
    by_jump = np.zeros((len(own), len(times)))
    by_jump[own] = np.maximum(running[counted.sum(axis=0)] - until_jump[:, None], 0.0)
    by_coefficient = (model.rows[rows].T * hazard) @ terms[rows]
    return terms, Derivatives(by_jump=by_jump, by_coefficient=by_coefficient)


def no_chance_of_follow_up(product_limit: bool) -> Undefined:
    """The reason why a weight for censoring is infinite."""
    remedy = ", or set product_limit to false" if product_limit else ""
    return Undefined(
        "the model for censoring gives no chance of being followed to a subject who was; "
        f"give censoring_model fewer terms{remedy}"
    )


@kernel
def _product_limits(score: Floats, jumps: Floats, passed: Integers, uncensored: Floats) -> None:
    """Each subject's product of 1 - score x jump, over the jumps that they have `passed`."""
    for i in range(len(score)):
        product = 1.0
        for c in range(passed[i]):
            product *= max(1 - score[i] * jumps[c], 0.0)
        uncensored[i] = product
