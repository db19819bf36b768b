"""The values to which a Cox fit converges, whether or not its model holds.

They solve the score equation with expectations in place of sums.
Where hazards are not proportional they average over follow-up, so censoring has a part in them.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from simstudy.base.errors import InputError, Undefined, unknown
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.scenario.process import Process
from simstudy.scenario.truth.at_risk import FollowUp
from simstudy.scenario.truth.effects import Effects
from simstudy.scenario.truth.fitted_model import FittedModel, is_plain
from simstudy.scenario.truth.model_rows import ModelRows, model_rows
from simstudy.scenario.truth.population import Points, Population
from simstudy.scenario.truth.simulated import mean_cut
from simstudy.scenario.truth.thinning import thinned
from simstudy.survival.regression.newton import maximise
from simstudy.survival.sample import Floats

if TYPE_CHECKING:
    from simstudy.scenario.truth.values import Truths

_SOBOL_POWER = 14
_MOST_CELLS = 40_000_000
"""The limit on distinct rows of the model x times."""


@dataclass(frozen=True, kw_only=True)
class _Stratum:
    """A row for each value of the model's columns `x`: who is at risk at each time, and the
    chance of an observed event by row and by time."""

    x: Floats
    at_risk: Floats
    events_by_row: Floats
    events_by_time: Floats


def marginal_log_hazard_ratio(truths: "Truths", estimand: Estimand) -> float:
    """The limit for the arm alone, had one population been randomised.

    Each arm has the mean hazard of those in that population who are free of every cause, so
    censoring that depends on the covariates only weights the times, and biases nothing.
    """
    arm, reference = truths.compared(estimand)
    if estimand.adjusted_for or estimand.strata:
        raise InputError("a marginal hazard ratio is adjusted for nothing; see cox_limit")
    if estimand.average in ("sample", "pattern"):
        raise InputError("a marginal hazard ratio averages over the population or the overlap")
    whom = estimand._replace(average="population") if estimand.average == "crude" else estimand
    arms = range(len(truths.process.arms))
    follow_up = _follow_up(truths, estimand, [_thinned(truths, whom)] * len(arms))
    shares = np.ones(len(arms)) if whom.average == "overlap" else _arm_weights(truths)
    free, event, at_risk = np.zeros((3, len(arms), len(follow_up.nodes)))
    for each in arms:
        for block in follow_up.blocks(each):
            free[each] += block.free.sum(axis=0)
            event[each] += block.event.sum(axis=0)
            at_risk[each] += shares[each] * (block.free * block.followed).sum(axis=0)
    events = at_risk * event / np.maximum(free, 1e-300)
    stratum = _Stratum(
        x=np.eye(len(arms))[:, 1:],
        at_risk=at_risk,
        events_by_row=events.sum(axis=1),
        events_by_time=events.sum(axis=0),
    )
    log_ratios = np.append(0.0, _solve([stratum], truths.process.arms[1:]))
    return round(float(log_ratios[arm] - log_ratios[reference]), 10) + 0.0


def cox_limit(truths: "Truths", estimand: Estimand) -> float:
    """The limit of an arm's log hazard ratio in the model `adjusted_for`."""
    pair = truths.compared(estimand)
    limits = truths.cox_limits(_only_the_model(estimand))
    names = [f"arm[{truths.process.arms[arm]}]" for arm in pair]
    if any(arm and name not in limits for arm, name in zip(pair, names, strict=True)):
        raise NoTruth("the model has no coefficient for the arm")
    value = limits.get(names[0], 0.0) - limits.get(names[1], 0.0)
    with suppress(NoTruth):
        return _tidied(value, Effects(truths.process, estimand).log_hazard_ratio(*pair))
    return value


def cox_coefficient_limit(truths: "Truths", estimand: Estimand) -> float:
    """The limit of a `covariate`'s coefficient, or of a sum of coefficients with `weights`."""
    if estimand.covariate is None and not estimand.weights:
        raise InputError("the estimand 'cox_coefficient_limit' needs a covariate")
    limits = truths.cox_limits(_only_the_model(estimand))
    weights = estimand.weights or ((str(estimand.covariate), 1.0),)
    for column, _ in weights:
        if column not in limits:
            raise InputError(unknown("column of the model", column, limits))
    value = math.fsum(weight * limits[column] for column, weight in weights)
    with suppress(NoTruth):
        effects = Effects(truths.process, estimand)
        return _tidied(value, math.fsum(w * effects.coefficient(name) for name, w in weights))
    return value


def limits_of(truths: "Truths", estimand: Estimand) -> dict[str, float]:
    """The limit of each of the model's coefficients, by the name of its column."""
    process = truths.process
    points = _points(process, estimand, truths.population.variant)
    follow_up, shares = _follow_up(truths, estimand, points), _arm_weights(truths)
    rows = model_rows(process, estimand, points, shares)
    if len(rows.x) * len(follow_up.nodes) > _MOST_CELLS:
        raise NoTruth(f"it is not computed for {len(rows.x):,} different subjects")
    coefficients = _solve(_strata(rows, follow_up, shares), rows.names)
    return dict(zip(rows.names, (coefficients.round(10) + 0.0).tolist(), strict=True))


def _thinned(truths: "Truths", whom: Estimand) -> Points:
    """The covariates of a population, as few as its hazards and its dropout need."""
    process, censoring = truths.process, truths.process.observation.censoring
    predictors = [cause.predictors for cause in process.hazards_of_causes]
    if censoring and censoring.has_effects:
        predictors.append(censoring.effects[None])
    halvings = 8 if any(process.events.switches) else 11
    return thinned(truths.averages.points(whom), np.concatenate(predictors), halvings)


def _only_the_model(estimand: Estimand) -> Estimand:
    if estimand.adjusted_for is None:
        raise NoTruth("the method names no Cox model; state one, as in adjusted_for: [x]")
    if estimand.time_varying or estimand.frailty:
        raise NoTruth("it is not computed for a model with a frailty or time-varying effects")
    if estimand.average != "crude" or estimand.trim:
        raise InputError("the limit of a Cox model takes no average; see marginal_log_hazard_ratio")
    return Estimand(
        "", adjusted_for=estimand.adjusted_for, strata=estimand.strata, interval=estimand.interval
    )


def _tidied(computed: float, parameter: float) -> float:
    """The true parameter itself where the limit is that, so that a null is known for one."""
    return parameter if abs(computed - parameter) < 1e-4 else computed


def _points(process: Process, estimand: Estimand, variant: int) -> list[Points]:
    """Each arm's covariates, among them those that only the model reads."""
    covariates = process.covariates
    model = FittedModel(estimand, covariates.names, {"arm": process.arms, **covariates.levels})
    transformed = {name for term in model.terms if not is_plain(term) for name in term.variables}
    prognostic = {
        n for cause in process.hazards_of_causes for n in covariates.used_by(cause.predictors)
    }
    rough = (transformed | model.read_by_strata | (model.variables - prognostic)) - {"arm"}
    for covered in (rough, rough | prognostic):  # the second makes Sobol' points of a large grid
        population = Population(process, variant, rough=covered, sobol_power=_SOBOL_POWER)
        points = [population.in_arm(arm) for arm in range(len(process.arms))]
        if len(points[0].weights) <= 2**_SOBOL_POWER:
            break
    return points


def _follow_up(truths: "Truths", estimand: Estimand, points: Sequence[Points]) -> FollowUp:
    process, seen = truths.process, truths.process.observation
    if seen.rounding:
        raise NoTruth("it is not computed for rounded times, where it depends on the ties' method")
    if process.events.has_starts:
        raise NoTruth("it is not computed where treatment starts during follow-up")
    cut = seen.cut_time
    if seen.cut is not None and cut == math.inf:  # the date of the cut varies, and settles
        has_formula = seen.cut_has_formula and not process.competing
        if has_formula and seen.cut_events:
            cut = truths.shares.date_of(seen.cut_events)
        else:
            cut = mean_cut(process).get("cutoff_time", math.inf)
    return FollowUp(process, points, cut, estimand.interval or (0.0, math.inf))


def _arm_weights(truths: "Truths") -> Floats:
    """Each arm's share before anybody is lost to delayed entry."""
    return truths.shares.arm_shares / truths.shares.entering


def _strata(rows: ModelRows, follow_up: FollowUp, shares: Floats) -> list[_Stratum]:
    at_risk = np.zeros((len(rows.x), len(follow_up.nodes)))
    by_row = np.zeros(len(rows.x))
    by_time = np.zeros((rows.stratum.max() + 1, len(follow_up.nodes)))
    for arm, share in enumerate(shares):
        for block in follow_up.blocks(arm):
            row, events = rows.of_point[arm][block.rows], share * block.event * block.followed
            np.add.at(at_risk, row, share * block.free * block.followed)
            np.add.at(by_row, row, events.sum(axis=1))
            np.add.at(by_time, rows.stratum[row], events)
    ends = rows.stratum.searchsorted(np.arange(len(by_time) + 1))
    return [
        _Stratum(x=rows.x[a:b], at_risk=at_risk[a:b], events_by_row=by_row[a:b], events_by_time=own)
        for a, b, own in zip(ends[:-1], ends[1:], by_time, strict=True)
    ]


def _solve(strata: Sequence[_Stratum], names: Sequence[str]) -> Floats:
    """The maximum of the expected partial likelihood."""
    x = np.concatenate([stratum.x for stratum in strata])
    events = np.concatenate([stratum.events_by_row for stratum in strata])
    if not events.sum() > 1e-12:
        raise NoTruth("no event is observed")
    centre = events @ x / events.sum()
    scale = np.sqrt(np.maximum(events @ (x - centre) ** 2 / events.sum(), 1e-12))

    def likelihood(beta: Floats, score: Floats, information: Floats) -> float:
        value, score[:], information[:] = 0.0, 0.0, 0.0
        for stratum in strata:
            z, by_time = (stratum.x - centre) / scale, stratum.events_by_time / events.sum()
            by_row, risk = stratum.events_by_row / events.sum(), np.exp(z @ beta)
            total = np.maximum(risk @ stratum.at_risk, 1e-300)
            means = (z.T * risk) @ stratum.at_risk / total
            expected = risk * (stratum.at_risk @ (by_time / total))
            value += by_row @ (z @ beta) - by_time @ np.log(total)
            score += (by_row - expected) @ z
            information += (z.T * expected) @ z - (means * by_time) @ means.T
        return value

    try:
        return maximise(likelihood, np.zeros(len(names)), names, 1).coefficients / scale
    except Undefined as reason:
        raise NoTruth(f"the fit has no finite limit: {reason}") from None
