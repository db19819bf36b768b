"""The times over which two curves are compared, and the pairs of arms that are."""

from collections.abc import Sequence
from itertools import combinations
from typing import Literal, NamedTuple, get_args

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.adjusted.follow_up import Beyond, curve_times, ended, reach
from simstudy.survival.arms import takes_arms
from simstudy.survival.nonparametric.risk import risk_table
from simstudy.survival.sample import Floats, Integers, Sample

StopRule = Literal["at_risk", "last_event"]
PairRule = Literal["reference", "all"]
Pairs = PairRule | Sequence[tuple[int | str, int | str]]
"""Every arm against the reference, all pairs, or a list of (arm, its reference)."""
_STOP_RULES = get_args(StopRule)


class Window(NamedTuple):
    """The window's start and then the event times in it; and where its last step ends."""

    time: Floats
    stop: float


@takes_arms
def arm_pairs(data: Sample, pairs: Pairs) -> list[tuple[int, int]]:
    """The pairs of arms to compare, each as the positions (arm, reference).

    Args:
        pairs: `reference` for each arm against the first, `all`, or a list of pairs.

    Examples:
        >>> data = Sample([1, 2, 3], [1, 1, 1], ["a", "b", "c"])
        >>> arm_pairs(data, "reference"), arm_pairs(data, [("c", "b")])
        ([(1, 0), (2, 0)], [(2, 1)])
    """
    arms = range(len(data.arms))
    if pairs == "reference":
        return [(arm, 0) for arm in arms[1:]]
    if isinstance(pairs, str):
        require_choice("pairs", pairs, get_args(PairRule))
        return [(arm, reference) for reference, arm in combinations(arms, 2)]
    if not pairs or any(isinstance(pair, str) or np.shape(pair) != (2,) for pair in pairs):
        raise InputError("pairs should be 'reference', 'all' or a list of [arm, reference]")
    chosen = [(data.arm_index(arm), data.arm_index(reference)) for arm, reference in pairs]
    if len({frozenset(pair) for pair in chosen if pair[0] != pair[1]}) < len(chosen):
        raise InputError("pairs should name two different arms each, and no pair twice")
    return chosen


def pair_label(arms: tuple[str, ...], arm: int, reference: int) -> str:
    """What follows a contrast's name: nothing with two arms, else `[b]` or `[c vs b]`."""
    if reference:
        return f"[{arms[arm]} vs {arms[reference]}]"
    return f"[{arms[arm]}]" if len(arms) > 2 else ""


@takes_arms
def band_window(
    data: Sample,
    start: float = 0.0,
    stop: float | StopRule = "at_risk",
    at_risk: int = 10,
    pairs: Pairs = "reference",
    *,
    min_events: int = 1,
    beyond: Beyond = "fail",
) -> Window:
    """The window that the arms in `pairs` share.

    Args:
        start: moved up, if need be, until every arm has had `min_events` events.
        stop: `at_risk`: the last time at which every arm has `at_risk` subjects at risk.
            `last_event`: the last event in any of the arms, as in Wang and Zhang's simulation; an
            arm whose follow-up has ended keeps its last value. A number is moved down, if need
            be, to the end of the shortest follow-up.
        beyond: lets a numeric `stop` lie later: as far as the longest follow-up with `model`, and
            anywhere with `carry`.

    Returns:
        In `time`, the window's start and then the event times in it; in `stop`, its end.

    Examples:
        The later arm has its first event at 9 weeks, and five controls are at risk until 27:

        >>> window = band_window(leukaemia, at_risk=5)
        >>> window.time.tolist(), window.stop
        ([9.0, 12.0, 13.0, 18.0, 23.0, 27.0], 27.0)
    """
    arms = _compared(data, pairs)
    _check_rule(start, stop, at_risk, min_events, beyond)
    last, table = reach(data, beyond, 0.0 if isinstance(stop, str) else stop), risk_table(data)
    times, firsts = np.empty(len(table.time)), np.empty(len(arms))
    count, enough = _scan(
        table.time,
        table.events,
        table.at_risk,
        np.array(arms),
        float(at_risk),
        float(min_events),
        times,
        firsts,
    )
    for arm, first in zip(arms, firsts.tolist(), strict=True):
        if first < 0:
            if min_events == 1:
                raise Undefined(f"no events in arm '{data.arms[arm]}'")
            raise Undefined(
                f"fewer than {min_events} events in arm '{data.arms[arm]}'; lower min_events"
            )
        start = max(start, first)
    if stop == "last_event":
        end = times.item(count - 1)
    elif stop == "at_risk":
        end = enough
        if end < start:
            raise Undefined(
                f"an arm has fewer than {at_risk} at risk when the window starts; "
                f"lower at_risk{' or min_events,' * (min_events > 1)} or give stop"
            )
    else:
        end = float(min(float(stop), last[arms].min()))
    if end < start:
        raise Undefined("the window is empty: it ends before it can start")
    low, high = times[:count].searchsorted((start, end), "right").tolist()
    times[low - 1] = start
    return Window(time=times[low - 1 : high], stop=end)


def _check_rule(
    start: float, stop: float | StopRule, at_risk: int, min_events: int, beyond: Beyond
) -> None:
    if not start >= 0:
        raise InputError(f"start should be 0 or more, but is {start}")
    if isinstance(stop, str):
        require_choice("stop", stop, _STOP_RULES)
    elif not stop >= start:
        raise InputError(f"stop ({stop}) should not come before start ({start})")
    if not at_risk >= 1:
        raise InputError(f"at_risk should be 1 or more, but is {at_risk}")
    if not min_events >= 1:
        raise InputError(f"min_events should be 1 or more, but is {min_events}")
    if beyond != "fail":
        require_choice("beyond", beyond, get_args(Beyond))
        if isinstance(stop, str) or stop == np.inf:
            raise InputError("beyond needs to know how far to go, so give a time as stop")


def listed_window(
    data: Sample, times: Sequence[float], pairs: Pairs, beyond: Beyond | None
) -> Window:
    """The distinct `times` alone, which must lie within the follow-up of the arms in `pairs`."""
    arms, time = _compared(data, pairs), curve_times(data, times, extend=True)
    last, events = reach(data, beyond or "fail", time[-1]), np.bincount(data.arm, data.event)
    for arm in arms:
        if not events[arm]:
            raise Undefined(f"no events in arm '{data.arms[arm]}'")
        if time[-1] > last[arm]:
            raise Undefined(ended(data.arms[arm], beyond))
    if time[-1] < data.time[data.event].min():
        raise Undefined(
            "all `times` come before the first event; give later ones, in the data's unit"
        )
    return Window(time=time, stop=float(time[-1]))


def _compared(data: Sample, pairs: Pairs) -> list[int]:
    arms = sorted({arm for pair in arm_pairs(data, pairs) for arm in pair})
    if not arms:
        raise InputError("a difference between curves needs two arms, but there is one")
    return arms


@kernel
def _scan(
    time: Floats,
    events: Floats,
    at_risk: Floats,
    arms: Integers,
    least_at_risk: float,
    least_events: float,
    times: Floats,
    firsts: Floats,
) -> tuple[int, float]:
    """List the arms' event times, and in `firsts` when each has had `least_events`, or -1.

    Returns their number, and the last time at which every arm has `least_at_risk`, or -1.
    """
    count, enough, so_far = 0, -1.0, np.zeros(len(arms))
    for k in range(len(arms)):
        firsts[k] = -1.0
    for j in range(len(time)):
        failing, full = False, True
        for k in range(len(arms)):
            full = full and at_risk[arms[k], j] >= least_at_risk
            if events[arms[k], j] > 0:
                failing = True
                so_far[k] += events[arms[k], j]
                if firsts[k] < 0 and so_far[k] >= least_events:
                    firsts[k] = time[j]
        times[count] = time[j]
        count += failing
        enough = time[j] if full else enough
    return count, enough
