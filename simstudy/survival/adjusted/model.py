"""The Cox model of adjusted curves: the arm as a stratum or a covariate, and piecewise effects."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.adjusted.events import Events, event_terms
from simstudy.survival.adjusted.leverage import Correction, corrected
from simstudy.survival.regression.episodes import period_labels, split_episodes
from simstudy.survival.regression.partial import PartialFit, fit_partial_likelihood
from simstudy.survival.sample import Floats, Sample
from simstudy.survival.terms.design import as_names, design_of, find_term, read_terms
from simstudy.survival.terms.parse import ARM, Term, distinct

Baseline = Literal["breslow", "product_limit"]
Piecewise = Mapping[str, float | Sequence[float]]
"""For a covariate whose hazard ratio changes, the times at which it does."""
_Cuts = tuple[tuple[str, tuple[float, ...]], ...]

_MOST_CUTS = 20
_BASELINES, _CORRECTIONS = get_args(Baseline), get_args(Correction)


class ArmModel(NamedTuple):
    """h(t | arm, z) = h_slot(t) exp(b'z), fitted with Breslow's ties.

    A slot is one baseline hazard in one period between cut points. Derivatives are taken with
    respect to combinations of the coefficients that have independent errors of variance 1.

    Attributes:
        terms: the model's terms, whose design is taken less `centre`.
        effects: for each period, the map from a row of the design to its log risk score and that
            score's derivatives.
        events: what each event adds to the fit.
    """

    terms: tuple[Term, ...]
    stratified: bool
    cuts: tuple[float, ...]
    slots: int
    names: tuple[str, ...]
    coefficients: Floats
    covariance: Floats
    centre: Floats
    effects: Floats
    events: Events


def arm_model(
    data: Sample,
    covariates: Sequence[str],
    stratified: bool,
    piecewise: Piecewise | None,
    baseline: Baseline = "breslow",
    correction: Correction = "none",
) -> ArmModel:
    """The model in which the arm is a stratum or a covariate, fitted once for a sample."""
    require_choice("baseline", baseline, _BASELINES)
    require_choice("correction", correction, _CORRECTIONS)
    terms = read_terms(data, (*as_names(covariates), *(piecewise or ())))
    cuts = tuple(
        (find_term(data, text, terms).name, _cut_points(text, at))
        for text, at in (piecewise or {}).items()
    )
    if "arm" not in data._variables.values:
        if not stratified:
            terms = distinct((ARM, *terms))
        elif "arm" in dict(cuts):
            raise InputError("a stratified model already lets the arm's effect change with time")
        elif ARM in terms:  # the strata hold the arm's own effect
            terms = tuple(term for term in terms if term != ARM)
    key = terms, stratified, cuts, baseline, correction
    return data.shared(("arm_model", key), lambda _: _fit(data, *key))


def _cut_points(term: str, given: float | Sequence[float]) -> tuple[float, ...]:
    cuts = np.atleast_1d(np.asarray(given, np.float64))
    if not (len(cuts) and np.isfinite(cuts).all() and (np.diff(cuts, prepend=0) > 0).all()):
        raise InputError(f"the cut points of '{term}' should be increasing times above 0")
    return tuple(cuts.tolist())


@lru_cache(maxsize=64)
def _columns(
    columns: tuple[str, ...], terms: tuple[str, ...], cuts: _Cuts
) -> tuple[tuple[float, ...], Floats, tuple[str, ...]]:
    """All cut points; each period's 0/1 map from the design to the model's columns; their names."""
    edges = tuple(sorted({cut for _, own in cuts for cut in own}))
    if len(edges) > _MOST_CUTS:
        raise InputError(f"piecewise has {len(edges)} cut points, past the limit of {_MOST_CUTS}")
    by_term = dict(cuts)
    for term in by_term:
        require_choice("piecewise term", term, dict.fromkeys(terms))
    names: list[str] = []
    places = []
    for j, (name, term) in enumerate(zip(columns, terms, strict=True)):
        own = by_term.get(term, ())
        for period, start in enumerate((0.0, *edges)):
            places.append((period, j, len(names) + sum([cut <= start for cut in own])))
        names += [name + label for label in period_labels(own)] if own else [name]
    maps = np.zeros((len(edges) + 1, len(columns), len(names)))
    for place in places:
        maps[place] = 1.0
    maps.setflags(write=False)
    return edges, maps, tuple(names)


def _maximise(
    data: Sample,
    z: Floats,
    maps: Floats,
    names: tuple[str, ...],
    edges: tuple[float, ...],
    stratified: bool,
) -> PartialFit:
    strata = data.arm if stratified else None
    time, event, entry, order = data.time, data.event, data.entry, None
    if edges:
        rows, period, time, event, entry, strata = split_episodes(time, event, edges, entry, strata)
        x = np.empty((len(rows), len(names)))
        for m, columns in enumerate(maps):
            x[period == m] = z[rows[period == m]] @ columns
    else:
        x, order = z, data.order
    return fit_partial_likelihood(
        x, time, event, entry=entry, strata=strata, ties="breslow", order=order, names=names
    )


def _fit(
    data: Sample,
    terms: tuple[Term, ...],
    stratified: bool,
    cuts: _Cuts,
    baseline: Baseline,
    correction: Correction,
) -> ArmModel:
    design = design_of(data, terms)
    edges, maps, names = _columns(design.names, design.terms, cuts)
    centre = np.add.reduce(design.matrix) / len(data)
    fit = _maximise(data, design.matrix - centre, maps, names, edges, stratified)
    beta, covariance = fit.coefficients, fit.covariance
    effects = np.zeros((len(beta), len(beta) + 1))
    if not _beside_root(beta, covariance, effects):
        raise Undefined("the covariates are so nearly collinear that their covariance is singular")
    events = event_terms(fit, effects, baseline == "product_limit")
    if correction == "leverage":
        effects, events = corrected(fit, effects, events)
    slots = len(maps) * (len(data.arms) if stratified else 1)
    return ArmModel(
        terms=terms,
        stratified=stratified,
        cuts=edges,
        slots=slots,
        names=names,
        coefficients=beta,
        covariance=covariance,
        centre=centre,
        effects=maps @ effects if edges else effects[None],
        events=events,
    )


@kernel
def _beside_root(beta: Floats, covariance: Floats, out: Floats) -> bool:
    """Fill `out` with beta and then Cholesky's factor of its covariance, if it has one.

    For a few coefficients, calling LAPACK costs a thirtieth of a whole replicate of the band.
    """
    for a in range(len(beta)):
        out[a, 0] = beta[a]
        for b in range(a + 1):
            rest = covariance[a, b]
            for k in range(b):
                rest -= out[a, k + 1] * out[b, k + 1]
            if a == b and not rest > 0:
                return False
            out[a, b + 1] = math.sqrt(rest) if a == b else rest / out[b, b + 1]
    return True
