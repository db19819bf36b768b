"""Sets of replicates, held as runs of consecutive numbers."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

EVERY = range(1, 10**9)


def joined(runs: Iterable[range]) -> list[range]:
    """The same replicates as the fewest runs, in order."""
    result: list[range] = []
    for run in sorted(filter(None, runs), key=lambda run: run.start):
        if result and run.start <= result[-1].stop:
            result[-1] = range(result[-1].start, max(result[-1].stop, run.stop))
        else:
            result.append(run)
    return result


def runs_of(numbers: Iterable[int]) -> list[range]:
    return joined(range(number, number + 1) for number in map(int, numbers))


def gaps(wanted: range, held: Iterable[range]) -> list[range]:
    """The runs of `wanted` that none of `held` covers."""
    missing, start = [], wanted.start
    for run in sorted(held, key=lambda run: run.start):
        missing.append(range(start, min(run.start, wanted.stop)))
        start = max(start, run.stop)
    return [run for run in (*missing, range(start, wanted.stop)) if run]


def within(bounds: range, runs: Sequence[range]) -> list[range]:
    """The parts of `runs`, which are in order and apart, that lie in `bounds`."""
    parts = []
    for index in range(bisect_right(runs, bounds.start, key=lambda run: run.stop), len(runs)):
        run = runs[index]
        if run.start >= bounds.stop:
            break
        parts.append(range(max(run.start, bounds.start), min(run.stop, bounds.stop)))
    return [part for part in parts if part]
