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
    """A row for each arm and each time at which it has an event or a censoring."""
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
