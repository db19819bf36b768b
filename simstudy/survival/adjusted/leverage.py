"""The leverage correction: each event's residual is scaled up by what the fit has absorbed of it.

An event helps to estimate the hazard and the coefficients from which its own residual is measured,
so residuals are too small, and most so in small risk sets. As in the HC2 variance of a linear
model, each is divided by sqrt(1 - h):

- in the baseline hazard, h = sum(r^2) / sum(r)^2 over the risk scores r of the event's risk set,
  which is one over the effective number at risk;
- in the score, h = u'Vu, for the event's Schoenfeld residual u and the inverse information V.

The coefficients' covariance gains what this adds to the score's: V + V sum(uu' h / (1 - h)) V.
"""

from typing import Literal

import numpy as np

from simstudy.survival.adjusted.events import Events
from simstudy.survival.regression.partial import PartialFit
from simstudy.survival.regression.risk_sets import DEATHS, START
from simstudy.survival.sample import Floats

Correction = Literal["none", "leverage"]

MOST_LEVERAGE = 0.5
"""The last subject at risk has a leverage of 1, which would make the variance infinite."""


def corrected(fit: PartialFit, effects: Floats, events: Events) -> tuple[Floats, Events]:
    """The `effects` and `events` of `event_terms`, corrected for leverage.

    Both are returned for combinations of the coefficients whose corrected errors are again
    independent and of variance 1, so that whatever uses them need not know of the correction.
    """
    in_hazard = np.minimum(_hazard_leverage(fit), MOST_LEVERAGE)
    in_score = np.minimum((events.score**2).sum(axis=1), MOST_LEVERAGE)
    score = events.score / np.sqrt(1 - in_score)[:, None]
    root = np.linalg.cholesky(np.eye(score.shape[1]) + (score.T * in_score) @ score)
    return np.hstack((effects[:, :1], effects[:, 1:] @ root)), events._replace(
        error=events.jump / np.sqrt(1 - in_hazard),
        mean=events.mean @ root,
        score=score @ np.linalg.inv(root).T,
    )


def _hazard_leverage(fit: PartialFit) -> Floats:
    """sum(r^2) / sum(r)^2 for each event, in order of time. Twice the coefficients give r^2."""
    sets, p = fit.risk_sets, len(fit.coefficients)
    once, twice = np.empty((2, len(sets.groups), p + 1))
    beta, score, information = fit.coefficients * sets.scale, np.empty(p), np.empty((p, p))
    sets.sweep(False, beta, score, information, record=once)
    sets.sweep(False, 2 * beta, score, information, record=twice)
    order = sets.time.take(sets.groups[:, START]).argsort(kind="stable")
    leverage: Floats = np.exp(twice[:, 0] - 2 * once[:, 0])[order]
    return leverage.repeat(sets.groups[order, DEATHS])
