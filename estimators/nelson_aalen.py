"""The Nelson-Aalen cumulative hazard."""

from collections.abc import Iterator
from typing import Literal

from simstudy import Curve, Details, Estimand, Estimate, Plot, Sample, Undefined, survival
from simstudy.options import Times


def nelson_aalen(
    data: Sample,
    *,
    times: Times = (),
    transform: Literal["linear", "log"] = "log",
    null_value: float | None = None,
    alpha: float = 0.05,
) -> list[Estimate | Curve | Details]:
    """Each arm's Nelson-Aalen cumulative hazard, with pointwise limits.

    Args:
        times: when to report it; left out, the whole curves.
        transform: the scale on which the limits are symmetric.
        null_value: a fixed cumulative hazard; each target rejects if its limits exclude it.
    """
    level = 1 - alpha
    results: list[Estimate | Curve] = []
    for arm, label in enumerate(data.arms):
        for time in dict.fromkeys(times):
            target = Estimate(f"cumulative_hazard[{label}]({time:.15g})", null_value=None)
            target.estimand = Estimand("cumulative_hazard", arm, time=time)
            try:
                values = survival.nelson_aalen(data, arm).interval(time, level, transform)
                target.estimate, target.se, target.lower, target.upper = values
            except Undefined as reason:
                target.failure = str(reason)
            results.append(target)

    def details() -> Iterator[Estimate | Curve | Plot]:
        curves = list(_curves(data, level, transform))
        yield from curves if len(times) else ()
        steps = [
            survival.StepCurve(arm, c.time, c.estimate, limits=(c.lower, c.upper), stop=c.stop)
            for arm, c in zip(data.arms, curves, strict=True)
            if isinstance(c, Curve) and c.lower is not None and c.upper is not None
        ]
        key = f"{100 * level:g}% pointwise limits"
        figure = survival.plot_steps(
            steps, at_risk=data, ylabel="Cumulative hazard", ylim=None, limits_label=key
        )
        yield Plot("nelson_aalen", figure)

    results = results or list(_curves(data, level, transform))
    for each in results:
        each.null_value = null_value
    return [*results, Details(details)]


def _curves(data: Sample, level: float, transform: str) -> Iterator[Estimate | Curve]:
    for arm, label in enumerate(data.arms):
        target = f"cumulative_hazard[{label}]"
        try:
            hazard = survival.nelson_aalen(data, arm)
        except Undefined as reason:
            yield Estimate(target, null_value=None, failure=str(reason))
            continue
        curve = Curve(target, hazard.time, hazard.estimate, se=hazard.se, stop=hazard.last_time)
        curve.lower, curve.upper = hazard.limits(level, transform)
        curve.estimand, curve.null_value = Estimand("cumulative_hazard", arm), None
        yield curve
