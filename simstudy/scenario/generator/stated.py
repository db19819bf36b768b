"""The true values that a study states as numbers, and the estimands that each is for."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from simstudy.base.errors import InputError
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.scenario.truth.estimands import ESTIMANDS, OfCurves

_POINTS = ("time", "survival", "covariate")
_Arms = tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class StatedValue:
    """One number. Without a `time`, `survival` or `covariate`, it is for any."""

    value: float
    arm: str | None = None
    reference: str | None = None
    time: float | None = None
    survival: float | None = None
    covariate: str | None = None

    def is_for(self, estimand: Estimand, arms: _Arms) -> bool:
        """`arms` are the labels, as far as they are known."""
        if estimand.interval or estimand.weights or estimand.at or estimand.over is not None:
            return False
        if estimand.trim or estimand.average == "overlap" or estimand.cause not in (1, "1"):
            return False
        return (
            self._has_arm(estimand, arms)
            and _label(estimand.reference, arms) == (self.reference or _label(0, arms))
            and all(_fits(getattr(self, key), getattr(estimand, key)) for key in _POINTS)
        )

    def _has_arm(self, estimand: Estimand, arms: _Arms) -> bool:
        quantity = ESTIMANDS.get(estimand.name)
        implied: int | None = None
        if quantity and quantity.compares_arms:
            implied = 1
        elif isinstance(quantity, OfCurves) and (self.arm is not None or len(arms) == 1):
            implied = 0
        own, asked = (implied if arm is None else arm for arm in (self.arm, estimand.arm))
        return _label(own, arms) == _label(asked, arms)


def _label(arm: int | str | None, arms: _Arms) -> str | None:
    if arm is None or isinstance(arm, str):
        return arm
    return arms[arm] if 0 <= arm < len(arms) else str(arm)


def _fits(stated: float | str | None, asked: float | str | None) -> bool:
    if isinstance(stated, float) and not isinstance(asked, str | None):
        return math.isclose(stated, asked, rel_tol=1e-9)
    return stated is None or stated == asked


@dataclass(frozen=True)
class Stated:
    """The numbers under `truth`, by the name of their estimand."""

    values: dict[str, tuple[StatedValue, ...]]

    def value(self, estimand: Estimand, arms: _Arms, in_curve: bool = False) -> float:
        """The first number that is for the estimand. One number is no curve, unless it is null."""
        name, quantity = estimand.name, ESTIMANDS.get(estimand.name)
        if name not in self.values:
            raise NoTruth(f"the scenario's 'truth' gives no {name} for its generator")
        stated = self._find(estimand, arms)
        if stated is None:
            raise NoTruth(f"the scenario's 'truth' gives no {name} for this arm, time or covariate")
        is_one_number = isinstance(quantity, OfCurves) and getattr(stated, quantity.axis) is None
        if in_curve and is_one_number and quantity and stated.value != quantity.null:
            raise NoTruth(f"the scenario's 'truth' gives one {name}, and a curve needs a function")
        return stated.value

    @property
    def may_be_ambiguous(self) -> bool:
        """Whether a number leaves out the point of an estimand that has one."""
        return any(
            all(getattr(stated, key) is None for key in _POINTS)
            for name, values in self.values.items()
            if name == "coefficient" or isinstance(ESTIMANDS.get(name), OfCurves)
            for stated in values
        )

    def refuse_ambiguity(self, estimands: Iterable[Estimand], arms: _Arms) -> None:
        """One number cannot be the truth at two times, or of two covariates, unless it is null."""
        served: dict[tuple[int, str], object] = {}
        for estimand in estimands:
            stated, quantity = self._find(estimand, arms), ESTIMANDS.get(estimand.name)
            if stated is None or (quantity and stated.value == quantity.null):
                continue
            for key in _POINTS:
                point = getattr(estimand, key)
                if point is None or getattr(stated, key) is not None:
                    continue
                if (other := served.setdefault((id(stated), key), point)) != point:
                    raise InputError(
                        f"is one number, but the methods estimate it for {key} {other} and for "
                        f"{key} {point}; list them as [{{{key}: {other}, value: ...}}, ...]",
                        ("truth", estimand.name),
                    )

    def _find(self, estimand: Estimand, arms: _Arms) -> StatedValue | None:
        own = self.values.get(estimand.name, ())
        return next((stated for stated in own if stated.is_for(estimand, arms)), None)
