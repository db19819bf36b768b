"""Second implementations, by loops and subjects x times arrays, straight from the definitions."""

import numpy as np


def aalen_johansen(data, arm, times, weights):
    """One arm's risk with case weights."""
    entry = np.full(len(data), -1.0) if data.entry is None else data.entry
    free, risk, found = 1.0, 0.0, np.zeros(len(times))
    for t in np.unique(data.time[(data.arm == arm) & (data.cause > 0)]):
        at_risk = weights * (data.arm == arm) * (entry < t) * (data.time >= t)
        ending = at_risk * (data.time == t) / at_risk.sum()
        risk += free * ending[data.cause == 1].sum()
        free *= 1 - ending[data.cause > 0].sum()
        found[times >= t] = risk
    return found


def fine_gray_terms(data, x, beta, groups):
    """The information, and each row's eta + psi, by equations 7 and 8 of Fine and Gray."""
    time, cause = data.time, data.cause

    def uncensored(group, t):
        own = groups == group
        steps = np.unique(time[own & (cause == 0) & (time < t)])
        falls = [1 - np.mean(((time == u) & (cause == 0))[own & (time >= u)]) for u in steps]
        return np.prod(falls) * (t <= time[own].max())

    at_own_time = np.array([uncensored(g, t) for g, t in zip(groups, time, strict=True)])
    risk = np.exp(x @ beta)
    information, residuals, compensators = 0.0, np.zeros(x.shape), {}
    for t in np.unique(time[cause == 1]):
        now = np.array([uncensored(g, t) for g in range(groups.max() + 1)])[groups]
        weight = np.where(time >= t, 1.0, (cause > 1) * now / at_own_time)
        share, dying = weight * risk / (weight @ risk), (time == t) & (cause == 1)
        gap = x - share @ x
        information += dying.sum() * (gap.T * share) @ gap
        compensators[t] = gap * (dying.sum() * share)[:, None]
        residuals += gap * dying[:, None] - compensators[t]
    for group in np.unique(groups):
        own = groups == group
        for u in np.unique(time[own & (cause == 0)]):
            later = sum((each for t, each in compensators.items() if t >= u), 0 * x)
            at_risk, censored = own & (time >= u), own & (time == u) & (cause == 0)
            martingale = censored - at_risk * censored.sum() / at_risk.sum()
            residuals += np.outer(martingale, later[own & (time < u)].sum(axis=0) / at_risk.sum())
    return information, residuals


def event_terms(data, models, found, leverage):
    """For each cause, from the dense derivatives in `found`: each event's term in the baseline, the
    slope in the coefficients, each event's score, the inverse information, and leverage's addition
    to the score's variance.
    """
    entry = np.full(len(data), -1.0) if data.entry is None else data.entry
    for model, by_jump, by_beta in zip(models, found.by_jump, found.by_coefficient, strict=True):
        risk, inverse = np.exp(model.rows @ model.coefficients), model.covariance
        baseline, scores, theta, extra = [], [], by_beta.copy(), 0.0
        for i in np.flatnonzero(model.ends):
            stratum = data.arm == data.arm[i] if model.by_arm else True
            r = risk * stratum * (entry < data.time[i]) * (data.time >= data.time[i])
            own = (model.time == data.time[i]) & (model.stratum == data.arm[i] * model.by_arm)
            term, mean = by_jump[own][0] / r.sum(), r @ model.rows / r.sum()
            theta -= np.outer(mean, term)
            u = model.rows[i] - mean
            h, k = leverage * min(r @ r / r.sum() ** 2, 0.5), leverage * min(u @ inverse @ u, 0.5)
            baseline.append(term / np.sqrt(1 - h))
            scores.append(u / np.sqrt(1 - k))
            extra += np.outer(u, u) * k / (1 - k)
        yield np.array(baseline), theta, np.array(scores), inverse, extra
