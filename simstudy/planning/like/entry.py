"""Delayed entry: the times of entry and the subjects as they were before any were lost.

A file holds those who lived to enter, and a scenario thins its subjects in the same way. Given the
file's own covariates and entry times, it would thin them twice.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.planning.like.sections import Section, significant
from simstudy.planning.like.ties import spread_out
from simstudy.survival.sample import Floats, Sample

_PIECES = 20
_NODES = 100
_ROUNDS = 100
_ROWS = 20_000  # to which a small file is expanded, so that whole copies can stand for weights
_MOST_WEIGHT = 0.1
_UNSEEN = 0.02
_LATER_ORIGIN = (
    "time from a later origin: put it in a column, name that with --origin, and leave out the rows "
    "that end before it"
)


@dataclass(frozen=True, kw_only=True)
class Entry:
    """The key `entry`, and rows that are repeated as often as their like were lost."""

    section: Section
    population: Sample


def fit_entry(
    data: Sample, step: float | None, survival: Callable[[Floats], Floats], notes: list[str]
) -> Entry:
    """Weight subjects and entry times by one over the probability that they were seen.

    With entry independent of the subject, each set of weights follows from the other, so the two
    are computed in turn.

    Args:
        survival: from some times, each row's probability of no event by then: rows x times.
    """
    assert data.entry is not None
    nodes = np.quantile(data.entry, (np.arange(_NODES) + 0.5) / _NODES, method="inverted_cdf")
    seen = np.maximum(survival(nodes), 1e-12)
    at_nodes = np.ones(_NODES)
    for _ in range(_ROUNDS):
        of_rows = 1 / (seen @ at_nodes)
        of_rows /= of_rows.sum()
        at_nodes = 1 / (of_rows @ seen)
    if of_rows.max() > max(_MOST_WEIGHT, 5 / len(data)):
        raise Undefined(
            "so few like some subjects live to enter that one row would stand for "
            f"{of_rows.max():.0%} of the population; count {_LATER_ORIGIN}"
        )
    if (early := 1 - of_rows @ seen[:, 0]) > _UNSEEN:
        notes.append(
            f"By the fitted hazards, {early:.0%} have an event before anyone has entered. No "
            "method can see those, so curves will miss the true ones, which start at time 0. Count "
            f"{_LATER_ORIGIN}."
        )
    entry = data.entry
    if step is not None:
        entry = np.maximum(spread_out(entry, step), 0.0)
    keys = _piecewise(entry, np.interp(data.entry, nodes, at_nodes))
    size = min(10 * len(data), max(_ROWS, 2 * len(data)))
    rows = of_rows.cumsum().searchsorted((np.arange(size) + 0.5) / size)
    words = (
        "Entry is delayed, and independent of the covariates. Its times, the covariates' rows and "
        "the arms' shares are weighted to stand for those who did not live to enter, too."
    )
    return Entry(section=Section(words, {"entry": keys}), population=data.take(rows))


def _piecewise(entry: Floats, weight: Floats) -> dict[str, object]:
    """A hazard whose survival is the weighted share yet to enter, at quantiles of the times."""
    sliver = 1e-6 * entry.max()  # within which those enter who are there from time 0
    entry = np.maximum(entry, sliver)
    levels = np.append(np.arange(1, _PIECES) / _PIECES, 0.99)
    inner = np.quantile(entry, levels, method="inverted_cdf")
    ends = [0.999 * entry.min(), *([2 * sliver] if entry.min() == sliver else [])]
    breaks = np.unique(significant(np.append(ends, inner), 4))
    breaks = breaks[breaks < 0.999 * entry.max()]
    waiting = np.array([weight[entry > time].sum() for time in breaks]) / weight.sum()
    rates = -np.diff(np.log(waiting), prepend=0.0) / np.diff(breaks, prepend=0.0)
    late = entry > (last := breaks[-1] if len(breaks) else 0.0)
    final = 1 / np.average(entry[late] - last, weights=weight[late])
    stated = significant(np.append(np.maximum(rates, 0.0), final))
    return {"family": "piecewise", "breaks": breaks.tolist(), "rates": stated}
