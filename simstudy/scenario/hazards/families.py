"""The families of a time: an arm's `hazard` or `start`, and `entry`."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from simstudy.base.errors import InputError
from simstudy.base.spec import Number, Positive, Spec
from simstudy.scenario.hazards import distributions
from simstudy.scenario.hazards.custom import tabulate_function
from simstudy.scenario.hazards.distributions import Hazard, Power, Stepped
from simstudy.scenario.hazards.spline import RoystonParmar
from simstudy.scenario.hazards.tabulated import Mixture
from simstudy.scenario.parameters import (
    Breaks,
    Function,
    NonNegative,
    PartShare,
    one_for_each_piece,
    one_of,
    sums_to_one,
    under,
)
from simstudy.scenario.userfiles import UserFiles, checked_options, named_parameters

LOG_2 = math.log(2)
Shape = Annotated[Positive, Field(ge=0.05, le=100)]


class HazardFamily(Spec):
    """What all families of a time have."""

    family: str
    cure: PartShare = Field(0.0, description="The share that never has the event.")

    def uncured(self, files: UserFiles) -> Hazard:
        raise NotImplementedError

    def build(self, files: UserFiles) -> Stepped:
        """The distribution, with its cured fraction."""
        hazard = self.uncured(files)
        hazard = distributions.Cured(hazard, self.cure) if self.cure else hazard
        return hazard if isinstance(hazard, Stepped) else Stepped(hazard)


class ExponentialHazard(HazardFamily):
    """A constant hazard."""

    family: Literal["exponential"]
    rate: Positive | None = Field(None, description="The hazard.")
    median: Positive | None = Field(None, description="In place of rate: ln 2 / rate.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "rate", "median")
        return self

    def uncured(self, files: UserFiles) -> Hazard:
        return Stepped(Power(), (LOG_2 / self.median if self.median else self.rate or 0.0,))


class WeibullHazard(HazardFamily):
    """H(t) = rate * t**shape."""

    family: Literal["weibull"]
    shape: Shape = Field(description="Above 1 the hazard rises, below 1 it falls.")
    rate: Positive | None = Field(None, description="The cumulative hazard at time 1.")
    scale: Positive | None = Field(None, description="In place of rate: H(t) = (t / scale)**shape.")
    median: Positive | None = Field(None, description="In place of rate: the median.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "rate", "scale", "median")
        return self

    def uncured(self, files: UserFiles) -> Hazard:
        scale = self.scale or self.median or 1.0
        multiple = self.rate or (LOG_2 if self.median else 1.0)
        if abs(self.shape * math.log(scale)) > 100:
            return Stepped(Power(self.shape, scale), (multiple,))
        return Stepped(Power(self.shape), (multiple / scale**self.shape,))


class GompertzHazard(HazardFamily):
    """h(t) = rate * exp(shape * t)."""

    family: Literal["gompertz"]
    rate: Positive = Field(description="The hazard at time 0.")
    shape: Number = Field(description="If it is negative, some subjects never have the event.")

    def uncured(self, files: UserFiles) -> Hazard:
        return Stepped(distributions.Gompertz(self.shape) if self.shape else Power(), (self.rate,))


class LogNormalHazard(HazardFamily):
    """The logarithm of the time is normal."""

    family: Literal["lognormal"]
    sdlog: Positive = Field(description="The standard deviation of log time.")
    meanlog: Annotated[Number, Field(ge=-50, le=50)] | None = Field(
        None, description="The mean of log time."
    )
    median: Positive | None = Field(None, description="In place of meanlog: exp(meanlog).")

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "meanlog", "median")
        return self

    def uncured(self, files: UserFiles) -> Hazard:
        meanlog = math.log(self.median) if self.median else self.meanlog or 0.0
        return distributions.LogNormal(meanlog, self.sdlog)


class LogLogisticHazard(HazardFamily):
    """S(t) = 1 / (1 + (t / scale)**shape)."""

    family: Literal["loglogistic"]
    shape: Shape = Field(description="Above 1 the hazard rises and then falls.")
    scale: Positive | None = Field(None, description="The median.")
    median: Positive | None = Field(None, description="Another name for scale.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "scale", "median")
        return self

    def uncured(self, files: UserFiles) -> Hazard:
        return distributions.LogLogistic(self.shape, self.scale or self.median or 1.0)


class GammaHazard(HazardFamily):
    """The time has a gamma distribution, with mean shape / rate."""

    family: Literal["gamma"]
    shape: Shape = Field(description="Above 1 the hazard rises, below 1 it falls.")
    rate: Positive | None = Field(None, description="The hazard in the long run.")
    scale: Positive | None = Field(None, description="In place of rate: 1 / rate.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "rate", "scale")
        return self

    def uncured(self, files: UserFiles) -> Hazard:
        return distributions.Gamma(self.shape, 1 / self.rate if self.rate else self.scale or 1.0)


class UniformHazard(HazardFamily):
    """The time is equally likely anywhere between min and max."""

    family: Literal["uniform"]
    min: NonNegative = Field(0.0, description="The earliest time.")
    max: Positive = Field(description="The latest time.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max <= self.min:
            raise InputError("should be greater than 'min'", ("max",))
        return self

    def uncured(self, files: UserFiles) -> Hazard:
        return distributions.Uniform(self.min, self.max)


class PiecewiseHazard(HazardFamily):
    """A hazard that is constant between breaks."""

    family: Literal["piecewise"]
    breaks: Breaks = Field(description="The times at which the hazard changes.")
    rates: tuple[NonNegative, ...] | None = Field(None, description="The hazard in each piece.")
    medians: tuple[Positive, ...] | None = Field(
        None, description="In place of rates: ln 2 / rate for each piece."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "rates", "medians")
        key = "medians" if self.rates is None else "rates"
        one_for_each_piece(self.breaks, getattr(self, key), key)
        if not any(getattr(self, key)):
            raise InputError("should not all be zero", (key,))
        return self

    def uncured(self, files: UserFiles) -> Hazard:
        rates = self.rates or tuple(LOG_2 / median for median in self.medians or ())
        return Stepped(Power(), rates, self.breaks)


class RoystonParmarHazard(HazardFamily):
    """log H(t) is a natural cubic spline in log t."""

    family: Literal["royston_parmar"]
    knots: tuple[Annotated[Number, Field(ge=-50, le=50)], ...] = Field(
        min_length=2, max_length=50, description="On log time, the boundary knots included."
    )
    coefficients: tuple[Number, ...] = Field(
        description="Of 1, of log t, and of each interior knot's term: as many as there are knots."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(self.knots)):
            raise InputError("should be log times in increasing order", ("knots",))
        if len(self.coefficients) != len(self.knots):
            message = f"should have {len(self.knots)} values, one for each knot"
            raise InputError(message, ("coefficients",))
        return self

    def uncured(self, files: UserFiles) -> Hazard:
        spline = RoystonParmar(self.knots, self.coefficients)
        log_times, values, slopes = spline.table
        if not slopes.min() >= 0.01:
            raise InputError(
                f"log H should rise with log time, at a slope of 0.01 or more, but at time "
                f"{math.exp(log_times[slopes.argmin()]):.4g} its slope is {slopes.min():.3g}",
                ("coefficients",),
            )
        if abs(values).min() > 50:
            message = "give a log H beyond 50 at every knot; are the knots on log time?"
            raise InputError(message, ("coefficients",))
        intercept, shape, *bends = self.coefficients
        if any(bends) or abs(intercept) > 100:
            return spline
        return Stepped(Power(shape), (math.exp(intercept),))


class CustomHazard(HazardFamily):
    """Your own function of time: a hazard, a cumulative hazard or a survival curve."""

    family: Literal["custom"]
    function: Function = Field(description="file.py:function; its first argument is the time.")
    returns: Literal["hazard", "cumulative_hazard", "survival"] = Field(
        "hazard", description="What the function returns."
    )
    options: dict[str, Any] = Field({}, description="The function's other arguments.")

    def uncured(self, files: UserFiles) -> Hazard:
        function = files.function(self.function, "function")
        first = tuple(named_parameters(function))[:1]
        if not first:
            raise InputError(f"{function.reference} should take the time first", ("function",))
        options = checked_options(function, self.options, first)
        files.contents.append(function.fingerprint)
        files.add_options(self.options)
        return tabulate_function(function, options, self.returns)


_Single = (
    ExponentialHazard
    | WeibullHazard
    | GompertzHazard
    | LogNormalHazard
    | LogLogisticHazard
    | GammaHazard
    | UniformHazard
    | PiecewiseHazard
    | RoystonParmarHazard
    | CustomHazard
)


class MixtureHazard(HazardFamily):
    """S(t) is a weighted mean of the components' survival curves."""

    family: Literal["mixture"]
    weights: tuple[NonNegative, ...] = Field(description="Each component's share.")
    components: tuple[Annotated[_Single, Field(discriminator="family")], ...] = Field(
        min_length=2, max_length=20, description="The hazards that are mixed."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.weights) != len(self.components):
            raise InputError("should have one value for each component", ("weights",))
        sums_to_one(self.weights, "weights", "weights")
        return self

    def uncured(self, files: UserFiles) -> Hazard:
        components = []
        for position, component in enumerate(self.components):
            with under("components", position):
                components.append(component.build(files))
        used = [pair for pair in zip(self.weights, components, strict=True) if pair[0]]
        weights = tuple(weight / sum(self.weights) for weight, _ in used)
        return Mixture(weights, tuple(component for _, component in used))


HazardSpec = Annotated[_Single | MixtureHazard, Field(discriminator="family")]
