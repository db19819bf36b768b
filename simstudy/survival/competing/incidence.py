"""The Aalen-Johansen estimate of each arm's risk, with its infinitesimal jackknife variance.

With n at risk, d events of any cause and martingale increments dM, a subject's influence on F(t) is

    a(t) - F(t) b(t),   a = int S(u-) dM_1 / n + F(u) dM / (n - d),   b = int dM / (n - d).

Between a subject's entries and exits, a and b are constants less the running compensators A and B,
once for each row at risk. So the influence is (a0, b0, rows at risk) . (1, -F, F B - A), and the
sum of its squares needs only the 3 x 3 sums of products of the first vector.
"""

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.compiled import kernel
from simstudy.base.errors import InputError, Undefined
from simstudy.survival.competing.counts import (
    CauseTable,
    Products,
    cause_table,
    independent_units,
    products,
)
from simstudy.survival.competing.curves import RiskCurves
from simstudy.survival.sample import Floats, Integers, Sample


def aalen_johansen(
    data: Sample, times: ArrayLike | None = None, *, cluster: bool | str = False
) -> RiskCurves:
    """Each arm's risk of the event of interest: F(t) = sum S(u-) d_1(u) / n(u), over u <= t.

    S is the Kaplan-Meier curve of all causes together (Aalen and Johansen 1978). The variance is
    that of R's `survfit`, in which a subject's rows count as one. With no delayed entry, it is
    the delta method's variance, of Greenwood's type.

    Args:
        times: left out, 0 and every time of an event of interest.
        cluster: allow for dependence within the groups of this covariate; or, if True, within the
            sample's own clusters.

    Examples:
        >>> data = Sample([1, 2, 3, 4], [1, 0, 1, 0], cause=[1, 2, 1, 0])
        >>> aalen_johansen(data, [2.5, 3]).risk.round(3).tolist()
        [[0.25, 0.5]]
    """
    time = _asked(data, times)
    units = independent_units(data, cluster)
    table = cause_table(data)
    curves = products(table.at_risk, table.events, table.competing)
    arms = len(data.arms)
    last = np.full(arms, -1.0)
    np.maximum.at(last, data.arm, data.time)
    if last.min() < 0:
        raise Undefined(f"arm '{data.arms[last.argmin()]}' has no subjects")
    passed = table.time.searchsorted(time, "right")
    return RiskCurves(
        arms=data.arms,
        time=time,
        risk=np.where(passed > 0, curves.risk[:, passed - 1], 0.0),
        covariance=_covariance(data, table, curves, passed, units),
        # Once nobody is free of events, the curve is known for ever.
        follow_up=np.where(curves.free[:, -1] > 0, last, max(table.time[-1], time[-1])),
    )


def _asked(data: Sample, times: ArrayLike | None) -> Floats:
    if times is None:
        return np.unique(np.append(data.time[data.event], 0.0))
    asked = np.unique(np.asarray(times, np.float64))
    if not (len(asked) and asked[0] >= 0 and asked[-1] < np.inf):
        raise InputError(f"times should be one or more numbers from 0 up, but are {times}")
    return asked


def _covariance(
    data: Sample, table: CauseTable, curves: Products, passed: Integers, units: Integers | None
) -> Floats:
    """Arms x arms x times, after `passed` columns of the table."""
    n, failed = np.maximum(table.at_risk, 1.0), table.events + table.competing
    in_b = np.divide(1.0, n - failed, out=np.zeros(n.shape), where=n > failed)
    in_a, own = curves.risk * in_b, curves.free_before / n
    running = np.zeros((3, len(n), n.shape[1] + 1))
    np.cumsum((own * table.events + in_a * failed) / n, axis=1, out=running[0, :, 1:])
    np.cumsum(in_b * failed / n, axis=1, out=running[1, :, 1:])
    running[2, :, 1:] = curves.risk
    a, b, risk = running

    # Each row changes its unit's (a0, b0, rows at risk) when it enters, and when it leaves.
    order = data.order
    arm, cause = data.arm[order], data.cause[order]
    leaves = table.time.searchsorted(data.time[order]) + 1
    enters = np.zeros(len(data), np.int64)
    if data.entry is not None:
        enters = table.time.searchsorted(data.entry[order], "right")
    changes = np.ones((2, len(data), 3))
    changes[0, :, 0], changes[0, :, 1] = a[arm, enters], b[arm, enters]
    ends = arm, leaves - 1
    changes[1, :, 0] = own[ends] * (cause == 1) + in_a[ends] * (cause > 0) - a[arm, leaves]
    changes[1, :, 1] = in_b[ends] * (cause > 0) - b[arm, leaves]
    changes[1, :, 2] = -1.0

    when = np.concatenate((enters, leaves))
    a, b, risk = a[:, passed], b[:, passed], risk[:, passed]
    covariance = np.zeros((len(n), len(n), len(passed)))
    _sum_products(
        when.argsort(kind="stable"),
        when,
        changes.reshape(-1, 3),
        arm,
        np.arange(len(data)) if units is None else units[order],
        1 if units is None else len(n),
        passed,
        np.stack((np.ones(a.shape), -risk, risk * b - a), axis=2),
        covariance,
    )
    # F cannot vary at 0 or 1, where the sums would leave their rounding error.
    varies = (risk > 0) & (risk < 1 - 1e-12) & (covariance.diagonal().T > 0)
    return covariance * (varies * varies[:, None])


@kernel
def _sum_products(
    order: Integers,
    when: Integers,
    changes: Floats,
    arm: Integers,
    unit: Integers,
    width: int,
    passed: Integers,
    factors: Floats,
    covariance: Floats,
) -> None:
    """Apply the `changes` in `order`, and fill in the `covariance` from the units' products.

    A unit has a state in each of `width` arms: in all, or in its own if units are single rows.
    """
    arms = len(factors)
    state, sums = np.zeros((unit.max() + 1, width, 3)), np.zeros((arms, arms, 3, 3))
    done = 0
    for t in range(len(passed)):
        while done < len(order) and when[order[done]] <= passed[t]:
            change, row = order[done], order[done] % len(arm)
            k, u = arm[row], unit[row]
            for i in range(3):
                for place in range(width):
                    other = k if width == 1 else place
                    for j in range(3):
                        sums[k, other, i, j] += changes[change, i] * state[u, place, j]
                        sums[other, k, j, i] += changes[change, i] * state[u, place, j]
                sums[k, k, i, i] += changes[change, i] ** 2
                state[u, 0 if width == 1 else k, i] += changes[change, i]
            done += 1
        for k in range(arms):
            for other in range(k if width == 1 else 0, k + 1):
                total = 0.0
                for i in range(3):
                    for j in range(3):
                        total += factors[k, t, i] * sums[k, other, i, j] * factors[other, t, j]
                covariance[k, other, t] = covariance[other, k, t] = total
