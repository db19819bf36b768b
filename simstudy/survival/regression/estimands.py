"""What a study calls each coefficient, and whose true value it is to be compared with."""

from functools import lru_cache
from typing import Any

from simstudy.survival.regression.model import Column, Forms


def weighted(column: Column, weight: float) -> tuple[str, float]:
    """A trend in time is 0 where its column's effect is constant, and has no truth otherwise."""
    return column.base, 0.0 if column.trend else weight


@lru_cache(maxsize=256)
def labelled_estimands(
    columns: tuple[Column, ...],
    adjusted_for: tuple[str, ...],
    strata: tuple[str, ...],
    time_varying: Forms,
    arms: tuple[str, ...],
) -> list[tuple[str, dict[str, Any] | None]]:
    """For each column, its target's label and the keywords of its `Estimand`."""
    aims: list[tuple[str, dict[str, Any] | None]] = []
    for column in columns:
        common = {
            "adjusted_for": adjusted_for,
            "strata": strata,
            "time_varying": time_varying,
            "interval": column.period,
        }
        if column.arm:
            label = "log_hr" + (f"[{arms[column.arm]}]" if len(arms) > 2 else "")
            label += column.name.removeprefix(column.base)
            aims.append((label, {"name": "log_hazard_ratio", "arm": column.arm, **common}))
        else:
            of = {"weights": (weighted(column, 1),)} if column.trend else {"covariate": column.base}
            aims.append((f"coefficient[{column.name}]", {"name": "coefficient", **of, **common}))
    return aims
