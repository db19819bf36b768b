"""The arms' hazards and the frailty in words."""

from collections.abc import Iterator

from simstudy.scenario.hazards.keys import HazardKeys
from simstudy.scenario.process import Process
from simstudy.scenario.wording import family_in_words, in_words


def hazard_sentences(process: Process, spec: HazardKeys) -> Iterator[str]:
    reference = process.arms[0]
    baseline = " where all covariates are zero" if process.events.reads_covariates else ""
    for label, arm in spec.arms.items():
        if arm.hazard:
            yield f"In {label}, the event time{baseline} is {family_in_words(arm.hazard)}."
        elif ratio := arm.ratio_in_words(label, reference):
            yield f"The {ratio}."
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
    if (size := spec.cluster_size) > 1:
        yield f"The subjects form {process.n // size:,} clusters of {size}."
    if spec.frailty and process.events.frailty:
        whose = "cluster" if spec.cluster_size > 1 else "subject"
        family = family_in_words(spec.frailty, skip=("cluster_size",))
        hazard = "hazard of the event of interest" if process.competing else "hazard"
        yield f"Each {whose}'s {hazard} has an unseen frailty that is {family}."
