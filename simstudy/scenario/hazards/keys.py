"""The keys `arms` and `frailty`."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from simstudy.base.errors import InputError, unknown
from simstudy.base.spec import Spec
from simstudy.scenario.covariates.coefficients import hazard_effects
from simstudy.scenario.covariates.distributions import Covariates
from simstudy.scenario.hazards import frailty
from simstudy.scenario.hazards.distributions import Stepped
from simstudy.scenario.hazards.events import Events
from simstudy.scenario.hazards.families import HazardSpec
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
from simstudy.survival.sample import Floats

if TYPE_CHECKING:
    from simstudy.scenario.topics import ScenarioSpec

MAX_ARMS = 20
_TAKEN_BY_STEPS = ("breaks", "values")
_NEGLIGIBLE = 1e-100


if TYPE_CHECKING:
    _Wait: TypeAlias = HazardSpec | float
else:
    _Wait = either(is_mapping, HazardSpec, NonNegative)


class SwitchSpec(Spec):
    """Subjects who take another arm's hazard during follow-up, and are analysed as assigned."""

    to: str = Field(description="The arm whose hazard they take.")
    after: _Wait = Field(description="The wait from entry: a time, or a hazard family.")
    share: Share = Field(1.0, description="The share who switch, unless the event comes first.")


class ArmSpec(Spec):
    """One arm. The first is the reference."""

    share: Share | None = Field(
        None, description="Its share of the subjects; arms without one split the rest equally."
    )
    hazard: HazardSpec | None = Field(
        None, description="Its hazard where all covariates are zero; left out, the reference's."
    )
    hazard_ratio: Effect | None = Field(
        None, description="Multiplies the reference's hazard: a number, or {breaks, values}."
    )
    log_hr: Effect | None = Field(None, description="In place of hazard_ratio: its logarithm.")
    start: HazardSpec | None = Field(
        None, description="The wait for this treatment, spent in the reference arm."
    )
    switch: SwitchSpec | None = Field(None, description="Who takes another arm's hazard, and when.")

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


class GammaFrailty(Spec):
    """Each subject's hazard is multiplied by an unseen gamma variate of mean 1."""

    family: Literal["gamma"]
    variance: Annotated[NonNegative, Field(le=10)] = Field(description="0 means no frailty.")

    def build(self) -> frailty.Frailty | None:
        return frailty.Gamma(self.variance) if self.variance > _NEGLIGIBLE else None


class LogNormalFrailty(Spec):
    """Each subject's log hazard has an unseen normal term of mean 0."""

    family: Literal["lognormal"]
    sdlog: Annotated[NonNegative, Field(le=5)] = Field(description="That term's SD.")

    def build(self) -> frailty.Frailty | None:
        return frailty.LogNormal(self.sdlog) if self.sdlog > _NEGLIGIBLE else None


FrailtySpec = Annotated[GammaFrailty | LogNormalFrailty, Field(discriminator="family")]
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
            if hazards and arm.hazard in (None, reference.hazard):
                hazards.append(hazards[0].times(*arm.ratio()))
            else:
                hazards.append(arm.hazard.build(files))
        with under("arms", label, "start"):
            starts.append(arm.start.build(files) if arm.start else None)
    breaks, effects = hazard_effects(covariates, spec.covariates, tuple(spec.arms))
    return Events(
        hazards=tuple(hazards),
        breaks=breaks,
        effects=effects,
        frailty=spec.frailty.build() if spec.frailty else None,
        starts=tuple(starts),
        switches=tuple(_switch(spec, label, hazards, effects, files) for label in spec.arms),
    )


def _switch(
    spec: "ScenarioSpec", label: str, hazards: list[Stepped], effects: Floats, files: UserFiles
) -> Switch | None:
    """An arm's switch, unless it changes nothing."""
    keys, labels = spec.arms[label].switch, list(spec.arms)
    if keys is None or keys.share == 0:
        return None
    with under("arms", label, "switch", "after"):
        wait = keys.after if isinstance(keys.after, int | float) else keys.after.build(files)
    own, to = labels.index(label), labels.index(keys.to)
    if hazards[own] == hazards[to] and (effects[own] == effects[to]).all():
        return None
    return Switch(to=to, share=keys.share, wait=wait)


def simplify(spec: "ScenarioSpec", content: dict[str, Any]) -> None:
    """For the identity: leave out what an arm has from the reference, and keep the arms' order."""
    arms = [content["arms"][label] for label in spec.arms]
    for arm in arms:
        if arm.get("switch", {}).get("share") == 0:
            del arm["switch"]
    for arm in arms[1:]:
        for key, default in {"hazard_ratio": 1, "log_hr": 0, "hazard": arms[0]["hazard"]}.items():
            if arm.get(key) == default:
                del arm[key]
    content["arms"] = [list(pair) for pair in zip(spec.arms, arms, strict=True)]
