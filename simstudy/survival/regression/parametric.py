"""Exponential and Weibull regression."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.survival.regression.effects import Effect, Target, aligned, data_frame, wald
from simstudy.survival.regression.fit import (
    CoefficientInterval,
    CoefficientTest,
    RegressionFit,
    blame_arm,
)
from simstudy.survival.regression.model import Model, build_model, log_times, unstratified_formula
from simstudy.survival.regression.newton import Maximum, maximise
from simstudy.survival.regression.surface import Surface
from simstudy.survival.sample import Floats, Sample

if TYPE_CHECKING:
    import pandas as pd

_LEAST_SHAPE, _MOST_SHAPE = 1e-4, 1e4


class AcceleratedTime(NamedTuple):
    """log T = intercept + x'c + scale W, where W has the extreme value law, as in R's `survreg`.

    The parameters are `intercept`, the coefficients c and, for the Weibull model, `log_scale`.
    """

    names: tuple[str, ...]
    coefficients: Floats
    covariance: Floats

    def table(self, level: float = 0.95) -> "pd.DataFrame":
        """Each parameter with its Wald limits and test; exp(c) is a ratio of survival times."""
        rows = zip(self.names, self.coefficients, self.covariance.diagonal(), strict=True)
        cells = [(name, *wald(c, math.sqrt(v), level).values()) for name, c, v in rows]
        return data_frame(cells, ("term", *Effect._fields))

    def __repr__(self) -> str:
        se = np.sqrt(self.covariance.diagonal())
        rows = zip(self.names, self.coefficients, se, strict=True)
        return "Accelerated failure time scale\n" + aligned(("", "estimate", "se"), rows)


def fit_exponential(data: Sample, covariates: Sequence[str] = ()) -> "ParametricFit":
    """Fit H(t | x) = rate t exp(x'b) by maximum likelihood. The arm is in the model.

    Examples:
        The hazard ratio is that of the event rates, 7 in 423 weeks and 11 in 255:

        >>> np.exp(fit_exponential(leukaemia).coefficients).round(3).tolist()
        [0.384]
    """
    return ParametricFit(
        data, build_model(data, unstratified_formula(data, covariates)), "exponential"
    )


def fit_weibull(data: Sample, covariates: Sequence[str] = ()) -> "ParametricFit":
    """Fit H(t | x) = rate t^shape exp(x'b) by maximum likelihood. The arm is in the model.

    Examples:
        >>> fit = fit_weibull(leukaemia)
        >>> round(fit.shape, 3), np.exp(fit.coefficients).round(3).tolist()
        (1.264, [0.309])
    """
    return ParametricFit(data, build_model(data, unstratified_formula(data, covariates)), "weibull")


def standardised(x: Floats) -> tuple[Floats, Floats, Floats]:
    """The columns less their means, over their largest distances from them; and those two."""
    centred = x - x[0]
    offset = centred.mean(0)
    centred -= offset
    scale = np.abs(centred).max(0)
    scale[scale == 0] = 1.0
    return centred / scale, x[0] + offset, scale


class FullLikelihood(Protocol):
    """A `Likelihood` of the scaled coefficients and then the baseline, with what `Surface` asks."""

    start: Floats
    scale: Floats
    events: int

    def __call__(self, parameters: Floats, score: Floats, information: Floats) -> float:
        """The log-likelihood; fills in its derivatives."""


class FullLikelihoodFit(RegressionFit):
    """A regression whose baseline hazard has parameters of its own."""

    def _maximise(self, hazard: FullLikelihood, baseline: Sequence[str], start: Floats) -> Maximum:
        names = [*self.model.names, *baseline]
        self._space = Surface(
            likelihood=hazard,
            start=hazard.start,
            scale=hazard.scale,
            names=names,
            events=hazard.events,
        )
        try:
            best = maximise(hazard, start, names, hazard.events)
        except Undefined as reason:
            raise blame_arm(self.data, self.model, reason) from None
        self._best, self.log_likelihood = best.coefficients, best.log_likelihood
        return best

    @property
    def bic(self) -> float:
        """-2 log-likelihood + parameters x log(subjects)."""
        who = self.data.subject
        subjects = len(self.data) if who is None else len(np.unique(who))
        return len(self._best) * math.log(subjects) - 2 * self.log_likelihood

    @property
    def _surface(self) -> Surface:
        return self._space

    @property
    def _optimum(self) -> Floats:
        return self._best


class ParametricFit(FullLikelihoodFit):
    """A fitted exponential or Weibull model.

    Attributes:
        log_rate: the log of the reference arm's `rate` where every covariate is zero.
        shape: 1 for the exponential model.
    """

    def __init__(
        self, data: Sample, model: Model, family: Literal["exponential", "weibull"]
    ) -> None:
        self.data, self.model, self.family = data, model, family
        p = len(model.names)
        hazard = _LogLinearHazard(model, family == "weibull")
        try:
            best = self._maximise(hazard, ["the rate", "the shape"], hazard.start)
        except Undefined:
            if hazard.shape < 2 * _LEAST_SHAPE:
                raise Undefined("the hazard falls faster than any Weibull hazard can") from None
            if hazard.shape > _MOST_SHAPE:
                raise Undefined("infinite shape: the model fits the event times exactly") from None
            raise
        self._parameters, jacobian = hazard.natural(best.coefficients)
        self._covariance = jacobian @ best.covariance @ jacobian.T
        self.coefficients, self.covariance = self._parameters[:p], self._covariance[:p, :p]
        self.log_rate = self._parameters.item(p)
        self.shape = math.exp(self._parameters[p + 1]) if family == "weibull" else 1.0

    @property
    def title(self) -> str:
        """The kind of model, in words."""
        shape = f", shape {self.shape:.4g}" if self.family == "weibull" else ""
        return f"{self.family.title()} model (log rate {self.log_rate:.4g}{shape})"

    def tables(
        self,
        level: float = 0.95,
        test: CoefficientTest = "wald",
        interval: CoefficientInterval = "wald",
    ) -> dict[str, "pd.DataFrame"]:
        """The tables of every regression, and `accelerated_time`."""
        accelerated = self.accelerated().table(level)
        return super().tables(level, test, interval) | {"accelerated_time": accelerated}

    def accelerated(self) -> AcceleratedTime:
        """The same model on the scale of log time: c = -b / shape, and scale = 1 / shape."""
        p, size = len(self.names), len(self._parameters)
        order = [p, *range(p), *range(p + 1, size)]
        divisors = np.append(np.full(p + 1, -self.shape), [-1.0] * (size - p - 1))
        values, jacobian = (
            self._parameters[order] / divisors,
            np.eye(size)[order] / divisors[:, None],
        )
        if self.family == "weibull":
            jacobian[:-1, -1] = -values[:-1]
        names = ("intercept", *self.names, "log_scale")[:size]
        return AcceleratedTime(
            names=names, coefficients=values, covariance=jacobian @ self._covariance @ jacobian.T
        )

    def _baseline_targets(self, level: float) -> list[Target]:
        """`log_rate`, and `log_shape`, whose test is that of the exponential model."""
        p = len(self.names)
        rate, *shape = (
            wald(self._parameters.item(j), math.sqrt(self._covariance[j, j]), level)
            for j in range(p, len(self._parameters))
        )
        untested = {"statistic": math.nan, "p_value": math.nan, "null_value": None}
        family = "weibull" if shape else "exponential"
        aim = {"name": "coefficient", "adjusted_for": self.model.adjusted_for}
        effects = {"log_rate": rate | untested} | ({"log_shape": shape[0]} if shape else {})
        return [
            Target(label=label, effect=effect, estimand=aim | {"covariate": f"({family} {label})"})
            for label, effect in effects.items()
        ]


class _LogLinearHazard:
    """The log-likelihood of t h(t) = exp(x'b + a + shape u), with x and u = log t centred.

    In (b, a, shape) it is concave, with delayed entry too. The exponential model has no `shape`.
    """

    def __init__(self, model: Model, weibull: bool) -> None:
        time, event, self.weibull = model.time, model.event, weibull
        self.events, self.shape = int(np.count_nonzero(event)), 1.0
        followed = time > 0
        if not self.events:
            raise Undefined("there are no events")
        if not followed.any():
            raise Undefined("there is no follow-up: every time is zero")
        x, self.centre, self.scale = standardised(model.x)
        entry = np.zeros(len(time)) if model.entry is None else model.entry
        log_time = np.log(time[followed])
        self.origin = log_time.mean()
        self.u = log_time - self.origin
        with np.errstate(divide="ignore"):  # (entry, time] is endless in log time when entry is 0
            self.width = np.minimum(np.log1p((time - entry)[followed] / entry[followed]), 1e100)
        x = np.column_stack([x, *[np.ones(len(time))] * (1 + weibull)])
        self.x, self.observed = x[followed], event @ x
        self.constant = -self.events * self.origin
        if weibull:
            self.observed[-1] = (log_times(time[event]) - self.origin).sum()
            self.constant -= self.observed[-1]
        intercept = math.log(self.events / (time - entry).sum()) + self.origin
        self.start = np.array([0.0] * len(self.scale) + [intercept] + [1.0] * weibull)

    def __call__(self, parameters: Floats, score: Floats, information: Floats) -> float:
        shape = self.shape = parameters[-1] if self.weibull else 1.0
        if shape < _LEAST_SHAPE:
            return -math.inf
        x, spread = self.x, 0.0
        with np.errstate(all="ignore"):
            covered = -np.expm1(-shape * self.width)
            linear = x[:, :-1] @ parameters[:-1] if self.weibull else x @ parameters
            expected = np.exp(linear + shape * self.u) * covered / shape
            if self.weibull:  # the mean and variance of u under each row's hazard
                cut = self.width * np.exp(-shape * self.width) / covered
                x[:, -1] = self.u - 1 / shape + cut
                spread = expected @ (1 / shape**2 - cut * self.width / covered)
            score[:] = self.observed - expected @ x
            information[:] = (x.T * expected) @ x
            information[-1, -1] += spread
            return float(self.observed @ parameters + self.constant - expected.sum())

    def natural(self, parameters: Floats) -> tuple[Floats, Floats]:
        """(b, log rate) and for Weibull log shape, with their derivatives by `parameters`."""
        p = len(self.scale)
        shape = parameters[-1] if self.weibull else 1.0
        b = parameters[:p] / self.scale
        log_rate = parameters[p] - self.centre @ b - shape * self.origin - math.log(shape)
        jacobian = np.diag([*(1 / self.scale), 1.0, 1 / shape])
        jacobian[p, :p], jacobian[p, -1] = -self.centre / self.scale, -self.origin - 1 / shape
        size = len(parameters)
        return np.array([*b, log_rate, math.log(shape)])[:size], jacobian[:size, :size]
