"""`python benchmarks/shares.py [NAME]...` times a worker's steps, and prints their shares."""

import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from workloads import STUDIES

from simstudy import survival
from simstudy.runner import loop
from simstudy.runner.recorder import Recorder
from simstudy.runner.resolve import work_of
from simstudy.runner.streams import Streams
from simstudy.study.load import load_study
from simstudy.survival import batch, sample
from simstudy.survival.adjusted import band, simultaneous
from simstudy.survival.looks import Looks

SECONDS = 4
STEPS = {
    "seeding the streams": [(Streams, "__call__")],
    "drawing and cutting the samples": [(loop, "draw"), (Looks, "__getitem__")],
    "sorting": [(sample, "_by_time"), (batch, "orders_within")],
    "the Cox fit": [(band, "arm_model"), (survival, "fit_cox"), (survival, "fit_cox_each")],
    "the log-rank test": [(survival, "logrank"), (survival, "logrank_each")],
    "window, curves and their variance": [(simultaneous, "band_window"), (band, "influence")],
    "the 1,000 draws": [(simultaneous, "suprema")],
    "the rest of the method": [(loop._Running, "_in_batch"), (loop._Running, "_apply")],
    "true values and recording": [
        (Recorder, name) for name in ("add", "block", "add_block", "settle", "columns")
    ],
}
SPENT: Counter[str] = Counter()
_inside: list[str] = []


def timed(step: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """A step's time leaves out that of the steps inside it."""

    def call(*arguments: Any, **options: Any) -> Any:
        _inside.append(step)
        start = time.perf_counter()
        try:
            return function(*arguments, **options)
        finally:
            seconds = time.perf_counter() - start
            SPENT[_inside.pop()] += seconds
            if _inside:
                SPENT[_inside[-1]] -= seconds

    return call


def shares(name: str) -> dict[str, float]:
    study = load_study(STUDIES[name])
    work, labels = work_of(study, study.settings[0]), list(study.spec.methods)
    loop.run_replicates(work, labels, range(1, 10))
    SPENT.clear()
    start = time.perf_counter()
    loop.run_replicates(work, labels, range(10, 10**7), seconds=SECONDS)
    total = time.perf_counter() - start
    return {step: SPENT[step] / total for step in STEPS} | {"the loop": 1 - SPENT.total() / total}


if __name__ == "__main__":
    for step, places in STEPS.items():
        for owner, name in places:
            setattr(owner, name, timed(step, getattr(owner, name)))
    names = sys.argv[1:] or ["band", "cox", "looks"]
    columns = list(map(shares, names))
    print(f"| step | {' | '.join(names)} |\n" + "|---" * (len(names) + 1) + "|")
    for step in columns[0]:
        print(f"| {step} | {' | '.join(f'{c[step]:.0%}' if c[step] else '' for c in columns)} |")
