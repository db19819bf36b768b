"""The actuarial life table."""

from collections.abc import Iterator
from math import nan
from typing import Annotated

from annotated_types import Ge, Le

from simstudy import Curve, Details, Estimand, Estimate, Plot, Sample, Table, Undefined, survival
from simstudy.options import Times


def life_table(
    data: Sample,
    *,
    times: Times = (),
    transform: survival.Transform = "log-log",
    null_value: Annotated[float, Ge(0), Le(1)] | None = None,
    alpha: float = 0.05,
) -> list[Estimate | Curve | Details]:
    """Each arm's actuarial life table: survival, density and hazard by interval.

    Args:
        times: the increasing ends of the intervals, at which survival is reported. Left out, at
            most ten intervals of a round width, reported as a curve.
        transform: the scale on which the limits are symmetric.
        null_value: a fixed survival probability; each target rejects if its limits exclude it.
    """
    results: list[Estimate | Curve] = []
    tables = []
    for arm, label in enumerate(data.arms):
        target, ends = f"survival[{label}]", [time for time in times if time > 0]
        try:
            table = survival.life_table(
                data, arm, times=times if len(times) else None, level=1 - alpha, transform=transform
            )
        except Undefined as reason:
            names = [f"{target}({time:.15g})" for time in ends] or [target]
            results += [Estimate(name, null_value=None, failure=str(reason)) for name in names]
            continue
        tables.append(table)
        if ends:
            results += [_point(table, arm, row, time) for row, time in enumerate(ends)]
        else:  # no truth: the values hold at the intervals' ends, and not between them
            curve = Curve(target, table.stop, table.survival, se=table.se, truth=nan)
            curve.lower, curve.upper = table.lower, table.upper
            results.append(curve)
    for each in results:
        each.null_value = null_value
    return [*results, Details(lambda: _details(tables))]


def _point(table: survival.LifeTable, arm: int, row: int, time: float) -> Estimate:
    estimand = Estimand("survival", arm, time=time)
    target = Estimate(f"survival[{table.arm}]({time:.15g})", estimand=estimand, null_value=None)
    if row >= len(table.stop) and table.survival[-1] > 0:
        target.failure = f"nobody in arm '{table.arm}' enters the interval"
    else:
        row = min(row, len(table.stop) - 1)
        target.estimate, target.se = table.survival.item(row), table.se.item(row)
        target.lower, target.upper = table.lower.item(row), table.upper.item(row)
    return target


def _details(tables: list[survival.LifeTable]) -> Iterator[Table | Plot]:
    import pandas as pd

    if tables:
        yield Table("life_table", pd.concat([table.frame for table in tables], ignore_index=True))
        steps = [survival.StepCurve(t.arm, t.start, t.hazard, stop=t.stop[-1]) for t in tables]
        figure = survival.plot_steps(steps, ylabel="Hazard", ylim=None, null_value=0.0)
        yield Plot("life_table_hazard", figure)
