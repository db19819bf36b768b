"""Scenarios that several test files use, and a naive Kaplan-Meier estimate to judge draws by."""

from pathlib import Path

import numpy as np
import yaml

from simstudy.scenario.build import build_scenario

WANG_ZHANG = """
n: 100
allocation: random
arms:
  control: {share: 0.5, hazard: {family: exponential, rate: 0.1}}
  treated: {share: 0.5, hazard: {family: exponential, rate: 0.15}}
covariates:
  x: {family: normal, mean: 0, sd: 1, log_hr: 0.25}
  z: {family: bernoulli, p: {control: 0.40, treated: 0.65}, log_hr: 0.25}
censoring: {family: exponential, proportion: 0.30}
"""
TRIAL = """
n: 200
arms:
  control: {hazard: {family: exponential, rate: 0.1}}
  treated: {hazard_ratio: 0.5}
"""


def mapping(*texts, **keys):
    """The top-level keys of the YAML texts, later ones replacing earlier ones."""
    merged = {}
    for text in texts:
        merged |= yaml.safe_load(text) or {}
    return merged | keys


def build(*texts, folder=Path(), **keys):
    return build_scenario(mapping(*texts, **keys), folder)


def draw(scenario, seed=1):
    return scenario.draw(np.random.default_rng(seed))


def kaplan_meier(data, arm, times):
    """The estimate and Greenwood's SE at `times`, for rows that may enter late."""
    rows = data.arm == arm
    stop = np.sort(data.time[rows])
    when, deaths = np.unique(data.time[rows & data.event], return_counts=True)
    entered = len(stop) if data.entry is None else np.sort(data.entry[rows]).searchsorted(when)
    at_risk = entered - stop.searchsorted(when)
    step = when.searchsorted(times, "right")
    survival = np.append(1, np.cumprod(1 - deaths / at_risk))[step]
    terms = deaths / at_risk / np.maximum(at_risk - deaths, 1)
    return survival, survival * np.sqrt(np.append(0, np.cumsum(terms))[step])
