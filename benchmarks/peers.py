"""The peers' time for one replicate, generation included.

Each runs for about so many `seconds`, and gives (seconds for each replicate, version).
"""

import os
import subprocess
import time
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from installs import ONE_THREAD

Timing = tuple[float, str]


def in_r(name: str, seconds: float) -> Timing:
    command = ["Rscript", str(Path(__file__).with_name("peers.R")), name, str(seconds)]
    ended = subprocess.run(
        command, capture_output=True, text=True, check=True, env=os.environ | ONE_THREAD
    )
    printed = ended.stdout.split()
    return float(printed[-2]), printed[-1]


def normal_variates(seconds: float) -> Timing:
    return _timed(lambda rng: rng.standard_normal(70_000), "numpy", seconds)


def rust_survival_formulas(seconds: float) -> Timing:
    import survival

    def once(rng: np.random.Generator) -> None:
        d = _draw(rng)
        survival.coxph("Surv(time, event) ~ arm + x + z", d)
        survival.survdiff("Surv(time, event) ~ arm", d)

    return _timed(once, "survival", seconds)


def rust_survival_arrays(seconds: float) -> Timing:
    from survival.regression import coxph_fit
    from survival.validation import logrank_test

    def once(rng: np.random.Generator) -> None:
        d = _draw(rng)
        coxph_fit(d["time"], d["event"], np.column_stack([d["arm"], d["x"], d["z"]]))
        logrank_test(d["time"], d["event"], d["arm"])

    return _timed(once, "survival", seconds)


def lifelines(seconds: float) -> Timing:
    import pandas as pd
    from lifelines import CoxPHFitter
    from lifelines.statistics import multivariate_logrank_test

    def once(rng: np.random.Generator) -> None:
        d = pd.DataFrame(_draw(rng))
        CoxPHFitter().fit(d, "time", "event")
        multivariate_logrank_test(d["time"], d["arm"], d["event"])

    return _timed(once, "lifelines", seconds)


def _draw(rng: np.random.Generator, n: int = 100) -> dict[str, Any]:
    arm, x = (rng.random(n) < 0.5).astype(np.int32), rng.standard_normal(n)
    z = (rng.random(n) < 0.40 + 0.25 * arm) * 1.0
    event = rng.standard_exponential(n) / ((0.1 + 0.05 * arm) * np.exp(0.25 * (x + z)))
    dropout = rng.standard_exponential(n) / 0.058
    status = (event <= dropout).astype(np.int32)
    return {"time": np.minimum(event, dropout), "event": status, "arm": arm, "x": x, "z": z}


def _timed(once: Callable[[np.random.Generator], Any], package: str, seconds: float) -> Timing:
    rng = np.random.default_rng(1)
    once(rng)
    count, start = 0, time.perf_counter()
    while time.perf_counter() - start < seconds:
        once(rng)
        count += 1
    return (time.perf_counter() - start) / count, metadata.version(package)
