"""Measure `simstudy check` itself: its false alarms, and the planted faults that it finds.

    python benchmarks/checker.py [--seeds 500] [--fault-seeds 50]

Every figure counts the verdicts of whole checks, run through `simstudy.check` with its defaults.
Only the writing of tables is switched off: no verdict depends on it, and it takes most of the time.
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from math import sqrt
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy.special import gammaincinv

import simstudy
from simstudy import Estimand, Estimate, Sample, Undefined, survival
from simstudy.measures.montecarlo import wilson_limits

Study = dict[str, Any]
Entries = list[dict[str, Any]]

N, NOISE = 20, 0.1
SIZES = (20, 500)


def exponential_mean(
    data: Sample, *, alpha: float, rng: np.random.Generator, skip: int = 0
) -> Estimate:
    """The mean of exponential times with exact chi-square limits, so that all is known by algebra.

    The estimate has noise of its own, as a resampling method has. `skip` changes that noise alone.
    """
    total = data.time.sum()
    lower, upper = total / gammaincinv(N, [1 - alpha / 2, alpha / 2])
    estimate = total / N + NOISE * rng.standard_normal(skip + 1)[-1]
    return Estimate(estimate=estimate, se=total / N**1.5, lower=lower, upper=upper, null_value=1)


def exact_study(skip: int = 0) -> Study:
    """Sixteen exact values, among them rates of 0.001 and 0.999."""
    method = {"estimator": exponential_mean, "truth": 1, "skip": skip}
    variance, model_se = 1 / N + NOISE**2, sqrt((1 + 1 / N) / N)
    exact = {
        "bias": 0,
        "relative_bias": 0,
        "empirical_se": sqrt(variance),
        "model_se": model_se,
        "relative_se_error": 100 * (model_se / sqrt(variance) - 1),
        "mse": variance,
        "width": float(np.diff(N / gammaincinv(N, [0.975, 0.025]))[0]),
        "failure": 0,
    }
    expect = [{"method": "usual", "measure": name, "value": x} for name, x in exact.items()]
    expect += [
        {"method": label, "measure": name, "value": "nominal"}
        for label in ("usual", "strict")
        for name in ("rejection", "coverage", "miss_low", "miss_high")
    ]
    return {
        "scenario": {"n": N, "arms": {"all": {"hazard": {"family": "exponential", "rate": 1}}}},
        "methods": {"usual": method, "strict": method | {"alpha": 0.001}},
        "expect": expect,
    }


def as_published(checked: Any, replicates: int) -> Entries:
    """A run's figures as a paper would print them."""
    return [
        {
            "method": r.method,
            "measure": r.measure,
            "value": f"{r.value:.3f}",
            "replicates": replicates,
        }
        for r in checked.verdicts.itertuples()
    ]


def passes(study: Study, **arguments: Any) -> Any:
    return simstudy.check(study, jobs=1, progress=False, report=False, **arguments)


def false_alarms(seed: int, replicates: int) -> Iterator[tuple[str, bool]]:
    """Whether each kind of check fails, though nothing is wrong."""
    study, other = exact_study(), seed + 1_000_000
    with tempfile.TemporaryDirectory() as scratch:
        first, out = Path(scratch, "first"), (Path(scratch, name) for name in "abc")
        checked = passes(study, replicates=replicates, seed=seed, out=first)
        yield "exact values", not checked
        paper = study | {"expect": as_published(checked, replicates)}
        yield (
            "published values",
            not passes(paper, replicates=replicates, seed=other, out=next(out)),
        )
        yield (
            "baseline, by replicate",
            not passes(exact_study(skip=1), baseline=first, out=next(out)),
        )
        checked.results.write()
        summary = first / "summary.csv"
        yield (
            "baseline, summary.csv",
            not passes(study, baseline=summary, seed=other, out=next(out)),
        )


def faulty_cox(data: Sample, *, fault: str, rng: np.random.Generator) -> Estimate:
    """Cox regression's log hazard ratio, with one fault."""
    if fault == "censoring":
        data = Sample(data.time, np.ones_like(data.event), data.arm, arms=data.arms)
    fit = survival.fit_cox(data)
    estimate, se = fit.coefficients[0], sqrt(fit.covariance[0, 0])
    if (fault == "hard" and estimate > -0.25) or (fault == "most" and rng.random() < 0.6):
        raise Undefined("did not converge")
    return Estimate(
        estimate=-estimate if fault == "sign" else estimate,
        se=0.9 * se if fault == "se" else se,
        estimand=Estimand("log_hazard_ratio"),
    )


def cox_study(fault: str, measures: tuple[str, ...] = ()) -> Study:
    """The Cox cells at shape 1 of Morris, White and Crowther (2019), from tpmorris/simtutorial."""
    paper = {
        "bias": "-0.0021",
        "empirical_se": "0.2091",
        "model_se": "0.2080",
        "coverage": "0.9544",
    }
    control = {"hazard": {"family": "exponential", "rate": 0.1}}
    arms = {"control": control, "treated": {"hazard_ratio": float(np.exp(-0.5))}}
    return {
        "scenario": {"n": 300, "allocation": "random", "arms": arms, "follow_up": 5},
        "methods": {"cox": {"estimator": faulty_cox, "fault": fault}},
        "expect": [
            {"method": "cox", "measure": name, "value": paper[name], "replicates": 1600}
            for name in measures or paper
        ],
    }


def band_study(method: dict[str, Any], target: str) -> Study:
    """The size in Table 1 of Wang and Zhang (2016)."""
    arm = {"hazard": {"family": "exponential", "rate": 0.1}}
    z = {"family": "bernoulli", "p": {"control": 0.40, "treated": 0.65}, "log_hr": 0.25}
    size = {"measure": "rejection", "value": "0.062", "replicates": 1000}
    return {
        "scenario": {
            "n": 100,
            "allocation": "random",
            "arms": {"control": arm, "treated": arm},
            "covariates": {"x": {"family": "normal", "mean": 0, "sd": 1, "log_hr": 0.25}, "z": z},
            "censoring": {"family": "exponential", "proportion": 0.3},
        },
        "methods": {"band": {"covariates": ["x", "z"], "stop": "last_event", **method}},
        "expect": [{"method": "band", "target": target, **size}],
    }


def planted_faults(seed: int) -> Iterator[tuple[str, bool]]:
    """Whether the check of each study fails, with 1,000 replicates."""
    pointwise = {"estimator": "pointwise_ci", "times": [5], "any_time": True}
    for name, study in {
        "Cox, no fault": cox_study("none"),
        "SE 10% too small": cox_study("se"),
        "SE 10% too small, coverage alone is checked": cox_study("se", ("coverage",)),
        "flipped sign": cox_study("sign"),
        "censoring ignored": cox_study("censoring"),
        "failures dropped: the weakest tenth of estimates": cox_study("hard"),
        "failures dropped: 60% at random": cox_study("most"),
        "band, no fault": band_study({"estimator": "band", "draws": 1000}, "difference"),
        "pointwise limits passed off as a band": band_study(pointwise, "any_time"),
    }.items():
        with tempfile.TemporaryDirectory() as out:
            yield name, not passes(study, replicates=1000, seed=seed, out=out)


def tally(title: str, seeds: int, trial: Callable[[int], Iterator[tuple[str, bool]]]) -> None:
    failed: Counter[str] = Counter()
    for seed in range(1, seeds + 1):
        failed.update(dict(trial(seed)))
    print(f"\n| {title} | checks that failed | 95% limits |\n|---|---|---|")
    for name, count in failed.items():
        low, high = wilson_limits(count / seeds, seeds)
        print(f"| {name} | {count:d} of {seeds} | {low:.1%} to {high:.1%} |", flush=True)


@mock.patch.object(simstudy.Results, "write_all", lambda results, report: None)
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=500, help="for false alarms")
    parser.add_argument("--fault-seeds", type=int, default=50, help="for planted faults")
    arguments = parser.parse_args()
    for size in SIZES:
        tally(f"{size} replicates", arguments.seeds, lambda seed, n=size: false_alarms(seed, n))
    tally("planted fault", arguments.fault_seeds, planted_faults)


if __name__ == "__main__":
    main()
