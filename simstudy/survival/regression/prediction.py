"""The survival curve that a Cox model predicts for one pattern of covariates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.inference import critical_z
from simstudy.survival.nonparametric.transforms import Transform, survival_limits
from simstudy.survival.regression.effects import aligned
from simstudy.survival.regression.increments import Increments
from simstudy.survival.regression.model import values_at
from simstudy.survival.regression.risk_sets import DEATHS, START
from simstudy.survival.sample import Floats, Integers
from simstudy.survival.terms.design import design_for, stratum_values
from simstudy.survival.terms.patterns import described, pattern

if TYPE_CHECKING:
    from simstudy.survival.regression.cox import CoxFit

CoxBaseline = Literal["breslow", "efron", "product-limit"]


@dataclass(frozen=True, repr=False)
class PredictedCurve:
    """A right-continuous step function. Step 0 starts at time 0, and the others at the events.

    Attributes:
        pattern: the value of each covariate and stratum in the model.
        se: the standard error of `estimate`, the survival probability.
        last_time: the stratum's largest observed time, where the curve ends.
    """

    arm: str
    pattern: dict[str, float | str]
    time: Floats
    estimate: Floats
    se: Floats
    last_time: float

    def step(self, times: ArrayLike) -> Integers:
        """The step in which each of `times` lies. Undefined after the curve's end."""
        times = np.asarray(times, np.float64)
        if not (times >= 0).all():
            raise InputError(f"a curve starts at time 0, so it has no value at {times}")
        if self.estimate[-1] > 0 and (times > self.last_time).any():
            raise Undefined("follow-up ends before the time asked for")
        return self.time.searchsorted(times, "right") - 1

    def at(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """The estimates and their standard errors at `times`."""
        return self.estimate[self.step(times)], self.se[self.step(times)]

    def limits(
        self, level: float = 0.95, transform: Transform = "log-log"
    ) -> tuple[Floats, Floats]:
        """Pointwise limits, the lower and the upper, for each step."""
        return survival_limits(self.estimate, self.se, critical_z(level), transform)

    @property
    def description(self) -> str:
        """The pattern in words, such as `age = 61.2, stage = II`."""
        return ", ".join(
            f"{name} = {value if isinstance(value, str) else format(value, '.4g')}"
            for name, value in self.pattern.items()
        )

    def __repr__(self) -> str:
        shown = np.unique(np.linspace(0, len(self.time) - 1, 10).round().astype(int))
        table = np.column_stack([self.time, self.estimate, self.se, *self.limits()])[shown]
        title = f"Predicted survival in arm {self.arm} ({len(shown)} of {len(self.time)} steps)"
        body = aligned(("time", "survival", "se", "2.5%", "97.5%"), table.tolist())
        return "\n".join(filter(None, [title, self.description, body]))


def predict(
    fit: "CoxFit", steps: Increments, at: Mapping[str, float | str], arm: int, baseline: str
) -> PredictedCurve:
    """S(t) = exp(-H), with var H = sum dH^2 + g' V g and g = sum (x - mean) dH over the events."""
    data, model, sets = fit.data, fit.model, steps.sets
    terms, strata = model.formula.terms, model.formula.strata
    factors = [factor for term in terms for factor in term.factors]
    covariates = pattern(data, factors, strata, at)
    subject = {"arm": np.array([arm])} | covariates
    in_stratum = np.ones(len(data), bool)
    for factor in strata:
        in_stratum &= stratum_values(data, factor) == stratum_values(data, factor, subject)
    if not in_stratum.any():
        raise Undefined("nobody is in the stratum asked for")
    opening = sets.groups[:, START]
    used = np.flatnonzero(in_stratum[fit.sorted_rows[opening]])
    time, centre = sets.time[opening[used]], sets.centre[sets.stratum[opening[used]]]
    x = values_at(model.columns, design_for(data, terms, subject, 1).matrix, time) - centre
    log_share = x @ fit.coefficients - steps.log_total[used]
    if (log_share > 300).any():
        raise Undefined("the pattern lies so far outside the data that its hazard overflows")
    share = np.exp(log_share)
    jumps, squares = steps.per_time(steps.jump), steps.per_time(steps.jump * steps.step)
    means = steps.per_time(steps.jump[:, None] * steps.mean)[used] * sets.scale
    gradient = (share[:, None] * (jumps[used, None] * x - means)).cumsum(0)
    if baseline == "product-limit":
        jumps, squares = _product_limit(steps)
    hazard = np.where(np.isinf(jumps[used]), 1.0, share) * jumps[used]
    variance = (share**2 * squares[used]).cumsum() + ((gradient @ fit.covariance) * gradient).sum(1)
    survival = np.exp(-hazard.cumsum())
    return PredictedCurve(
        arm=data.arms[arm],
        pattern=described(data, [*factors, *strata], covariates),
        time=np.append(0.0, time),
        estimate=np.append(1.0, survival),
        se=np.append(0.0, survival * np.sqrt(variance)),
        last_time=float(data.time[in_stratum].max()),
    )


def _product_limit(steps: Increments) -> tuple[Floats, Floats]:
    """Kalbfleisch and Prentice's steps u of -log S, and their variances, times S0 and S0^2.

    u solves sum s / (1 - exp(-s u)) = 1 over the shares s of the tied events. The left side is
    convex, so Newton's method rises to it from u = d. The variance d / (1 - sum s) is Greenwood's
    when there are no covariates. Where everyone at risk fails, u is infinite.
    """
    deaths = steps.sets.groups[:, DEATHS]
    first, last = (np.bincount(edge, minlength=len(deaths) + 1) for edge in steps.sets.spans())
    left = 1 - steps.per_time(steps.share)
    going_on = ((first - last).cumsum()[:-1] > deaths) & (left > 0)
    share, jumps = np.maximum(steps.share, 1e-150), deaths.astype(float)
    for _ in range(100):
        exponent = -share * jumps[steps.group]
        terms = share / -np.expm1(exponent)
        slope = steps.per_time(terms**2 * np.exp(exponent))
        move = going_on * (steps.per_time(terms) - 1) / slope
        jumps += move
        if (move < 1e-12 * jumps).all():
            break
    return np.where(going_on, jumps, np.inf), deaths / np.where(going_on, left, np.inf)
