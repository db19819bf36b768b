"""The steps of the baseline hazard, and their sums over each row's time at risk."""

import math

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.survival.regression.risk_sets import DEATHS, RiskSets
from simstudy.survival.sample import Floats, Integers


class Increments:
    """The fitted risk sets, on the scale and in the order of `sets.x`.

    Under Efron's rule the j-th of d tied events (from 0) meets a risk set from which the fraction
    j / d of each tied row has gone. Under Breslow's that fraction is zero.

    Attributes:
        log_total: for each event time, the log of S0, the weighted sum of the risk scores.
        dying: the sorted rows with an event. The attributes below have one element for each.
        group: its event time.
        share: its risk score over S0.
        gone: the fraction j / d.
        step: S0 over the sum of the risk scores that it meets.
        jump: its step in the baseline hazard, times S0: `step` times the tied events' mean weight.
        mean: the weighted mean of x in the risk set that it meets.
    """

    def __init__(self, sets: RiskSets, beta: Floats, efron: bool) -> None:
        p, deaths = len(beta), sets.groups[:, DEATHS]
        record = np.empty((len(deaths), p + 1))
        sets.sweep(efron, beta, np.empty(p), np.empty((p, p)), record=record)
        self.sets, self.eta = sets, sets.x @ beta
        self.log_total = record[:, 0].copy()
        self.dying = np.flatnonzero(sets.event)
        self.group = group = np.arange(len(deaths)).repeat(deaths)
        self._opens = deaths.cumsum() - deaths
        self.share = np.exp(self.eta[self.dying] - self.log_total[group])
        self.gone = efron * (np.arange(len(group)) - self._opens[group]) / deaths[group]
        case = sets.case[self.dying] if len(sets.case) else None
        weighted = self.share if case is None else case * self.share
        self.jump = self.step = 1 / (1 - self.gone * self.per_time(weighted)[group])
        if case is not None:
            self.jump = self.step * (self.per_time(case) / deaths)[group]
        self.mean = record[group, 1:]
        if self.gone.any():
            tied = self.per_time(weighted[:, None] * sets.x[self.dying])[group]
            self.mean = (self.mean - self.gone[:, None] * tied) * self.step[:, None]

    def per_time(self, values: Floats) -> Floats:
        """Sums over the events at each event time."""
        return values if len(values) == len(self._opens) else np.add.reduceat(values, self._opens)

    def schoenfeld(self) -> Floats:
        """For each event, x less the mean of its risk set."""
        means = self.per_time(self.mean) / self.sets.groups[:, DEATHS, None]
        return self.sets.x[self.dying] - means[self.group]

    def expected(self) -> Floats:
        """For each row, its expected number of events."""
        return self._integral(self.jump[:, None])[:, 0]

    def scores(self) -> Floats:
        """For each row, the integral of x - mean over its martingale."""
        scores = self._integral(self.jump[:, None] * self.mean)
        scores -= self.expected()[:, None] * self.sets.x
        scores[self.dying] += self.schoenfeld()
        return scores

    def _integral(self, values: Floats) -> Floats:
        """For each row, the sum of `values` x its risk score / S0 over the events that it meets."""
        first, last = self.sets.spans()
        sums = np.zeros((len(first), values.shape[1]))
        add_up = _sum_spans if len(self.sets.first) else _sum_from_start
        add_up(self.eta, first, last, self.log_total, self.per_time(values).copy(), sums)
        if self.gone.any():
            absent = self.per_time(self.gone[:, None] * values)[self.group]
            sums[self.dying] -= self.share[:, None] * absent
        return sums


@kernel
def _sum_from_start(
    eta: Floats, first: Integers, last: Integers, log_total: Floats, values: Floats, sums: Floats
) -> None:
    """Running sums within each stratum, kept in `values` in units of the latest 1 / S0."""
    done = 0
    for i in range(len(eta)):
        while done < last[i]:
            if done > first[i]:
                shrink = math.exp(log_total[done] - log_total[done - 1])
                for a in range(values.shape[1]):
                    values[done, a] += shrink * values[done - 1, a]
            done += 1
        if last[i] > first[i]:
            share = math.exp(eta[i] - log_total[done - 1])
            for a in range(values.shape[1]):
                sums[i, a] = share * values[done - 1, a]


@kernel
def _sum_spans(
    eta: Floats, first: Integers, last: Integers, log_total: Floats, values: Floats, sums: Floats
) -> None:
    """Sums over spans from a binary tree, since a difference of running sums can lose all digits.

    A node holds its least log S0, and its leaves' sum in units of that 1 / S0.
    """
    size, p = values.shape
    tree = np.empty((2 * size, p + 1))
    for k in range(size):
        tree[size + k, p] = log_total[k]
        for a in range(p):
            tree[size + k, a] = values[k, a]
    for node in range(size - 1, 0, -1):
        low, high = 2 * node, 2 * node + 1
        if tree[high, p] < tree[low, p]:
            low, high = high, low
        tree[node, p] = tree[low, p]
        shrink = math.exp(tree[low, p] - tree[high, p])
        for a in range(p):
            tree[node, a] = tree[low, a] + shrink * tree[high, a]
    for i in range(len(eta)):
        left, right = first[i] + size, last[i] + size
        while left < right:
            for node, used in ((left, left & 1), (right - 1, right & 1)):
                if used:
                    share = math.exp(eta[i] - tree[node, p])
                    for a in range(p):
                        sums[i, a] += share * tree[node, a]
            left, right = (left + 1) >> 1, right >> 1
