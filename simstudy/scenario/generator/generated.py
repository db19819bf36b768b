"""A scenario whose samples come from a user's own function."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, unknown
from simstudy.base.usercode import UserFunction
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.scenario.scenario import Scenario
from simstudy.scenario.truth.estimands import axis_of
from simstudy.survival.sample import Floats, Sample

_NOT_COVARIATES = ("time", "event", "arm", "entry", "subject")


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
    given: Call | dict[str, float]

    def draw(self, rng: np.random.Generator) -> Sample:
        result = self.generator(rng=rng)
        try:
            return self._as_sample(result)
        except InputError as error:
            name = self.generator.function.reference
            raise InputError(f"the sample from {name}: {error}", ("generator",)) from None

    def _as_sample(self, result: Any) -> Sample:
        if isinstance(result, Sample):
            if self.arms not in (None, result.arms):
                raise InputError(f"its arms are {', '.join(result.arms)}, unlike the scenario's")
            return result
        if not isinstance(result, Mapping) and not hasattr(result, "columns"):
            raise InputError(f"should be a Sample, dict or DataFrame, not {type(result).__name__}")
        columns = {str(name): result[name] for name in result}
        for name in ("time", "event", *(["arm"] if len(self.arms or ()) > 1 else [])):
            if name not in columns:
                raise InputError(unknown("column", name, columns))
        arm, arms = columns.get("arm"), self.arms
        if hasattr(arm, "cat"):
            arms = arms or tuple(arm.cat.categories)  # type: ignore[union-attr]
        elif arm is not None:
            arm = np.asarray(arm)
            arm = arm.astype(np.int64) if arm.dtype == bool else arm
            if arms is None and arm.dtype.kind not in "iuf":
                raise InputError("its arms are text; list them under 'arms', the reference first")
            if arms is None and np.isin(arm, (0, 1)).all():
                arms = ("0", "1")
        return Sample(
            columns["time"],
            columns["event"],
            arm,
            arms=arms,
            covariates={k: v for k, v in columns.items() if k not in _NOT_COVARIATES},
            entry=columns.get("entry"),
            subject=columns.get("subject"),
        )

    def truth(self, estimand: Estimand, sample: Sample | None = None) -> float:
        if isinstance(self.given, dict):
            main = (1, *(self.arms or ())[1:2])
            is_main = estimand.arm is None or (estimand.arm in main and "ratio" in estimand.name)
            first = estimand.reference in (0, *(self.arms or ())[:1])
            applies = is_main and first and estimand.interval is None
            value = self.given.get(estimand.name) if applies else None
        elif not self.given.takes_sample:
            value = self.given(estimand)
        elif sample is None and estimand.average == "sample":
            raise NoTruth("it averages over a sample's covariates, so it changes with the sample")
        else:
            value = self.given(estimand, sample=sample)
        if value is None or np.isnan(value):
            raise NoTruth(f"the scenario's 'truth' gives no {estimand.name} for its generator")
        return float(value)

    def true_curve(
        self, estimand: Estimand, times: ArrayLike, sample: Sample | None = None
    ) -> Floats:
        axis, field = np.asarray(times, np.float64), axis_of(estimand)
        points: list[Any] = axis.ravel().tolist()
        values = [self.truth(estimand._replace(**{field: point}), sample) for point in points]
        return np.reshape(values, axis.shape)

    def facts(self) -> dict[str, float]:
        return {}

    def horizon(self) -> float:
        return float(np.quantile(self.draw(np.random.default_rng(0)).time, 0.98)) or 1.0
