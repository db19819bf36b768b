"""Royston and Parmar's flexible parametric model."""

from collections.abc import Iterator
from typing import Annotated

from annotated_types import Ge, Le

from simstudy import Curve, Details, Estimand, Estimate, Plot, Sample, Table, survival
from simstudy.options import Covariates, Margin, Pattern, Times


def royston_parmar(
    data: Sample,
    *,
    df: Annotated[int, Ge(1), Le(10)] = 3,
    covariates: Covariates = (),
    times: Times = (),
    at: Pattern | None = None,
    transform: survival.Transform = "log-log",
    test: survival.CoefficientTest = "wald",
    interval: survival.CoefficientInterval = "wald",
    alternative: survival.Alternative = "two-sided",
    null_value: Margin = 0.0,
    alpha: float = 0.05,
) -> list[Estimate | Curve | Details]:
    """Royston-Parmar model, log H(t) = spline(log t) + x'b: log hazard ratios, and survival.

    Args:
        df: the spline's degrees of freedom, one more than its inner knots; 1 is the Weibull model.
        covariates: covariates and interactions to adjust for. The arm is always in the model.
        times: when to estimate each arm's survival. Left out, its whole curve is a target.
        at: the covariates of those curves. Left out, a number is at its mean, and a category at
            its first level.
        transform: the scale on which the pointwise limits of survival are symmetric.
        test: the test of each coefficient: Wald, score or likelihood ratio.
        interval: Wald or profile-likelihood limits of each coefficient.
        alternative: the side of the arms' tests.
        null_value: the margin: the log hazard ratio that each arm is tested against, such as
            0.262 for a ratio of 1.3.
    """
    fit = survival.fit_royston_parmar(data, covariates, df=df)
    level, arms = survival.interval_level(alpha, alternative), range(len(data.arms))
    results: list[Estimate | Curve] = []
    if fit.names or alternative != "two-sided" or null_value:
        results += (
            Estimate(label, **effect, estimand=Estimand(**aim) if aim else None)
            for label, effect, aim in fit.targets(alpha, alternative, test, interval, null_value)
        )
    for arm in arms:
        curve = fit.predict(at, arm, times=list(dict.fromkeys(times)) or None)
        label, pattern = f"survival[{curve.arm}]", tuple(curve.pattern.items())
        aim = Estimand("survival", arm=arm, average="pattern" if pattern else "crude", at=pattern)
        lower, upper = curve.limits(level, transform)
        if not times:
            whole = Curve(label, curve.time, curve.estimate, se=curve.se, lower=lower, upper=upper)
            whole.estimand, whole.null_value, whole.linear = aim, None, True
            results.append(whole)
        for k, time in enumerate(dict.fromkeys(times)):
            point = Estimate(f"{label}({time:g})", estimate=curve.estimate[k], se=curve.se[k])
            point.lower, point.upper = lower[k], upper[k]
            point.estimand, point.null_value = aim._replace(time=time), None
            results.append(point)

    def details() -> Iterator[Table | Plot]:
        yield from (Table(*table) for table in fit.tables(level, test, interval).items())
        curves = [fit.predict(at, arm) for arm in arms]
        yield Plot("predicted", lambda: survival.plot_predicted(curves, level, transform))

    return [*results, Details(details)]
