"""The arms' hazards and the frailty in words."""

from collections.abc import Iterator

from simstudy.scenario.hazards.keys import HazardKeys
from simstudy.scenario.process import Process
from simstudy.scenario.wording import family_in_words, in_words


def hazard_sentences(process: Process, spec: HazardKeys) -> Iterator[str]:
    reference = process.arms[0]
    baseline = " where all covariates are zero" if process.events.has_effects else ""
    for label, arm in spec.arms.items():
        if arm.hazard:
            yield f"In {label}, the event time{baseline} is {family_in_words(arm.hazard)}."
        elif arm.hazard_ratio is not None:
            yield f"The hazard ratio of {label} to {reference} is {in_words(arm.hazard_ratio)}."
        elif arm.log_hr is not None:
            yield f"The log hazard ratio of {label} to {reference} is {in_words(arm.log_hr)}."
        else:
            yield f"The hazard in {label} is that in {reference}."
        if arm.start:
            yield (
                f"A subject allocated to {label} is in {reference} until treatment starts, "
                f"after a wait that is {family_in_words(arm.start)}."
            )
        if arm.switch and arm.switch.share:
            yield (
                f"A share {arm.switch.share:g} of {label} takes the hazard of {arm.switch.to} "
                f"after a wait that is {in_words(arm.switch.after)}, and is analysed as assigned."
            )
    if spec.frailty and process.events.frailty:
        family = family_in_words(spec.frailty)
        yield f"Each subject's hazard has an unseen frailty that is {family}."
