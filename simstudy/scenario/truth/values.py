"""From an estimand to its true value, which is computed once."""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property, lru_cache
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, unknown
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.scenario.process import Process
from simstudy.scenario.truth.averages import Averages
from simstudy.scenario.truth.cox_limit import limits_of
from simstudy.scenario.truth.estimands import ESTIMANDS, OfCurves, Quantity
from simstudy.scenario.truth.population import Population
from simstudy.scenario.truth.shares import Shares
from simstudy.survival.sample import Floats, Sample

T = TypeVar("T")


def _remembering(compute: Callable[..., T]) -> Callable[..., T]:
    """`compute` with a bounded cache, which also holds the reasons why there is no truth."""

    @lru_cache(maxsize=256)
    def outcome(*arguments: Hashable) -> T | str:
        try:
            return compute(*arguments)
        except NoTruth as reason:
            return str(reason)

    def recall(*arguments: Hashable) -> T:
        found = outcome(*arguments)
        if isinstance(found, str):
            raise NoTruth(found)
        return found

    return recall


def _hashable(estimand: Estimand) -> Estimand:
    """The estimand with tuples for any lists and mappings, as in `at={"x": 1}`."""
    try:
        hash(estimand)
    except TypeError:
        return Estimand._make(map(_as_tuples, estimand))
    return estimand


def _as_tuples(value: object) -> object:
    if isinstance(value, Mapping):
        value = list(value.items())
    return tuple(map(_as_tuples, value)) if isinstance(value, list | tuple) else value


class Truths:
    """The true values of one process, each worked out when it is first asked for."""

    def __init__(self, process: Process, variant: int = 0) -> None:
        self.process, self._variant = process, variant
        self._value = _remembering(self._compute)
        self.cox_limits = _remembering(lambda model: limits_of(self, model))
        self._quantiles = _remembering(
            lambda quantity, estimand, levels: self._along(
                quantity, estimand, np.frombuffer(levels)
            )
        )

    @cached_property
    def population(self) -> Population:
        return Population(self.process, self._variant)

    @cached_property
    def averages(self) -> Averages:
        return Averages(self.process, self.population)

    @cached_property
    def shares(self) -> Shares:
        return Shares(self.process, self.population)

    def value(self, estimand: Estimand, sample: Sample | None) -> float:
        if estimand.average == "sample" and isinstance(ESTIMANDS.get(estimand.name), OfCurves):
            return self._compute(estimand, sample)
        return self._value(_hashable(estimand))

    def curve(self, estimand: Estimand, points: ArrayLike, sample: Sample | None) -> Floats:
        axis, quantity = np.asarray(points, np.float64), ESTIMANDS.get(estimand.name)
        if not isinstance(quantity, OfCurves):
            return np.full(axis.shape, self.value(estimand, sample))
        estimand, flat = _hashable(estimand), axis.ravel()
        if len(flat) == 0:
            return axis.copy()
        least, most = flat[flat.argmin()], flat[flat.argmax()]
        if quantity.axis == "time":
            if not 0 <= least <= most < math.inf:
                raise NoTruth("a time is negative, infinite or missing")
        elif not 0 < least <= most < 1:
            raise NoTruth("a quantile needs a survival probability between 0 and 1")
        elif estimand.average != "sample" and len(flat) <= 1000:
            return self._quantiles(quantity, estimand, flat.tobytes()).reshape(axis.shape).copy()
        return self._along(quantity, estimand, flat, sample).reshape(axis.shape)

    def compared(self, estimand: Estimand) -> tuple[int, int]:
        """The positions of a contrast's arm and of its reference."""
        if len(self.process.arms) == 1:
            raise NoTruth("a contrast needs two arms, and the scenario has one")
        index = self.process.arm_index
        return index(1 if estimand.arm is None else estimand.arm), index(estimand.reference)

    def _refuse_other_cause(self, quantity: Quantity, estimand: Estimand) -> None:
        """A cause must not be passed over in silence."""
        by_cause = getattr(quantity, "is_incidence", False) or estimand.name == "event_share"
        if estimand.cause != 1 and self.process.cause_index(estimand.cause) and not by_cause:
            raise NoTruth(f"{estimand.name} is computed for the event of interest alone")

    def _compute(self, estimand: Estimand, sample: Sample | None = None) -> float:
        quantity = ESTIMANDS.get(estimand.name)
        if quantity is None:
            raise InputError(unknown("estimand", estimand.name, ESTIMANDS))
        if not isinstance(quantity, OfCurves):
            self._refuse_other_cause(quantity, estimand)
            with np.errstate(all="ignore"):
                return quantity.value(self, estimand)
        point = getattr(estimand, quantity.axis)
        if point is None:
            raise InputError(f"the estimand '{estimand.name}' needs a {quantity.axis}")
        return float(self.curve(estimand, [point], sample)[0])

    def _along(
        self, quantity: OfCurves, estimand: Estimand, axis: Floats, sample: Sample | None = None
    ) -> Floats:
        self._refuse_other_cause(quantity, estimand)
        contrast = quantity.contrast
        arms = self.compared(estimand) if contrast else (self.process.arm_index(estimand.arm or 0),)
        with np.errstate(all="ignore"):
            find = self.averages.incidences if quantity.is_incidence else self.averages.curves
            curves = find(estimand, arms, sample)
            values = [quantity.feature(curve, axis) for curve in curves]
            return contrast(*values) if contrast else values[0]
