"""The small results of a regression, and how they print."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simstudy.survival.inference import Alternative, critical_z, normal_p, normal_p_each
from simstudy.survival.sample import Floats

if TYPE_CHECKING:
    import pandas as pd


class Effect(NamedTuple):
    """A log hazard ratio with its limits. `statistic` is a normal deviate of the same sign."""

    estimate: float
    se: float
    lower: float
    upper: float
    statistic: float
    p_value: float

    @property
    def hazard_ratio(self) -> tuple[float, float, float]:
        """The ratio itself, and its lower and upper limits."""
        with np.errstate(over="ignore"):
            ratio, lower, upper = np.exp([self.estimate, self.lower, self.upper]).tolist()
        return ratio, lower, upper

    def __str__(self) -> str:
        ratio, lower, upper = self.hazard_ratio
        return f"hazard ratio {ratio:.4g} ({lower:.4g} to {upper:.4g}), p = {self.p_value:.3g}"


class TermTest(NamedTuple):
    """A test about one or more terms of a model; `df` counts their columns."""

    statistic: float
    df: int
    p_value: float

    def __str__(self) -> str:
        return f"{self.statistic:.4g} on {self.df} df, p = {self.p_value:.3g}"


class Target(NamedTuple):
    """A coefficient as an estimator reports it.

    Attributes:
        effect: the keywords of an `Estimate`.
        estimand: the keywords of its `Estimand`, or None where a scenario has no such quantity.
    """

    label: str
    effect: dict[str, Any]
    estimand: dict[str, Any] | None


def data_frame(rows: Sequence[Sequence[object]], columns: Sequence[str]) -> "pd.DataFrame":
    """A DataFrame, with pandas imported only now."""
    import pandas as pd

    return pd.DataFrame(rows, columns=list(columns))


def wald(
    estimate: float | Floats,
    se: float | Floats,
    level: float,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
) -> dict[str, Any]:
    """The fields of an `Effect` by normal theory; arrays of them, for arrays."""
    margin, z = critical_z(level) * se, (estimate - null_value) / se
    p = normal_p_each(-z, alternative) if isinstance(z, np.ndarray) else normal_p(-z, alternative)
    return {
        "estimate": estimate,
        "se": se,
        "lower": estimate - margin,
        "upper": estimate + margin,
        "statistic": z,
        "p_value": p,
    }


def aligned(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A plain table, its first column to the left and the others to the right."""
    cells = [list(header)]
    cells += [[f"{v:.4g}" if isinstance(v, float) else str(v) for v in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells
    )
