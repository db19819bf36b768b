"""All arms' Kaplan-Meier curves in one table."""

from typing import TYPE_CHECKING

import numpy as np

from simstudy.survival.nonparametric.curves import kaplan_meier
from simstudy.survival.nonparametric.risk import risk_table
from simstudy.survival.nonparametric.transforms import Transform
from simstudy.survival.sample import Sample

if TYPE_CHECKING:
    import pandas as pd


def km_table(
    data: Sample, *, level: float = 0.95, transform: Transform = "log-log"
) -> "pd.DataFrame":
    """The Kaplan-Meier curves as a table, with numbers at risk and pointwise limits.

    It has a row for each arm and each time at which that arm has an event or a censoring.

    Examples:
        >>> table = km_table(Sample([1, 2, 3, 4], [1, 0, 1, 0]))
        >>> table["at_risk"].tolist(), table["survival"].round(3).tolist()
        ([4, 3, 2, 1], [0.75, 0.75, 0.375, 0.375])
    """
    import pandas as pd

    table, parts = risk_table(data), []
    for arm in occupied_arms(data):
        curve = kaplan_meier(data, arm)
        seen = table.events[arm] + table.censored[arm] > 0
        step, (lower, upper) = curve.step(table.time[seen]), curve.limits(level, transform)
        counts = {"at_risk": table.at_risk, "events": table.events, "censored": table.censored}
        values = {"survival": curve.estimate, "se": curve.se, "lower": lower, "upper": upper}
        columns = {"arm": curve.arm, "time": table.time[seen]}
        columns |= {name: rows[arm, seen].astype(np.int64) for name, rows in counts.items()}
        parts.append(pd.DataFrame(columns | {name: x[step] for name, x in values.items()}))
    return pd.concat(parts, ignore_index=True)


def occupied_arms(data: Sample) -> list[int]:
    """The positions of the arms that have subjects."""
    return np.flatnonzero(np.bincount(data.arm)).tolist()
