"""`python benchmarks/large.py [NAME]...` prints how time and memory grow with the subjects.

Each method has a process of its own, so that the peak memory is its own. It needs Linux.
SUBJECTS=2000,20000 in the environment gives other sizes.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from simstudy import InputError, Sample, survival
from simstudy.plugins.method import Method
from simstudy.scenario.build import build_scenario
from simstudy.study.methods import MethodReader

SIZES = tuple(map(int, os.environ.get("SUBJECTS", "100000,1000000").split(",")))
LONGEST = 90
NAMES = list("abcde")
MODEL = {"covariates": NAMES}
COX = {"estimator": "cox", **MODEL}
RISK = {"times": [5]}
MODELS = {"treatment_model": NAMES, "censoring_model": NAMES}


def trial(n: int, rng: np.random.Generator) -> Sample:
    """Three looks at arms that do not differ, so that the trial goes on to the last."""
    arm = {"hazard": {"family": "exponential", "rate": 0.1}}
    keys = {"n": n, "arms": {"control": arm, "treated": arm}, "accrual": {"duration": 12}}
    looks = [{"events": k * n // 5} for k in (1, 2, 3)]
    return build_scenario(keys | {"looks": looks}, Path()).draw(rng)


def sample(n: int, kind: str) -> Sample:
    rng = np.random.default_rng(1)
    if kind == "looks":
        return trial(n, rng)
    x, arm = rng.standard_normal((5, n)), rng.integers(0, 2, n)
    risk, more = np.exp(0.25 * x.sum(axis=0) - 0.3 * arm), {}
    if kind == "clusters":
        more["cluster"] = np.arange(n) // 10
        risk *= rng.gamma(2, 0.5, n)[more["cluster"]]
    ends = [rng.exponential(25, n), rng.exponential(10 / risk)]
    if kind in ("competing", "rounded"):
        ends.append(rng.exponential(20, n))
        more["cause"] = np.argmin(ends, axis=0)
    event, covariates = np.argmin(ends, axis=0) == 1, dict(zip(NAMES, x, strict=True))
    time = np.ceil(np.min(ends, axis=0) * 4) / 4 if kind == "rounded" else np.min(ends, axis=0)
    return Sample(time, event, arm, covariates=covariates, **more)


def method(entry: dict[str, Any]) -> Callable[[Sample], Any]:
    """The estimator as a study would call it."""

    @cache
    def read() -> Method:
        return MethodReader(Path()).read("m", entry, 0.05, None, None)

    def call(data: Sample) -> Any:
        supplied = {"rng": np.random.default_rng(1)} if "rng" in read().supplied else {}
        return read().bound()(data, **supplied)

    return call


def curves_with_band(data: Sample) -> None:
    survival.adjusted_curves(data, NAMES)
    survival.difference_bands(data, NAMES, draws=1000, rng=np.random.default_rng(1))


def fit(data: Sample) -> survival.CoxFit:
    return survival.fit_cox(data, NAMES)


def built_in(name: str, kind: str = "plain", **options: Any) -> tuple[str, str, Any]:
    title = f"`{name}`" + (f" by `{options['method']}`" if "method" in options else "")
    return (
        title + ", times rounded to 0.25" * (kind == "rounded"),
        kind,
        method({"estimator": name, **options}),
    )


WORK = {
    "band": ("adjusted curves with a band, 1,000 draws", "plain", curves_with_band),
    "leverage": (
        "`band` with the leverage correction, 1,000 draws",
        "plain",
        method({"estimator": "band", "correction": "leverage", "draws": 1000, **MODEL}),
    ),
    "cox": ("Cox fit", "plain", fit),
    "residuals": ("Cox fit and all residuals", "plain", lambda data: fit(data).residual_table()),
    "schoenfeld": (
        "Cox fit and Schoenfeld test",
        "plain",
        lambda d: survival.schoenfeld_test(fit(d)),
    ),
    "logrank": ("log-rank test", "plain", survival.logrank),
    "maxcombo": ("MaxCombo test", "plain", survival.maxcombo),
    "weighted": (
        "`cox` with propensity weights and clusters of 10",
        "clusters",
        method({"estimator": "cox", "treatment_model": NAMES, "cluster": True}),
    ),
    "ipw_km": (
        "`ipw_km` with overlap weights and trimming",
        "plain",
        method({"estimator": "ipw_km", "weighting": "overlap", "trim": 0.1, **RISK, **MODEL}),
    ),
    "bootstrap": (
        "`bootstrap` of `cox`, 20 draws",
        "plain",
        method({"estimator": "bootstrap", "of": COX, "draws": 20, "interval": "normal"}),
    ),
    "sequential": (
        "`sequential` log-rank test, three looks, no covariates",
        "looks",
        method({"estimator": "sequential", "of": "logrank", "spending": "obrien_fleming"}),
    ),
    "cox_frailty": built_in("cox_frailty", "clusters", **MODEL),
    "royston_parmar": built_in("royston_parmar", **MODEL),
    "rmst": built_in("rmst", horizon=10, **MODEL),
    "cumulative_incidence": built_in("cumulative_incidence", "competing", **RISK),
    "gray": built_in("gray", "competing"),
    "fine_gray": built_in("fine_gray", "competing", **MODEL),
    "iptw": built_in("adjusted_risk", "competing", method="iptw", **RISK, **MODELS),
    "iptw_rounded": built_in("adjusted_risk", "rounded", method="iptw", **RISK, **MODELS),
    "gformula": built_in("adjusted_risk", "rounded", method="gformula", **RISK, **MODEL),
    "aiptw": built_in("adjusted_risk", "rounded", method="aiptw", **RISK, **MODEL, **MODELS),
    "aiptw_untied": built_in(
        "adjusted_risk", "competing", method="aiptw", **RISK, **MODEL, **MODELS
    ),
    "risk_band": built_in("risk_band", "rounded", draws=1000, **MODEL),
    "risk_band_untied": built_in("risk_band", "competing", draws=1000, **MODEL),
}


def measure(name: str) -> None:
    """Print a line of JSON for each size: seconds, peak MB so far, and any refusal."""
    _, kind, work = WORK[name]
    work(sample(3000, kind))
    for n in SIZES:
        times, refusal = [], None
        while len(times) < 5 and sum(times) < 1 and not refusal:
            data = sample(n, kind)  # a new one, since a sample keeps what was computed
            start = time.perf_counter()
            try:
                work(data)
            except InputError as error:
                refusal = str(error)
            times.append(time.perf_counter() - start)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(json.dumps([statistics.median(times), peak, refusal]), flush=True)


def row(name: str) -> list[str]:
    command = [sys.executable, __file__, "--measure", name]
    one_thread = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    try:
        ended = subprocess.run(command, stdout=subprocess.PIPE, env=one_thread, timeout=LONGEST)
        printed, missing = ended.stdout, "failed"
    except subprocess.TimeoutExpired as late:
        printed, missing = late.stdout or b"", f"stopped after {LONGEST} s"
    found = [json.loads(line) for line in printed.splitlines()]
    cells = [f"{'refused in ' * bool(no)}{seconds:.3g} s, {mb:.0f} MB" for seconds, mb, no in found]
    has_both = len(found) == 2 and not any(refusal for *_, refusal in found)
    ratio = f"{found[1][0] / found[0][0]:.1f}" if has_both else ""
    return [WORK[name][0], *cells, *[missing] * (2 - len(cells)), ratio]


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(sys.argv[2])
    elif unknown := set(sys.argv[1:]) - set(WORK):
        sys.exit(f"there is no row {', '.join(unknown)}; choose from {', '.join(WORK)}")
    else:
        print(f"| 5 covariates | {SIZES[0]:,} subjects | {SIZES[1]:,} subjects | ratio of times |")
        print("|---|---|---|---|", flush=True)
        for name in sys.argv[1:] or WORK:
            print(f"| {' | '.join(row(name))} |", flush=True)
