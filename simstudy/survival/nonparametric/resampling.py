"""Efron's bootstrap of one arm's Kaplan-Meier quantiles, by counts on rows that are sorted once."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from simstudy.base.compiled import kernel
from simstudy.survival.nonparametric.quantiles import Flat, settle, thresholds
from simstudy.survival.nonparametric.risk import risk_table
from simstudy.survival.sample import Floats, Sample

Counts = NDArray[np.int32]


def resampled_quantiles(
    data: Sample, arm: int, levels: Floats, flat: Flat, draws: int, rng: np.random.Generator
) -> Floats:
    """Levels x draws; NaN where a resampled curve does not fall to the level.

    The resamples depend on `rng` and the arm's size alone, and not on the levels.
    """
    table = risk_table(data)
    # With each time's events before its censorings, the product can be taken row by row.
    sizes = np.array((table.events[arm], table.censored[arm]), np.int64).T.ravel()
    cell = np.arange(len(sizes)).repeat(sizes)
    time, event = table.time[cell >> 1], (~cell & 1).astype(np.int32)
    targets = thresholds(levels, flat)
    times, last_time = np.full((len(targets), draws), np.nan), np.empty(draws)
    order = (-targets).argsort()
    _resample(time, event, targets[order], order, rng, *packing(len(time)), times, last_time)
    return settle(times, last_time, flat)


@lru_cache(maxsize=1024)
def packing(n: int) -> tuple[int, int, int]:
    """How one uniform draw gives several indices below n: its bits, their number, and n^number.

    Of the 2^bits values of a draw, 2^bits mod n^number are rejected; at most one in 16 is.
    """
    bits = min(53, 63 - n.bit_length())
    number = max(k for k in range(1, 17) if k == 1 or (n**k << 4) <= 1 << bits)
    return bits, number, n**number


@kernel(inline="always")
def count_resample(
    counts: Counts, rng: np.random.Generator, bits: int, number: int, span: int
) -> None:
    """Add to `counts` how often each of its n rows is drawn in n draws with replacement.

    This is Lemire's multiply-and-reject method for an exactly uniform integer below `span`. Its
    digits in base n, which the multiplication yields one by one, are independent and uniform.
    """
    n, shift = np.uint64(len(counts)), np.uint64(bits)
    scale, mask = float(1 << bits), np.uint64((1 << bits) - 1)
    rejected = np.uint64((1 << bits) % span)
    left = len(counts)
    while left > 0:
        word = np.uint64(np.int64(rng.random() * scale))
        if (word * np.uint64(span)) & mask >= rejected:
            for _ in range(min(number, left)):
                word *= n
                counts[word >> shift] += 1
                word &= mask
            left -= number


@kernel
def _resample(
    time: Floats,
    event: Counts,
    targets: Floats,
    rows: NDArray[np.int64],
    rng: np.random.Generator,
    bits: int,
    number: int,
    span: int,
    times: Floats,
    last_time: Floats,
) -> None:
    """Write to `times[rows]` when each resample's curve falls to the decreasing `targets`."""
    n = len(time)
    counts = np.empty(n, np.int32)
    for draw in range(len(last_time)):
        for i in range(n):
            counts[i] = 0
        count_resample(counts, rng, bits, number, span)
        last = n - 1
        while counts[last] == 0:
            last -= 1
        last_time[draw] = time[last]
        at_risk, survival, reached, target = n, 1.0, 0, targets[0]
        for i in range(last + 1):
            survival *= (at_risk - counts[i] * event[i]) / at_risk
            at_risk -= counts[i]
            if survival <= target:
                while reached < len(targets) and survival <= targets[reached]:
                    times[rows[reached], draw] = time[i]
                    reached += 1
                if reached == len(targets):
                    break
                target = targets[reached]
