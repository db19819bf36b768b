"""Adjusted risks straight from their definitions, with a case weight for each subject.

It shares no code with the product. Its derivatives in the case weights, taken numerically, are the
influence function. Everything is a subjects x times matrix, so it suits small samples only.
"""

import numpy as np


def newton(score_and_information, size):
    beta = np.zeros(size)
    for _ in range(30):
        score, information = score_and_information(beta)
        step = np.linalg.solve(information, score)
        beta += step
        if np.abs(step).max() < 1e-13:
            break
    return beta


def probabilities(z, member, case):
    x, others = np.c_[np.ones(len(z)), z], member.shape[1] - 1

    def at(beta):
        odds = np.exp(np.c_[np.zeros(len(x)), x @ beta.reshape(others, -1).T])
        return odds / odds.sum(1, keepdims=True)

    def derivatives(beta):
        p = at(beta)[:, 1:]
        variance = p[:, :, None] * (np.eye(others) - p[:, None, :])
        information = np.einsum("i,iab,ij,ik->ajbk", case, variance, x, x)
        return ((member[:, 1:] - p).T * case @ x).ravel(), information.reshape(len(beta), -1)

    return at(newton(derivatives, others * x.shape[1]))


def cox(x, at_risk, jumps, case):
    """The function from a design to its subjects' hazards at each time, by Breslow's method."""
    counts = case @ jumps

    def derivatives(beta):
        share = at_risk * (case * np.exp(x @ beta))[:, None]
        share /= np.maximum(share.sum(0), 1e-300)
        mean = share.T @ x
        information = (x.T * (share @ counts)) @ x - (mean.T * counts) @ mean
        return (case * jumps.sum(1)) @ x - counts @ mean, information

    beta = newton(derivatives, x.shape[1])
    baseline = counts / np.maximum((case * np.exp(x @ beta)) @ at_risk, 1e-300)
    return lambda design: np.exp(design @ beta)[:, None] * baseline


def before(values):
    return np.c_[np.ones(len(values)), values[:, :-1]]


def risks(data, t, case, method, *, weighting="inverse", trim=0, over=None, normalise, limit=False):
    """Each arm's risk at t, with all the covariates in all the models."""
    z, member = np.column_stack([*data.covariates.values()]), np.eye(len(data.arms))[data.arm]
    x, grid = np.c_[member[:, 1:], z], np.unique(data.time)
    ends, at_risk, by_t = data.time[:, None] == grid, data.time[:, None] >= grid, grid <= t
    codes = range(1, len(data.causes) + 1)
    causes = [cox(x, at_risk, ends & (data.cause == k)[:, None], case) for k in codes]
    dropout = ends & (data.cause == 0)[:, None] & (grid < grid[-1])
    exposed = at_risk & ~(ends & (data.cause > 0)[:, None])
    leaving = cox(x, exposed, dropout, case)(x)

    def survive(hazard):
        return np.cumprod(np.maximum(1 - hazard, 0) if limit else np.exp(-hazard), axis=1)

    def curves(design):
        hazards = [model(design) for model in causes]
        free = survive(sum(hazards))
        risk = 1 - free if len(causes) == 1 else np.cumsum(before(free) * hazards[0], axis=1)
        return free, np.minimum(risk, 1)

    followed = np.where(at_risk, before(survive(leaving)), 1)
    outcome = (ends * by_t / followed).sum(1) * data.event
    free, risk = curves(x)
    left = (risk[:, by_t][:, -1:] - risk) / np.maximum(free, 1e-300)
    integral = (left / followed * (dropout - exposed * leaving))[:, by_t].sum(1)

    e = probabilities(z, member, case)
    kept = e.min(1) >= trim
    tilt = population = kept / ((1 / e).sum(1) if weighting == "overlap" else 1)
    if over is not None:
        tilt, population = kept * e[:, int(over)], kept * member[:, int(over)]
    found = []
    for k in range(len(data.arms)):
        fitted = curves(np.c_[np.tile(np.eye(len(data.arms))[k, 1:], (len(z), 1)), z])[1]
        fitted = fitted[:, by_t][:, -1]
        weight = case * member[:, k] * tilt / e[:, k]
        weight /= weight.sum() if normalise else case @ population
        standardised = np.average(fitted, weights=case * population)
        by_method = {
            "gformula": standardised,
            "iptw": weight @ outcome,
            "aiptw": standardised + weight @ (outcome + integral - fitted),
        }
        found.append(by_method[method])
    return np.array(found)


def influence(data, t, method, groups, **options):
    """Groups of subjects x arms, by central differences."""
    steps = 1e-5 * (np.unique(groups)[:, None] == groups)
    changes = [
        risks(data, t, 1 + step, method, **options) - risks(data, t, 1 - step, method, **options)
        for step in steps
    ]
    return np.array(changes) / 2e-5
