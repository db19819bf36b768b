"""The keys `censoring`, `accrual`, `cutoff`, `looks`, `follow_up`, `entry` and `rounding`."""

import math
from itertools import combinations
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from simstudy.base.errors import InputError, KeyPath
from simstudy.base.spec import Number, Positive, Spec
from simstudy.scenario.covariates.coefficients import coefficients
from simstudy.scenario.covariates.distributions import Covariates
from simstudy.scenario.hazards.distributions import Power, Stepped
from simstudy.scenario.hazards.families import HazardSpec
from simstudy.scenario.identity import canonical, drop_zeros
from simstudy.scenario.observation.accrual import Accrual, PoissonAccrual
from simstudy.scenario.observation.cut_keys import MAX_RULES, CutoffSpec, RuleSpec
from simstudy.scenario.observation.dropout import Censoring
from simstudy.scenario.observation.families import CensoringFamily, CensoringSpec
from simstudy.scenario.observation.follow_up import Observation
from simstudy.scenario.parameters import (
    Breaks,
    ByArm,
    ByLevel,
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

    duration: NonNegative | None = Field(None, description="The last subject joins by this time.")
    rate: ByLevel[NonNegative] | None = Field(
        None,
        description="In place of duration: Poisson entry of this many in a unit of time, until n "
        "have joined. With breaks, a list.",
    )
    breaks: Breaks = Field((), description="The times at which the pace of accrual changes.")
    rates: tuple[NonNegative, ...] = Field(
        (1.0,), description="The pace in each piece; only their ratios matter."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "duration", "rate")
        if self.duration is None:
            if "rates" in self.model_fields_set:
                raise InputError("belongs with 'duration'; give 'rate' a list", ("rates",))
            one_for_each_piece(self.breaks, self.intensities, "rate")
            if not self.intensities[-1]:
                raise InputError("should end above 0, so that all n subjects join", ("rate",))
            return self
        one_for_each_piece(self.breaks, self.rates, "rates")
        if not any(self.rates):
            raise InputError("should not all be zero", ("rates",))
        if self.breaks and self.breaks[-1] >= self.duration:
            raise InputError("should all come before the end of 'duration'", ("breaks",))
        return self

    @property
    def intensities(self) -> tuple[float, ...]:
        return self.rate if isinstance(self.rate, tuple) else (self.rate or 0.0,)

    def build(self, n: int) -> Accrual | None:
        if self.duration is None:
            return PoissonAccrual.of(Stepped(Power(), self.intensities, self.breaks), n)
        if self.duration == 0:
            return None
        times = np.array([0.0, *self.breaks, self.duration])
        entered = np.append(0.0, np.cumsum(np.diff(times) * self.rates))
        return Accrual(times, entered / entered[-1])


class ObservationKeys(Spec):
    """This topic's keys under `scenario:`."""

    censoring: CensoringSpec | None = Field(None, description="Dropout, timed from entry.")
    accrual: AccrualSpec | None = Field(None, description="When subjects join, in calendar time.")
    cutoff: CutoffSpec | None = Field(None, description="When the data are analysed.")
    looks: Annotated[tuple[CutoffSpec, ...], Field(min_length=1, max_length=MAX_RULES)] | None = (
        Field(None, description="In place of cutoff: a cut for each analysis, in order.")
    )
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
        path: KeyPath = "arms", waiting[0], "start"
        raise InputError("a treatment that starts late cannot be combined with 'entry'", path)
    _check_looks(spec)
    for path, rule in _rules(spec):
        for key in ("events", "entered"):
            if (getattr(rule, key) or 0) > (spec.n or 0):
                raise InputError(f"is more than the {spec.n} subjects", (*path, key))
        if rule.entered and (spec.accrual is None or spec.accrual.duration == 0):
            raise InputError("needs 'accrual': without it all join at once", (*path, "entered"))
    last = spec.looks[-1] if spec.looks else spec.cutoff
    if last and not last.time and spec.censoring and spec.censoring.proportion is not None:
        reason = (
            "a cutoff at a number of events already decides the share censored"
            if last.events
            else "is solved for only where the last cut is at a fixed time"
        )
        raise InputError(
            f"{reason}; give the dropout's own parameters instead", ("censoring", "proportion")
        )


def _check_looks(spec: ObservationKeys) -> None:
    if spec.looks and spec.cutoff:
        raise InputError("give 'cutoff' or 'looks', not both", ("looks",))
    for position, look in enumerate(spec.looks or ()):
        if "short" in look.model_fields_set and look.short == "fail":
            message = "a look that falls short of its events is always analysed"
            raise InputError(message, ("looks", position, "short"))
    for (_, first), (position, second) in combinations(enumerate(spec.looks or ()), 2):
        for key in ("events", "time"):
            before, after = getattr(first, key), getattr(second, key)
            if before and after and after <= before:
                message = f"should be more than the {before:g} of an earlier look"
                raise InputError(message, ("looks", position, key))


def _rules(spec: ObservationKeys) -> list[tuple[KeyPath, RuleSpec]]:
    """Every rule under `cutoff` or `looks`, with the keys that lead to it."""
    if spec.cutoff:
        return list(spec.cutoff.parts(("cutoff",)))
    return [part for k, look in enumerate(spec.looks or ()) for part in look.parts(("looks", k))]


def build(spec: "ScenarioSpec", covariates: Covariates, files: UserFiles) -> Observation:
    """The rules. Dropout that is stated by a `proportion` is still to be calibrated."""
    with under("censoring"):
        keys = spec.censoring
        censoring = _censoring(keys, tuple(spec.arms), covariates) if keys else None
    with under("entry"):
        entry = spec.entry.build(files) if spec.entry else None
    cuts = [look.build(may_fall_short=True) for look in spec.looks or ()]
    if spec.cutoff:
        cuts = [spec.cutoff.build(may_fall_short=spec.cutoff.short == "analyse")]
    seen = Observation(
        censoring=censoring,
        accrual=spec.accrual.build(spec.n or 0) if spec.accrual else None,
        cut=cuts[-1] if cuts else None,
        interims=tuple(cuts[:-1]),
        follow_up=spec.follow_up or math.inf,
        entry=entry,
        rounding=spec.rounding or None,
    )
    for path, rule in _rules(spec):
        if seen.accrual and rule.time and seen.accrual.share_by(rule.time) == 0:
            raise InputError("nobody has joined by then", (*path, "time"))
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
    for look in content.get("looks", ()):
        look.pop("short", None)
    if spec.accrual and spec.accrual.rate and not spec.accrual.breaks:
        content["accrual"]["rate"] = canonical(spec.accrual.intensities[0])
    drop_zeros(content.get("censoring"), "log_hr")
    if spec.censoring and isinstance(spec.censoring.proportion, ByArm):
        content["censoring"]["proportion"] = canonical(dict(spec.censoring.proportion))
