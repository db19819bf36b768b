"""Fine and Gray's risk sets, in which a subject stays on, with a weight, after a competing event.

The weight at t of a subject whose competing event came at T is K(t) / K(T), where K is the chance
of being under observation. It is a product of a term for the time and a term for the subject, so
every sum over risk sets takes one pass backwards, for those still followed, and one pass forwards
(Kawaguchi et al. 2021, Journal of Computational and Graphical Statistics 30:685).
"""

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import Undefined
from simstudy.survival.sample import Booleans, Floats, Integers


class SubdistributionSets:
    """The rows of one stratum in order of time, and its distinct times.

    Args:
        x: the rows' covariates, scaled to about [-1, 1].
        group: codes from 0 up, of the groups that each have their own censoring distribution.

    Attributes:
        last: each row's position among the times; `first` is where it begins to be at risk.
        observed: K, times x groups.
        carried: 1 / K(T) for a row with a competing event, and otherwise 0.
    """

    def __init__(
        self, x: Floats, time: Floats, cause: Integers, entry: Floats | None, group: Integers
    ) -> None:
        opens = np.ones(len(time), np.bool_)
        np.not_equal(time[1:], time[:-1], out=opens[1:])
        self.x, self.cause, self.group = x, cause, group
        self.time, self.last = time[opens], opens.cumsum() - 1
        self.is_truncated = entry is not None
        self.first = (
            np.zeros_like(group) if entry is None else self.time.searchsorted(entry, "right")
        )
        self.event = cause == 1
        self.deaths = np.bincount(self.last, self.event).astype(np.float64)
        self._observed_x = self.event @ x
        self._groups = int(group.max()) + 1
        leaving = self._count(self.last)
        self.at_risk = self._count(self.first).cumsum(axis=0) - leaving.cumsum(axis=0) + leaving
        self.censored = self._count(self.last, cause == 0)
        self.observed = self._observed(leaving - self.censored)
        self.carried = np.zeros(len(time))
        np.divide(1.0, self.observed[self.last, group], out=self.carried, where=cause > 1)

    def _count(self, place: Integers, counted: np.ndarray | None = None) -> Floats:
        cells = len(self.time) * self._groups
        counts = np.bincount(place * self._groups + self.group, counted, cells)
        return counts.reshape(-1, self._groups).astype(np.float64)

    def _observed(self, failed: Floats) -> Floats:
        """K(t): the Kaplan-Meier curve of censoring just before t, or 0 past the group's follow-up.

        With delayed entry it is n(t) / S(t-), which is in proportion to the product of that curve
        and the distribution of entry times (Geskus 2011, Biometrics 67:39).
        """
        before = np.ones(failed.shape)
        steps = (failed if self.is_truncated else self.censored) / np.maximum(self.at_risk, 1.0)
        np.cumprod(1 - steps[:-1], axis=0, out=before[1:])
        if not self.is_truncated:
            return before * (self.at_risk > 0)
        if self.at_risk[before == 0].any():
            raise Undefined(
                "all who are at risk have an event before others enter, so the weights are not "
                "defined; start at a later time"
            )
        return np.divide(self.at_risk, before, out=np.zeros(before.shape), where=before > 0)

    def fitted(self, beta: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Each row's risk score, and at each time the step in the hazard and the mean of x.

        Then the log likelihood. Scores and steps share a factor that keeps both finite.
        """
        linear = self.x @ beta
        linear -= linear.max()
        scores = np.exp(linear)
        step, mean = np.zeros(len(self.time)), np.zeros((len(self.time), len(beta)))
        logs = _risk_set_means(
            self.x, scores, *self._weights(), self.deaths, self.is_truncated, step, mean
        )
        return scores, step, mean, float(linear @ self.event) - logs

    def add_derivatives(self, beta: Floats, score: Floats, information: Floats) -> float:
        """The log likelihood with Breslow's ties. Adds its derivatives to the two arrays."""
        scores, step, mean, value = self.fitted(beta)
        expected = scores[:, None] * self._exposure(step[:, None])
        weighted = mean.T * self.deaths
        score += self._observed_x - self.deaths @ mean
        information += (self.x * expected).T @ self.x - weighted @ mean
        return value

    def score_residuals(self, beta: Floats) -> Floats:
        """Each row's share of the score: Fine and Gray's eta + psi.

        psi is the row's influence through the censoring weights. With delayed entry, the weights
        are taken as known, as Geskus does.
        """
        scores, step, mean, _ = self.fitted(beta)
        steps = np.empty((len(step), len(beta) + 1))
        steps[:, -1] = step
        np.multiply(mean, step[:, None], out=steps[:, :-1])
        residuals = np.empty(self.x.shape)
        _own_terms(self.x, scores, self.event, self.last, mean, self._exposure(steps), residuals)
        if not self.is_truncated:
            rows = self.x, self.carried * scores, self.cause, self.last, self.group
            times = steps, self.observed, self.at_risk, self.censored
            _add_censoring_terms(*rows, *times, residuals)
        return residuals

    def _weights(self) -> tuple[Integers, Integers, Integers, Floats, Floats]:
        return self.first, self.last, self.group, self.carried, self.observed

    def _exposure(self, values: Floats) -> Floats:
        """For each row, the sum over times of its weight x `values`."""
        out = np.empty((len(self.x), values.shape[1]))
        _sum_over_times(values, *self._weights(), out)
        return out


@kernel
def _risk_set_means(
    x: Floats,
    scores: Floats,
    first: Integers,
    last: Integers,
    group: Integers,
    carried: Floats,
    observed: Floats,
    deaths: Floats,
    is_truncated: bool,
    step: Floats,
    mean: Floats,
) -> float:
    """Fill in d / S0 and S1 / S0 at the event times, from zeros; return sum d log S0."""
    n, p = x.shape
    for i in range(n):
        step[last[i]] += scores[i]
        for a in range(p):
            mean[last[i], a] += scores[i] * x[i, a]
        if is_truncated and first[i] > 0:
            step[first[i] - 1] -= scores[i]
            for a in range(p):
                mean[first[i] - 1, a] -= scores[i] * x[i, a]
    for t in range(len(step) - 2, -1, -1):
        step[t] += step[t + 1]
        for a in range(p):
            mean[t, a] += mean[t + 1, a]
    return _add_carried(x, scores, last, group, carried, observed, deaths, step, mean)


@kernel
def _add_carried(
    x: Floats,
    scores: Floats,
    last: Integers,
    group: Integers,
    carried: Floats,
    observed: Floats,
    deaths: Floats,
    step: Floats,
    mean: Floats,
) -> float:
    """Add those with an earlier competing event to S0 and S1, and take the quotients."""
    p = x.shape[1]
    pool, logs, i = np.zeros((observed.shape[1], p + 1)), 0.0, 0
    for t in range(len(step)):
        while last[i] < t:
            pool[group[i], p] += carried[i] * scores[i]
            for a in range(p):
                pool[group[i], a] += carried[i] * scores[i] * x[i, a]
            i += 1
        total, step[t] = step[t], 0.0
        if deaths[t] > 0:
            for g in range(len(pool)):
                total += observed[t, g] * pool[g, p]
                for a in range(p):
                    mean[t, a] += observed[t, g] * pool[g, a]
            step[t] = deaths[t] / total
            logs += deaths[t] * np.log(total)
        for a in range(p):
            mean[t, a] = mean[t, a] / total if deaths[t] > 0 else 0.0
    return logs


@kernel
def _sum_over_times(
    values: Floats,
    first: Integers,
    last: Integers,
    group: Integers,
    carried: Floats,
    observed: Floats,
    out: Floats,
) -> None:
    times, width = values.shape
    before, after = np.zeros((times + 1, width)), np.zeros((observed.shape[1], width))
    for t in range(times):
        for a in range(width):
            before[t + 1, a] = before[t, a] + values[t, a]
    t = times - 1
    for i in range(len(out) - 1, -1, -1):
        while t > last[i]:
            for g in range(len(after)):
                for a in range(width):
                    after[g, a] += observed[t, g] * values[t, a]
            t -= 1
        for a in range(width):
            followed = before[last[i] + 1, a] - before[first[i], a]
            out[i, a] = followed + carried[i] * after[group[i], a]


@kernel
def _own_terms(
    x: Floats,
    scores: Floats,
    event: Booleans,
    last: Integers,
    mean: Floats,
    exposure: Floats,
    residuals: Floats,
) -> None:
    """Fill in int w (x - E) dM, from each row's `exposure` to E dH and, last, to dH."""
    n, p = x.shape
    for i in range(n):
        for a in range(p):
            residuals[i, a] = scores[i] * (exposure[i, a] - x[i, a] * exposure[i, p])
            if event[i]:
                residuals[i, a] += x[i, a] - mean[last[i], a]


@kernel
def _add_censoring_terms(
    x: Floats,
    kept: Floats,
    cause: Integers,
    last: Integers,
    group: Integers,
    steps: Floats,
    observed: Floats,
    at_risk: Floats,
    censored: Floats,
    residuals: Floats,
) -> None:
    """Add int q dM / n of its group's censoring martingale to each row.

    q(u) is the sum of w r (x - E) dH, over competing events `before` u and over times from u on
    (`after`). `kept` is r / K(T) for a competing event, and `steps` are E dH and, last, dH.
    """
    times, p = len(steps), x.shape[1]
    after, q = np.zeros((times + 1, p + 1)), np.empty(p)
    for g in range(observed.shape[1]):
        for t in range(times - 1, -1, -1):
            for a in range(p + 1):
                after[t, a] = after[t + 1, a] + steps[t, a] * observed[t, g]
        before, expected, i = np.zeros(p + 1), np.zeros(p), 0
        for t in range(times):
            n = max(at_risk[t, g], 1.0)
            for a in range(p):
                q[a] = (before[a] * after[t, p] - before[p] * after[t, a]) / n
                expected[a] += q[a] * censored[t, g] / n
            while i < len(last) and last[i] == t:
                if group[i] == g:
                    before[p] += kept[i]
                    for a in range(p):
                        before[a] += kept[i] * x[i, a]
                        residuals[i, a] += q[a] * (cause[i] == 0) - expected[a]
                i += 1
