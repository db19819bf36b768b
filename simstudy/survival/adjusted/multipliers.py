"""The wild bootstrap: suprema of a process in which each event has a random multiplier."""

import math
from typing import NamedTuple

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.survival.sample import Floats, Integers

# The distribution function of a Poisson variate of mean 1, as far as doubles resolve it.
_POISSON = np.cumsum([math.exp(-1) / math.factorial(count) for count in range(19)])
_POISSON[-1] = np.inf


class Shocks(NamedTuple):
    """What each event, in order of time, adds to the sources of error for a multiplier of 1.

    Attributes:
        slot: events x k, the running sums to which the event adds from its time on.
        jump: events x k, what it adds to each.
        score: events x coefficients, what it adds to their errors, which hold at all times.
        slots: the number of running sums.
    """

    time: Floats
    slot: Integers
    jump: Floats
    score: Floats
    slots: int


def block_size(events: int) -> int:
    """How many draws advance together: enough to fill the vector unit, few enough for memory."""
    return 128 if events <= 20_000 else 32


def suprema(
    rng: np.random.Generator,
    draws: int,
    poisson: bool,
    shocks: Shocks,
    times: Floats,
    loadings: Floats,
) -> Floats:
    """sup_t |loadings[c, t] . state(t)| for each contrast c and draw.

    With multipliers G, the state holds, in this order: for each slot, the sum of G x `jump` over
    its events up to t; the sum of G x `score` over all events; and, for the loadings' remaining
    columns, standard normal variates.

    Args:
        poisson: G is a Poisson variate of mean 1, less 1; otherwise it is standard normal.
    """
    largest = np.empty((len(loadings), draws))
    _simulate(
        rng,
        poisson,
        shocks.slot,
        shocks.jump,
        shocks.score,
        shocks.time.searchsorted(times, "right"),
        loadings,
        shocks.slots,
        block_size(len(shocks.time)),
        largest,
    )
    return largest


@kernel
def _simulate(
    rng: np.random.Generator,
    poisson: bool,
    slot: Integers,
    jump: Floats,
    score: Floats,
    passed: Integers,
    loadings: Floats,
    slots: int,
    block: int,
    largest: Floats,
) -> None:
    contrasts, times, columns = loadings.shape
    events, coefficients = score.shape
    multipliers, state = np.empty((events, block)), np.empty((columns, block))
    process, peak = np.empty((1, block)), np.empty((contrasts, block))
    for first in range(0, largest.shape[1], block):
        width = min(block, largest.shape[1] - first)
        state.fill(0.0)
        peak.fill(0.0)
        for e in range(events):
            _draw(rng, poisson, multipliers, e, width)
            for j in range(coefficients):
                _add(state, slots + j, score[e, j], multipliers, e, width)
        for j in range(slots + coefficients, columns):
            _draw(rng, poisson & False, state, j, width)  # a literal False would compile it again
        e = 0
        for t in range(times):
            while e < passed[t]:
                for k in range(slot.shape[1]):
                    _add(state, slot[e, k], jump[e, k], multipliers, e, width)
                e += 1
            for c in range(contrasts):
                process.fill(0.0)
                for j in range(columns):
                    if loadings[c, t, j] != 0.0:
                        _add(process, 0, loadings[c, t, j], state, j, width)
                for b in range(width):
                    size = abs(process[0, b])
                    peak[c, b] = size if size > peak[c, b] else peak[c, b]
        for c in range(contrasts):
            for b in range(width):
                largest[c, first + b] = peak[c, b]


@kernel(inline="always")
def _add(total: Floats, row: int, factor: float, terms: Floats, term: int, width: int) -> None:
    for b in range(width):
        total[row, b] += factor * terms[term, b]


@kernel
def _draw(rng: np.random.Generator, poisson: bool, out: Floats, row: int, width: int) -> None:
    if not poisson:
        for b in range(width):
            out[row, b] = rng.standard_normal()
        return
    for b in range(width):
        # Inversion. The common counts are found with no branch, which would be mispredicted.
        u = rng.random()
        count = (u >= _POISSON[0]) + (u >= _POISSON[1]) + (u >= _POISSON[2]) + (u >= _POISSON[3])
        while u >= _POISSON[count]:
            count += 1
        out[row, b] = count - 1.0
