"""Every arm's curve at common times, with the covariances that their differences need."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from simstudy.base.errors import InputError
from simstudy.survival.adjusted.follow_up import Beyond, ended
from simstudy.survival.adjusted.window import pair_label
from simstudy.survival.arms import arm_position, takes_arms
from simstudy.survival.inference import Alternative, critical_z, normal_p
from simstudy.survival.nonparametric.transforms import Transform, survival_limits
from simstudy.survival.sample import Floats

Name = Literal["survival", "survival_difference", "risk", "risk_difference", "risk_ratio"]


class PointwiseCurve(NamedTuple):
    """One arm's curve, or a contrast of two, with pointwise limits.

    Attributes:
        quantity: its name, arm and reference, as an `Estimand` starts.
        stop: the end of follow-up in the arm, `ends_first`, that is followed less long.
        beyond: the option that set `stop`, if the method has it.
    """

    label: str
    quantity: tuple[Name, int, int]
    time: Floats
    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats
    stop: float
    ends_first: str
    beyond: Beyond | None = None

    def point(
        self, time: float, alternative: Alternative = "two-sided", null_value: float = 0.0
    ) -> dict[str, Any]:
        """The fields of an `Estimate` at one of the curve's times.

        A difference has a Wald test against `null_value`, and a ratio one of its log against 0.
        """
        i = int(self.time.searchsorted(time))
        if i == len(self.time) or self.time[i] != time:
            raise InputError(f"the curve was not computed at time {time}; ask for it in `times`")
        fields: dict[str, Any] = {"target": f"{self.label}({time:.12g})"}
        estimate, se = float(self.estimate[i]), float(self.se[i])
        if time > self.stop:
            return fields | {"failure": ended(self.ends_first, self.beyond)}
        name = self.quantity[0]
        if name in ("survival", "risk"):
            fields["null_value"] = None
        elif name == "risk_ratio" and not se > 0:
            return fields | {"failure": "a ratio needs risks above 0, and some variance"}
        elif se == 0:
            return fields | {"failure": "the difference has no variance at the time asked for"}
        else:
            z = (estimate - null_value) / se
            if name == "risk_ratio":
                z, null_value = math.log(estimate) * estimate / se, 1.0
            fields |= {
                "statistic": z,
                "p_value": normal_p(z if name == "survival_difference" else -z, alternative),
                "null_value": null_value,
            }
        limits = {"lower": float(self.lower[i]), "upper": float(self.upper[i])}
        return fields | {"estimate": estimate, "se": se} | limits

    def steps(self, null_value: float = 0.0) -> dict[str, Any]:
        """The fields of a `Curve`, as far as `stop`. Only a difference has the `null_value`."""
        end = self.time.searchsorted(self.stop, "right")
        arrays = "time", "estimate", "se", "lower", "upper"
        tested = null_value if self.quantity[0].endswith("difference") else None
        fields = {"target": self.label, "stop": self.stop, "null_value": tested}
        return fields | {name: getattr(self, name)[:end] for name in arrays}


@dataclass(frozen=True)
class AdjustedCurves:
    """Step functions: `survival[k, i]` holds in arm k from `time[i]` until the next time.

    Attributes:
        covariance: arms x arms x times.
        follow_up: where each arm's curve ends: at its largest observed time, unless the option
            `beyond` continues it.
        log_hazard_ratios: each column of the Cox model, with its coefficient and standard error.
    """

    arms: tuple[str, ...]
    time: Floats
    survival: Floats
    covariance: Floats
    follow_up: Floats
    log_hazard_ratios: tuple[tuple[str, float, float], ...] = ()
    beyond: Beyond | None = None

    @property
    def se(self) -> Floats:
        """The curves' standard errors, arms x times."""
        return np.sqrt(self.covariance.diagonal().T)

    @takes_arms
    def arm(
        self, arm: int | str, level: float = 0.95, transform: Transform = "log-log"
    ) -> PointwiseCurve:
        """One arm's curve, with limits that are symmetric on the scale of `transform`."""
        k = arm_position(self.arms, arm)
        estimate, se = self.survival[k], np.sqrt(self.covariance[k, k])
        lower, upper = survival_limits(estimate, se, critical_z(level), transform)
        return PointwiseCurve(
            label=f"survival[{self.arms[k]}]",
            quantity=("survival", k, 0),
            time=self.time,
            estimate=estimate,
            se=se,
            lower=lower,
            upper=upper,
            stop=float(self.follow_up[k]),
            ends_first=self.arms[k],
            beyond=self.beyond,
        )

    @takes_arms
    def difference(
        self, arm: int | str = 1, reference: int | str = 0, level: float = 0.95
    ) -> PointwiseCurve:
        """Arm minus reference, with the limits estimate -+ z se."""
        k, j = arm_position(self.arms, arm), arm_position(self.arms, reference)
        cov = self.covariance
        estimate = self.survival[k] - self.survival[j]
        se = np.sqrt(np.maximum(cov[k, k] + cov[j, j] - 2 * cov[k, j], 0.0))
        margin = critical_z(level) * se
        first = k if self.follow_up[k] < self.follow_up[j] else j
        return PointwiseCurve(
            label="difference" + pair_label(self.arms, k, j),
            quantity=("survival_difference", k, j),
            time=self.time,
            estimate=estimate,
            se=se,
            lower=estimate - margin,
            upper=estimate + margin,
            stop=float(self.follow_up[first]),
            ends_first=self.arms[first],
            beyond=self.beyond,
        )

    def series(
        self, pairs: Sequence[tuple[int, int]], level: float, transform: Transform
    ) -> list[PointwiseCurve]:
        """The difference of each (arm, reference) in `pairs`, and then each arm's curve."""
        differences = [self.difference(arm, reference, level) for arm, reference in pairs]
        return differences + [self.arm(k, level, transform) for k in range(len(self.arms))]

    def hazard_ratios(self, level: float = 0.95) -> list[dict[str, Any]]:
        """The fields of an `Estimate` for each hazard ratio, with Wald's limits and test."""
        z, rows = critical_z(level), []
        for name, b, se in self.log_hazard_ratios:
            with np.errstate(over="ignore"):
                lower, estimate, upper = np.exp([b - z * se, b, b + z * se]).tolist()
            test = {"statistic": b / se, "p_value": normal_p(b / se), "null_value": 1.0}
            ratio = {"estimate": estimate, "lower": lower, "upper": upper}
            rows.append({"target": f"hazard_ratio[{name}]", **ratio, **test})
        return rows
