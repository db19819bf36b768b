"""Who is at risk at each event time, and the Breslow and Efron partial likelihoods over them."""

import math

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.survival.batch import Batch
from simstudy.survival.sample import Booleans, Floats, Integers

START, STOP, END, DEATHS = range(4)
"""The columns of `RiskSets.groups`."""
_NO_ROWS = np.empty(0, np.int64)
_NO_WEIGHTS = np.empty(0)
_NO_RECORD = np.empty((0, 0))
_MOST_REMOVED = 100.0
"""A risk set is summed afresh once this many times its own weight has been taken out of it."""


class RiskSets:
    """Rows sorted by stratum and time, and grouped by distinct event time within a stratum.

    Attributes:
        rows: the original position of each sorted row.
        x: the covariates less `centre[stratum]`, over `scale`, so that they lie in [-1, 1].
        groups: for each event time, its first sorted row, the row after its tied rows, the row
            after its stratum, and its number of events.
        first: with entry times, the first group in which each row is at risk; otherwise empty.
        case: the rows' case weights, which are positive; empty if there are none.
    """

    __slots__ = (
        "_leaving",
        "case",
        "centre",
        "event",
        "first",
        "groups",
        "rows",
        "scale",
        "stratum",
        "time",
        "x",
    )

    def __init__(
        self,
        x: Floats,
        time: Floats,
        event: Booleans,
        entry: Floats | None,
        strata: Integers | None,
        order: Integers | None,
        case: Floats | None = None,
    ) -> None:
        rows = time.argsort(kind="stable") if order is None else order
        if strata is None:
            self.stratum = np.zeros(len(rows), np.int64)
        else:
            rows = rows.take(strata.take(rows).argsort(kind="stable"))
            self.stratum = strata.take(rows).astype(np.int64, copy=False)
        self.rows, self.x = rows, x.take(rows, 0)
        self.time, self.event = time.take(rows), event.take(rows)
        self.case = _NO_WEIGHTS if case is None else case.take(rows)
        self.centre = np.zeros((self.stratum[-1] + 1, x.shape[1]))
        self.scale = np.zeros(x.shape[1])
        _standardise(self.x, self.stratum, self.centre, self.scale)
        groups = np.empty((len(rows), 4), np.int64)
        self.groups = groups[_group(self.time, self.event, self.stratum, groups) :]
        self.first = self._leaving = _NO_ROWS
        if entry is not None:
            self.first = self._groups_until(entry.take(rows))
            counted = np.flatnonzero(self.first < self.spans()[1])
            self._leaving = counted[self.first[counted].argsort(kind="stable")]

    def spans(self) -> tuple[Integers, Integers]:
        """For each row, the first group in which it is at risk, and the group after the last."""
        first = self.first
        if not len(first):
            first = self.stratum[self.groups[:, START]].searchsorted(self.stratum)
        return first, np.bincount(self.groups[:, START], minlength=len(self.rows)).cumsum()

    def _groups_until(self, times: Floats) -> Integers:
        """For each row, the groups in earlier strata, and in its own up to its entry in `times`."""
        starts = self.groups[:, START]
        distinct, rank = np.unique(self.time[starts], return_inverse=True)
        width = len(distinct) + 1
        wanted = self.stratum * width + distinct.searchsorted(times, "right")
        return (self.stratum[starts] * width + rank).searchsorted(wanted)

    def sweep(
        self,
        efron: bool,
        beta: Floats,
        score: Floats,
        information: Floats,
        weights: Floats = _NO_WEIGHTS,
        record: Floats = _NO_RECORD,
    ) -> float:
        """The log partial likelihood at `beta`, on the scale of `x`; fills in its derivatives.

        `weights` multiply each event time's share of the score and information. `record` receives,
        for each event time, the log of the sum of risk scores and then the weighted mean of `x`;
        and, if it is wide enough, the lower triangle of the information of this and later groups.
        """
        return _sweep(
            self.x,
            self.event,
            self.case,
            self.groups,
            self.first,
            self._leaving,
            efron,
            beta,
            score,
            information,
            weights,
            record,
        )


class BatchRiskSets:
    """The `RiskSets` of each sample of a batch, with no entry times and no weights.

    Attributes:
        scale: samples x columns.
        sizes: each sample's number of groups, which fill the end of its rows in `_groups`.
    """

    def __init__(self, x: Floats, batch: Batch, strata: Integers | None) -> None:
        rows, stratum = batch.order, np.zeros(len(x), np.int64)
        if strata is not None:
            sample = np.arange(len(batch)).repeat(np.diff(batch.starts))
            rows = rows[np.lexsort((strata[rows], sample))]
            stratum = strata[rows]
        self._x, self._event = x.take(rows, 0), batch.rows.event.take(rows)
        self._starts, self._groups = batch.starts, np.empty((len(x), 4), np.int64)
        self.scale = np.zeros((len(batch), x.shape[1]))
        time, centre = batch.rows.time.take(rows), np.empty((stratum.max() + 1, x.shape[1]))
        self.sizes = _prepare_each(
            self._starts, self._x, time, self._event, stratum, centre, self.scale, self._groups
        )

    def sweep(
        self, efron: bool, which: Integers, beta: Floats, score: Floats, information: Floats
    ) -> Floats:
        """`RiskSets.sweep` of the samples `which`. The other arrays have a row for every sample."""
        samples = self._starts, self.sizes, self._x, self._event, self._groups
        return _sweep_each(*samples, efron, which, beta, score, information)


@kernel
def _prepare_each(
    starts: Integers,
    x: Floats,
    time: Floats,
    event: Booleans,
    stratum: Integers,
    centre: Floats,
    scale: Floats,
    groups: Integers,
) -> Integers:
    sizes = np.empty(len(scale), np.int64)
    for k in range(len(scale)):
        a, b = starts[k], starts[k + 1]
        _standardise(x[a:b], stratum[a:b], centre, scale[k])
        sizes[k] = b - a - _group(time[a:b], event[a:b], stratum[a:b], groups[a:b])
    return sizes


@kernel
def _sweep_each(
    starts: Integers,
    sizes: Integers,
    x: Floats,
    event: Booleans,
    groups: Integers,
    efron: bool,
    which: Integers,
    beta: Floats,
    score: Floats,
    information: Floats,
) -> Floats:
    values, no_rows, no_weights = np.empty(len(which)), which[:0], beta[0, :0]
    for i, k in enumerate(which):
        a, b = starts[k], starts[k + 1]
        values[i] = _sweep(
            x[a:b],
            event[a:b],
            no_weights,
            groups[b - sizes[k] : b],
            no_rows,
            no_rows,
            efron,
            beta[k],
            score[k],
            information[k],
            no_weights,
            beta[:0],
        )
    return values


@kernel
def _standardise(x: Floats, stratum: Integers, centre: Floats, scale: Floats) -> None:
    n, p = x.shape
    start = 0
    for stop in range(1, n + 1):
        if stop < n and stratum[stop] == stratum[start]:
            continue
        for j in range(p):
            total = 0.0
            for i in range(start, stop):
                total += x[i, j] - x[start, j]
            mean = centre[stratum[start], j] = x[start, j] + total / (stop - start)
            for i in range(start, stop):
                x[i, j] -= mean
                if abs(x[i, j]) > scale[j]:
                    scale[j] = abs(x[i, j])
        start = stop
    for j in range(p):
        if scale[j] == 0:
            scale[j] = 1.0
        for i in range(n):
            x[i, j] /= scale[j]


@kernel
def _group(time: Floats, event: Booleans, stratum: Integers, groups: Integers) -> int:
    """Fill `groups` from its end, and return the first position used."""
    k = stop = end = len(time)
    deaths = 0
    for i in range(len(time) - 1, -1, -1):
        deaths += event[i]
        opens_stratum = i == 0 or stratum[i - 1] != stratum[i]
        if opens_stratum or time[i - 1] != time[i]:
            if deaths:
                k -= 1
                groups[k, START], groups[k, STOP] = i, stop
                groups[k, END], groups[k, DEATHS] = end, deaths
            stop, deaths = i, 0
        if opens_stratum:
            end = i
    return k


@kernel(inline="always")
def _include(x: Floats, i: int, weight: float, total: float, moments: Floats) -> float:
    """Update a weighted mean and covariance with row i; a negative weight takes the row out.

    `moments` holds the covariance's lower triangle, then the mean, then a row of scratch.
    """
    p = x.shape[1]
    if abs(weight) > 1e-290:  # anything less is nothing beside the largest, and has no inverse
        inverse = 1 / (total + weight)
        new, old = weight * inverse, total * inverse
        for a in range(p):
            gap = moments[p + 1, a] = x[i, a] - moments[p, a]
            moments[p, a] += new * gap
            for b in range(a + 1):
                moments[a, b] = old * (moments[a, b] + new * gap * moments[p + 1, b])
    return total + weight


@kernel
def _efron_terms(
    deaths: int,
    alive: float,
    dying: float,
    rest: Floats,
    tied: Floats,
    factor: float,
    score: Floats,
    information: Floats,
) -> float:
    """Pool the survivors with 1/d, 2/d, ..., d/d of the d tied events; return the sum of logs."""
    p = len(score)
    logs = shares = mixing = 0.0
    for j in range(1, deaths + 1):
        part = dying * j / deaths
        logs += math.log(alive + part)
        share = part / (alive + part)
        shares += share
        mixing += share * alive / (alive + part)
    for a in range(p):
        gap = tied[p, a] - rest[p, a]
        score[a] -= factor * shares * gap
        for b in range(a + 1):
            within = (deaths - shares) * rest[a, b] + shares * tied[a, b]
            information[a, b] += factor * (within + mixing * gap * (tied[p, b] - rest[p, b]))
    return logs


@kernel
def _sweep(  # noqa: C901 (one pass, since a call for each row would double its cost)
    x: Floats,
    event: Booleans,
    case: Floats,
    groups: Integers,
    first: Integers,
    leaving: Integers,
    efron: bool,
    beta: Floats,
    score: Floats,
    information: Floats,
    weights: Floats,
    record: Floats,
) -> float:
    """Go back in time, keeping the risk set's mean and covariance by Welford's updates.

    Risk scores are relative to the largest so far (`shift`), so that none overflows. `members`
    lists the rows that joined, of which the first `summed` are in the moments. A case weight
    multiplies its row's risk score, and each of some tied events counts with their mean weight.
    """
    n, p = x.shape
    work = np.empty((2, p + 2, p))
    moments, tied = work[0], work[1]
    eta, members = np.empty(n), np.empty(n, np.int64)
    for i in range(n):
        value = 0.0
        for a in range(p):
            value += x[i, a] * beta[a]
        eta[i] = value + math.log(case[i]) if len(case) else value
    score[:], information[:] = 0.0, 0.0
    loglik = total = removed = shift = 0.0
    size = summed = seen = 0
    end, waiting = -1, len(leaving)
    for k in range(len(groups) - 1, -1, -1):
        start, stop, deaths = groups[k, START], groups[k, STOP], groups[k, DEATHS]
        afresh = groups[k, END] != end
        if afresh:
            seen = end = groups[k, END]
            size = 0
        while waiting and first[leaving[waiting - 1]] > k:
            waiting -= 1
            if not afresh:
                weight = math.exp(eta[leaving[waiting]] - shift)
                removed += weight
                afresh = removed > _MOST_REMOVED * (total - weight)
                total = _include(x, leaving[waiting], -weight, total, moments)
        if afresh:
            listed, size, summed = size, 0, 0
            for m in range(listed):
                members[size] = members[m]
                size += first[members[m]] <= k
            moments[:] = 0.0
            total, removed, shift = 0.0, 0.0, -math.inf
        apart = efron and deaths > 1
        for i in range(start, seen):
            if not (apart and event[i]) and (len(first) == 0 or first[i] <= k):
                members[size] = i
                size += 1
        before = size
        if apart:
            for i in range(start, stop):
                if event[i]:
                    members[size] = i
                    size += 1
        seen = start
        for m in range(summed, size):
            if eta[members[m]] > shift:
                shrink = math.exp(shift - eta[members[m]])
                total, removed, shift = total * shrink, removed * shrink, eta[members[m]]
        for m in range(summed, before):
            total = _include(x, members[m], math.exp(eta[members[m]] - shift), total, moments)
        summed = size
        factor = weights[k] if len(weights) else 1.0
        mass = 0.0
        for i in range(start, stop):
            if event[i]:
                own, log_own = (case[i], math.log(case[i])) if len(case) else (1.0, 0.0)
                mass += own
                loglik += own * (eta[i] - log_own - shift)
                for a in range(p):
                    score[a] += factor * own * (x[i, a] - moments[p, a])
        if apart:
            tied[:], dying = 0.0, 0.0
            for m in range(before, size):
                dying = _include(x, members[m], math.exp(eta[members[m]] - shift), dying, tied)
            each = mass / deaths
            loglik -= each * _efron_terms(
                deaths, total, dying, moments, tied, factor * each, score, information
            )
            for m in range(before, size):
                total = _include(x, members[m], math.exp(eta[members[m]] - shift), total, moments)
        else:
            loglik -= mass * math.log(total)
            for a in range(p):
                for b in range(a + 1):
                    information[a, b] += factor * mass * moments[a, b]
        if len(record):
            record[k, 0] = shift + math.log(total)
            for a in range(p):
                record[k, a + 1] = moments[p, a]
            for a in range(record.shape[1] - p - 1):
                record[k, p + 1 + a] = information[a // p, a % p]
    for a in range(p):
        for b in range(a):
            information[b, a] = information[a, b]
    return loglik
