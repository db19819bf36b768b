"""What a test allows one to conclude. A test that could not have failed is no agreement."""

from math import inf, isfinite, nan, sqrt
from typing import Literal, NamedTuple

from simstudy.measures.builtin import measure_named
from simstudy.measures.measure import Spread
from simstudy.performance.significance import Finding, Reference, assess
from simstudy.performance.summary import Row
from simstudy.performance.wild import FEW, Wild, naming

MORE = "more replicates are needed"
_ABSURD_FOR_A_RATE = 0.5
_ABSURD_FACTOR = 3.0
_ABSURD_DEVIATIONS = 2.0


class Conclusion(NamedTuple):
    """A test's finding, what follows from it, and why."""

    finding: Finding
    answer: Literal["agrees", "differs", "inconclusive"]
    reason: str = ""


def conclude(
    row: Row, reference: Reference, level: float, wild: Wild | None, demand: float | None = None
) -> Conclusion:
    """Test a row of the summary against a reference.

    `demand` is a difference that the test must be able to detect. One who states it has said what
    is good enough, so it takes the place of our own idea of what is absurd.
    """
    finding = assess(row.measure, row.figure, reference, level)
    tame = without_wild(row, wild)
    is_sharp = _is_well_inside(row, reference, finding) or finding.detectable <= (demand or -inf)
    if wild and tame is not row and wild.count <= FEW:
        rest = assess(row.measure, tame.figure, reference, level)
        who = naming([one.replicate for one in wild.worst], wild.count)
        is_pushed_further = (row.value - tame.value) * rest.z > 0
        if rest.differs and (is_pushed_further or (finding.differs and finding.z * rest.z > 0)):
            reason = f"{_side(rest)}, and is {tame.value:.4g} even without {who}"
            return Conclusion(finding, "differs", reason)
        if finding.differs or rest.differs or not is_sharp:
            reason = f"decided by {who}; the other replicates give {tame.value:.4g}"
            return Conclusion(finding, "inconclusive", reason)
    if finding.differs:
        return Conclusion(finding, "differs", _side(finding))
    if not isfinite(finding.detectable):
        return Conclusion(finding, "inconclusive", f"no result could have failed; {MORE}")
    if demand is not None and finding.detectable > demand:
        reason = f"a difference of {demand:g} could be missed; {MORE}"
        return Conclusion(finding, "inconclusive", reason)
    if not is_sharp and finding.detectable - reference.rounding > _limit(tame, reference):
        return Conclusion(finding, "inconclusive", too_blunt(finding))
    return Conclusion(finding, "agrees")


def too_blunt(finding: Finding) -> str:
    if not isfinite(finding.detectable):
        return f"no result could have failed; {MORE}"
    return (
        f"a difference of {finding.detectable:.2g}, absurd on this scale, could be missed; {MORE}"
    )


def absurd_difference(measure: str, value: float, deviation: float) -> float:
    """The difference from `value` that any test worth the name would find.

    For a rate it is a half, and for a magnitude a tripling. For any other measure it is twice the
    standard `deviation` of one replicate.
    """
    entry = measure_named(measure)
    if entry.is_rate:
        return _ABSURD_FOR_A_RATE
    if entry.magnitude:
        factor = _ABSURD_FACTOR ** (2 if entry.magnitude.is_square else 1)
        limit = (value + entry.magnitude.offset) * (factor - 1)
    else:
        limit = _ABSURD_DEVIATIONS * deviation
    return limit if limit > 0 else inf


def without_wild(row: Row, wild: Wild | None) -> Row:
    """The row without the wild replicates; the same row if they do not matter in it."""
    return wild.without.get(row.measure, row) if wild else row


def error_of_theirs(value: float, replicates: int, ours: Row, their_spread: float = 1.0) -> float:
    """The MCSE of a value that was published with its number of replicates alone.

    That of a rate or a spread follows from the value. For a mean, one of their replicates must be
    taken to vary as one of ours, but `ours` has no wild replicates, and is scaled down if theirs
    is the smaller magnitude. `their_spread` is their empirical SE over ours, where that is known.
    """
    entry = measure_named(ours.measure)
    if entry.is_rate:
        return sqrt(value * (1 - value) / replicates)
    if isinstance(entry.test, Spread):
        size = max(value + entry.test.offset, 0)
        return size * sqrt(2 / max(replicates - 1, 1)) / abs(entry.test.power)
    ratio = their_spread if entry.judges == "estimate" else 1.0
    if entry.magnitude and ours.value + entry.magnitude.offset > 0:
        ratio = (value + entry.magnitude.offset) / (ours.value + entry.magnitude.offset)
    return min(max(ratio, 0), 1) * ours.mcse * sqrt(ours.n_used / replicates)


def _side(finding: Finding) -> str:
    return "ours is too high" if finding.z > 0 else "ours is too low"


def _is_well_inside(row: Row, reference: Reference, finding: Finding) -> bool:
    """A value far within its bounds is evidence, however blunt the test is at the bounds."""
    return min(row.value - reference.low, reference.high - row.value) > finding.detectable


def _limit(ours: Row, reference: Reference) -> float:
    """The scale is theirs where they state one, so that our own noise does not excuse itself."""
    value = max(end for end in (reference.low, reference.high) if isfinite(end))
    deviation = ours.mcse * sqrt(ours.n_used)
    if reference.se and reference.n:
        theirs = reference.se * sqrt(reference.n)
        value, deviation = min(value, ours.value), min(theirs, deviation or nan)
    return absurd_difference(ours.measure, value, deviation)
