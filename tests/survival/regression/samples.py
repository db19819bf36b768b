"""Data and naive implementations that the regression tests share."""

import json
from itertools import combinations, product
from pathlib import Path

import numpy as np

from simstudy import Sample
from simstudy.plugins.lookup import find_estimator

R = json.loads((Path(__file__).parent / "reference" / "survival.json").read_text(encoding="utf-8"))
"""R's survival package, by reference/make.R."""
TERMS = ["x", "z", "stage"]


def close(ours, theirs, tolerance=1e-8):
    np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=tolerance, equal_nan=False)


def plug_in(name):
    return find_estimator(name, Path()).load()


def r_sample(delayed=False, subjects=False, shift=0.0):
    d = R["data"]
    covariates = {name: d[name] for name in ("z", "stage", "site")}
    return Sample(
        d["time"],
        d["event"],
        d["arm"],
        covariates={"x": np.add(d["x"], shift), **covariates},
        entry=d["entry"] if delayed else None,
        subject=d["subject"] if subjects else None,
    )


def leukaemia():
    """The trial of maintenance chemotherapy, in weeks; a minus sign marks censoring."""
    control = [5, 5, 8, 8, 12, -16, 23, 27, 30, 33, 43, 45]
    maintained = [9, 13, -13, 18, 23, -28, 31, 34, -45, 48, -161]
    signed = np.array(control + maintained)
    return Sample(abs(signed), signed > 0, ["control"] * 12 + ["maintained"] * 11)


def trial(rng, n, log_hr=0.0, x_effect=0.5, treated_shape=1.0):
    arm, x = np.arange(n) % 2, rng.normal(size=n)
    failure = rng.exponential(size=n) * np.exp(-log_hr * arm - x_effect * x)
    failure **= np.where(arm, 1 / treated_shape, 1)
    censoring = rng.exponential(3, n)
    covariates = {"x": x, "noise": rng.normal(size=n)}
    return Sample(np.minimum(failure, censoring), failure < censoring, arm, covariates=covariates)


def split_rows(data, cut):
    """The same subjects, with a second row for those who are followed past their `cut`."""
    entry = np.zeros(len(data)) if data.entry is None else data.entry
    again = np.flatnonzero((entry < cut) & (cut < data.time))
    rows = np.append(np.arange(len(data)), again)
    time, event, start = data.time[rows], data.event[rows], entry[rows]
    time[again], event[again], start[len(data) :] = cut[again], False, cut[again]
    covariates = {name: values[rows] for name, values in data.covariates.items()}
    named = {"arms": data.arms, "covariates": covariates, "levels": data.levels}
    return Sample(time, event, data.arm[rows], **named, entry=start, subject=rows)


def naive_partial(beta, x, time, event, entry, strata, ties):
    """Log partial likelihood, score and information, each risk set and subset written out."""
    value, score, information = 0.0, np.zeros(len(beta)), np.zeros((len(beta), len(beta)))
    for stratum, t in set(zip(strata[event], time[event], strict=True)):
        at_risk = (strata == stratum) & (entry < t) & (t <= time)
        dead = (event & (time == t))[at_risk]
        z, d = x[at_risk] - x[at_risk][0], dead.sum()
        value, score = value + z[dead].sum(0) @ beta, score + z[dead].sum(0)
        kept = [1 - dead * j / d * (ties == "efron") for j in range(d)]
        if ties == "exact":
            z, kept = np.array([sum(subset) for subset in combinations(z, d)]), [1.0]
        for fraction in kept:
            eta = z @ beta
            weights = fraction * np.exp(eta - eta.max())
            mean = weights @ z / weights.sum()
            value, score = value - eta.max() - np.log(weights.sum()), score - mean
            information += ((z - mean).T * weights) @ (z - mean) / weights.sum()
    return value, score, information


WEIGHTED = json.loads((Path(__file__).parent / "reference" / "weighted.json").read_text("utf-8"))
"""The same, by reference/weighted.R."""
SETTINGS = list(product(("efron", "breslow"), (False, True), (False, True)))


def weighted_case(ties, delayed, stratified):
    """`r_sample` with weights `w` and clusters `family`, the options of a fit, and R's answers."""
    data = r_sample(delayed)
    more = {name: np.array(WEIGHTED[name], float) for name in ("w", "family")}
    data = data._with(covariates={**data.covariates, **more}, cluster=more["family"].astype(int))
    options = {"covariates": ["x", "z"], "ties": ties, "strata": ["site"] * stratified}
    return data, options, WEIGHTED[f"{ties} {str(delayed).upper()} {str(stratified).upper()}"]
