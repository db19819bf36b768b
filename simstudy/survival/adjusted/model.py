"""The Cox model behind adjusted curves: its coefficients, and each event's share of the fit."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.design import Design
from simstudy.survival.regression.episodes import period_labels, split_episodes
from simstudy.survival.regression.partial import PartialFit, fit_partial_likelihood
from simstudy.survival.regression.risk_sets import DEATHS
from simstudy.survival.sample import Floats, Integers, Sample

Baseline = Literal["breslow", "product_limit"]
Piecewise = Mapping[str, float | Sequence[float]]
"""For a covariate whose hazard ratio changes, the times at which it does."""
_Cuts = tuple[tuple[str, tuple[float, ...]], ...]

EXPONENT, VARIANCE, HAZARD, DRIFT = range(4)
"""The columns of `ArmModel.running`; those from DRIFT on hold one coefficient each."""
_MOST_LOG_RISK = 200.0
_MOST_CUTS = 50


class ArmModel(NamedTuple):
    """h(t | arm, z) = h_slot(t) exp(b'z), fitted with Breslow's ties.

    A slot is one baseline hazard in one period between cut points. Derivatives are taken with
    respect to combinations of the coefficients that have independent errors of variance 1.

    Attributes:
        terms: the model's terms, whose design is taken less `centre`.
        effects: for each period, the map from a row of the design to its log risk score and that
            score's derivatives.
        event_time: with `slot`, `jump` (1 / S0) and `score` (z - E), one for each event, by slot
            and then by time. S0 is the risk set's sum of scores, and E its weighted mean of z.
        running: for each slot, its event times and, from a first row of zeros, the sums over them
            of the hazard that gives survival, jump^2, jump, and jump x E.
    """

    terms: tuple[str, ...]
    stratified: bool
    cuts: tuple[float, ...]
    names: tuple[str, ...]
    coefficients: Floats
    covariance: Floats
    centre: Floats
    effects: Floats
    event_time: Floats
    slot: Integers
    jump: Floats
    score: Floats
    running: tuple[tuple[Floats, Floats], ...]


def arm_model(
    data: Sample,
    covariates: Sequence[str],
    stratified: bool,
    piecewise: Piecewise | None,
    baseline: Baseline = "breslow",
) -> ArmModel:
    """The model in which the arm is a stratum or a covariate, fitted once for a sample."""
    require_choice("baseline", baseline, get_args(Baseline))
    cuts = tuple((term, _cut_points(term, at)) for term, at in (piecewise or {}).items())
    terms = (covariates,) if isinstance(covariates, str) else tuple(covariates)
    terms += tuple(term for term, _ in cuts if term not in terms)
    if not stratified:
        if "arm" in data.covariates:
            raise InputError("a covariate called 'arm' hides the arm; rename it")
        terms = ("arm", *terms)
    key = terms, stratified, cuts, baseline
    return data.shared(("arm_model", key), lambda _: _fit(data, *key))


def risk_scores(log_risk: Floats) -> Floats:
    """exp(log risk), refused where sums of its squares would overflow."""
    if not np.abs(log_risk).max() < _MOST_LOG_RISK:
        raise Undefined("the covariates lie so far apart that their hazard ratio overflows")
    return np.exp(log_risk)


def _cut_points(term: str, given: float | Sequence[float]) -> tuple[float, ...]:
    cuts = np.atleast_1d(np.asarray(given, np.float64))
    if not (0 < len(cuts) <= _MOST_CUTS and (np.diff([0, *cuts, np.inf]) > 0).all()):
        raise InputError(
            f"the cut points of '{term}' should be 1 to {_MOST_CUTS} increasing times above 0"
        )
    return tuple(cuts.tolist())


def _columns(
    design: Design, stratified: bool, cuts: _Cuts, edges: tuple[float, ...]
) -> tuple[Floats, tuple[str, ...]]:
    """For each period, the 0/1 map from the design to the model's columns; and their names."""
    by_term = dict(cuts)
    for term in by_term:
        require_choice("piecewise term", term, dict.fromkeys(design.terms))
    names: list[str] = []
    places = []
    for j, (name, term) in enumerate(zip(design.names, design.terms, strict=True)):
        if stratified and term == "arm" and name != "arm":
            continue  # the strata hold the arm's own effect, in every period
        own = by_term.get(term, ())
        for period, start in enumerate((0.0, *edges)):
            places.append((period, j, len(names) + sum([cut <= start for cut in own])))
        names += [name + label for label in period_labels(own)] if own else [name]
    maps = np.zeros((len(edges) + 1, len(design.names), len(names)))
    for place in places:
        maps[place] = 1.0
    return maps, tuple(names)


def _maximise(
    data: Sample, z: Floats, maps: Floats, names: tuple[str, ...], edges: tuple[float, ...],
    stratified: bool,
) -> PartialFit:  # fmt: skip
    strata = data.arm if stratified else None
    time, event, entry, order = data.time, data.event, data.entry, None
    if edges:
        rows, period, time, event, entry, strata = split_episodes(time, event, edges, entry, strata)
        x = np.empty((len(rows), len(names)))
        for m, columns in enumerate(maps):
            x[period == m] = z[rows[period == m]] @ columns
    else:
        x, order = z @ maps[0], data.order
    return fit_partial_likelihood(
        x, time, event, entry=entry, strata=strata, ties="breslow", order=order, names=names
    )


def _fit(
    data: Sample, terms: tuple[str, ...], stratified: bool, cuts: _Cuts, baseline: Baseline
) -> ArmModel:
    design = data.design(terms)
    edges = tuple(sorted({cut for _, own in cuts for cut in own}))
    maps, names = _columns(design, stratified, cuts, edges)
    centre = design.matrix.sum(axis=0) / len(data)
    fit = _maximise(data, design.matrix - centre, maps, names, edges, stratified)
    beta, sets, p = fit.coefficients, fit.risk_sets, len(names)

    # One map gives the log risk score and its derivatives.
    effects = np.concatenate((beta[:, None], np.linalg.cholesky(fit.covariance)), axis=1)
    scaled = sets.scale[:, None] * effects
    record = np.empty((len(sets.groups), p + 1))
    sets.sweep(False, beta * sets.scale, np.empty(p), np.empty((p, p)), record=record)
    deaths = sets.groups[:, DEATHS]
    record = record.repeat(deaths, axis=0)
    dead = sets.event.nonzero()[0]
    slot, time = sets.stratum.take(dead), sets.time.take(dead)
    offset = (sets.centre @ effects).take(slot, axis=0)
    own, mean = sets.x.take(dead, axis=0) @ scaled, record[:, 1:] @ scaled[:, 1:]
    jump = risk_scores(-record[:, 0] - offset[:, 0])

    steps = np.empty((len(dead), DRIFT + p))
    steps[:, EXPONENT] = steps[:, HAZARD] = jump
    steps[:, VARIANCE] = jump * jump
    steps[:, DRIFT:] = (mean + offset[:, 1:]) * jump[:, None]
    if baseline == "product_limit":
        steps[:, EXPONENT] *= _product_limit(np.exp(own[:, 0] - record[:, 0]), deaths)
    running = _running(time, slot, steps, len(maps) * (len(data.arms) if stratified else 1))
    beta.setflags(False)
    fit.covariance.setflags(False)
    return ArmModel(
        terms, stratified, edges, names, beta, fit.covariance, centre, maps @ effects,
        time, slot, jump, own[:, 1:] - mean, running,
    )  # fmt: skip


def _running(
    time: Floats, slot: Integers, steps: Floats, slots: int
) -> tuple[tuple[Floats, Floats], ...]:
    tables, start = [], 0
    for count in np.bincount(slot, minlength=slots).tolist():
        sums = np.zeros((count + 1, steps.shape[1]))
        steps[start : start + count].cumsum(axis=0, out=sums[1:])
        tables.append((time[start : start + count], sums))
        start += count
    return tuple(tables)


def _product_limit(share: Floats, deaths: Integers) -> Floats:
    """For each event, Kalbfleisch and Prentice's step in the hazard over Breslow's.

    With each event's `share` s of its risk set's scores, the step a (in units of 1 / S0) solves
    sum s / (exp(s a) - 1) = 1 - sum s over the tied events. The logarithm of the left side is
    convex, so Newton's method climbs to the root from Breslow's step. Where all fail, a is huge.
    """
    group = np.arange(len(deaths)).repeat(deaths)
    alive = 1 - np.bincount(group, share)
    last = alive < 1e-13
    alive[last] = 0.5
    step = deaths.astype(np.float64)
    for _ in range(100):
        fall = -share * step[group]
        term = share * np.exp(fall) / -np.expm1(fall)
        total = np.bincount(group, term)
        change = np.log(total / alive) * total / np.bincount(group, term * (term + share))
        change[last] = 0.0
        step += change
        if (change <= 1e-13 * step).all():
            break
    return np.where(last, 1e100, step / deaths)[group]
