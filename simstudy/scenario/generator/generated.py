"""A scenario whose samples come from a user's own function."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, Undefined
from simstudy.base.usercode import UserFunction
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.scenario.generator.returned import as_sample
from simstudy.scenario.generator.stated import Stated
from simstudy.scenario.generator.table import AnyTable, Declared, Unusable
from simstudy.scenario.scenario import Scenario
from simstudy.scenario.truth.estimands import axis_of
from simstudy.survival.sample import Floats, Sample

_PILOTS = 10


@dataclass(frozen=True, eq=False)
class Call:
    """A user's function, with the options that it is always given."""

    function: UserFunction
    options: dict[str, Any]
    takes_sample: bool = False

    @cached_property
    def _loaded(self) -> Callable[..., Any]:
        return self.function.load()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_loaded"}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        # A function that changes a list among its options must not change the next replicate.
        return self._loaded(*arguments, **named, **deepcopy(self.options))


@dataclass(eq=False, repr=False)
class Generated(Scenario):
    """The true values are those that the user gives, as numbers or by a function."""

    generator: Call
    given: Call | Stated
    declared: Declared

    def draw(self, rng: np.random.Generator) -> Sample:
        returned = self.generator(rng=rng)
        try:
            return as_sample(returned, self.arms, self.declared)
        except InputError as error:
            name = self.generator.function.reference
            raise InputError(f"the sample from {name}: {error}", ("generator",)) from None

    def pilots(self) -> Iterator[Sample]:
        """A few samples that are no replicates, to learn what the generator returns.

        A draw that fails is passed over, unless all do and by a mistake.
        """
        errors = []
        for seed in range(_PILOTS):
            try:
                sample = self.draw(np.random.default_rng(seed))
            except Exception as error:
                errors.append(error)
            else:
                yield sample
        if len(errors) == _PILOTS and not isinstance(errors[0], Undefined):
            raise errors[0]

    def counts(self, sample: Sample) -> tuple[float, float]:
        return sample.counts() if isinstance(sample, AnyTable) else super().counts(sample)

    def truth(self, estimand: Estimand, sample: Sample | None = None) -> float:
        return self._truth(estimand, sample, in_curve=False)

    def true_curve(
        self, estimand: Estimand, times: ArrayLike, sample: Sample | None = None
    ) -> Floats:
        axis, field = np.asarray(times, np.float64), axis_of(estimand)
        points: list[Any] = axis.ravel().tolist()
        # Entered once for the curve, a user's modules need not be swapped in for each point.
        with self.given.function.space if isinstance(self.given, Call) else nullcontext():
            values = [
                self._truth(estimand._replace(**{field: point}), sample, in_curve=True)
                for point in points
            ]
        return np.reshape(values, axis.shape)

    def _truth(self, estimand: Estimand, sample: Sample | None, in_curve: bool) -> float:
        if isinstance(self.given, Stated):
            arms = self.arms or (() if sample is None else sample.arms)
            return self.given.value(estimand, arms, in_curve)
        if not self.given.takes_sample:
            value = self.given(estimand)
        elif sample is None and estimand.average == "sample":
            raise NoTruth("it averages over a sample's covariates, so it changes with the sample")
        else:
            value = self.given(estimand, sample=sample)
        if value is None or np.isnan(value):
            raise NoTruth(f"the scenario's 'truth' gives no {estimand.name} for its generator")
        return float(value)

    def facts(self) -> dict[str, float]:
        return {"recurrent_events": 1.0} if self._has_recurrent_events else {}

    @cached_property
    def _has_recurrent_events(self) -> bool:
        """Whether a subject has several events, so that the rest are not the censored ones."""
        with suppress(Unusable):
            for sample in self.pilots():
                if sample.subject is None:
                    break
                if np.bincount(sample.subject[sample.event], minlength=1).max() > 1:
                    return True
        return False

    def horizon(self) -> float:
        with suppress(Unusable):
            for sample in self.pilots():
                return float(np.quantile(sample.time, 0.98)) or 1.0
        raise NoTruth("the generator's samples have no times")
