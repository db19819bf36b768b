"""The errors of direct adjusted risks, as linear functions of the wild bootstrap's sources.

With the terms of `direct`, the error of an arm's mean risk at t is, to first order,

    sum_k int_0^t mean r_k (Q_k(u) - F(t)) dM_k(u) / S0_k  +  sum_k theta_k(t)' (b_hat_k - b_k)

(Cheng, Fine and Wei 1998, Biometrics 54:219). The integrand is a term in u less a term in t, so an
event feeds one running sum for each arm, and one for its own baseline hazard.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import InputError, Undefined
from simstudy.survival.adjusted.events import Events, event_terms
from simstudy.survival.adjusted.leverage import Correction, corrected
from simstudy.survival.adjusted.multipliers import Shocks
from simstudy.survival.adjusted.simultaneous import CurveErrors
from simstudy.survival.competing.direct import MeanRisk, mean_risk, subject_risks
from simstudy.survival.competing.hazard_model import HazardModel
from simstudy.survival.competing.ties import add_tied_steps
from simstudy.survival.regression.risk_sets import DEATHS
from simstudy.survival.sample import Booleans, Floats, Integers

MOST_CELLS = 20_000_000
"""The limit on subjects x times x arms, where every subject's influence is kept."""
_ANCHORS = 32


def event_errors(
    models: Sequence[HazardModel],
    designs: Sequence[Floats],
    times: Floats,
    sampled: bool,
    correction: Correction,
) -> CurveErrors:
    """The errors by the martingale's variance, with a source for each event.

    Args:
        designs: the subjects to average over, as they would be in each arm.
        sampled: whether they are a random sample from the population of interest.
    """
    basis = _sampling_basis(models, designs, times) if sampled else None
    means = [mean_risk(models, design, arm, times, basis) for arm, design in enumerate(designs)]
    arms, p = len(designs), len(models[0].names)
    baselines = arms if models[0].by_arm else 1
    slots = arms + len(models) * baselines
    sampling = slots + len(models) * p
    loadings = np.zeros((arms, len(times), sampling + means[0].projected.shape[1]))
    shocks = []
    for k, model in enumerate(models):
        effects, events = _event_terms(model, correction)
        # The events of `events` are in order of time, and the model's times by arm first.
        order = model.time.argsort(kind="stable")
        own = order.repeat(model.fit.risk_sets.groups[order, DEATHS])
        first, columns = arms + k * baselines, slice(k * p, (k + 1) * p)
        for arm, mean in enumerate(means):
            loadings[arm, :, first + (arm if model.by_arm else 0)] = -mean.at_time[k]
            through_baseline = mean.along(k, own, events.mean * events.jump[:, None])
            theta = mean.by_coefficient[k].T @ effects[:, 1:] - through_baseline
            loadings[arm, :, slots:sampling][:, columns] = theta
        slot = np.tile(np.arange(arms + 1), (len(own), 1))
        slot[:, arms] = first + events.slot
        terms = np.column_stack([*(mean.at_event[k][own] for mean in means), np.ones(len(own))])
        score = np.zeros((len(own), len(models) * p))
        score[:, columns] = events.score
        shocks.append((events.time, slot, terms * events.error[:, None], score))
    for arm, mean in enumerate(means):
        loadings[arm, :, arm], loadings[arm, :, sampling:] = 1.0, mean.projected
    return _errors(means, loadings, _merged(shocks, slots), times)


def subject_errors(
    models: Sequence[HazardModel],
    designs: Sequence[Floats],
    times: Floats,
    sampled: Booleans | None,
) -> CurveErrors:
    """The errors by each subject's influence, as independent normal sources.

    Args:
        sampled: where the subjects of `designs` count as a random sample, their rows in the data.
    """
    n, arms = len(models[0].rows), len(designs)
    if max(n, len(designs[0])) * len(times) * arms > MOST_CELLS:
        raise InputError(
            f"`variance: influence` is limited to {MOST_CELLS:,} subjects x times x arms; "
            "give `times`, or use `variance: model`"
        )
    found = [subject_risks(models, design, arm, times) for arm, design in enumerate(designs)]
    influence = np.zeros((arms, len(times), n))
    for arm, each in enumerate(found):
        shares = np.full(len(each.risk), 1 / len(each.risk))
        add_tied_steps(models, designs[arm], arm, times, shares, each)
        for model, *slopes in zip(models, each.by_jump, each.by_coefficient, strict=True):
            influence[arm] += model.influence(*slopes).T
        if sampled is not None:
            influence[arm][:, sampled] += (each.risk - each.mean).T / len(each.risk)
    if n > 2 * arms * len(times):  # fewer sources then have the same covariance
        root = np.asarray(np.linalg.qr(influence.reshape(-1, n).T, mode="r"))
        influence = root.T.reshape(arms, len(times), -1)
    none = Shocks(
        time=np.empty(0),
        slot=np.empty((0, 1), np.int64),
        jump=np.empty((0, 1)),
        score=np.empty((0, 0)),
        slots=0,
    )
    return _errors(found, influence, none, times)


def _errors(
    means: Sequence[MeanRisk], loadings: Floats, shocks: Shocks, times: Floats
) -> CurveErrors:
    curves = np.array([each.mean for each in means])
    # A risk of 0 or 1 has no error, where the sums would leave that of rounding.
    loadings[(curves <= 0) | (curves > 1 - 1e-12)] = 0.0
    return CurveErrors(
        curves=np.minimum(curves, 1.0),
        loadings=loadings,
        shocks=shocks,
        variance=partial(_variance, shocks, shocks.time.searchsorted(times, "right")),
        quantity="risk",
    )


def _event_terms(model: HazardModel, correction: Correction) -> tuple[Floats, Events]:
    """A model's events, for combinations of its coefficients with independent unit errors."""
    effects = np.column_stack((model.coefficients, np.linalg.cholesky(model.covariance)))
    events = event_terms(model.fit, effects, False)
    return corrected(model.fit, effects, events) if correction == "leverage" else (effects, events)


def _merged(causes: list[tuple[Floats, Integers, Floats, Floats]], slots: int) -> Shocks:
    """The events of all causes, in order of time."""
    time, slot, jump, score = (np.concatenate(parts) for parts in zip(*causes, strict=True))
    order = time.argsort(kind="stable")
    return Shocks(
        time=time[order], slot=slot[order], jump=jump[order], score=score[order], slots=slots
    )


def _sampling_basis(
    models: Sequence[HazardModel], designs: Sequence[Floats], times: Floats
) -> Floats:
    """Orthonormal columns, subjects x rank, that span how the subjects' risks differ.

    A subject's curve is a smooth function of a few risk scores, so the risks at some `_ANCHORS`
    of the times span those at the others.
    """
    n = len(designs[0])
    if n < 2:
        raise Undefined("one subject cannot show how covariates vary in the population")
    anchors = times[np.unique(np.linspace(0, len(times) - 1, _ANCHORS).round().astype(int))]
    risks = np.hstack([subject_risks(models, z, a, anchors).risk for a, z in enumerate(designs)])
    vectors, values, _ = np.linalg.svd(risks - risks.mean(axis=0), full_matrices=False)
    return vectors[:, values > 1e-7 * np.sqrt(n)]


def _variance(shocks: Shocks, passed: Integers, loadings: Floats) -> Floats:
    """At each time, that of the running sums, plus that of the other sources, which have 1."""
    others = loadings[:, shocks.slots :]
    variance: Floats = np.einsum("tj,tj->t", others, others)
    _add_running(shocks.slot, shocks.jump, shocks.slots, passed, loadings, variance)
    return variance


@kernel
def _add_running(
    slot: Integers, jump: Floats, slots: int, passed: Integers, loadings: Floats, variance: Floats
) -> None:
    covariance, e = np.zeros((slots, slots)), 0
    for t in range(len(passed)):
        while e < passed[t]:
            for a in range(slot.shape[1]):
                for b in range(slot.shape[1]):
                    covariance[slot[e, a], slot[e, b]] += jump[e, a] * jump[e, b]
            e += 1
        total = size = 0.0
        for a in range(slots):
            if loadings[t, a] != 0.0:
                size += loadings[t, a] ** 2 * covariance[a, a]
                for b in range(slots):
                    total += loadings[t, a] * covariance[a, b] * loadings[t, b]
        if total > 1e-13 * size:  # anything less is what rounding leaves of terms that cancel
            variance[t] += total
