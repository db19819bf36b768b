"""The weights of log-rank tests."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.nonparametric.risk import RiskTable
from simstudy.survival.sample import Floats, Integers

WeightName = Literal["equal", "gehan", "tarone_ware", "peto", "fleming_harrington", "modest"]
_NAMES = get_args(WeightName)


@dataclass(frozen=True)
class Weight:
    """How much each event time counts, from the pooled arms of its stratum.

    With n at risk, d events and the Kaplan-Meier curve S:

    - `equal`: 1
    - `gehan`: n
    - `tarone_ware`: sqrt(n)
    - `peto`: prod (1 - d / (n + 1)), up to and including t
    - `fleming_harrington`: S(t-)^rho (1 - S(t-))^gamma; an exponent that is left out is 0
    - `modest`: 1 / max(S(t-), S(t_star)), or 1 / max(S(t-), s_star)

    Any of them is 0 at times before `zero_before`, and unchanged from that time on.

    Examples:
        >>> early = Weight("fleming_harrington", rho=1)
        >>> round(logrank(leukaemia, early).statistic, 2)
        2.78
    """

    name: WeightName = "equal"
    rho: float | None = None
    gamma: float | None = None
    t_star: float | None = None
    s_star: float | None = None
    zero_before: float | None = None

    def __post_init__(self) -> None:
        require_choice("weight", self.name, _NAMES)
        given = self.rho is not None or self.gamma is not None
        if given != (self.name == "fleming_harrington"):
            raise InputError("weight 'fleming_harrington' needs rho or gamma; no other takes them")
        if (self.t_star is not None) + (self.s_star is not None) != (self.name == "modest"):
            raise InputError(
                "weight 'modest' needs t_star or s_star, but not both; no other takes them"
            )
        if self.s_star is not None and not 0 < self.s_star <= 1:
            raise InputError(
                f"s_star is a survival probability above 0, such as 0.5, but is {self.s_star}"
            )
        for name in "rho", "gamma", "t_star", "zero_before":
            value = getattr(self, name)
            if value is not None and not 0 <= value < np.inf:
                raise InputError(f"{name} should be 0 or more, and finite, but is {value}")


def weigh(table: RiskTable, weight: Weight) -> Floats:
    """The weight at each of the table's times."""
    weights = _named_weights(table, weight)
    return weights if weight.zero_before is None else weights * (table.time >= weight.zero_before)


def _named_weights(table: RiskTable, weight: Weight) -> Floats:
    if weight.name == "equal":
        return np.ones(len(table.time))
    if weight.name == "gehan":
        return table.at_risk.sum(axis=0)
    if weight.name == "tarone_ware":
        return np.sqrt(table.at_risk.sum(axis=0))
    if weight.name == "peto":
        return pooled_survival(table.at_risk, table.events, table.bounds, 1.0)[1]
    before, after = pooled_survival(table.at_risk, table.events, table.bounds, 0.0)
    if weight.s_star is not None:
        return 1 / np.maximum(before, weight.s_star)
    if weight.t_star is None:
        return before ** (weight.rho or 0.0) * (1 - before) ** (weight.gamma or 0.0)
    floor = np.minimum.reduceat(np.where(table.time <= weight.t_star, after, 1), table.bounds[:-1])
    survival = np.maximum(before, floor.repeat(table.bounds[1:] - table.bounds[:-1]))
    if not survival.all():  # with delayed entry, or among a table's other arms
        if table.events[:, survival == 0].any():
            raise Undefined("the pooled curve reaches 0 before t_star, so a weight is infinite")
        survival[survival == 0] = 1.0
    return 1 / survival


@kernel
def pooled_survival(
    at_risk: Floats, events: Floats, bounds: Integers, extra: float
) -> tuple[Floats, Floats]:
    """prod (1 - d / (n + extra)) within each stratum, just before and at each time."""
    before, after = np.empty(at_risk.shape[1]), np.empty(at_risk.shape[1])
    for stratum in range(len(bounds) - 1):
        survival = 1.0
        for j in range(bounds[stratum], bounds[stratum + 1]):
            n, d = extra, 0.0
            for arm in range(len(at_risk)):
                n += at_risk[arm, j]
                d += events[arm, j]
            before[j] = survival
            if d > 0:
                survival *= (n - d) / n
            after[j] = survival
    return before, after
