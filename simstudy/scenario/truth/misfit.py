"""Why a fitted model is not the true one. Then none of its coefficients estimates a true value.

The true log hazard is a sum of effects: the arm's, each covariate's in the reference arm, and the
change in that in each other arm. A model holds if it can follow every one of them over time.
"""

from collections.abc import Iterator

import numpy as np

from simstudy.scenario.hazards.distributions import Stepped
from simstudy.scenario.process import Process
from simstudy.scenario.truth import baselines
from simstudy.scenario.truth.baselines import Interval
from simstudy.scenario.truth.fitted_model import FittedModel, is_plain
from simstudy.survival.sample import Floats
from simstudy.survival.terms import Term


def effects_during(process: Process, interval: Interval) -> Floats:
    """Arms x pieces x columns: the covariates' effects in the pieces that meet an interval."""
    first = np.searchsorted(process.events.breaks, interval[0], "right")
    last = np.searchsorted(process.events.breaks, interval[1], "left")
    return process.events.effects[:, first : max(first, last) + 1]


def omission(process: Process, model: FittedModel, stop: float, besides: set[str]) -> str | None:
    """What acts on the hazard before `stop`, and is not in the model at all."""
    if process.events.frailty:
        return "the subjects have a frailty, and a hazard ratio is not collapsible over it"
    effects = effects_during(process, (0.0, stop))
    in_reference = process.covariates.used_by(effects[0])
    omitted = [
        name
        for name in sorted(process.covariates.used_by(effects) - besides - model.stratified_by)
        if not model.carrier(name) and (name in in_reference or not model.carrier(name, "arm"))
    ]
    if not omitted:
        return None
    if transformed := [n for n in omitted if any(n in t.variables for t in _transforms(model))]:
        return f"the log hazard is linear in {transformed[0]}, and the model has only a transform"
    return (
        f"the model omits the prognostic {', '.join(omitted)}, "
        "and a hazard ratio is not collapsible"
    )


def _transforms(model: FittedModel) -> list[Term]:
    return [term for term in model.terms if not is_plain(term)]


def misfits(process: Process, model: FittedModel, span: Interval) -> Iterator[str]:
    """The effects that the model cannot follow during `span`, given that it omits no covariate."""
    if len(process.arms) > 1 and not _follows_arms(process, model, span):
        yield "the arms' hazards are not proportional, and the model takes them to be"
    for name in sorted(process.covariates.used_by(effects_during(process, span))):
        main = model.carrier(name)
        if main and not _is_constant(process, name, model.periods(main, span), by_arm=False):
            yield f"the effect of {name} changes over time, and the model does not follow it"
        if {name, "arm"} <= model.stratified_by or not _effect(process, name, span, True).any():
            continue
        product, arm = model.carrier(name, "arm"), model.carrier("arm")
        if product is None:
            yield f"the effect of {name} differs between the arms, and the model lacks arm:{name}"
            continue
        periods = model.periods(product, span)
        if arm and not is_plain(product):  # its centring moves some of the effect to the arm
            periods += model.periods(arm, span)
        if not _is_constant(process, name, periods, by_arm=True):
            yield f"the effect of arm:{name} changes over time, and the model does not follow it"


def _follows_arms(process: Process, model: FittedModel, span: Interval) -> bool:
    term = model.carrier("arm")
    if term is None:  # the arms are strata
        return True
    form, (reference, *others) = model.form(term), process.events.hazards
    return all(
        baselines.log_ratio(hazard, reference, period) is not None
        or not _has_events(hazard, reference, period)
        or (isinstance(form, str) and baselines.has_trend(hazard, reference, form, period))
        for hazard in others
        for period in model.periods(term, span)
    )


def _has_events(own: Stepped, other: Stepped, period: Interval) -> bool:
    return any(np.ptp(hazard.cumulative(np.array(period))) > 0 for hazard in (own, other))


def _effect(process: Process, name: str, interval: Interval, by_arm: bool) -> Floats:
    """Arms x pieces x its columns: a covariate's effect in the reference, or each arm's change."""
    own = [owner == name for owner, _ in process.covariates.columns]
    effects = effects_during(process, interval)[:, :, own]
    return effects - effects[:1] if by_arm else effects[:1]


def _is_constant(process: Process, name: str, periods: list[Interval], by_arm: bool) -> bool:
    effects = (_effect(process, name, period, by_arm) for period in periods)
    return all(np.ptp(effect, axis=1).max() <= 1e-12 for effect in effects)
