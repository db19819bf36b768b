"""Who is at risk, fails or is censored at each time: the table behind every curve and test."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.compiled import kernel
from simstudy.base.errors import InputError
from simstudy.survival.sample import Booleans, Floats, Integers, Sample
from simstudy.survival.terms.design import as_names, parse_strata, stratum_codes

_NO_TIMES, _NO_ROWS = np.empty(0), np.empty(0, np.int64)
_NO_TIMES.setflags(write=False)
_NO_ROWS.setflags(write=False)


class RiskTable(NamedTuple):
    """Read-only counts, arms x times, at each distinct time of an event or a censoring.

    The counts are floats, so that their products cannot overflow. With strata, the times increase
    within each stratum, and stratum s has the columns `bounds[s]:bounds[s + 1]`.
    """

    time: Floats
    at_risk: Floats
    events: Floats
    censored: Floats
    bounds: Integers


def risk_table(data: Sample, strata: Sequence[str] = ()) -> RiskTable:
    """The sample's risk table, worked out once. A row is at risk at t if entry < t <= time.

    Args:
        strata: covariates or transforms, each combination of whose values is counted apart.

    Examples:
        >>> table = risk_table(Sample([1, 2, 2, 3], [1, 1, 0, 1]))
        >>> table.time.tolist(), table.at_risk.tolist(), table.events.tolist()
        ([1.0, 2.0, 3.0], [[4.0, 3.0, 1.0]], [[1.0, 1.0, 1.0]])
    """
    if not strata:
        return data.shared("risk_table", _tabulate)
    names = as_names(strata)
    return data.shared(("risk_table", names), lambda _: _tabulate(data, _strata(data, names)))


def number_at_risk(data: Sample, times: ArrayLike) -> Integers:
    """How many rows are at risk at any `times`, arms x times. Entry at 0 counts from time 0.

    Examples:
        >>> number_at_risk(leukaemia, [0, 10, 20]).tolist()
        [[12, 8, 6], [11, 10, 7]]
    """
    counts = np.empty((len(data.arms), np.size(times)), np.int64)
    for arm in range(len(data.arms)):
        rows = data.arm == arm
        counts[arm] = rows.sum() - np.sort(data.time[rows]).searchsorted(times)
        if data.entry is not None:
            late = np.sort(data.entry[rows & (data.entry > 0)])
            counts[arm] -= len(late) - late.searchsorted(times)
    return counts


def stratum_sizes(data: Sample, strata: Sequence[str], arms: Sequence[int]) -> Integers:
    """How many subjects of those arms each stratum has, in the risk table's order."""
    stratum = _strata(data, as_names(strata))
    rows = np.isin(data.arm, arms)
    counted = stratum[rows]
    if data.subject is not None:
        counted = np.unique([counted, data.subject[rows]], axis=1)[0]
    return np.bincount(counted, minlength=stratum.max() + 1)


def _strata(data: Sample, names: tuple[str, ...]) -> Integers:
    values, _, aliases = data._variables
    factors = parse_strata(names, tuple(values), aliases)
    if "arm" not in values and any(factor.name == "arm" for factor in factors):
        raise InputError("the arms are compared within strata, so the arm cannot be one")
    stratum = stratum_codes(data, factors)
    stratum.setflags(write=False)
    return stratum


def _within(stratum: Integers, order: Integers) -> Integers:
    """`order`, with the rows of each stratum brought together."""
    if len(stratum):
        order = order[stratum[order].argsort(kind="stable")]
    order.setflags(write=False)
    return order


def in_order(data: Sample, order: Integers) -> tuple[Floats, Booleans, Integers]:
    """Times, events and arms in `order`. A pass over a large sample then reads memory in turn."""
    return data.time.take(order), data.event.take(order), data.arm.take(order)


def _tabulate(data: Sample, stratum: Integers = _NO_ROWS) -> RiskTable:
    order = data.order if stratum is _NO_ROWS else _within(stratum, data.order)
    entry, by_entry = _NO_TIMES, _NO_ROWS
    if data.entry is not None:
        entry, by_entry = data.entry, _within(stratum, data.entry.argsort())
    time, counts, bounds = _count(
        *in_order(data, order), len(data.arms), order, stratum, entry, by_entry, data.arm
    )
    time.setflags(write=False)
    counts.setflags(write=False)
    bounds.setflags(write=False)
    return RiskTable(
        time=time, at_risk=counts[0], events=counts[1], censored=counts[2], bounds=bounds
    )


@kernel
def _count(
    time: Floats,
    event: Booleans,
    arm: Integers,
    arms: int,
    order: Integers,
    stratum: Integers,
    entry: Floats,
    by_entry: Integers,
    arm_of_row: Integers,
) -> tuple[Floats, Floats, Integers]:
    """Times, (at risk, events, censored) x arms x times, and the strata's bounds.

    `time`, `event` and `arm` are in `order`. `stratum` and `entry` are empty where there are none.
    """
    n = len(order)
    column, bounds = np.empty(n, np.int64), np.empty(n + 1, np.int64)
    columns = strata = 0
    for i in range(n):
        opens = i == 0 or (len(stratum) > 0 and stratum[order[i]] != stratum[order[i - 1]])
        if opens:
            bounds[strata] = columns
            strata += 1
        if opens or time[i] != time[i - 1]:
            columns += 1
        column[i] = columns - 1
    bounds[strata] = columns

    times, counts = np.empty(columns), np.zeros((3, arms, columns))
    for i in range(n):
        times[column[i]] = time[i]
        counts[0, arm[i], column[i]] += 1
        counts[2 - event[i], arm[i], column[i]] += 1
    # Both orders hold the same strata at the same positions. A row is taken out of the latest
    # column that is not after its entry, and so, by the sums below, out of all earlier ones.
    s, j = 0, 0
    for i in range(len(by_entry)):
        row = by_entry[i]
        if column[i] >= bounds[s + 1]:
            s += 1
            j = bounds[s]
        while times[j] <= entry[row]:
            j += 1
        if j > bounds[s]:
            counts[0, arm_of_row[row], j - 1] -= 1
    for k in range(arms):
        for s in range(strata):
            running = 0.0
            for j in range(bounds[s + 1] - 1, bounds[s] - 1, -1):
                running += counts[0, k, j]
                counts[0, k, j] = running
    return times, counts, bounds[: strata + 1]


def excess_from_ties(step: Floats, deaths: Floats | Integers) -> float:
    """The most by which ties put exp(-H) above the product of 1 - dH, where H rises by `step`s.

    A step h of d tied events adds about h^2 (1 - 1/d) / 2 to the log of the ratio of the two,
    beyond what the same events would add one at a time.
    """
    gap = np.cumsum(step**2 * (1 - 1 / deaths) / 2)
    return float((np.exp(-step.cumsum()) * -np.expm1(-gap)).max(initial=0.0))
