"""Efron's bootstrap of the arms' Kaplan-Meier quantiles, by counts on rows that are sorted once."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from simstudy.base.compiled import kernel
from simstudy.survival.nonparametric.quantiles import Flat, settle, thresholds
from simstudy.survival.nonparametric.risk import risk_table
from simstudy.survival.sample import Booleans, Floats, Integers, Sample

Counts = NDArray[np.uint8]
"""A row is drawn more than 255 times in fewer than one of 10^500 resamples."""

# Resamples advance together, to fill the vector unit, as far as their counts fit into a cache.
_NARROWEST, _WIDEST, _MOST_COUNTS = 8, 64, 32_000


def resampled_differences(
    data: Sample,
    pair: tuple[int, int],
    levels: Floats,
    flat: Flat,
    draws: int,
    rng: np.random.Generator,
) -> Floats:
    """Levels x draws: the second arm's quantile less the first's; NaN where either has none.

    The resamples depend on `rng` and the arms' sizes alone, and not on the levels.
    """
    targets, table, quantiles = thresholds(levels, flat), risk_table(data), []
    order = (-targets).argsort()
    for arm in pair:
        # With each time's events before its censorings, the product can be taken row by row.
        sizes = np.array((table.events[arm], table.censored[arm]), np.int64).T.ravel()
        cell = np.arange(len(sizes)).repeat(sizes)
        time, event = table.time[cell >> 1], (cell & 1) == 0
        times, last_time = np.full((len(targets), draws), np.nan), np.empty(draws)
        _resample(time, event, targets[order], order, rng, packing(len(time)), times, last_time)
        quantiles.append(settle(times, last_time, flat))
    return quantiles[1] - quantiles[0]


@lru_cache(maxsize=1024)
def packing(n: int) -> tuple[int, int, int]:
    """How one uniform draw gives several indices below n: its bits, their number, and n^number.

    Of the 2^bits values of a draw, 2^bits mod n^number are rejected; at most one in 16 is.
    """
    bits = min(53, 63 - n.bit_length())
    number = max(k for k in range(1, 17) if k == 1 or (n**k << 4) <= 1 << bits)
    return bits, number, n**number


@kernel
def count_resamples(
    counts: Counts, width: int, rng: np.random.Generator, packed: tuple[int, int, int]
) -> None:
    """In `width` columns, count how often each of the n rows comes in n draws with replacement.

    This is Lemire's multiply-and-reject method for an exactly uniform integer below `span`. Its
    digits in base n, which the multiplication yields one by one, are independent and uniform.
    """
    bits, number, span = packed
    n, shift = np.uint64(len(counts)), np.uint64(bits)
    scale, mask = float(1 << bits), np.uint64((1 << bits) - 1)
    rejected = np.uint64((1 << bits) % span)
    words = np.empty(((len(counts) + number - 1) // number, width), np.uint64)
    for b in range(width):
        w = 0
        while w < len(words):
            word = np.uint64(np.int64(rng.random() * scale))
            if (word * np.uint64(span)) & mask >= rejected:
                words[w, b] = word
                w += 1
    counts.fill(0)
    flat, block = counts.reshape(-1), np.uint64(counts.shape[1])
    places = np.empty((number, width), np.uint64)  # found first, since that step fills vectors
    for w in range(len(words)):
        digits = min(number, len(counts) - w * number)
        for d in range(digits):
            for b in range(width):
                word = words[w, b] * n
                places[d, b], words[w, b] = (word >> shift) * block + np.uint64(b), word & mask
        for d in range(digits):
            for b in range(width):
                flat[places[d, b]] += 1


@kernel
def _resample(
    time: Floats,
    event: Booleans,
    targets: Floats,
    rows: Integers,
    rng: np.random.Generator,
    packed: tuple[int, int, int],
    times: Floats,
    last_time: Floats,
) -> None:
    """Write to `times[rows]` when each resample's curve falls to the decreasing `targets`."""
    n = len(time)
    block = min(max(_MOST_COUNTS // n, _NARROWEST), _WIDEST)
    counts, at_risk, survival = np.empty((n, block), np.uint8), np.empty(block), np.empty(block)
    for first in range(0, len(last_time), block):
        width = min(block, len(last_time) - first)
        count_resamples(counts, width, rng, packed)
        for b in range(width):
            last = n - 1
            while counts[last, b] == 0:
                last -= 1
            last_time[first + b], at_risk[b], survival[b] = time[last], n, 1.0
        passed = 0  # the targets to which every curve has fallen
        for i in range(n):
            if not event[i]:
                for b in range(width):
                    at_risk[b] -= counts[i, b]
                continue
            for b in range(width):
                before = max(at_risk[b], 1.0)  # a curve with nobody at risk stays where it is
                survival[b] *= (before - counts[i, b]) / before
                at_risk[b] -= counts[i, b]
            for k in range(passed, len(targets)):
                row, now, target, fallen = rows[k], time[i], targets[k], 0
                for b in range(width):
                    place = np.uint64(first + b)
                    has_fallen, earlier = survival[b] <= target, times[row, place]
                    times[row, place] = now if has_fallen & np.isnan(earlier) else earlier
                    fallen += has_fallen
                passed += fallen == width
                if not fallen:
                    break
            if passed == len(targets):
                break
