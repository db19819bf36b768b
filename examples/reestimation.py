"""An adaptive design: the number of events is chosen again at an interim look."""

from math import ceil, sqrt
from statistics import NormalDist

from simstudy import Estimate, Sample, Undefined, survival

NORMAL = NormalDist()


def reestimate(
    data: Sample, *, most_events: int, power: float = 0.9, alpha: float = 0.025
) -> list[Estimate]:
    """A one-sided log-rank test, with more events if the first of two looks is promising.

    The look is promising if the conditional power, at the effect seen so far, is at least 0.3.
    The stages are combined with their planned weights, so the choice does not change the level.

    Args:
        most_events: the most events that the trial may wait for.
        power: the conditional power to aim for.
        alpha: the one-sided level.
    """
    first, planned = data.looks.planned_events
    early_weight, late_weight = sqrt(first / planned), sqrt(1 - first / planned)
    early_z, early_events = _z_and_events(data.looks[0])

    needed_z = (NORMAL.inv_cdf(1 - alpha) - early_weight * early_z) / late_weight
    drift = early_z / sqrt(early_events)
    final = data
    if drift > 0 and 0.3 <= NORMAL.cdf(drift * sqrt(planned - first) - needed_z) < power:
        further = ceil(((needed_z + NORMAL.inv_cdf(power)) / drift) ** 2)
        final = data.looks.cut(events=min(first + further, most_events))

    z, events = _z_and_events(final)
    if events == early_events:
        raise Undefined("no event came after the interim look")
    late_z = (z * sqrt(events) - early_z * sqrt(early_events)) / sqrt(events - early_events)
    combined = early_weight * early_z + late_weight * late_z
    return [
        Estimate("test", statistic=combined, p_value=NORMAL.cdf(-combined)),
        Estimate("events", estimate=events, null_value=None),
        Estimate("duration", estimate=final.looks.times[-1], null_value=None),
    ]


def _z_and_events(sample: Sample) -> tuple[float, int]:
    return survival.logrank(sample, alternative="benefit").statistic, int(sample.event.sum())
