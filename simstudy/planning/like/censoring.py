"""Censoring: a common end of follow-up, and a piecewise constant hazard in each arm before it."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import xlogy

from simstudy.planning.like.covariates import by_covariate, those_that_fit
from simstudy.planning.like.sections import Section, significant
from simstudy.survival.regression.cox import fit_cox
from simstudy.survival.sample import Floats, Sample

MOST_BREAKS = 20
_CANDIDATES = 100
_LEVEL = 0.05


def fit_censoring(data: Sample, step: float | None, notes: list[str]) -> Section:
    """The keys `follow_up` and `censoring`. Both run from entry, as they do in a scenario."""
    stay = data.time if data.entry is None else data.time - data.entry
    censored, longest = data.cause == 0, float(stay.max())
    if not censored.any():
        return Section("Nobody is censored.", {})
    at_end = censored & (stay >= longest * (1 - 1e-9))
    longest = longest if step is None else step * math.ceil(longest / step - 1e-6)
    keys: dict[str, Any] = {"follow_up": significant(longest, 12)}
    is_delayed = data.entry is not None and data.entry.any()
    when = f"{longest:.4g} after entry" if is_delayed else f"at {longest:.4g}"
    words = f"Follow-up ends {when}"
    words += f", where {at_end.sum()} are censored." if at_end.sum() > 1 else ", the longest seen."
    dropouts = data._with(
        time=stay, event=censored & ~at_end, entry=None, cause=None, causes=("censoring",)
    )
    if not dropouts.event.any():
        return Section(words, keys)
    names, coefficients = _effects(dropouts, notes)
    breaks, rates = _pieces(dropouts, np.exp(data.design(names).matrix @ coefficients))
    by_arm = dict(zip(data.arms, significant(rates if breaks else rates[:, 0]), strict=True))
    stated = by_arm if len(by_arm) > 1 else by_arm[data.arms[0]]
    keys["censoring"] = (
        {"family": "piecewise", "breaks": breaks, "rates": stated}
        if breaks
        else {"family": "exponential", "rate": stated}
    )
    words += f" Before that, {dropouts.event.sum()} are censored, at a constant rate"
    words += f" in each of {len(breaks) + 1} periods" if breaks else ""
    words += ", fitted in each arm." if len(by_arm) > 1 else "."
    if names:
        keys["censoring"]["log_hr"] = by_covariate(data, names, coefficients)
        words += " It depends on the covariates."
    return Section(words, keys)


def _effects(dropouts: Sample, notes: list[str]) -> tuple[list[str], Floats]:
    """The covariates and their Cox coefficients, if the likelihood-ratio test finds an effect."""
    strata = ["arm"] if len(dropouts.arms) > 1 else []
    left_out: list[str] = []
    names = those_that_fit(
        list(dropouts.covariates),
        lambda chosen: fit_cox(dropouts, chosen, strata=strata),
        "censoring",
        left_out,
    )
    if names and (fit := fit_cox(dropouts, names, strata=strata)).test(kind="lr").p_value < _LEVEL:
        notes += left_out
        return names, fit.coefficients
    return [], np.empty(0)


def _pieces(dropouts: Sample, risk: Floats) -> tuple[list[float], Floats]:
    """The breaks, and the rates as arms x pieces: dropouts over time at risk, weighted by `risk`.

    Breaks are added one at a time, each where it raises the likelihood most, while it raises the
    log-likelihood by more than 2 + the number of arms.
    """
    time, event, arms = dropouts.time, dropouts.event, len(dropouts.arms)
    places = np.quantile(time[event], np.linspace(0, 1, _CANDIDATES + 1))
    # A break just before a time, and one just after, can hold many who leave at once.
    near = np.unique(significant(np.append(0.995 * places, 1.005 * places), 3))
    edges = np.array([0.0, *near[near < time.max()], math.inf])
    member = np.eye(arms)[dropouts.arm]
    counts = np.array([(event & (time <= edge)) @ member for edge in edges])
    # Summed from the end: those of high risk leave first, and in a sum from the start they would
    # round away everyone else's time.
    to_come = np.array([(risk * np.maximum(time - edge, 0.0)) @ member for edge in edges])

    def likelihood(start: Any, stop: Any) -> Any:
        d, e = counts[stop] - counts[start], to_come[start] - to_come[stop]
        return (xlogy(d, d) - xlogy(d, e)).sum(axis=-1)

    chosen = [0, len(edges) - 1]
    while len(chosen) < MOST_BREAKS + 2:
        gain = np.zeros(len(edges))
        for start, stop in pairwise(chosen):
            inner = np.arange(start + 1, stop)
            gain[inner] = (
                likelihood(start, inner) + likelihood(inner, stop) - likelihood(start, stop)
            )
        if gain.max() <= 2 + arms:
            break
        chosen = sorted([*chosen, int(gain.argmax())])
    d, e = np.diff(counts[chosen], axis=0).T, -np.diff(to_come[chosen], axis=0).T
    pooled = np.broadcast_to(d.sum(0) / e.sum(0), d.shape)  # for an arm that nobody is left in
    return edges[chosen[1:-1]].tolist(), np.divide(d, e, out=pooled.copy(), where=e > 0)
