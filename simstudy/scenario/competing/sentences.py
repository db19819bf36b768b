"""The competing causes in words."""

from collections.abc import Iterator

from simstudy.scenario.competing.keys import CompetingKeys
from simstudy.scenario.wording import family_in_words, in_words


def competing_sentences(spec: CompetingKeys, reference: str) -> Iterator[str]:
    for label, cause in spec.competing.items():
        sentence = f"The time to the competing cause {label} is {family_in_words(cause.hazard)}"
        if cause.log_hr:
            sentence += (
                f" where all covariates are zero, with log hazard ratios {in_words(cause.log_hr)}"
            )
        yield f"{sentence}."
        for name, arm in cause.arms.items():
            if arm.hazard:
                yield f"In {name}, the time to {label} is instead {family_in_words(arm.hazard)}."
            elif ratio := arm.ratio_in_words(name, reference):
                yield f"For {label}, the {ratio}."
    if spec.competing:
        yield (
            "A subject's first cause is the one that is seen, and only those with none count as "
            "censored. The arms' own hazards are those of the event of interest."
        )
