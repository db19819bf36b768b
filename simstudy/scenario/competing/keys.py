"""The key `competing`."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field

from simstudy.base.errors import InputError, unknown
from simstudy.base.spec import Spec
from simstudy.scenario.competing.causes import OF_INTEREST
from simstudy.scenario.covariates.coefficients import breaks_of, hazard_effects
from simstudy.scenario.covariates.distributions import Covariates
from simstudy.scenario.hazards.events import Events
from simstudy.scenario.hazards.families import HazardSpec
from simstudy.scenario.hazards.keys import ArmHazard, leave_out_inherited
from simstudy.scenario.identity import drop_zeros
from simstudy.scenario.parameters import MAX_BREAKS, ByLevel, Effect, PerArm, empty_if_none, under
from simstudy.scenario.userfiles import UserFiles

if TYPE_CHECKING:
    from simstudy.scenario.topics import ScenarioSpec

MAX_CAUSES = 10


class CauseSpec(Spec):
    """A cause that competes with the event of interest."""

    hazard: HazardSpec = Field(description="In the reference arm, where all covariates are zero.")
    log_hr: dict[str, PerArm[ByLevel[Effect]]] = Field(
        {}, description="For each covariate, its log hazard ratio for this cause."
    )
    arms: dict[str, Annotated[ArmHazard, BeforeValidator(empty_if_none)]] = Field(
        {}, description="The arms in which this cause's hazard is not the reference's."
    )


class CompetingKeys(Spec):
    """This topic's keys under `scenario:`."""

    competing: Annotated[dict[str, CauseSpec], BeforeValidator(empty_if_none)] = Field(
        {}, description="Each cause that competes with the event of interest, by its label."
    )


def check(spec: "ScenarioSpec") -> None:
    """Refuse labels that are taken or unknown, and sizes past the limits."""
    if len(spec.competing) > MAX_CAUSES:
        raise InputError(f"has more than the limit of {MAX_CAUSES} causes", ("competing",))
    for label, cause in spec.competing.items():
        with under("competing", label):
            if label in (OF_INTEREST, "censored") or not label.strip():
                raise InputError(f"a competing cause cannot be called '{label}'")
            if len(breaks_of(cause.log_hr)) > MAX_BREAKS:
                raise InputError(f"the effects change at more than {MAX_BREAKS} times", ("log_hr",))
            for arm in cause.arms:
                if arm not in spec.arms:
                    raise InputError(unknown("arm", arm, list(spec.arms)), ("arms", arm))
                if arm == next(iter(spec.arms)):
                    message = "the first arm is the reference, and has the cause's own 'hazard'"
                    raise InputError(message, ("arms", arm))


def build(spec: "ScenarioSpec", covariates: Covariates, files: UserFiles) -> dict[str, Events]:
    """The model of each cause's time."""
    causes = {}
    for label, keys in spec.competing.items():
        with under("competing", label):
            causes[label] = _cause(keys, tuple(spec.arms), covariates, files)
            _refuse_change_of_treatment(spec, causes[label])
    return causes


def _cause(
    keys: CauseSpec, arms: tuple[str, ...], covariates: Covariates, files: UserFiles
) -> Events:
    with under("hazard"):
        hazards = [keys.hazard.build(files)]
    for label in arms[1:]:
        with under("arms", label, "hazard"):
            arm = keys.arms.get(label) or ArmHazard.model_validate({})
            hazards.append(arm.build_hazard(keys.hazard, hazards[0], files))
    breaks, effects = hazard_effects(covariates, keys.log_hr, arms, lambda name: ("log_hr", name))
    nobody = (None,) * len(arms)
    return Events(
        hazards=tuple(hazards),
        breaks=breaks,
        effects=effects,
        frailty=None,
        starts=nobody,
        switches=nobody,
    )


def _refuse_change_of_treatment(spec: "ScenarioSpec", cause: Events) -> None:
    labels = list(spec.arms)
    for position, (label, arm) in enumerate(spec.arms.items()):
        switches = arm.switch and arm.switch.share
        other = labels.index(arm.switch.to) if switches else 0
        if (switches or arm.start) and not cause.are_same(position, other):
            raise InputError(
                f"differs between {labels[other]} and {label}, and a "
                f"'{'switch' if switches else 'start'}' changes only the hazard of the event of "
                "interest; give this cause the same hazard and effects in both arms"
            )


def simplify(spec: "ScenarioSpec", content: dict[str, Any]) -> None:
    """For the identity: leave out what changes nothing, and keep the causes' order."""
    if not spec.competing:
        return
    causes = [content["competing"][label] for label in spec.competing]
    for cause in causes:
        drop_zeros(cause, "log_hr")
        arms = cause.pop("arms", {})
        for arm in arms.values():
            leave_out_inherited(arm, cause["hazard"])
        if any(arms.values()):
            cause["arms"] = {label: arm for label, arm in arms.items() if arm}
    content["competing"] = [list(pair) for pair in zip(spec.competing, causes, strict=True)]
