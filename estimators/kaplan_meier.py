"""The Kaplan-Meier curve."""

from collections.abc import Iterator
from typing import Annotated

from annotated_types import Ge, Le

from simstudy import (
    Curve,
    Details,
    Estimand,
    Estimate,
    InputError,
    Plot,
    Sample,
    Table,
    Undefined,
    survival,
)
from simstudy.options import Time, Times


def kaplan_meier(
    data: Sample,
    *,
    times: Times = (),
    transform: survival.Transform = "log-log",
    band: survival.KaplanMeierBandName | None = None,
    start: Time | None = None,
    stop: Time | None = None,
    null_value: Annotated[float, Ge(0), Le(1)] | None = None,
    alpha: float = 0.05,
) -> list[Estimate | Curve | Details]:
    """Each arm's Kaplan-Meier survival, with Greenwood's limits and simultaneous bands.

    Args:
        times: when to report survival. With neither `times` nor `band`, the whole curves.
        transform: the scale on which limits and bands are symmetric.
        band: adds a simultaneous band for each arm.
        start: where the band starts; by default, at the arm's first event.
        stop: where it ends; by default, at the last event that leaves the curve above 0.
        null_value: a fixed survival probability; each target rejects if its limits exclude it.
    """
    if band is None and (start is not None or stop is not None):
        raise InputError("start and stop are the window of a band, so they need the option band")
    level = 1 - alpha
    results: list[Estimate | Curve] = [
        _point(data, arm, time, level, transform)
        for arm in range(len(data.arms))
        for time in dict.fromkeys(times)
    ]
    bands = {}
    for arm, label in enumerate(data.arms):
        if band is None:
            break
        target = f"band[{label}]"
        try:
            found = bands[label] = survival.km_band(
                data, arm, band=band, level=level, transform=transform, start=start, stop=stop
            )
        except Undefined as reason:
            results.append(Estimate(target, null_value=None, failure=str(reason)))
            continue
        results.append(
            Curve(
                target,
                found.time,
                found.estimate,
                band_lower=found.lower,
                band_upper=found.upper,
                stop=found.stop,
                estimand=Estimand("survival", arm),
                null_value=None,
            )
        )
    whole = not results

    def curves() -> Iterator[Estimate | Curve]:
        return (_curve(data, arm, level, transform) for arm in range(len(data.arms)))

    def details() -> Iterator[Estimate | Curve | Table | Plot]:
        if not whole:
            yield from curves()
        yield from _medians(data, level, transform)
        yield Table("kaplan_meier", survival.km_table(data, level=level, transform=transform))
        figure = survival.plot_kaplan_meier(data, level=level, transform=transform, bands=bands)
        yield Plot("kaplan_meier", figure)

    results = results or list(curves())
    for each in results:
        each.null_value = null_value
    return [*results, Details(details)]


def _point(
    data: Sample, arm: int, time: float, level: float, transform: survival.Transform
) -> Estimate:
    estimand = Estimand("survival", arm, time=time)
    target = Estimate(
        f"survival[{data.arms[arm]}]({time:.15g})", estimand=estimand, null_value=None
    )
    try:
        curve = survival.kaplan_meier(data, arm)
        target.estimate, target.se, target.lower, target.upper = curve.interval(
            time, level, transform
        )
    except Undefined as reason:
        target.failure = str(reason)
    return target


def _curve(data: Sample, arm: int, level: float, transform: survival.Transform) -> Estimate | Curve:
    target = f"survival[{data.arms[arm]}]"
    try:
        curve = survival.kaplan_meier(data, arm)
    except Undefined as reason:
        return Estimate(target, null_value=None, failure=str(reason))
    lower, upper = curve.limits(level, transform)
    return Curve(
        target,
        curve.time,
        curve.estimate,
        se=curve.se,
        lower=lower,
        upper=upper,
        stop=curve.last_time,
        estimand=Estimand("survival", arm),
        null_value=None,
    )


def _medians(data: Sample, level: float, transform: survival.Transform) -> Iterator[Estimate]:
    for arm, label in enumerate(data.arms):
        try:
            median = survival.km_quantile(data, arm, level=level, transform=transform)
        except Undefined:  # the curve shows that it stays above one half
            continue
        target = Estimate(f"quantile[{label}](S=0.5)", estimate=median.estimate, null_value=None)
        target.lower, target.upper = median.lower, median.upper
        yield target
