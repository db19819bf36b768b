"""MaxCombo's statistic, for a design whose bound already allows for taking the largest."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Literal

from simstudy import Estimate, Sample, survival


def largest_z(
    data: Sample,
    *,
    weights: Sequence[tuple[float, float]],
    alternative: Literal["benefit"] = "benefit",
) -> Estimate:
    """The largest Fleming-Harrington z, with the p-value that it would have alone.

    `sequential` holds a p-value's normal deviate to its bounds, and this one's is that z.
    """
    z = survival.maxcombo(data, weights=weights, alternative=alternative).statistic
    return Estimate("test", statistic=z, p_value=NormalDist().cdf(-z))
