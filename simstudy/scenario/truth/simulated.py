"""What to expect at a cut that has no formula, from trials drawn with a fixed seed."""

from contextlib import suppress

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.scenario.process import Process

_MOST_TRIALS = 1000
_MOST_SUBJECTS = 1_000_000


def mean_cut(process: Process) -> dict[str, float]:
    """The mean subjects, events and time at the last look; empty if no trial has one."""
    rng, found = np.random.default_rng(0), []
    trials = min(max(_MOST_SUBJECTS // process.n, 1), _MOST_TRIALS)
    for _ in range(trials):
        with suppress(Undefined):
            sample = process.draw(rng)
            subjects = len(sample if sample.subject is None else np.unique(sample.subject))
            found.append((subjects, sample.event.sum(), sample.looks.times[-1]))
    if not found:
        return {}
    subjects, events, time = np.mean(found, axis=0).tolist()
    return {
        "expected_subjects": subjects,
        "expected_events": events,
        "censored_share": 1 - events / subjects,
        "cutoff_time": time,
        "trials_simulated": len(found),
    }
