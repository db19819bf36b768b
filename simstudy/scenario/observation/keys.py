"""The keys `censoring`, `accrual`, `cutoff`, `follow_up`, `entry` and `rounding`."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from simstudy.base.errors import InputError
from simstudy.base.spec import Count, Number, Positive, Spec
from simstudy.scenario.covariates.coefficients import coefficients
from simstudy.scenario.covariates.distributions import Covariates
from simstudy.scenario.hazards.families import HazardSpec
from simstudy.scenario.identity import canonical, drop_zeros
from simstudy.scenario.observation.accrual import Accrual
from simstudy.scenario.observation.cut_rules import AtEvents, AtTime, CutRule
from simstudy.scenario.observation.dropout import Censoring
from simstudy.scenario.observation.families import CensoringFamily, CensoringSpec
from simstudy.scenario.observation.follow_up import Observation
from simstudy.scenario.parameters import (
    Breaks,
    ByArm,
    NonNegative,
    one_for_each_piece,
    one_of,
    under,
)
from simstudy.scenario.userfiles import UserFiles

if TYPE_CHECKING:
    from simstudy.scenario.topics import ScenarioSpec


class AccrualSpec(Spec):
    """When subjects join the study, in calendar time."""

    duration: NonNegative = Field(description="The last subject joins by this time.")
    breaks: Breaks = Field((), description="The times at which the pace of accrual changes.")
    rates: tuple[NonNegative, ...] = Field(
        (1.0,), description="The pace in each piece; only their ratios matter."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_for_each_piece(self.breaks, self.rates, "rates")
        if not any(self.rates):
            raise InputError("should not all be zero", ("rates",))
        if self.breaks and self.breaks[-1] >= self.duration:
            raise InputError("should all come before the end of 'duration'", ("breaks",))
        return self

    def build(self) -> Accrual | None:
        if self.duration == 0:
            return None
        times = np.array([0.0, *self.breaks, self.duration])
        entered = np.append(0.0, np.cumsum(np.diff(times) * self.rates))
        return Accrual(times, entered / entered[-1])


class CutoffSpec(Spec):
    """When the data are analysed."""

    events: Count | None = Field(None, description="At this number of observed events.")
    time: Positive | None = Field(None, description="At this calendar time.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "events", "time")
        return self

    def build(self) -> CutRule:
        return AtEvents(self.events) if self.events else AtTime(self.time or math.inf)


class ObservationKeys(Spec):
    """This topic's keys under `scenario:`."""

    censoring: CensoringSpec | None = Field(None, description="Dropout, timed from entry.")
    accrual: AccrualSpec | None = Field(None, description="When subjects join, in calendar time.")
    cutoff: CutoffSpec | None = Field(None, description="When the data are analysed.")
    follow_up: Positive | None = Field(None, description="The most for any one subject.")
    entry: HazardSpec | None = Field(
        None, description="Delayed entry: a subject whose event comes earlier is never seen."
    )
    rounding: Annotated[Number, Field(ge=0)] | None = Field(
        None, description="Times are rounded up to a multiple of this, which makes ties."
    )


def check(spec: "ScenarioSpec") -> None:
    """Refuse what does not fit the other keys."""
    waiting = [label for label, arm in spec.arms.items() if arm.start]
    if waiting and spec.entry:
        path = "arms", waiting[0], "start"
        raise InputError("a treatment that starts late cannot be combined with 'entry'", path)
    if spec.cutoff is None or spec.cutoff.events is None:
        return
    if spec.cutoff.events > (spec.n or 0):
        raise InputError(f"is more than the {spec.n} subjects", ("cutoff", "events"))
    if spec.censoring and spec.censoring.proportion is not None:
        raise InputError(
            "a cutoff at a number of events already decides the share censored; "
            "give the dropout's own parameters instead",
            ("censoring", "proportion"),
        )


def build(spec: "ScenarioSpec", covariates: Covariates, files: UserFiles) -> Observation:
    """The rules. Dropout that is stated by a `proportion` is still to be calibrated."""
    with under("censoring"):
        keys = spec.censoring
        censoring = _censoring(keys, tuple(spec.arms), covariates) if keys else None
    with under("entry"):
        entry = spec.entry.build(files) if spec.entry else None
    seen = Observation(
        censoring=censoring,
        accrual=spec.accrual.build() if spec.accrual else None,
        cut=spec.cutoff.build() if spec.cutoff else None,
        follow_up=spec.follow_up or math.inf,
        entry=entry,
        rounding=spec.rounding or None,
    )
    if seen.accrual and seen.accrual.share_by(seen.cut_time) == 0:
        raise InputError("nobody has joined by then", ("cutoff", "time"))
    return seen


def _censoring(keys: CensoringFamily, arms: tuple[str, ...], covariates: Covariates) -> Censoring:
    units, offsets, scales = zip(*map(keys.form, arms), strict=True)
    with under("log_hr"):
        effects = coefficients(covariates, keys.log_hr)
    return Censoring(
        units=units, offsets=np.array(offsets), scales=np.array(scales), effects=effects
    )


def simplify(spec: "ScenarioSpec", content: dict[str, Any]) -> None:
    """For the identity. The same censored share within each arm is not that share overall."""
    drop_zeros(content.get("censoring"), "log_hr")
    if spec.censoring and isinstance(spec.censoring.proportion, ByArm):
        content["censoring"]["proportion"] = canonical(dict(spec.censoring.proportion))
