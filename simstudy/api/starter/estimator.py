"""Your estimator: a function from one sample to some numbers."""

import math

from simstudy import Sample, Undefined


def rate_ratio(data: Sample, *, correction: float = 0.0) -> dict[str, float]:
    """The log ratio of the two arms' events per unit of time.

    `data.time`, `data.event` and `data.arm` (0 is the reference) are arrays; `data.covariates`
    maps names to arrays, and `data.frame` is a DataFrame. Add an argument `rng` for a random
    generator, or `alpha` for the study's level.

    Args:
        correction: added to each arm's count of events.
    """
    events = [data.event[data.arm == arm].sum() + correction for arm in (0, 1)]
    exposure = [data.time[data.arm == arm].sum() for arm in (0, 1)]
    if min(events) == 0:
        raise Undefined("an arm has no events")  # counted and shown, as any exception is
    # Limits and a p-value follow from these two; or return `lower`, `upper` and `p_value` too.
    return {
        "estimate": math.log((events[1] / exposure[1]) / (events[0] / exposure[0])),
        "se": math.sqrt(1 / events[0] + 1 / events[1]),
    }
