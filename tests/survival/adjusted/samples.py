"""Samples that several tests share."""

import json
from pathlib import Path

import numpy as np

from simstudy import Sample

R = json.loads((Path(__file__).parent / "reference" / "adjusted.json").read_text(encoding="utf-8"))

MODELS = {
    "stratified": {"covariates": ["x", "stage"]},
    "unstratified": {"covariates": ["x", "stage"], "stratified": False},
    "interaction": {"covariates": ["arm*x", "stage"], "stratified": False},
    "entry": {"covariates": ["x", "stage"]},
    "piecewise": {"covariates": ["x", "stage"], "piecewise": {"x": [3, 6]}},
}


def r_sample(model="stratified", columns=R["data"]):
    """The R script's sample: tied times, three arms, and delayed entry for two of its models."""
    entry = columns["entry"] if model in ("entry", "piecewise") else None
    covariates = {name: columns[name] for name in ("x", "stage")}
    return Sample(
        columns["time"], columns["event"], columns["arm"], covariates=covariates, entry=entry
    )


def confounded(rng, n, rates=(0.1, 0.1), log_hr=0.5):
    """Exponential times with the hazard rate[arm] exp(log_hr (x + z)); z depends on the arm."""
    arm = rng.integers(len(rates), size=n)
    x, z = rng.normal(size=n), 1.0 * (rng.random(n) < np.where(arm, 0.65, 0.4))
    fails = rng.exponential(size=n) / (np.take(rates, arm) * np.exp(log_hr * (x + z)))
    leaves = rng.exponential(20, size=n)
    return Sample(np.minimum(fails, leaves), fails < leaves, arm, covariates={"x": x, "z": z})


def changed(data, **parts):
    """The sample with some of its arrays or covariates replaced."""
    arrays = {name: parts.pop(name, getattr(data, name)) for name in ("time", "event", "arm")}
    return Sample(**arrays, arms=data.arms, covariates={**data.covariates, **parts})
