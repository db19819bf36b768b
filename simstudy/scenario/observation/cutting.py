"""From a cohort to the sample that an analyst has at the cut. Nothing here is random."""

import math

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.scenario.cohort import Cohort
from simstudy.scenario.observation.cut_rules import CutRule
from simstudy.survival.sample import Booleans, Floats, Sample


def cut_sample(cohort: Cohort, rule: CutRule | None, rounding: float | None) -> Sample:
    """What is known at the rule's date; with no rule, once everybody has left."""
    time, ended, present = _known(cohort, rule)
    if not time[time.argmax()] < math.inf:
        raise Undefined("a time is infinite; add censoring, follow_up or a cutoff")
    time = rounded_up(time, rounding)
    if cohort.entry is not None:
        time = np.maximum(time, np.nextafter(cohort.entry, np.inf))
    if cohort.start is not None:
        start = np.where(cohort.start > 0, rounded_up(cohort.start, rounding), 0.0)
        return _split_at_start(cohort, start, time, ended, present)
    cause = None if cohort.cause is None else cohort.cause * ended
    sample = Sample._trusted(
        time=time,
        event=ended if cause is None else cause == 1,
        arm=cohort.arm,
        arms=cohort.arms,
        covariates=cohort.covariates,
        levels=cohort.levels,
        entry=cohort.entry,
        cause=cause,
        causes=cohort.causes,
        cluster=cohort.cluster,
    )
    return sample if present is None else sample.take(present)


def rounded_up(time: Floats, rounding: float | None) -> Floats:
    """Up to the next multiple of `rounding`, written as the user would: 0.3, not 3 x 0.1."""
    if rounding is None:
        return time
    steps = np.maximum(np.ceil(time / rounding - 1e-9), 1.0)
    return np.round(steps * rounding, 11 - math.floor(math.log10(rounding)))


def _known(cohort: Cohort, rule: CutRule | None) -> tuple[Floats, Booleans, Booleans | None]:
    """Each subject's last time, whether any cause ends it, and who has joined (None: all)."""
    stay, date, present = cohort.stay, cohort.date, None
    if rule is None:
        event = cohort.duration <= stay
    else:
        cut = rule.date(cohort)
        event = cohort.ending_dates <= cut
        stay = np.minimum(stay, cut if date is None else cut - date)
        if date is not None and cut <= date[date.argmax()]:
            present = event | (date < cut)
            if not present.any():
                raise Undefined("nobody entered before the cutoff")
    last = stay if cohort.entry is None else cohort.entry + stay
    return np.where(event, cohort.time, last), event, present


def _split_at_start(
    cohort: Cohort, start: Floats, time: Floats, ended: Booleans, present: Booleans | None
) -> Sample:
    """A row in the reference arm until treatment starts, and one in its arm from then on."""
    time = np.maximum(time, 1e-300)
    exists = np.column_stack([start > 0, start < time])
    if present is not None:
        exists[~present] = False
    subject, treated = np.divmod(np.flatnonzero(exists), 2)
    start, time = start[subject], time[subject]
    stop = np.where(treated, time, np.minimum(start, time))
    ended = ended[subject] & (stop == time)
    cause = None if cohort.cause is None else cohort.cause[subject] * ended
    return Sample._trusted(
        time=stop,
        event=ended if cause is None else cause == 1,
        arm=cohort.arm[subject] * treated,
        arms=cohort.arms,
        covariates={name: values[subject] for name, values in cohort.covariates.items()},
        levels=cohort.levels,
        entry=np.where(treated, start, 0.0),
        subject=subject,
        cause=cause,
        causes=cohort.causes,
        cluster=None if cohort.cluster is None else cohort.cluster[subject],
    )
