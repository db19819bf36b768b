"""Samples, R's results and naive second implementations that the tests share."""

import json
import runpy
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np

from simstudy import Sample

HERE = Path(__file__).parent
R = json.loads((HERE / "reference" / "nonparametric.json").read_text(encoding="utf-8"))


def r_sample(arms=3, delayed=False):
    columns = {name: np.array(values) for name, values in R["data"].items()}
    d = {name: values[columns["arm"] < arms] for name, values in columns.items()}
    covariates = {"site": d["site"], "sex": d["sex"]}
    entry = d["entry"] if delayed else None
    return Sample(
        d["time"], d["event"], d["arm"], arms="ABC"[:arms], covariates=covariates, entry=entry
    )


def leukaemia():
    """Weeks to relapse; a minus sign marks a censoring."""
    control = [5, 5, 8, 8, 12, -16, 23, 27, 30, 33, 43, 45]
    maintained = [9, 13, -13, 18, 23, -28, 31, 34, -45, 48, -161]
    weeks = np.array(control + maintained)
    return Sample(abs(weeks), weeks > 0, [0] * 12 + [1] * 11, arms=["control", "maintained"])


def exponential_trial(rng, n, arms=2):
    """Rate 1 in every arm, with censoring at rate 0.3."""
    failure, censoring = rng.exponential(1, n), rng.exponential(1 / 0.3, n)
    time, arm = np.minimum(failure, censoring), np.arange(n) % arms
    return Sample._trusted(time, failure <= censoring, arm, tuple("ABC"[:arms]))


@cache
def plug_in(name):
    return runpy.run_path(str(HERE.parents[2] / "estimators" / f"{name}.py"))[name]


def assert_close(ours, theirs, tolerance=1e-9):
    np.testing.assert_allclose(ours, np.array(theirs, float), rtol=0, atol=tolerance)


def assert_rate(hits, nominal):
    """Within 3.3 Monte Carlo standard errors."""
    assert abs(np.mean(hits) - nominal) < 3.3 * np.sqrt(nominal * (1 - nominal) / len(hits))


def naive_quantile(time, event, level, flat):
    """The time at which the product-limit curve, in exact fractions, falls to a level."""
    survival, level, reached = Fraction(1), Fraction(str(level)), None
    for t in np.unique(time[event]):
        survival *= 1 - Fraction(int((event & (time == t)).sum()), int((time >= t).sum()))
        if reached is not None:
            return (reached + t) / 2
        if survival < level or (survival == level and flat == "first"):
            return t
        if survival == level:
            reached = t
    return np.nan if reached is None else (reached + time.max()) / 2


def naive_terms(data, weight, rows=slice(None)):
    """w (E - O) of the second arm and w sqrt(V) at each event time, from 2 x 2 tables.

    `weight` takes the number at risk, S(t-), Peto's product and the pooled curve as a function.
    """
    time, event, arm = data.time[rows], data.event[rows], data.arm[rows]
    entry = np.full(len(time), -1) if data.entry is None else data.entry[rows]
    times = np.unique(time[event])
    at_risk = (entry < times[:, None]) & (time >= times[:, None])
    failing = event & (time == times[:, None])
    n, n1, d, d1 = at_risk.sum(1), at_risk @ arm, failing.sum(1), failing @ arm
    w = np.array(
        [
            weight(
                n[j],
                np.prod(1 - d[:j] / n[:j]),
                np.prod(1 - d[: j + 1] / (n[: j + 1] + 1)),
                lambda t: np.prod((1 - d / n)[times <= t]),
            )
            for j in range(len(times))
        ]
    )
    variance = n1 * (n - n1) * d * (n - d) / (n**2 * np.maximum(n - 1, 1))
    return w * (d * n1 / n - d1), w * np.sqrt(variance)
