"""`python benchmarks/shares.py` prints where the time of a replicate goes, by timing its steps."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from speed import STUDIES

from simstudy import survival
from simstudy.runner.loop import run_replicates
from simstudy.runner.recorder import Recorder
from simstudy.runner.resolve import work_of
from simstudy.runner.streams import Streams
from simstudy.scenario.scenario import Designed
from simstudy.study.load import load_study
from simstudy.survival.adjusted import band, simultaneous

STEPS = {
    "seeding the streams": [(Streams, "__call__")],
    "drawing the sample": [(Designed, "draw")],
    "the Cox fit": [(band, "arm_model"), (survival, "fit_cox")],
    "the log-rank test": [(survival, "logrank")],
    "window, curves and their variance": [(simultaneous, "band_window"), (band, "influence")],
    "the 1,000 draws": [(simultaneous, "suprema")],
    "checks, true values and recording": [
        (Recorder, name) for name in ("add", "settle", "columns")
    ],
}
SPENT: Counter[str] = Counter()


def timed(step: str, function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any, **options: Any) -> Any:
        start = time.perf_counter()
        result = function(*arguments, **options)
        SPENT[step] += time.perf_counter() - start
        return result

    return call


def shares(name: str, replicates: int) -> dict[str, float]:
    study = load_study(STUDIES[name])
    work, labels = work_of(study, study.settings[0]), list(study.spec.methods)
    run_replicates(work, labels, range(1, 10))
    SPENT.clear()
    start = time.perf_counter()
    run_replicates(work, labels, range(1, replicates + 1))
    total = time.perf_counter() - start
    return {step: SPENT[step] / total for step in STEPS} | {"the rest": 1 - SPENT.total() / total}


if __name__ == "__main__":
    for step, places in STEPS.items():
        for owner, name in places:
            setattr(owner, name, timed(step, getattr(owner, name)))
    columns = shares("band", 8000), shares("cox", 40_000)
    print("| step | `band` | `cox` and `logrank` |\n|---|---|---|")
    for step in columns[0]:
        print(f"| {step} | {' | '.join(f'{c[step]:.0%}' if c[step] else '' for c in columns)} |")
