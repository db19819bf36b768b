"""From a cohort to the sample that an analyst has at the cut. Nothing here is random."""

import math

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.scenario.cohort import Cohort
from simstudy.scenario.observation.cut_rules import CutRule
from simstudy.survival.sample import Booleans, Floats, Integers, Sample


def cut_sample(cohort: Cohort, rule: CutRule | None, rounding: float | None) -> Sample:
    """What is known at the rule's date; with no rule, once everybody has left."""
    return _cut(cohort, rule, rounding)[0]


def cut_rows(
    cohorts: Cohort, rule: CutRule | None, rounding: float | None
) -> tuple[Sample, Integers]:
    """The same for a stack of cohorts: their samples' rows end to end, and how many each has."""
    rows, owners = _cut(cohorts, rule, rounding)
    count, n = cohorts.time.shape
    if owners is None:
        return rows, np.full(count, n)
    return rows, np.diff(owners.searchsorted(n * np.arange(count + 1)))


def _cut(
    cohort: Cohort, rule: CutRule | None, rounding: float | None
) -> tuple[Sample, Integers | None]:
    """The rows, and whose they are, counting through a stack; None if everybody has one."""
    time, ended, present = _known(cohort, rule)
    if not time.item(time.argmax()) < math.inf:
        raise Undefined("a time is infinite; add censoring, follow_up or a cutoff")
    time = rounded_up(time, rounding)
    if cohort.entry is not None:
        time = np.maximum(time, np.nextafter(cohort.entry, np.inf))
    if cohort.start is not None:
        start = np.where(cohort.start > 0, rounded_up(cohort.start, rounding), 0.0)
        return _split_at_start(cohort, start, time, ended, present)
    owners = None if present is None else present.ravel().nonzero()[0]
    column = np.ndarray.ravel if owners is None else lambda values: values.take(owners)
    cause = None if cohort.cause is None else column(cohort.cause * ended)
    sample = Sample._trusted(
        time=column(time),
        event=column(ended) if cause is None else cause == 1,
        arm=column(cohort.arm),
        arms=cohort.arms,
        covariates={name: column(values) for name, values in cohort.covariates.items()},
        levels=cohort.levels,
        entry=None if cohort.entry is None else column(cohort.entry),
        cause=cause,
        causes=cohort.causes,
        cluster=None if cohort.cluster is None else column(cohort.cluster),
    )
    return sample, owners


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
        if isinstance(cut, np.ndarray):  # one for each row of a stack
            cut = cut[..., None]
        event = cohort.ending_dates <= cut
        stay = np.minimum(stay, cut if date is None else cut - date)
        if date is not None and np.count_nonzero(date >= cut):
            present = event | (date < cut)
            if not present.any(axis=-1).all():
                raise Undefined("nobody entered before the cutoff")
    last = stay if cohort.entry is None else cohort.entry + stay
    return np.where(event, cohort.time, last), event, present


def _split_at_start(
    cohort: Cohort, start: Floats, time: Floats, ended: Booleans, present: Booleans | None
) -> tuple[Sample, Integers]:
    """A row in the reference arm until treatment starts, and one in its arm from then on."""
    time = np.maximum(time, 1e-300)
    exists = np.stack([start > 0, start < time], axis=-1)
    if present is not None:
        exists[~present] = False
    owners, treated = np.divmod(np.flatnonzero(exists), 2)
    start, time = start.take(owners), time.take(owners)
    stop = np.where(treated, time, np.minimum(start, time))
    ended = ended.take(owners) & (stop == time)
    cause = None if cohort.cause is None else cohort.cause.take(owners) * ended
    sample = Sample._trusted(
        time=stop,
        event=ended if cause is None else cause == 1,
        arm=cohort.arm.take(owners) * treated,
        arms=cohort.arms,
        covariates={name: values.take(owners) for name, values in cohort.covariates.items()},
        levels=cohort.levels,
        entry=np.where(treated, start, 0.0),
        subject=owners % cohort.time.shape[-1],
        cause=cause,
        causes=cohort.causes,
        cluster=None if cohort.cluster is None else cohort.cluster.take(owners),
    )
    return sample, owners
