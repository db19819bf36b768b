"""Wild replicates: those whose estimate, SE or width lies absurdly far from the others'.

A fit that diverged without a warning is the usual cause. Such replicates stay in every figure, but
they can widen a test until it passes anything, so a check must know of them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy.measures.builtin import RATES
from simstudy.measures.montecarlo import deviations, finite
from simstudy.performance.replicates import Floats, Integers, Replicates, Target
from simstudy.performance.summary import Row, target_rows

WATCHED = ("estimate", "truth", "se", "width", "integrated_error", "integrated_width")
"""The columns that tell whether a replicate is wild."""
FEW = 30
"""More wild replicates than this are a part of the method's behaviour that a test can measure."""
WIDENING = 2.0
"""Wild replicates matter where they multiply a test's standard error by more than this."""
_LEAST_REPLICATES = 10


class _Fence(NamedTuple):
    """Where the usual values end, once a `share` is set aside at each end.

    An estimate may lie `ranges` times their range beyond them. An SE or a width may be `times`
    their largest.
    """

    share: float
    ranges: float
    times: float


# For normal estimates the first is 11.5 standard deviations out. The second, at 68, still stands
# where so many replicates diverge that they carry the first one with them.
_FENCES = (_Fence(share=0.05, ranges=3, times=5), _Fence(share=0.25, ranges=50, times=50))


class WildReplicate(NamedTuple):
    """The number that lies furthest out in a replicate, and the median of its kind."""

    replicate: int
    quantity: str
    value: float
    median: float


@dataclass(frozen=True, kw_only=True)
class Wild:
    """A target's wild replicates.

    Attributes:
        worst: the first `FEW` of the `count`, the furthest out first.
        without: the summary's rows without them, for the measures in which they matter.
    """

    count: int
    worst: list[WildReplicate]
    without: dict[str, Row]


def find_wild(method: str, target: Target, held: Replicates) -> Wild | None:
    """The target's wild replicates, if they matter in any measure."""
    excess = _excess(target)
    furthest = np.maximum.reduce(list(excess.values()))
    rows = np.flatnonzero(furthest > 1)
    if not rows.size:
        return None
    rest = target.on(np.delete(target.replicate, rows))
    whole, tame = (target_rows(method, part, held.stored) for part in (target, rest))
    without = {
        name: row
        for name, row in tame.items()
        if name in whole and name not in RATES and widens(whole[name].test_se, row.test_se)
    }
    if not without:
        return None
    worst = []
    for row in rows[np.argsort(-furthest[rows], kind="stable")[:FEW]]:
        quantity = next(name for name in excess if excess[name][row] == furthest[row])
        median = float(np.nanmedian(target[quantity]))
        number, value = int(target.replicate[row]), float(target[quantity][row])
        worst.append(WildReplicate(number, quantity, value, median))
    return Wild(count=rows.size, worst=worst, without=without)


def wild_replicates(target: Target) -> Integers:
    """The numbers of the wild replicates, whether they matter or not."""
    return target.replicate[np.maximum.reduce(list(_excess(target).values())) > 1]


def naming(numbers: list[int], count: int) -> str:
    """`2 wild replicates (17, 803)`."""
    shown = [str(number) for number in numbers[:5]] + ["..."] * (count > 5)
    return f"{count:,} wild replicate{'s' * (count > 1)} ({', '.join(shown)})"


def widens(se: float, without: float) -> bool:
    """Whether wild replicates matter in a standard error. One that overflowed to NaN is wider."""
    return np.isfinite(without) and not se <= WIDENING * without


def _excess(target: Target) -> dict[str, Floats]:
    """Each replicate's distance from the usual values, where 1 is at the nearer fence."""
    with np.errstate(all="ignore"):
        excess = {
            "estimate": _beyond(deviations(target["estimate"], target["truth"]), is_size=False),
            "se": _beyond(target["se"], is_size=True),
            "width": _beyond(target["width"], is_size=True),
            "integrated_error": _beyond(target["integrated_error"], is_size=False),
            "integrated_width": _beyond(target["integrated_width"], is_size=True),
        }
    # A wild SE makes its interval wild, and is then the one to name.
    excess["width"][excess["se"] > 1] = 0
    return excess


def _beyond(values: Floats, is_size: bool) -> Floats:
    excess = np.zeros(len(values))
    (usable,) = finite(values)
    if usable.size < _LEAST_REPLICATES:
        return excess
    ordered = np.sort(usable)
    for fence in _FENCES:
        aside = max(1, int(fence.share * usable.size))
        low, high = ordered[aside], ordered[-1 - aside]
        if is_size and high > 0:
            excess = np.fmax(excess, values / (fence.times * high))
        elif not is_size and high - low > 1e-9 * max(abs(low), abs(high)):
            outside = np.maximum(values - high, low - values)
            excess = np.fmax(excess, outside / (fence.ranges * (high - low)))
    return np.where(np.isfinite(values), excess, 0.0)
