"""The keys `arms` and `frailty`."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from simstudy.base.errors import InputError, unknown
from simstudy.base.spec import Spec
from simstudy.scenario.covariates.coefficients import hazard_effects
from simstudy.scenario.covariates.distributions import Covariates
from simstudy.scenario.hazards.distributions import Power, Stepped
from simstudy.scenario.hazards.events import Events
from simstudy.scenario.hazards.families import HazardSpec
from simstudy.scenario.hazards.frailty_families import FrailtySpec
from simstudy.scenario.hazards.switching import Switch
from simstudy.scenario.parameters import (
    Effect,
    Labels,
    NonNegative,
    Share,
    either,
    empty_if_none,
    is_mapping,
    one_of,
    pieces,
    under,
)
from simstudy.scenario.userfiles import UserFiles
from simstudy.scenario.wording import in_words
from simstudy.survival.sample import Floats

if TYPE_CHECKING:
    from simstudy.scenario.topics import ScenarioSpec

MAX_ARMS = 20
_TAKEN_BY_STEPS = ("breaks", "values")


if TYPE_CHECKING:
    _Wait: TypeAlias = HazardSpec | float
else:
    _Wait = either(is_mapping, HazardSpec, NonNegative)


class SwitchSpec(Spec):
    """Subjects who take another arm's hazard during follow-up, and are analysed as assigned."""

    to: str = Field(description="The arm whose hazard they take.")
    after: _Wait = Field(description="The wait from entry: a time, or a hazard family.")
    share: Share = Field(1.0, description="The share who switch, unless the event comes first.")


class ArmHazard(Spec):
    """An arm's hazard of one cause."""

    hazard: HazardSpec | None = Field(
        None, description="Its hazard where all covariates are zero; left out, the reference's."
    )
    hazard_ratio: Effect | None = Field(
        None, description="Multiplies the reference's hazard: a number, or {breaks, values}."
    )
    log_hr: Effect | None = Field(None, description="In place of hazard_ratio: its logarithm.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.hazard, self.hazard_ratio, self.log_hr) != (None, None, None):
            one_of(self, "hazard", "hazard_ratio", "log_hr")
        if self.log_hr is not None and max(map(abs, pieces(self.log_hr)[0])) > 50:
            raise InputError("should lie between -50 and 50", ("log_hr",))
        ratios = self.ratio()[0]
        if min(ratios) < 0 or max(ratios) == 0:
            raise InputError("should be greater than 0", ("hazard_ratio",))
        return self

    def ratio(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The hazard ratio's values and breaks."""
        if self.log_hr is None:
            return pieces(1.0 if self.hazard_ratio is None else self.hazard_ratio)
        values, breaks = pieces(self.log_hr)
        return tuple(map(math.exp, values)), breaks

    def ratio_in_words(self, label: str, reference: str) -> str | None:
        """Such as `hazard ratio of treated to control is 0.7`, if a ratio is stated."""
        for kind, value in (("hazard ratio", self.hazard_ratio), ("log hazard ratio", self.log_hr)):
            if value is not None:
                return f"{kind} of {label} to {reference} is {in_words(value)}"
        return None

    def build_hazard(self, reference: HazardSpec, built: Stepped, files: UserFiles) -> Stepped:
        """The hazard, given the reference arm's keys and what was `built` from them."""
        if self.hazard is None or self.hazard == reference:
            return built.times(*self.ratio())
        return self.hazard.build(files)


class ArmSpec(ArmHazard):
    """One arm. The first is the reference."""

    share: Share | None = Field(
        None, description="Its share of the subjects; arms without one split the rest equally."
    )
    start: HazardSpec | None = Field(
        None, description="The wait for this treatment, spent in the reference arm."
    )
    switch: SwitchSpec | None = Field(None, description="Who takes another arm's hazard, and when.")


_Arm = Annotated[ArmSpec, BeforeValidator(empty_if_none)]
if TYPE_CHECKING:
    _Arms: TypeAlias = Any
else:
    _Arms = either(lambda value: isinstance(value, list | tuple), Labels, dict[str, _Arm])


class HazardKeys(Spec):
    """This topic's keys under `scenario:`."""

    arms: _Arms = Field(
        {}, description="Each arm by its label, the reference first. With a generator, a list."
    )
    frailty: FrailtySpec | None = Field(None, description="An unseen factor on each hazard.")

    @property
    def cluster_size(self) -> int:
        return self.frailty.cluster_size if self.frailty else 1

    @model_validator(mode="after")
    def _limit_arms(self) -> Self:
        if len(self.arms) > MAX_ARMS:
            raise InputError(f"has more than the limit of {MAX_ARMS} arms", ("arms",))
        return self


def check(spec: "ScenarioSpec") -> None:
    """Refuse labels that are taken, and a reference that is not one."""
    for name in spec.arms:
        if name in _TAKEN_BY_STEPS or not name.strip():
            raise InputError(f"an arm cannot be called '{name}'", ("arms", name))
    label, reference = next(iter(spec.arms.items()))
    for key in ("hazard_ratio", "log_hr", "start"):
        if getattr(reference, key) is not None:
            raise InputError(
                f"the first arm is the reference, and has no {key}", ("arms", label, key)
            )
    if reference.hazard is None:
        raise InputError("the first arm is the reference, and needs a 'hazard'", ("arms", label))
    for label, arm in spec.arms.items():
        if arm.switch:
            with under("arms", label, "switch"):
                _check_switch(spec, label, arm.switch)
    with under("frailty", "cluster_size"):
        _check_clusters(spec)


def _check_clusters(spec: "ScenarioSpec") -> None:
    if (spec.n or 0) % spec.cluster_size:
        raise InputError(f"should divide the {spec.n} subjects into whole clusters")
    if spec.cluster_size > 1 and spec.entry:
        raise InputError(
            "cannot be combined with delayed 'entry', which would thin clusters by their frailty"
        )


def _check_switch(spec: "ScenarioSpec", label: str, keys: SwitchSpec) -> None:
    if keys.to not in spec.arms:
        raise InputError(unknown("arm", keys.to, list(spec.arms)), ("to",))
    if keys.to == label:
        raise InputError("should be another arm", ("to",))
    if any(arm.start for arm in spec.arms.values()):
        raise InputError("cannot be combined with 'start', which analyses subjects as treated")
    if spec.entry:
        raise InputError("cannot be combined with delayed 'entry'")


def build(spec: "ScenarioSpec", covariates: Covariates, files: UserFiles) -> Events:
    """The model of the event time."""
    reference = next(iter(spec.arms.values()))
    hazards: list[Stepped] = []
    starts: list[Stepped | None] = []
    for label, arm in spec.arms.items():
        with under("arms", label, "hazard"):
            if hazards:
                hazards.append(arm.build_hazard(reference.hazard, hazards[0], files))
            else:
                hazards.append(arm.hazard.build(files))
        with under("arms", label, "start"):
            starts.append(arm.start.build(files) if arm.start else None)
    breaks, effects = _effects(spec, covariates, "log_hr")
    events = Events(
        hazards=tuple(hazards),
        breaks=breaks,
        effects=effects,
        frailty=spec.frailty.build() if spec.frailty else None,
        starts=tuple(starts),
        switches=(None,) * len(hazards),
        cluster_size=spec.cluster_size,
    )
    events = _with_time_effects(spec, events, _effects(spec, covariates, "log_time_ratio")[1])
    return replace(events, switches=tuple(_switch(spec, arm, events, files) for arm in spec.arms))


def _effects(
    spec: "ScenarioSpec", covariates: Covariates, key: str
) -> tuple[tuple[float, ...], Floats]:
    given = {name: getattr(keys, key) for name, keys in spec.covariates.items()}
    arms = tuple(spec.arms)
    return hazard_effects(covariates, given, arms, lambda name: ("covariates", name, key))


def _with_time_effects(spec: "ScenarioSpec", events: Events, effects: Floats) -> Events:
    """In Weibull hazards, a log time ratio is a log hazard ratio of -shape times as much."""
    if not effects.any():
        return events
    name = next(name for name, keys in spec.covariates.items() if keys.log_time_ratio)
    path = "covariates", name, "log_time_ratio"
    for label, arm in spec.arms.items():
        if arm.start or (arm.switch and arm.switch.share) or arm.ratio()[1]:
            raise InputError(
                f"gives each subject a clock of its own, and the treatment of {label} changes at "
                "a time on the common clock; use 'log_hr' instead",
                path,
            )
    if events.breaks:
        raise InputError(
            "gives each subject a clock of its own, and a 'log_hr' changes at a time on the "
            "common clock; use 'log_hr' for both",
            path,
        )
    bases = [hazard.base for hazard in events.hazards if not hazard.breaks]
    shapes = [base.shape for base in bases if isinstance(base, Power)]
    if len(shapes) < len(events.hazards):
        return replace(events, time_effects=effects[:, 0])
    return replace(events, effects=events.effects - np.reshape(shapes, (-1, 1, 1)) * effects)


def _switch(spec: "ScenarioSpec", label: str, events: Events, files: UserFiles) -> Switch | None:
    """An arm's switch, unless it changes nothing."""
    keys, labels = spec.arms[label].switch, list(spec.arms)
    if keys is None or keys.share == 0:
        return None
    with under("arms", label, "switch", "after"):
        wait = keys.after if isinstance(keys.after, int | float) else keys.after.build(files)
    own, to = labels.index(label), labels.index(keys.to)
    if events.are_same(own, to):
        return None
    return Switch(to=to, share=keys.share, wait=wait)


def leave_out_inherited(arm: dict[str, Any], reference_hazard: Any) -> None:
    """For the identity: drop the keys by which an arm only repeats the reference."""
    for key, default in {"hazard_ratio": 1, "log_hr": 0, "hazard": reference_hazard}.items():
        if arm.get(key) == default:
            del arm[key]


def simplify(spec: "ScenarioSpec", content: dict[str, Any]) -> None:
    """For the identity: leave out what an arm has from the reference, and keep the arms' order."""
    arms = [content["arms"][label] for label in spec.arms]
    for arm in arms:
        if arm.get("switch", {}).get("share") == 0:
            del arm["switch"]
    for arm in arms[1:]:
        leave_out_inherited(arm, arms[0]["hazard"])
    content["arms"] = [list(pair) for pair in zip(spec.arms, arms, strict=True)]
