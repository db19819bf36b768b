"""What `along` costs: bytes in the store, and memory as replicates and times grow.

    python benchmarks/curves.py [REPLICATES ...]

Each study is one Kaplan-Meier curve of 100 subjects, and runs in a process of its own. Linux only.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import simstudy

SCENARIO = {
    "n": 100,
    "arms": {"all": {"hazard": {"family": "exponential", "rate": 0.1}}},
    "censoring": {"family": "exponential", "rate": 0.02},
}


def one(replicates: int, points: int) -> None:
    study = {"scenario": SCENARIO, "methods": {"km": "kaplan_meier"}, "replicates": replicates}
    if points:
        study["along"] = {"start": 1, "stop": 10, "points": points}
    with tempfile.TemporaryDirectory() as folder:
        simstudy.run(study, out=folder, jobs=1, report=False, progress=False)
        size = sum(path.stat().st_size for path in Path(folder, "replicates").iterdir())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{replicates:>9,} replicates, {points:>3} times: {size / replicates:6,.0f} bytes each; "
        f"peak {peak:.0f} MB in the process that stores and summarises"
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        one(*map(int, sys.argv[2:]))
    else:
        for count in sys.argv[1:] or ("50000", "200000"):
            for times in ("0", "19", "100"):
                subprocess.run([sys.executable, __file__, "--one", count, times], check=True)
