"""Measure `simstudy check` itself: its false alarms, and the planted faults that it finds.

    python benchmarks/checker.py [--runs 500] [--fault-runs 30]

Each design is simulated once, and its replicates are cut into blocks. Every block is an independent
run of the study, and is judged by the functions that `simstudy.check` calls, at its defaults.
"""

import argparse
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from math import sqrt
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy.special import gammaincinv

import simstudy
from simstudy import Estimand, Estimate, Sample, Undefined, survival
from simstudy.performance.baseline import compare_with_baseline
from simstudy.performance.criteria import Criteria
from simstudy.performance.earlier import Baseline, baseline_of, summary_scenario
from simstudy.performance.outcome import Outcome
from simstudy.performance.verdicts import FALSE_ALARM
from simstudy.runner.store import Store

Study = dict[str, Any]
Entries = list[dict[str, Any]]

N, NOISE = 20, 0.1
SIZES = (50, 500)
CRITERIA = Criteria(false_alarm=FALSE_ALARM, has_baseline=True)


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
    """Eighteen exact values, among them rates of 0.001 and 0.999."""
    method = {"estimator": exponential_mean, "truth": 1, "skip": skip}
    variance, model_se = 1 / N + NOISE**2, sqrt((1 + 1 / N) / N)
    exact = {
        "bias": 0,
        "relative_bias": 0,
        "empirical_se": sqrt(variance),
        "model_se": model_se,
        "relative_se_error": 100 * (model_se / sqrt(variance) - 1),
        "mse": variance,
        "mean": 1,
        "rmse": sqrt(variance),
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


class Block(Store):
    """Some replicates of a run with one scenario, as if they were a run of their own."""

    def __init__(self, whole: Store, tables: dict[str, pa.Table], first: int, size: int) -> None:
        self.folder, self.manifest = whole.folder, whole.manifest.model_copy(deep=True)
        self.manifest.scenarios[0].replicates = size
        self.held = {}
        for label, table in tables.items():
            numbers = table["replicate"].chunk(0).to_numpy()
            start, stop = np.searchsorted(numbers, [first, first + size])
            part = table.slice(start, stop - start)
            renumbered = pc.subtract(part["replicate"], first - 1)
            self.held[label] = part.drop_columns("replicate").append_column("replicate", renumbered)

    def tables(self, scenario: int, method: str, *_: Any) -> Iterator[pa.Table]:
        yield self.held[method]


class Simulation:
    """One long run of a study."""

    def __init__(self, study: Study, replicates: int) -> None:
        with (
            tempfile.TemporaryDirectory() as out,
            mock.patch.object(simstudy.Results, "write_all", lambda results, report: None),
        ):
            self.store = simstudy.run(
                study, replicates=replicates, out=out, jobs=1, progress=False
            ).store
            self.tables = {
                label: pa.concat_tables(self.store.tables(1, label, None)).combine_chunks()
                for label in study["methods"]
            }

    def block(self, position: int, size: int, expect: Entries | None = None) -> Outcome:
        block = Block(self.store, self.tables, position * size + 1, size)
        block.manifest.expect = expect or block.manifest.expect
        return Outcome(block)


def as_published(outcome: Outcome, replicates: int) -> Entries:
    """A run's figures as a paper would print them."""
    printed = {"replicates": replicates, "decimals": 3}
    return [
        {"method": row.method, "measure": row.measure, "value": round(row.value, 3), **printed}
        for row in outcome.verdicts.itertuples()
    ]


def result_of(verdicts: pd.DataFrame) -> str:
    found = set(verdicts["verdict"])
    if found & {"fail", "changed"}:
        return "failed"
    return "inconclusive" if "inconclusive" in found else "passed"


def false_alarms(runs: int) -> Iterator[tuple[str, str]]:
    """The result of each kind of check, though nothing is wrong."""
    ours, renoised = (Simulation(exact_study(skip), (runs + 1) * max(SIZES)) for skip in (0, 1))
    for size in SIZES:
        other = ours.block(0, size)
        for position in range(1, runs + 1):
            run, paired = (
                ours.block(position, size),
                baseline_of(renoised.block(position, size).store),
            )
            summary = Baseline(
                path=Path(), seed=None, scenarios=[summary_scenario({}, other.rows[1])]
            )
            for name, verdicts in {
                "exact values": run.verdicts,
                "published values": ours.block(position, size, as_published(other, size)).verdicts,
                "a baseline, by replicate": compare_with_baseline(run, paired, CRITERIA).verdicts,
                "a summary.csv": compare_with_baseline(run, summary, CRITERIA).verdicts,
            }.items():
                yield f"{size} replicates, against {name}", result_of(verdicts)
            other = run


def faulty_cox(data: Sample, *, fault: str, rng: np.random.Generator) -> Estimate:
    """Cox regression's log hazard ratio, with the faults that `fault` names."""
    if fault == "censoring":
        data = Sample(data.time, np.ones_like(data.event), data.arm, arms=data.arms)
    fit = survival.fit_cox(data)
    estimate, se = fit.coefficients[0], sqrt(fit.covariance[0, 0])
    if (fault == "hard" and estimate > -0.25) or (fault == "most" and rng.random() < 0.6):
        raise Undefined("did not converge")
    if "noisy" in fault:
        estimate, se = -0.5 + 3 * (estimate + 0.5), 3 * se
    if rng.random() < (0.05 if "often" in fault else 0.005 if "wild" in fault else 0):
        estimate, se = -20.0, 5000.0
    return Estimate(
        estimate=-estimate if fault == "sign" else estimate,
        se=0.9 * se if fault == "se" else se,
        estimand=Estimand("log_hazard_ratio"),
    )


def cox_study(fault: str) -> Study:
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
            for name in paper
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


def planted_faults(runs: int) -> Iterator[tuple[str, str]]:
    """The result of checking each study, with 1,000 replicates."""
    pointwise = {"estimator": "pointwise_ci", "times": [5], "any_time": True}
    for name, study in {
        "Cox, no fault": cox_study("none"),
        "an SE 10% too small": cox_study("se"),
        "a flipped sign": cox_study("sign"),
        "censoring ignored": cox_study("censoring"),
        "failures dropped: about the weakest tenth of the estimates": cox_study("hard"),
        "failures dropped: 60% at random": cox_study("most"),
        "0.5% of the fits diverge": cox_study("wild"),
        "the same, and the others have three times the error": cox_study("wild, noisy"),
        "5% of the fits diverge": cox_study("often"),
        "the band, no fault": band_study({"estimator": "band", "draws": 1000}, "difference"),
        "pointwise limits passed off as a band": band_study(pointwise, "any_time"),
    }.items():
        simulation = Simulation(study, runs * 1000)
        for position in range(runs):
            verdicts = simulation.block(position, 1000).verdicts
            yield name, result_of(verdicts)
            if name.startswith("an SE"):
                coverage = simulation.store.manifest.expect[-1:]
                alone = simulation.block(position, 1000, coverage).verdicts
                yield "the same, with coverage as the only entry", result_of(alone)


def tally(title: str, results: Iterable[tuple[str, str]]) -> None:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for name, result in results:
        counts[name][result] += 1
    print(f"\n| {title} | failed | inconclusive | passed |\n|---|---|---|---|")
    for name, own in counts.items():
        print(f"| {name} | {own['failed']} | {own['inconclusive']} | {own['passed']} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=500, help="for false alarms")
    parser.add_argument("--fault-runs", type=int, default=30, help="for planted faults")
    arguments = parser.parse_args()
    tally("a correct study", false_alarms(arguments.runs))
    tally("planted fault", planted_faults(arguments.fault_runs))


if __name__ == "__main__":
    main()
