"""Tables of adjusted curves and bands, in the layout of the published SAS macros."""

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from simstudy.survival.adjusted.pointwise import AdjustedCurves
from simstudy.survival.adjusted.simultaneous import DifferenceBand
from simstudy.survival.sample import Floats, Sample

if TYPE_CHECKING:
    import pandas as pd


def sas_table(curves: AdjustedCurves, bands: Sequence[DifferenceBand] = ()) -> "pd.DataFrame":
    """The output of ADJSURV or, with `bands`, of SURVBAND and TIMEBAND.

    The arms are numbered from 1, and `diff1_2` is arm 1 minus arm 2, as in the macros: the opposite
    of every other contrast here. A band's columns are empty outside its window.

    Examples:
        >>> sas_table(unadjusted_curves(leukaemia, times=[20])).round(3)
           time  surv1  surv2    se1   se2   se12
        0  20.0  0.583  0.716  0.142  0.14  0.199
    """
    import pandas as pd

    arms = range(len(curves.arms))
    joint = "_" if bands or len(arms) > 9 else ""
    pairs = {f"{i + 1}{joint}{j + 1}": curves.difference(i, j) for i, j in combinations(arms, 2)}
    columns = {"time": curves.time} | {f"surv{k + 1}": curves.survival[k] for k in arms}
    if bands:
        columns |= {f"diff{name}": pair.estimate for name, pair in pairs.items()}
    columns |= {f"se{k + 1}": se for k, se in enumerate(curves.se)}
    columns |= {f"se{name}": pair.se for name, pair in pairs.items()}
    for band in bands:
        i, j = sorted((band.arm, band.reference))
        lower, upper = (band.lower, band.upper) if band.arm == i else (-band.upper, -band.lower)
        columns[f"diff{i + 1}_{j + 1}_low"] = _within(band, lower, curves.time)
        columns[f"diff{i + 1}_{j + 1}_up"] = _within(band, upper, curves.time)
    frame = pd.DataFrame(columns)
    started = (curves.time > 0) | (curves.survival < 1).any(axis=0)
    return frame[started].reset_index(drop=True)


def _within(band: DifferenceBand, values: Floats, time: Floats) -> Floats:
    if band.listed:  # each listed time stands in the row whose step holds it
        placed = np.full(len(time), np.nan)
        placed[time.searchsorted(band.time, "right") - 1] = values
        return placed
    inside = (time >= band.time[0]) & (time <= band.stop)
    return np.where(inside, values[band.time.searchsorted(time, "right") - 1], np.nan)


def differing_times(bands: Sequence[DifferenceBand], data: Sample) -> "pd.DataFrame":
    """One row for each stretch of time over which a band lies above or below zero.

    The `direction` is `benefit` where the arm does better than the reference, and otherwise `harm`.

    Examples:
        At time 1, 30 of 40 die in the first arm, and 2 of 40 in the second:

        >>> time = np.repeat([1, 9, 1, 9], [30, 10, 2, 38])
        >>> data = Sample(time, time < 9, np.repeat(["a", "b"], 40))
        >>> bands = difference_bands(data, stop=5, rng=np.random.default_rng(1))
        >>> differing_times(bands, data).to_numpy().tolist()
        [['b', 'a', 1.0, 5.0, 'benefit']]
    """
    import pandas as pd

    rows = [
        (data.arms[band.arm], data.arms[band.reference], *stretch)
        for band in bands
        for stretch in band.differs()
    ]
    return pd.DataFrame(rows, columns=["arm", "reference", "from", "until", "direction"])
