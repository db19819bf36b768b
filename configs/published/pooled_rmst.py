"""The difference in restricted mean survival time, with a pooled variance."""

import numpy as np

from simstudy import Estimand, Estimate, Sample, survival
from simstudy.options import Margin, Time


def pooled_rmst(
    data: Sample,
    *,
    horizon: Time,
    alternative: survival.Alternative = "two-sided",
    null_value: Margin = 0.0,
) -> Estimate:
    """The difference, with the standard error s sqrt(n / n0 + n / n1).

    s is the standard error of the restricted mean of both arms together. The study derives the
    limits and the test from `alternative` and `null_value`.
    """
    together = survival.rmst(Sample(data.time, data.event), horizon)
    return Estimate(
        "difference",
        estimate=survival.rmst_difference(data, horizon).estimate,
        se=together.se * np.sqrt((len(data) / np.bincount(data.arm)).sum()),
        estimand=Estimand("rmst_difference", 1, time=horizon),
        null_value=null_value,
    )
