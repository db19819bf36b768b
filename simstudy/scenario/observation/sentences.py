"""Dropout, entry, accrual and the end of the study in words."""

from collections.abc import Iterator

from simstudy.scenario.observation.cut_keys import RuleSpec
from simstudy.scenario.observation.families import CensoringFamily
from simstudy.scenario.observation.keys import ObservationKeys
from simstudy.scenario.parameters import Steps
from simstudy.scenario.wording import family_in_words, in_words, listed


def observation_sentences(
    spec: ObservationKeys, solved: dict[str, float], has_causes: bool
) -> Iterator[str]:
    """`solved` holds the calibrated parameters of dropout."""
    yield _dropout(spec.censoring, solved, has_causes) if spec.censoring else "Nobody drops out."
    if spec.entry:
        yield (
            f"Entry is delayed by a time that is {family_in_words(spec.entry)}; anyone whose "
            "event comes earlier is never seen, and another subject takes the place."
        )
    if (accrual := spec.accrual) and accrual.duration:
        pace = Steps.model_construct(breaks=accrual.breaks, values=accrual.rates)
        manner = f"at the relative pace {in_words(pace)}" if accrual.breaks else "uniformly"
        yield f"Subjects join between calendar times 0 and {in_words(accrual.duration)}, {manner}."
    elif accrual and accrual.rate:
        rate = Steps.model_construct(breaks=accrual.breaks, values=accrual.intensities)
        yield f"Subjects join as a Poisson process, at the rate {in_words(rate)}."
    if spec.cutoff:
        yield f"The data are cut {_cut(spec.cutoff)}."
    for number, look in enumerate(spec.looks or (), 1):
        yield f"Look {number} is {_cut(look)}."
    counts_events = spec.looks and any(rule.events for _, rule in spec.looks[-1].parts(()))
    if counts_events or (spec.cutoff and spec.cutoff.short == "analyse"):
        yield "A trial that would wait for ever for its events is cut at the last that occurs."
    if spec.follow_up:
        yield f"Nobody is followed for longer than {in_words(spec.follow_up)}."
    if spec.rounding:
        yield f"Times are rounded up to a multiple of {in_words(spec.rounding)}."


def _cut(rule: RuleSpec) -> str:
    if rule.events:
        return f"when {rule.events:,} events have been observed"
    if rule.time:
        return f"at calendar time {in_words(rule.time)}"
    if rule.entered:
        when = f"a time of {in_words(rule.wait)} after" if rule.wait else "when"
        return f"{when} {rule.entered:,} subjects have joined"
    parts = listed(f"({_cut(part)})" for part in rule.earlier or rule.later or ())
    return f"at the {'earliest' if rule.earlier else 'latest'} of {parts}"


def _dropout(keys: CensoringFamily, solved: dict[str, float], has_causes: bool) -> str:
    sentence = f"The time to dropout is {family_in_words(keys, ('proportion',))}"
    if keys.log_hr:
        sentence += f", with log hazard ratios {in_words(keys.log_hr)}"
    if keys.proportion is not None:
        found = {k.removeprefix("censoring_"): v for k, v in solved.items()}
        sentence += (
            f", with {in_words(found) or 'no dropout'} so that the expected share censored "
            f"{'for any reason' if has_causes else 'from any cause'} is {in_words(keys.proportion)}"
        )
    return f"{sentence}."
