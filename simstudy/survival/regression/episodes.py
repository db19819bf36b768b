"""Follow-up cut into periods, so that an effect can change from one to the next."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simstudy.base.errors import InputError
from simstudy.survival.sample import Booleans, Floats, Integers


class Episodes(NamedTuple):
    """One row for each original row (`rows`) and each period (`period`) in which it is at risk.

    Fit them with `entry` and `strata` as they are here: each period is a stratum of its own, which
    leaves the partial likelihood unchanged and needs no entry times at the cuts.
    """

    rows: Integers
    period: Integers
    time: Floats
    event: Booleans
    entry: Floats | None
    strata: Integers


def split_episodes(
    time: Floats,
    event: Booleans,
    cuts: Sequence[float] | Floats,
    entry: Floats | None = None,
    strata: Integers | None = None,
) -> Episodes:
    """Split rows into the periods [0, c1], (c1, c2], ..., (ck, infinity)."""
    check_cuts(cuts)
    edges = np.array([*cuts, np.inf], float)
    last = edges.searchsorted(time)
    counts = last + 1 if entry is None else last + 1 - edges.searchsorted(entry, "right")
    rows = np.arange(len(time)).repeat(counts)
    to_go = counts.cumsum()[rows] - 1 - np.arange(len(rows))
    period = last[rows] - to_go
    return Episodes(
        rows=rows,
        period=period,
        time=np.minimum(time[rows], edges[period]),
        event=event[rows] & (to_go == 0),
        entry=None if entry is None else entry[rows],
        strata=period if strata is None else strata[rows] * len(edges) + period,
    )


def check_cuts(cuts: Sequence[float] | Floats) -> None:
    """Refuse cut points that are not finite, increasing times."""
    if not all(0 <= cut < following for cut, following in pairwise([*cuts, np.inf])):
        raise InputError(f"cut points should be increasing times, not {', '.join(map(str, cuts))}")


def period_labels(cuts: Sequence[float]) -> list[str]:
    """`(0,1.5]`, `(1.5,inf)` and so on."""
    edges = ["0", *(f"{cut:.12g}" for cut in cuts)]
    return [f"({a},{b}]" for a, b in pairwise(edges)] + [f"({edges[-1]},inf)"]
