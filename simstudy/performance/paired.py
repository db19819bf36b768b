"""One target in two runs of the same samples: what moved, and whether its performance changed."""

from dataclasses import replace
from math import ceil, inf, isfinite, log2, nan, sqrt
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import scipy

from simstudy.measures.builtin import MEASURES, RATES
from simstudy.measures.montecarlo import (
    Performance,
    deviations,
    finite,
    sd,
    unexplained,
)
from simstudy.performance.conclusion import Conclusion, absurd_difference, too_blunt
from simstudy.performance.replicates import COMPARED, FLAGS, OF_CURVES, Floats, Integers, Target
from simstudy.performance.significance import POWER, Finding, binomial_tail, deviate, t_tail
from simstudy.performance.summary import measure_target
from simstudy.performance.wild import WIDENING, naming, wild_replicates

NEGLIGIBLE = 0.1
"""A paired test finds any systematic shift, however small. Below this many MCSEs, none counts."""
_MOST_MOVES = 3


class Move(NamedTuple):
    """The number of a replicate that moved most."""

    replicate: int
    quantity: str
    baseline: float
    value: float


class Change(NamedTuple):
    """A measure in both runs, on the replicates where both have it.

    `se` is that of their difference; `up` and `down` count the replicates that changed a rate.
    """

    measure: str
    value: float
    baseline: float
    mcse: float
    n: int
    se: float
    up: int = 0
    down: int = 0

    def assess(self, level: float) -> Finding:
        """McNemar's exact test for a rate, and otherwise a t test on the replicates' influence."""
        gap = self.value - self.baseline
        if self.measure in RATES:
            tail = binomial_tail(max(self.up, self.down), self.up + self.down, 0.5)
            critical, least = -NormalDist().inv_cdf(level / 2), ceil(log2(2 / level)) / self.n
            sign = self.up - self.down
        elif self.se >= 0:
            freedom = self.n - 1 - (self.measure in ("empirical_se", "relative_se_error"))
            tail = t_tail(abs(gap), self.se, freedom)
            critical = -float(scipy.special.stdtrit(freedom, level / 2))
            least, sign = NEGLIGIBLE * self.mcse, int(np.sign(gap))
        else:
            return Finding(False, nan, nan, inf)
        counts = self.measure in RATES or abs(gap) > least
        detectable = max(least, (critical + NormalDist().inv_cdf(POWER)) * self.se)
        z = deviate(tail, 1 if sign > 0 else -1)
        return Finding(counts and 2 * tail <= level, z, min(1.0, 2 * tail), detectable)


class PairedTest(NamedTuple):
    """A measure's change on all replicates and, if some are wild in either run, on the `rest`.

    Attributes:
        unshared: the replicates that are wild in one run and not in the other.
    """

    whole: Change
    rest: Change | None
    unshared: list[int]

    def conclude(self, level: float) -> Conclusion:
        """Wild replicates can hide a change in the others, so half the level goes to those."""
        whole, rest = self.whole, self.rest or self.whole
        level = level / 2 if self.rest else level
        finding, of_rest = whole.assess(level), rest.assess(level)
        if finding.differs and whole.measure == "failure":
            reason = (
                f"{whole.up:,} lost an answer or one of its numbers, and {whole.down:,} gained one"
            )
            return Conclusion(finding, "differs", reason)
        if finding.differs:
            return Conclusion(finding, "differs")
        if of_rest.differs:
            reason = (
                f"without its wild replicates it was {rest.baseline:.4g}, and is {rest.value:.4g}"
            )
            return Conclusion(of_rest, "differs", reason)
        is_blunted = not finding.detectable <= WIDENING * max(of_rest.detectable, rest.mcse)
        if self.rest and self.unshared and is_blunted:
            reason = f"decided by {naming(self.unshared, len(self.unshared))} of one run alone"
            return Conclusion(finding, "inconclusive", reason)
        size = min(rest.value, rest.baseline)
        limit = absurd_difference(rest.measure, size, rest.mcse * sqrt(rest.n))
        if of_rest.detectable > limit or not isfinite(of_rest.detectable):
            return Conclusion(of_rest, "inconclusive", too_blunt(of_rest))
        return Conclusion(of_rest, "agrees")


def paired_tests(now: Target, before: Target, stored: Integers) -> dict[str, PairedTest]:
    """The test of each measure that both runs have."""
    wild = wild_replicates(now), wild_replicates(before)
    tame = np.setdiff1d(stored, np.union1d(*wild), assume_unique=True)
    rest = changes(now.on(tame), before.on(tame), tame) if len(tame) < len(stored) else {}
    unshared = np.setxor1d(*wild).tolist()
    return {
        name: PairedTest(change, None if name in RATES else rest.get(name), unshared)
        for name, change in changes(now, before, stored).items()
    }


def moves(
    now: Target, before: Target, stored: Integers, tolerance: float
) -> tuple[int, list[Move]]:
    """How many replicates differ by more than `tolerance`, and those that differ most.

    A move is measured in standard deviations of its quantity. A number that came or went is first.
    """
    failed = [1.0 - np.isin(stored, target.replicate) for target in (now, before)]
    size = np.where(failed[0] != failed[1], inf, 0.0)
    which, estimate = np.full(len(stored), -1), _spread_out(before, "estimate", stored)
    for position, name in enumerate(COMPARED):
        new, old = (_spread_out(target, name, stored) for target in (now, before))
        if name in OF_CURVES and np.isnan(old).all():
            continue  # the baseline is from before there was such a column, or had no `along`
        moved = ~is_same(name, new, old, estimate, tolerance)
        distance = _distance(name, new, old, sd(before["estimate"]))
        larger = moved & (distance > size * (1 + 1e-6))
        size[larger], which[larger] = distance[larger], position
    found = []
    for row in np.argsort(-size, kind="stable")[: min(_MOST_MOVES, np.count_nonzero(size))]:
        name = COMPARED[which[row]] if which[row] >= 0 else "failed"
        pair = failed if name == "failed" else [_spread_out(t, name, stored) for t in (now, before)]
        found.append(Move(int(stored[row]), name, float(pair[1][row]), float(pair[0][row])))
    return int(np.count_nonzero(size)), found


def is_same(name: str, new: Floats, old: Floats, estimate: Floats, tolerance: float) -> np.ndarray:
    """Whether each number of a column is within `tolerance`, absolute plus relative.

    A limit near 0 is a difference of larger numbers, so its estimate's size counts too.
    """
    beside = np.abs(np.nan_to_num(estimate, posinf=0, neginf=0)) * (name in ("lower", "upper"))
    return np.isclose(new, old, rtol=tolerance, atol=tolerance * (1 + beside), equal_nan=True)


def _distance(name: str, new: Floats, old: Floats, spread: float) -> Floats:
    """What follows from the estimate and its limits ranks below them, and a flag ranks last."""
    if name in FLAGS:
        return np.full(len(new), np.finfo(float).tiny)
    is_test = name in ("statistic", "p_value")
    scale = spread if spread > 0 and not is_test else sd(old[np.isfinite(old)])
    with np.errstate(all="ignore"):
        distance = np.abs(new - old) / (scale if scale > 0 else 1)
    return np.where(np.isnan(distance), inf, distance) * (1e-9 if is_test and spread > 0 else 1)


def _spread_out(target: Target, name: str, stored: Integers) -> Floats:
    values = np.full(len(stored), nan)
    values[np.searchsorted(stored, target.replicate)] = target[name]
    return values


def changes(now: Target, before: Target, stored: Integers) -> dict[str, Change]:
    """The measures that both runs have, on the replicates `stored`, which hold both targets'."""
    shared = now.on(before.replicate), before.on(now.replicate)
    both = {name: np.isfinite(shared[0][name]) & np.isfinite(shared[1][name]) for name in COMPARED}
    for name in ("lower", "upper"):  # an unbounded interval still covers
        both[name] = ~np.isnan(shared[0][name]) & ~np.isnan(shared[1][name])
    masked = [_masked(target, both) for target in shared]
    new, old = (dict(measure_target(target, stored)) for target in masked)
    found = {
        name: _change(name, new[name], old[name])
        for name in new
        if name in old and MEASURES[name].is_paired
    }
    for name, offset in (("empirical_se", 0), ("relative_se_error", 100)):
        if change := found.get(name):
            least = _pitman_morgan_se(change.value + offset, change.baseline + offset, *masked)
            found[name] = change._replace(se=max(least, change.se))

    # Losing any of its numbers counts against a replicate, so that none is dropped unnoticed.
    lost = _numbers_given(before, stored) - _numbers_given(now, stored)
    rates = [dict(measure_target(target, stored))["failure"] for target in (now, before)]
    up, down = int(np.count_nonzero(lost > 0)), int(np.count_nonzero(lost < 0))
    return found | {"failure": _change("failure", *rates)._replace(up=up, down=down)}


def _pitman_morgan_se(a: float, b: float, now: Target, before: Target) -> float:
    """The SE of a - b, two standard deviations of paired normal estimates; exact in a t test.

    With few replicates, their influence alone understates it.
    """
    new, old = finite(*(deviations(t["estimate"], t["truth"]) for t in (now, before)))
    if new.size < 3:
        return nan
    if not (sd(new) > 0 and sd(old) > 0):
        return 0.0
    return 2 * a * b / (a + b) * sqrt(unexplained(new, old) / (new.size - 2))


def _masked(target: Target, keep: dict[str, np.ndarray]) -> Target:
    return replace(target, numbers={n: np.where(keep[n], target[n], nan) for n in COMPARED})


def _numbers_given(target: Target, stored: Integers) -> Integers:
    """How many numbers each replicate gave, counting only those that the measures use."""
    given = np.isin(stored, target.replicate).astype(np.int64)
    for name in ("estimate", "se", "width", "rejected", "covered"):
        given += np.isfinite(_spread_out(target, name, stored))
    return given


def _change(measure: str, new: Performance, old: Performance) -> Change:
    gaps = new.influence - old.influence if new.n == old.n else np.array([nan])
    up, down = int(np.count_nonzero(gaps > 0)), int(np.count_nonzero(gaps < 0))
    return Change(measure, new.value, old.value, new.mcse, new.n, sd(gaps) / sqrt(new.n), up, down)
