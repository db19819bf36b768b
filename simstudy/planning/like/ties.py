"""Tied times: the step in which they were recorded, and times that could lie behind them."""

import numpy as np

from simstudy.survival.sample import Floats, Integers, Sample

_ENOUGH = 10
_FINEST_PART = 100  # the step may be this much shorter than the least gap between two times


def recording_step(data: Sample) -> float | None:
    """The longest step of which every time is a multiple, if events are tied."""
    ended = data.time[data.cause > 0]
    if len(np.unique(ended)) == len(ended):
        return None
    times = np.union1d(data.time, [0.0] if data.entry is None else np.append(data.entry, 0.0))
    if len(times) < 2:
        return None
    for parts in range(1, _FINEST_PART + 1):
        count = np.rint(times[-1] * parts / np.diff(times).min())
        multiples = times * count / times[-1]
        if count < 1e7 and np.abs(multiples - np.rint(multiples)).max() < 1e-3:
            return float(f"{times[-1] / count:.12g}")
    return None


def unrounded(data: Sample, step: float | None) -> Sample:
    """The sample with times that are above 0, and that round up to those recorded.

    A scenario rounds up, so a model of the recorded times would be half a step late. Rows that
    end alike are spread evenly over their step, unless they are censored at the last time.
    """
    if step is None:
        positive = data.time[data.time > 0]
        return data._with(time=np.maximum(data.time, positive.min() / 2 if len(positive) else 1.0))
    recorded = np.maximum(data.time, step)
    is_cut_off = (data.cause == 0) & (recorded == recorded.max())
    spread = spread_out(recorded, step, data.cause * len(data.arms) + data.arm)
    for cause in range(1, len(data.causes) + 1):
        # Near 0 a density is seldom flat: take the power of time that the first two steps show.
        first, both = ((data.cause == cause) & (spread < k * step) for k in (1, 2))
        if first.sum() >= _ENOUGH:
            power = np.clip(np.log2(both.sum() / first.sum()), 0.3, 4)
            spread[first] = step * (spread[first] / step) ** (1 / power)
    return data._with(time=np.where(is_cut_off, recorded, spread))


def spread_out(times: Floats, step: float, group: Integers | int = 0) -> Floats:
    """Each group's tied `times` at equal distances in the step before them, in a shuffled order."""
    shuffled = np.random.default_rng(0).permutation(len(times))
    order = np.lexsort((shuffled, np.broadcast_to(group, len(times)), times))
    keys = np.column_stack([times, np.broadcast_to(group, len(times))])[order]
    _, first, tie, size = np.unique(
        keys, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    tie = tie.ravel()
    spread = np.empty(len(times))
    spread[order] = times[order] - step * (np.arange(len(times)) - first[tie] + 0.5) / size[tie]
    return spread
