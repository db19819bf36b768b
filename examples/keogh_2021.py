"""A treatment that changes at yearly visits, confounded by a marker that it affects in turn.

The design and the estimator are those of Keogh, Seaman, Gran and Vansteelandt, Biometrical Journal
2021, doi 10.1002/bimj.202000040.
"""

import numpy as np
from scipy.special import expit

from simstudy import Estimand, Estimate

VISITS = 5


def cohort(rng, n):
    """A row for each subject: the marker and the treatment at each visit, missing after death."""
    unseen = rng.normal(0, 0.1, n)
    marker, treated, time, table = np.zeros(n), np.zeros(n), np.full(n, np.inf), {}
    for k in range(VISITS):
        alive = time > k
        marker = rng.normal(0.8 * marker - treated + 0.1 * k + unseen)
        treated = rng.binomial(1, expit(-2 + 0.5 * marker + treated))
        hazard = 0.7 - 0.2 * treated + 0.05 * marker + 0.05 * unseen
        wait = rng.exponential(size=n) / np.maximum(hazard, 1e-12)
        time = np.where(alive & (wait < 1), k + wait, time)
        table[f"marker{k}"] = np.where(alive, marker, np.nan)
        table[f"treated{k}"] = np.where(alive, treated, np.nan)
    return {"time": np.minimum(time, VISITS), "event": time < VISITS, **table}


def truth(estimand):
    """Under a fixed treatment the cumulative hazard H is normal, and S = E exp(-H)."""
    if estimand.name != "survival":
        return None
    k = np.arange(VISITS)
    treated = float(estimand.arm in (1, "always"))
    exposure = np.clip(estimand.time - k, 0, 1)
    carried = np.tril(0.8 ** np.subtract.outer(k, k))  # from each visit's push to later markers
    push = 0.05 * exposure @ carried
    mean = (0.7 - 0.2 * treated) * exposure.sum() + push @ (0.1 * k - treated * (k > 0))
    variance = push @ push + (0.1 * (push.sum() + 0.05 * exposure.sum())) ** 2
    return np.exp(variance / 2 - mean)


def marginal_structural_model(data):
    """Aalen's additive model on the history of treatment, with stabilised weights."""
    table = data.frame
    marker, treated = (table.filter(like=name).to_numpy() for name in ("marker", "treated"))
    before = np.column_stack([np.zeros(len(table)), treated[:, :-1]])
    seen = ~np.isnan(treated)
    ratio = np.ones(treated.shape)
    ratio[seen] = _chance(treated[seen], before[seen])
    ratio[seen] /= _chance(treated[seen], before[seen], marker[seen])
    weights = ratio.cumprod(axis=1)

    never = always = 0.0
    results, last_first = [], np.argsort(-data.time)
    for k in range(VISITS):
        rows = last_first[seen[last_first, k]]
        x = np.column_stack([np.ones(len(rows)), treated[rows, : k + 1]])
        weighted = x * weights[rows, k, None]
        at_risk = np.cumsum(weighted[:, :, None] * x[:, None, :], axis=0)
        dies = data.event[rows] & (data.time[rows] < k + 1)
        growth = np.linalg.solve(at_risk[dies], weighted[dies, :, None]).sum(axis=(0, 2))
        never, always = never + growth[0], always + growth.sum()
        for arm, hazard in (("never", never), ("always", always)):
            estimand = Estimand("survival", arm, time=k + 1)
            results.append(Estimate(f"{arm}({k + 1})", estimate=np.exp(-hazard), estimand=estimand))
    return results


def _chance(outcome, *columns):
    """The fitted probability of each outcome, by logistic regression."""
    x = np.column_stack([np.ones(len(outcome)), *columns])
    beta = np.zeros(x.shape[1])
    for _ in range(8):
        p = expit(x @ beta)
        beta += np.linalg.solve(x.T * (p * (1 - p)) @ x, x.T @ (outcome - p))
    return expit((2 * outcome - 1) * (x @ beta))
