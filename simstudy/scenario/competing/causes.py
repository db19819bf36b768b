"""Each cause has a time of its own, independent given the arm and covariates; the first is seen."""

from collections.abc import Mapping

import numpy as np

from simstudy.scenario.hazards.events import Events
from simstudy.survival.sample import Floats, Integers

OF_INTEREST = "event"
"""The label of cause 1, whose hazards are the arms' own."""


def first_cause(
    rng: np.random.Generator,
    competing: Mapping[str, Events],
    time: Floats,
    arm: Integers,
    design: Floats,
) -> tuple[Floats, Integers]:
    """Each subject's first time and its cause, given the `time` of the event of interest."""
    cause = np.ones(len(time), np.int64)
    for code, events in enumerate(competing.values(), 2):
        own, _ = events.draw(rng, rng.standard_exponential(len(time)), arm, design)
        cause[own < time] = code
        time = np.minimum(time, own)
    return time, cause
