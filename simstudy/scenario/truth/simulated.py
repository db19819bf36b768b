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
            by_cause = np.bincount(sample.cause, minlength=len(process.causes) + 1)[1:]
            found.append((subjects, sample.looks.times[-1], *by_cause))
    if not found:
        return {}
    subjects, time, *counts = np.mean(found, axis=0).tolist()
    events = sum(counts)
    causes = zip(process.causes, counts, strict=True) if process.competing else ()
    return {
        "expected_subjects": subjects,
        "expected_events": events,
        "censored_share": 1 - events / subjects,
        **{f"expected_events[{cause}]": count for cause, count in causes},
        "cutoff_time": time,
        "trials_simulated": len(found),
    }
