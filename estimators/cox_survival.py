"""The survival curves that a Cox model predicts."""

from typing import Annotated

from annotated_types import Ge, Le

from simstudy import Curve, Details, Estimand, Estimate, Plot, Sample, Undefined, survival
from simstudy.options import Covariates, Pattern, Times


def cox_survival(
    data: Sample,
    *,
    covariates: Covariates = (),
    strata: Covariates = (),
    at: Pattern | None = None,
    times: Times = (),
    baseline: survival.CoxBaseline | None = None,
    transform: survival.Transform = "log-log",
    ties: survival.Ties = "efron",
    null_value: Annotated[float, Ge(0), Le(1)] | None = None,
    alpha: float = 0.05,
) -> list[Estimate | Curve | Details]:
    """Each arm's survival at one pattern of covariates, predicted by a Cox model.

    Args:
        covariates: covariates and interactions. The arm is always in the model.
        strata: covariates, or `arm`, whose values each have their own baseline hazard.
        at: the pattern. Left out, a number is at its mean, and a category at its first level.
        times: when to estimate survival. Left out, the targets are the whole curves.
        baseline: the estimate of the baseline; left out, the one that goes with `ties`.
        transform: the scale on which the pointwise limits are symmetric.
        ties: how tied event times are handled.
        null_value: a fixed survival probability; each target rejects if its limits exclude it.
    """
    fit = survival.fit_cox(data, covariates, strata=strata, ties=ties)
    predictions = [fit.predict(at, arm, baseline=baseline) for arm in range(len(data.arms))]
    points: list[Estimate] = []
    curves: list[Curve] = []
    for arm, curve in enumerate(predictions):
        label = f"survival[{curve.arm}]"
        pattern = tuple(curve.pattern.items())
        aim = Estimand("survival", arm=arm, average="pattern" if pattern else "crude", at=pattern)
        lower, upper = curve.limits(1 - alpha, transform)
        whole = Curve(label, curve.time, curve.estimate, se=curve.se, lower=lower, upper=upper)
        whole.stop, whole.estimand, whole.null_value = curve.last_time, aim, null_value
        curves.append(whole)
        for time in times:
            point = Estimate(
                f"{label}({time:g})", estimand=aim._replace(time=time), null_value=null_value
            )
            try:
                k = int(curve.step(time))
                point.estimate, point.se = curve.estimate[k], curve.se[k]
                point.lower, point.upper = lower[k], upper[k]
            except Undefined as reason:
                point.failure = str(reason)
            points.append(point)

    def details() -> list[Curve | Plot]:
        figure = survival.plot_predicted(predictions, 1 - alpha, transform)
        return [*(curves if times else []), Plot("predicted", figure)]

    return [*(points or curves), Details(details)]
