"""What to expect of a scenario's samples, for a reader."""

import math
from contextlib import suppress

import numpy as np

from simstudy.scenario.allocation.rules import Propensity
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.scenario.process import Process
from simstudy.scenario.truth import switching, thinning
from simstudy.scenario.truth.curves import TrueCurve
from simstudy.scenario.truth.simulated import mean_cut
from simstudy.scenario.truth.subjects import needs_subjects
from simstudy.scenario.truth.values import Truths
from simstudy.survival.sample import Floats


def expectations(process: Process, truths: Truths) -> dict[str, float]:
    """Expected counts and shares, the arms' medians, and the numerical error of the curves."""
    seen, shares = process.observation, truths.shares
    has_formula = seen.cut_has_formula and not (seen.cut_events and process.competing)
    facts = _at_the_cut(process, truths) if has_formula else mean_cut(process)
    are_independent = process.events.cluster_size == 1 or process.events.frailty is None
    if seen.cut_events and are_independent and shares.overall < 1 - 1e-9:
        from scipy.special import bdtr

        chance = bdtr(seen.cut_events - 1, process.n, shares.overall)
        facts["chance_of_too_few_events"] = float(chance)
    if seen.entry:
        entering = 1 / (shares.arm_shares @ (1 / shares.entering))
        facts["truncated_share"] = float(1 - entering)
    medians = () if process.competing else (("quantile", "median"),)
    for name, key in (("censored_share", "censored_share"), *medians):
        for arm in process.arms:
            with suppress(NoTruth):
                facts[f"{key}[{arm}]"] = truths.value(Estimand(name, arm, survival=0.5), None)
    if isinstance(process.allocation, Propensity):
        for arm, share in zip(process.arms, shares.arm_shares, strict=True):
            facts[f"share[{arm}]"] = float(share)
    return facts | {"numerical_error": _numerical_error(process, truths)}


def _at_the_cut(process: Process, truths: Truths) -> dict[str, float]:
    seen, shares = process.observation, truths.shares
    cut = shares.date_of(seen.cut_events) if seen.cut_events else seen.cut_time
    subjects = process.n * (float(seen.accrual.share_by(cut)) if seen.accrual else 1.0)
    events = float(seen.cut_events or subjects * shares.share(None))
    facts = {
        "expected_subjects": subjects,
        "expected_events": events,
        "censored_share": max(1 - events / subjects, 0.0),
    }
    for position, cause in enumerate(process.causes if process.competing else ()):
        facts[f"expected_events[{cause}]"] = subjects * shares.share(position)
    return facts | {"cutoff_time": cut} if seen.cut_events else facts


def _own_curves(process: Process, truths: Truths) -> list[TrueCurve]:
    """Each arm's curve over its own covariates."""
    return [
        truths.averages.fixed_curve(Estimand("survival", average="population", over=arm), arm)
        for arm in range(len(process.arms))
    ]


def _numerical_error(process: Process, truths: Truths) -> float:
    """The largest change in an arm's risk when other quadrature points are used."""
    events = process.events
    error = max(hazard.error for cause in process.hazards_of_causes for hazard in cause.hazards)
    if any(events.switches):
        error = max(error, switching.ERROR)
    if events.subjects_differ:
        error = max(error, 1e-9)
    if any(cause.reads_covariates for cause in process.hazards_of_causes):
        error = max(error, thinning.ERROR if needs_subjects(process) else 0.0)
        edges = [curve.edges for curve in _own_curves(process, truths)]
        grids = [np.append(each, (each[:-1] + each[1:]) / 2) for each in edges]
        risks = _own_risks(truths, grids)
        for variant in (1, 2, 3) if truths.population.is_sampled else (2,):
            error = max(error, np.abs(risks - _own_risks(Truths(process, variant), grids)).max())
    return float(error)


def _own_risks(truths: Truths, grids: list[Floats]) -> Floats:
    """Each arm's risk over its own covariates, at that arm's times, one arm after another."""
    aims = [Estimand("risk", arm, average="population", over=arm) for arm in range(len(grids))]
    return np.concatenate([truths.curve(*pair, None) for pair in zip(aims, grids, strict=True)])


def horizon(process: Process, truths: Truths) -> float:
    """The end of follow-up, unless nearly all events that will be seen come well before it."""
    seen, shares = process.observation, truths.shares
    end = min(seen.longest, shares.date_of(seen.cut_events) if seen.cut_events else math.inf)
    if not (seen.cut_has_formula or seen.cut_events):
        end = min(end, float(f"{mean_cut(process).get('cutoff_time', math.inf):.3g}"))
    stays = np.geomspace(1e-15, 1e15, 7000)
    observed = shares.events_by(stays)
    late = float(stays[np.argmax(observed >= 0.98 * observed[-1])])
    stay = end if end < 2 * late or observed[-1] < 1e-9 else late
    if seen.entry:
        stay += float(seen.entry.inverse(np.array([2.0]))[0])
    return 1.0 if stay == math.inf else stay if stay == end else float(f"{stay:.2g}")
