"""The whole data-generating process, and the drawing of one sample from it.

The order of the random variates is fixed, because it decides every published digit: the event and
dropout variates, the allocation and accrual variates, the covariates, and then whichever are used
of frailty, delayed entry and the wait for treatment. The first four are drawn whether used or not,
so scenarios of one size that are given the same stream differ only where their models do.
"""

import math
from dataclasses import dataclass

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.scenario.model.allocation import Allocation
from simstudy.scenario.model.covariates import Covariates
from simstudy.scenario.model.events import Events
from simstudy.scenario.model.observation import Observation
from simstudy.survival.sample import Booleans, Floats, Integers, Sample

_NO_DESIGN = np.empty((0, 0))


@dataclass(slots=True)
class _Cohort:
    """Subjects before observation. `stay` runs from entry, and `date` is the day of entry."""

    arm: Integers
    values: dict[str, Floats]
    time: Floats
    stay: Floats | None
    date: Floats | None
    entry: Floats | None
    start: Floats | None

    def truncated(self) -> Booleans:
        return self.time <= (-math.inf if self.entry is None else self.entry)

    def columns(self) -> list[np.ndarray]:
        arrays = self.arm, self.time, self.stay, self.entry, *self.values.values()
        return [array for array in arrays if array is not None]


@dataclass(frozen=True, eq=False)
class Process:
    """Everything that decides the distribution of a sample."""

    n: int
    arms: tuple[str, ...]
    allocation: Allocation
    covariates: Covariates
    events: Events
    observation: Observation

    @np.errstate(all="ignore")
    def draw(self, rng: np.random.Generator) -> Sample:
        """One sample, or `Undefined` if the study as designed cannot be analysed this time."""
        cohort = self._recruit(rng, self.n)
        if cohort.entry is not None:
            self._replace_truncated(rng, cohort)
        time, event, present = self._observe(cohort)
        if not time[time.argmax()] < math.inf:
            raise Undefined("a time is infinite; add censoring, follow_up or a cutoff")
        if self.observation.rounding:
            time = self.observation.rounded(time)
        if cohort.entry is not None:
            time = np.maximum(time, np.nextafter(cohort.entry, np.inf))
        if cohort.start is not None:
            return self._split_at_start(cohort, cohort.start, time, event, present)
        sample = Sample._trusted(
            time, event, cohort.arm, self.arms, cohort.values, self.covariates.levels, cohort.entry
        )
        return sample if present is None else sample.take(present)

    def _recruit(self, rng: np.random.Generator, n: int, arm: Integers | None = None) -> _Cohort:
        events, seen, allocation = self.events, self.observation, self.allocation
        levels = rng.standard_exponential((2, n))
        blocked = allocation.rule == "blocks"
        uniform = rng.random(2 * n + (-n % len(allocation.pattern) if blocked else 0))
        if arm is None and allocation.rule != "propensity":
            arm = allocation.assign(uniform[n:])[:n]
        values, design = {}, _NO_DESIGN
        if self.covariates.marginals:
            values = self.covariates.draw(rng, 0 if arm is None else arm, n)
            design = self.covariates.design(values)
        if arm is None:
            arm = allocation.assign_by_propensity(uniform[n:], design)
        level = levels[0] / events.frailty.draw(rng, n) if events.frailty else levels[0]
        entry = stay = date = None
        if seen.entry:
            entry = seen.rounded(seen.entry.inverse(rng.standard_exponential(n)))
        start = self._starts(rng, arm) if events.has_starts else None
        if seen.censoring:
            stay = seen.censoring.times(levels[1], arm, design)
        if seen.accrual:
            date = seen.accrual.dates(np.sort(uniform[:n]) if blocked else uniform[:n])
        time = events.times(level, arm, design, start)
        return _Cohort(arm, values, time, stay, date, entry, start)

    def _starts(self, rng: np.random.Generator, arm: Integers) -> Floats:
        level = rng.standard_exponential(len(arm))
        start = np.zeros(len(arm))
        for index, wait in enumerate(self.events.starts):
            if wait:
                rows = arm == index
                start[rows] = wait.inverse(level[rows])
        return start

    def _replace_truncated(self, rng: np.random.Generator, cohort: _Cohort) -> None:
        """Give the place of anyone whose event came before entry to a new subject."""
        cohort.arm = cohort.arm.copy()
        empty = np.flatnonzero(cohort.truncated())
        while len(empty):
            arm = cohort.arm[empty] if self.allocation.fixes_counts else None
            others = self._recruit(rng, len(empty), arm)
            for column, new in zip(cohort.columns(), others.columns(), strict=True):
                column[empty] = new
            empty = empty[others.truncated()]

    def _observe(self, cohort: _Cohort) -> tuple[Floats, Booleans, Booleans | None]:
        """Each subject's last time, whether it is an event, and who joined before the cut."""
        seen, time, date = self.observation, cohort.time, cohort.date
        duration = time if cohort.entry is None else time - cohort.entry
        stay: Floats | float = seen.follow_up if cohort.stay is None else cohort.stay
        if cohort.stay is not None and seen.follow_up < math.inf:
            stay = np.minimum(stay, seen.follow_up)
        limited = cohort.stay is not None or seen.follow_up < math.inf
        cut, present = seen.cut_time, None
        if seen.cut_events is None and cut == math.inf:
            event = duration <= stay
        else:
            event_date = duration if date is None else date + duration
            if limited:
                event_date = np.where(duration <= stay, event_date, np.inf)
            if seen.cut_events is not None:
                cut = _date_of_event(event_date, seen.cut_events)
            event = event_date <= cut
            until_cut = cut if date is None else cut - date
            stay = np.minimum(stay, until_cut) if limited else until_cut
            if date is not None and seen.accrual and cut <= seen.accrual.times[-1]:
                present = event | (date < cut)
                if not present.any():
                    raise Undefined("nobody entered before the cutoff")
        last = stay if cohort.entry is None else cohort.entry + stay
        return np.where(event, time, last), event, present

    def _split_at_start(
        self,
        cohort: _Cohort,
        start: Floats,
        time: Floats,
        event: Booleans,
        present: Booleans | None,
    ) -> Sample:
        """A row in the reference arm until treatment starts, and one in its arm from then on."""
        start = np.where(start > 0, self.observation.rounded(start), 0.0)
        time = np.maximum(time, 1e-300)
        exists = np.column_stack([start > 0, start < time])
        if present is not None:
            exists[~present] = False
        subject, treated = np.divmod(np.flatnonzero(exists), 2)
        start, time = start[subject], time[subject]
        stop = np.where(treated, time, np.minimum(start, time))
        return Sample._trusted(
            stop,
            event[subject] & (stop == time),
            cohort.arm[subject] * treated,
            self.arms,
            {name: values[subject] for name, values in cohort.values.items()},
            self.covariates.levels,
            np.where(treated, start, 0.0),
            subject,
        )


def _date_of_event(dates: Floats, count: int) -> float:
    ordered = dates.copy()
    ordered.partition(count - 1)
    date = float(ordered[count - 1])
    if date == math.inf:
        raise Undefined(f"fewer than the {count} events of the cutoff can ever be observed")
    return date
