"""The families of `censoring`. Any of their parameters may be given for each arm."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simstudy.base.errors import InputError
from simstudy.base.spec import Number, Positive, Spec
from simstudy.scenario.hazards.distributions import Hazard, Power, Stepped, Uniform
from simstudy.scenario.hazards.families import LOG_2, Shape
from simstudy.scenario.parameters import (
    Breaks,
    ByLevel,
    NonNegative,
    PartShare,
    PerArm,
    in_arm,
    one_for_each_piece,
    one_of,
)


class CensoringFamily(Spec):
    """What all families of dropout have."""

    family: str
    proportion: PerArm[PartShare] | None = Field(
        None, description="The expected share of subjects censored from any cause."
    )
    log_hr: dict[str, ByLevel[Number]] = Field(
        {}, description="For each covariate, its log hazard ratio for dropout."
    )

    def form(self, arm: str) -> tuple[Hazard, float, float]:
        """The standard distribution, offset and scale; the scale is infinite until calibrated."""
        raise NotImplementedError

    def parameter(self, arm: str, scale: float) -> tuple[str, float]:
        """The key that a calibrated scale stands for, and its value."""
        raise NotImplementedError


class _PowerCensoring(CensoringFamily):
    rate: PerArm[NonNegative] | None = Field(
        None, description="In place of proportion: the cumulative hazard of dropout at time 1."
    )
    median: PerArm[Positive] | None = Field(
        None, description="In place of proportion: the median time to dropout."
    )

    def _shape(self, arm: str) -> float:
        return in_arm(getattr(self, "shape", 1.0), arm)

    def form(self, arm: str) -> tuple[Hazard, float, float]:
        shape, scale = self._shape(arm), in_arm(getattr(self, "scale", None), arm)
        if median := in_arm(self.median, arm):
            scale = median / LOG_2 ** (1 / shape)
        elif rate := in_arm(self.rate, arm):
            scale = math.exp(min(-math.log(rate) / shape, 700))
        return Power(shape), 0.0, scale or math.inf

    def parameter(self, arm: str, scale: float) -> tuple[str, float]:
        return "rate", float(np.float64(scale) ** -self._shape(arm))


class ExponentialCensoring(_PowerCensoring):
    """Dropout at a constant rate."""

    family: Literal["exponential"]

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "proportion", "rate", "median")
        return self


class WeibullCensoring(_PowerCensoring):
    """Dropout with the cumulative hazard rate * t**shape."""

    family: Literal["weibull"]
    shape: PerArm[Shape] = Field(description="Above 1 the hazard rises, below 1 it falls.")
    scale: PerArm[Positive] | None = Field(
        None, description="In place of proportion: H(t) = (t / scale)**shape."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "proportion", "rate", "median", "scale")
        return self


class UniformCensoring(CensoringFamily):
    """Dropout that is equally likely anywhere between min and max."""

    family: Literal["uniform"]
    min: PerArm[NonNegative] = Field(0.0, description="The earliest time of dropout.")
    max: PerArm[Positive] | None = Field(
        None, description="In place of proportion: the latest time of dropout."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "proportion", "max")
        return self

    def form(self, arm: str) -> tuple[Hazard, float, float]:
        low, high = in_arm(self.min, arm), in_arm(self.max, arm) or math.inf
        if high <= low:
            raise InputError("should be greater than 'min'", ("max",))
        return Uniform(), low, high - low

    def parameter(self, arm: str, scale: float) -> tuple[str, float]:
        return "max", in_arm(self.min, arm) + scale


class PiecewiseCensoring(CensoringFamily):
    """Dropout at a rate that is constant between breaks."""

    family: Literal["piecewise"]
    breaks: Breaks = Field(description="The times since entry at which the rate changes.")
    rates: PerArm[tuple[NonNegative, ...]] = Field(
        description="The hazard of dropout in each piece."
    )

    def form(self, arm: str) -> tuple[Hazard, float, float]:
        rates = in_arm(self.rates, arm)
        one_for_each_piece(self.breaks, rates, "rates")
        if self.proportion is not None:
            raise InputError("is not solved for in this family; give 'rates'", ("proportion",))
        if not any(rates):
            return Power(), 0.0, math.inf
        return Stepped(Power(), rates, self.breaks), 0.0, 1.0


CensoringSpec = Annotated[
    ExponentialCensoring | WeibullCensoring | UniformCensoring | PiecewiseCensoring,
    Field(discriminator="family"),
]
