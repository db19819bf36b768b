"""What the augmented estimator recovers from censored subjects (Ozenne et al. 2020).

For a subject with the fitted risk F, event-free survival S, chance G of being uncensored and
censoring martingale M, the term is

    I(t) = int_0^t (F(t) - F(c)) / (S(c) G(c-)) dM(c) = F(t) K(t) - L(t),

where dK = dM / (S G) and dL = F dK. A change in the subject's hazard of cause k at u moves it by
K(u) (Q_k(u) - F(t)), with Q as in `competing.direct`. One in the hazard of censoring at c moves it
by I(t) + L(c) - F(t) K(c) - (F(t) - F(c)) / (S(c) G(c-)).
"""

import math
from collections.abc import Sequence

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import InputError
from simstudy.survival.competing.hazard_model import HazardModel, own_steps
from simstudy.survival.sample import Booleans, Floats, Integers
from simstudy.survival.weighting.censoring import (
    Censoring,
    Derivatives,
    no_chance_of_follow_up,
)

MOST_WORK = 50_000_000_000
"""The limit on subjects x distinct times of events and censoring x times asked for."""
_GONE = 1e-12  # an S under which a subject has no risk left to recover


def require_affordable_augmentation(
    models: Sequence[HazardModel], subjects: int, times: Floats
) -> None:
    """Refuse more than `MOST_WORK`."""
    steps = sum(np.count_nonzero(model.time <= times[-1]) for model in models)
    if subjects * int(steps) * len(times) > MOST_WORK:
        raise InputError(
            f"aiptw is limited to {MOST_WORK:,} subjects x distinct times in the data x times "
            "asked for; ask for fewer times, or round those in the data"
        )


def augmentation(
    causes: Sequence[HazardModel],
    censoring: Censoring,
    arm: int,
    weights: Floats,
    times: Floats,
    product_limit: bool,
) -> tuple[Floats, list[Derivatives]]:
    """w I(t) for each row, rows x times, and the derivatives of its sum.

    The `weights` w are zero outside `arm`. The derivatives are in each of the `causes`' models,
    and then in that of censoring.
    """
    rows, models = np.flatnonzero(weights), [*causes, censoring.model]
    used = [own_steps(model, arm, times[-1]) for model in models]
    own_times = [model.time[own] for model, own in zip(models, used, strict=True)]
    events, dropouts = np.unique(np.concatenate(own_times[:-1])), own_times[-1]
    places = [*map(events.searchsorted, own_times[:-1]), np.arange(len(dropouts))]
    jumps = np.zeros((len(models), max(len(events), len(dropouts))))
    for k, model in enumerate(models):
        jumps[k, places[k]] = model.jump[used[k]]
    centred = [model.rows[rows] for model in models]
    scores = np.exp([z @ model.coefficients for z, model in zip(centred, models, strict=True)])

    values = np.zeros((len(rows), len(times)))
    by_jump = np.zeros((len(models), len(times), jumps.shape[1]))
    by_log_score = np.zeros((len(models), len(rows), len(times)))
    _augment(
        scores,
        weights[rows],
        jumps,
        dropouts.searchsorted(censoring.time[rows], "right"),
        censoring.model.ends[rows] & (censoring.time[rows] <= times[-1]),
        events.searchsorted(dropouts),
        dropouts.searchsorted(events, "right"),
        events.searchsorted(times, "right"),
        dropouts.searchsorted(times, "right"),
        product_limit,
        values,
        by_jump,
        by_log_score,
    )
    if not np.isfinite(values).all():
        raise no_chance_of_follow_up(product_limit)
    terms, derivatives = np.zeros((len(weights), len(times))), []
    terms[rows] = values
    for k, own in enumerate(used):
        in_model = np.zeros((len(own), len(times)))
        in_model[own] = by_jump[k].T[places[k]]
        derivatives.append(
            Derivatives(by_jump=in_model, by_coefficient=centred[k].T @ by_log_score[k])
        )
    return terms, derivatives


@kernel
def _augment(
    scores: Floats,
    weights: Floats,
    jumps: Floats,
    exposed: Integers,
    censored: Booleans,
    events_before: Integers,
    dropouts_before: Integers,
    events_by: Integers,
    dropouts_by: Integers,
    product_limit: bool,
    values: Floats,
    by_jump: Floats,
    by_log_score: Floats,
) -> None:
    """Fill in the last three, one subject at a time. The last of the models is censoring's.

    A subject is `exposed` to so many times of dropout, and may be `censored` at the last of them.
    The next four count the times of events before each dropout, of dropouts before each event,
    and of both by each time asked for. Element j of a path is its value after j steps.
    """
    causes, steps, times = len(scores) - 1, len(dropouts_before), len(events_by)
    work = np.zeros((6, jumps.shape[1] + 1))
    free, risk, k_path, l_path, level, slope = work[0], work[1], work[2], work[3], work[4], work[5]
    final, term, none, reach = np.empty(times), np.empty(times), np.zeros(times), dropouts_by.copy()
    for i in range(len(weights)):
        _risk_path(scores[:causes, i], jumps, steps, product_limit, free, risk)
        uncensored, score = 1.0, scores[causes, i]
        for c in range(exposed[i]):
            now, hazard = events_before[c], score * jumps[causes, c]
            inverse = 1 / (free[now] * uncensored) if free[now] > _GONE else 0.0
            martingale = (1.0 if censored[i] and c == exposed[i] - 1 else 0.0) - hazard
            k_path[c + 1] = k_path[c] + inverse * martingale
            l_path[c + 1] = l_path[c] + inverse * martingale * risk[now]
            level[c], slope[c] = l_path[c + 1] + inverse * risk[now], k_path[c + 1] + inverse
            uncensored *= max(1 - hazard, 0.0) if product_limit else math.exp(-hazard)
        for t in range(times):
            reach[t], final[t] = min(exposed[i], dropouts_by[t]), risk[events_by[t]]
            term[t] = final[t] * k_path[reach[t]] - l_path[reach[t]]
            values[i, t] = weights[i] * term[t]
        _add_derivatives(
            weights[i] * score,
            level,
            slope,
            final,
            term,
            reach,
            jumps[causes],
            by_jump[causes],
            by_log_score[causes, i],
        )

        for u in range(steps):
            slope[u] = k_path[min(exposed[i], dropouts_before[u])]
        for k in range(causes):
            for u in range(steps):
                q = 1.0 if causes == 1 else risk[u + 1] + (free[u] if k == 0 else 0.0)
                level[u] = slope[u] * q
            _add_derivatives(
                weights[i] * scores[k, i],
                level,
                slope,
                final,
                none,
                events_by,
                jumps[k],
                by_jump[k],
                by_log_score[k, i],
            )


@kernel
def _risk_path(
    scores: Floats, jumps: Floats, steps: int, product_limit: bool, free: Floats, risk: Floats
) -> None:
    """One subject's S and F after each of the `steps`, kept within 0 and 1."""
    surviving, failed = 1.0, 0.0
    free[0] = 1.0
    for u in range(steps):
        fall = 0.0
        for k in range(len(scores)):
            fall += scores[k] * jumps[k, u]
        failed += surviving * scores[0] * jumps[0, u]
        surviving *= max(1 - fall, 0.0) if product_limit else math.exp(-fall)
        if surviving < 1e-200:  # subnormal numbers are slow
            surviving = 0.0
        free[u + 1] = surviving
        risk[u + 1] = 1 - surviving if len(scores) == 1 else min(failed, 1.0)


@kernel
def _add_derivatives(
    factor: float,
    level: Floats,
    slope: Floats,
    risk: Floats,
    extra: Floats,
    reach: Integers,
    jumps: Floats,
    by_jump: Floats,
    by_log_score: Floats,
) -> None:
    """Add factor (level[u] - slope[u] risk[t] + extra[t]) to `by_jump[t, u]`, for u < reach[t].

    The derivative in the log risk score is the sum of these over the `jumps`.
    """
    levels = slopes = hazard = 0.0
    done = 0
    for t in range(len(reach)):
        row, final, more = by_jump[t], risk[t], extra[t]
        for u in range(reach[t]):
            row[u] += factor * (level[u] - slope[u] * final + more)
        while done < reach[t]:
            levels += level[done] * jumps[done]
            slopes += slope[done] * jumps[done]
            hazard += jumps[done]
            done += 1
        by_log_score[t] = factor * (levels - slopes * final + hazard * more)
