"""The Kaplan-Meier and Nelson-Aalen curves of one arm."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.compiled import kernel
from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.arms import arm_position, takes_arms
from simstudy.survival.inference import critical_z
from simstudy.survival.nonparametric.risk import risk_table
from simstudy.survival.nonparametric.transforms import survival_limits
from simstudy.survival.sample import Floats, Integers, Sample


@dataclass(frozen=True)
class _Steps(ABC):
    """A right-continuous step function. Step 0 starts at time 0, and the others at the events.

    If there are events at time 0, step 0 has no length and the first two times are both 0.

    Attributes:
        arm: the arm's label.
        last_time: the arm's largest observed time, where its curve ends.
    """

    arm: str
    time: Floats
    at_risk: Floats
    events: Floats
    estimate: Floats
    se: Floats
    last_time: float

    @property
    def known_until(self) -> float:
        """The last time at which the curve has a value."""
        return self.last_time

    def step(self, times: ArrayLike) -> Integers:
        """The step in which each of `times` lies. Undefined after the curve's end."""
        times = np.asarray(times, np.float64)
        if not ((times >= 0) & (times <= self.known_until)).all():
            if not (times >= 0).all():
                raise InputError(f"times should be 0 or more, but are {times}")
            raise Undefined(f"follow-up in arm '{self.arm}' ends before the time asked for")
        return self.time.searchsorted(times, "right") - 1

    def at(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """The estimates and their standard errors at `times`."""
        step = self.step(times)
        return self.estimate[step], self.se[step]

    def limits(self, level: float = 0.95, transform: str | None = None) -> tuple[Floats, Floats]:
        """Pointwise lower and upper limits, one for each step."""
        return self._limits(self.estimate, self.se, level, transform)

    def interval(
        self, time: float, level: float = 0.95, transform: str | None = None
    ) -> tuple[float, float, float, float]:
        """The estimate, its standard error, and its lower and upper limits at one time."""
        estimate, se = self.at(time)
        lower, upper = self._limits(estimate, se, level, transform)
        return float(estimate), float(se), float(lower), float(upper)

    @abstractmethod
    def _limits(
        self, estimate: Floats, se: Floats, level: float, transform: Any
    ) -> tuple[Floats, Floats]: ...

    @classmethod
    def _of(cls, data: Sample, arm: int, row: int) -> Self:
        steps, last_time = data.shared(("steps", arm), lambda _: _arm_steps(data, arm))
        return cls(
            arm=data.arms[arm],
            time=steps[0],
            at_risk=steps[1],
            events=steps[2],
            estimate=steps[row],
            se=steps[row + 1],
            last_time=last_time,
        )


class KaplanMeier(_Steps):
    """S(t) = prod (1 - d / n), with Greenwood's variance S^2 sum d / (n (n - d)).

    Where S reaches 0, the variance takes its limit, 0, and the curve is known for ever after.
    Its limits take a `Transform`, by default `log-log`.
    """

    @property
    def known_until(self) -> float:
        """The last time at which the curve has a value."""
        return self.last_time if self.estimate[-1] > 0 else np.inf

    def _limits(
        self, estimate: Floats, se: Floats, level: float, transform: Any
    ) -> tuple[Floats, Floats]:
        return survival_limits(estimate, se, critical_z(level), transform or "log-log")


class NelsonAalen(_Steps):
    """H(t) = sum d / n, with the variance sum d / n^2.

    Its limits are H exp(-+ z se / H) (`log`, the default) or H -+ z se (`linear`).
    """

    def _limits(
        self, estimate: Floats, se: Floats, level: float, transform: Any
    ) -> tuple[Floats, Floats]:
        require_choice("transform", transform or "log", ("linear", "log"))
        margin = critical_z(level) * se
        if transform == "linear":
            return np.maximum(estimate - margin, 0.0), estimate + margin
        factor = np.exp(margin / np.where(estimate > 0, estimate, 1.0))
        return estimate / factor, estimate * factor


@takes_arms
def kaplan_meier(data: Sample, arm: int | str | None = None) -> KaplanMeier:
    """The product-limit curve of an arm, which a sample of one arm need not name.

    Examples:
        >>> estimate, se = kaplan_meier(leukaemia, "maintained").at([10, 20])
        >>> estimate.round(3).tolist(), se.round(3).tolist()
        ([0.909, 0.716], [0.087, 0.14])
    """
    return KaplanMeier._of(data, which_arm(data, arm), 3)


@takes_arms
def nelson_aalen(data: Sample, arm: int | str | None = None) -> NelsonAalen:
    """The cumulative hazard of an arm, which a sample of one arm need not name.

    Examples:
        >>> curve = nelson_aalen(Sample([1, 2, 3, 4], [1, 0, 1, 1]))
        >>> curve.time.tolist(), curve.estimate.tolist()
        ([0.0, 1.0, 3.0, 4.0], [0.0, 0.25, 0.75, 1.75])
    """
    return NelsonAalen._of(data, which_arm(data, arm), 5)


def which_arm(data: Sample, arm: int | str | None) -> int:
    """The position of the arm that a one-sample method is asked about."""
    if arm is None and len(data.arms) > 1:
        raise InputError(f"name one of the arms: {', '.join(data.arms)}")
    return 0 if arm is None else arm_position(data.arms, arm)


def require_contrast(arms: Sequence[str]) -> None:
    """Refuse a sample that has nothing to compare."""
    if len(arms) < 2:
        raise InputError("a comparison needs two arms or more, but the sample has one")


def arm_pair(data: Sample, reference: int | str, arm: int | str) -> tuple[int, int]:
    """The positions of the two arms of a contrast, the reference first."""
    require_contrast(data.arms)
    pair = arm_position(data.arms, reference), arm_position(data.arms, arm)
    if pair[0] == pair[1]:
        raise InputError(f"arm '{data.arms[pair[0]]}' cannot be compared with itself")
    return pair


def arm_contrasts(data: Sample) -> list[tuple[int, str]]:
    """The position of each arm but the reference, with the suffix for its targets' labels.

    The suffix is the arm's label in brackets, or nothing where there are only two arms.

    Examples:
        >>> arm_contrasts(Sample([1, 2, 3], [1, 1, 1], ["control", "high", "low"]))
        [(1, '[high]'), (2, '[low]')]
        >>> arm_contrasts(leukaemia)
        [(1, '')]
    """
    require_contrast(data.arms)
    if len(data.arms) == 2:
        return [(1, "")]
    return [(arm, f"[{label}]") for arm, label in enumerate(data.arms) if arm]


def _arm_steps(data: Sample, arm: int) -> tuple[Floats, float]:
    table = risk_table(data)
    steps, last_time = _accumulate(table.time, table.at_risk[arm], table.events[arm])
    if last_time < 0:
        raise Undefined(f"arm '{data.arms[arm]}' has no subjects")
    steps.setflags(write=False)
    return steps, last_time


@kernel
def _accumulate(time: Floats, at_risk: Floats, events: Floats) -> tuple[Floats, float]:
    """Rows of time, at risk, events, S, its SE, H and its SE; and the last time at risk, or -1."""
    size, last_time = 1, -1.0
    for j in range(len(time)):
        size += events[j] > 0
        if at_risk[j] > 0:
            last_time = time[j]
    steps = np.zeros((7, size))
    steps[3, 0] = 1.0
    if len(time):
        steps[1, 0] = at_risk[0]
    i, survival, greenwood, hazard, variance = 0, 1.0, 0.0, 0.0, 0.0
    for j in range(len(time)):
        n, d = at_risk[j], events[j]
        if d > 0:
            i += 1
            survival *= (n - d) / n
            if d < n:
                greenwood += d / (n * (n - d))
            hazard += d / n
            variance += d / (n * n)
            steps[0, i], steps[1, i], steps[2, i] = time[j], n, d
            steps[3, i], steps[4, i] = survival, survival * np.sqrt(greenwood)
            steps[5, i], steps[6, i] = hazard, np.sqrt(variance)
    return steps, last_time
