"""Expected windows are read off the sample by eye."""

import pytest

from simstudy import InputError, Sample, Undefined, survival

TIME = [1, 3, 5, 7, 9, 2, 4, 6, 8, 12, 14, 4.5, 20]
EVENT = [1, 1, 0, 1, 0, 1, 0, 1, 1, 1, 0, 1, 1]
THREE = Sample(TIME, EVENT, list("aaaaabbbbbbcc"))
TWO = Sample(TIME[:11], EVENT[:11], list("aaaaabbbbbb"))


@pytest.mark.parametrize(
    ("options", "times", "stop"),
    [
        ({"stop": "last_event"}, [2, 3, 6, 7, 8, 12], 12),
        ({"at_risk": 3}, [2, 3], 5),
        ({"at_risk": 2}, [2, 3, 6, 7], 7),
        ({"start": 3.5, "stop": 7.5}, [3.5, 6, 7], 7.5),
        ({"start": 3, "stop": 3}, [3], 3),
        ({"stop": 100}, [2, 3, 6, 7, 8], 9),
    ],
)
def test_rules(options, times, stop):
    window = survival.band_window(TWO, **options)
    assert (window.time.tolist(), window.stop) == (times, stop)


def test_only_the_arms_compared_count():
    every = survival.band_window(THREE, stop="last_event")
    assert (every.time[0], every.stop) == (4.5, 20)
    chosen = survival.band_window(THREE, stop="last_event", pairs=[("b", "a")])
    assert chosen.time.tolist() == [2, 3, 6, 7, 8, 12]


def test_late_entrants_are_not_yet_at_risk():
    late = Sample(TWO.time, TWO.event, TWO.arm, entry=[0, 0, 0, 0, 8] + [0] * 6)
    assert survival.band_window(late, at_risk=2).stop == 5


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({}, Undefined, "fewer than 10 at risk"),
        ({"stop": 1.5}, Undefined, "window is empty"),
        ({"start": 13, "stop": "last_event"}, Undefined, "window is empty"),
        ({"start": 5, "stop": 4}, InputError, "before start"),
        ({"stop": "last_events"}, InputError, "did you mean 'last_event'"),
        ({"stop": float("nan")}, InputError, "stop"),
        ({"at_risk": 0}, InputError, "at_risk"),
        ({"pairs": [("a", "a")]}, InputError, "two different arms"),
        ({"pairs": [("a", "b"), ("b", "a")]}, InputError, "no pair twice"),
        ({"pairs": ["a", "b"]}, InputError, "list of"),
    ],
)
def test_refusals(options, error, words):
    with pytest.raises(error, match=words):
        survival.band_window(TWO, **options)
