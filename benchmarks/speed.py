"""Measures simstudy beside its peers, and prints the tables of docs/methods/speed.md.

    python benchmarks/speed.py [peers] [start] [workers] [million] [large]

It needs Linux or Windows (to keep a process on one core), an idle machine, the extra `bench`,
and R with survival, riskRegression and rpact. A peer that is not installed is left out.
"""

import compileall
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[_variable] = "1"

import peers  # noqa: E402
import psutil  # noqa: E402
import yaml  # noqa: E402

from simstudy.base.shipped import PACKAGE, shipped_studies  # noqa: E402

ROUNDS = 3
TABLE_1 = yaml.safe_load(shipped_studies()["wang_zhang_2016"].read_text(encoding="utf-8"))
TABLE_1["scenario"]["arms"]["treated"]["hazard"]["rate"] = 0.15
TRIAL = {
    "n": 300,
    "arms": {
        "control": {"hazard": {"family": "exponential", "median": 12}},
        "treated": {"hazard_ratio": 0.7},
    },
    "accrual": {"duration": 6},
    "cutoff": {"events": 225},
}
COX = {"cox": {"estimator": "cox", "covariates": ["x", "z"]}, "logrank": "logrank"}
ONE_SIDED = {"logrank": {"estimator": "logrank", "alternative": "benefit", "alpha": 0.025}}
STUDIES = {
    "band": {"scenario": TABLE_1["scenario"], "methods": {"band": TABLE_1["methods"]["band"]}},
    "cox": {"scenario": TABLE_1["scenario"], "methods": COX},
    "trial": {"scenario": TRIAL, "methods": ONE_SIDED},
    "quantile": {"scenario": TABLE_1["scenario"], "methods": {"q": TABLE_1["methods"]["median"]}},
}
RACES = {
    "band": (
        "`band`, n = 100, 1,000 draws",
        10_000,
        {
            "R riskRegression `ate`": partial(peers.in_r, "band"),
            "70,000 normal variates alone, NumPy": peers.normal_variates,
        },
    ),
    "cox": (
        "`cox` and `logrank`, n = 100",
        50_000,
        {
            "`coxph` and `survdiff`, PyPI survival": peers.rust_survival_formulas,
            "its array functions, PyPI survival": peers.rust_survival_arrays,
            "R survival": partial(peers.in_r, "cox"),
            "lifelines": peers.lifelines,
        },
    ),
    "trial": (
        "log-rank trial, n = 300, 225 events",
        100_000,
        {
            "R rpact": partial(peers.in_r, "trial"),
        },
    ),
    "quantile": (
        "`km_quantile_bootstrap`, n = 100, 2,000 draws",
        8_000,
        {
            "a loop over `survfit`, R survival": partial(peers.in_r, "quantile"),
        },
    ),
}


@contextmanager
def one_core() -> Iterator[None]:
    """Keep this process, and all that it starts, on one core."""
    process = psutil.Process()
    cores = process.cpu_affinity()
    process.cpu_affinity(cores[:1])
    try:
        yield
    finally:
        process.cpu_affinity(cores)


def memory_of(process: psutil.Process) -> int:
    """Resident bytes; on Linux, a page that several processes share counts once in all."""
    memory = process.memory_full_info()
    return getattr(memory, "pss", memory.rss)


def measure(*command: Any, status: int = 0, watch: bool = False) -> tuple[float, float, str]:
    """A Python command's seconds; if watched, the peak MB of all its processes; its output."""
    with tempfile.TemporaryFile("w+") as output:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen([sys.executable, *map(str, command)], stdout=output, stderr=output)
        while watch and process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(map(memory_of, family)))
            time.sleep(0.1)
        ended = process.wait()
        seconds = time.perf_counter() - start
        output.seek(0)
        if ended != status:
            raise RuntimeError(output.read())
        return seconds, peak / 1e6, output.read()


def run(study: str | dict[str, Any], *flags: Any, **how: Any) -> tuple[float, float, str]:
    """`simstudy run` into a new folder."""
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(study, dict):
            Path(folder, "study.yaml").write_text(json.dumps(study), encoding="utf-8")
            study = str(Path(folder, "study.yaml"))
        return measure("-m", "simstudy", "run", study, "--out", Path(folder, "out"), *flags, **how)


def bare(name: str, replicates: int, jobs: int = 1, **how: Any) -> tuple[float, float, str]:
    return run(STUDIES[name], "--no-report", "--replicates", replicates, "--jobs", jobs, **how)


def median_of(count: int, seconds: Any) -> float:
    return statistics.median(seconds()[0] for _ in range(count))


def race(name: str) -> tuple[float, float, dict[str, float]]:
    """Median seconds of start-up, of our replicate and of each peer's, measured in turns."""
    _, replicates, rivals = RACES[name]
    short, long, theirs = [], [], defaultdict(list)
    for _ in range(ROUNDS):
        short.append(bare(name, 10)[0])
        long.append(bare(name, replicates + 10)[0])
        for rival, timing in rivals.items():
            try:
                seconds, version = timing()
            except (ImportError, OSError, subprocess.CalledProcessError) as error:
                print(f"{rival} is left out: {error}", file=sys.stderr)
            else:
                theirs[f"{rival} {version}"].append(seconds)
    start_up = statistics.median(short)
    ours = (statistics.median(long) - start_up) / replicates
    return start_up, ours, {rival: statistics.median(times) for rival, times in theirs.items()}


def beside_peers() -> Iterator[tuple[str, ...]]:
    yield "work per replicate", "simstudy", "start-up", "peer", "its time", "peer / simstudy"
    with one_core():
        for name, (title, *_) in RACES.items():
            start_up, ours, rivals = race(name)
            lead = title, f"{ours * 1e3:.3g} ms", f"{start_up:.1f} s"
            for rival, theirs in rivals.items():
                ratio = f"{theirs / ours:,.{0 if theirs > 20 * ours else 2}f}"
                yield *lead, rival, f"{float(f'{theirs * 1e3:.3g}'):,g} ms", ratio
                lead = "", "", ""


def start() -> Iterator[tuple[str, ...]]:
    yield "command", "seconds"
    mistaken = {**TABLE_1, "methods": {"band": {"estimator": "band", "drows": 1000}}}
    for title, seconds in {
        "`simstudy --help`": partial(measure, "-m", "simstudy", "--help"),
        "a misspelt option in a study file": partial(run, mistaken, status=2),
        "`simstudy run wang_zhang_2016`, with its report": partial(run, "wang_zhang_2016"),
    }.items():
        yield title, f"{median_of(5, seconds):.2f}"
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        yield "the same the first time, compiling", f"{run('wang_zhang_2016')[0]:.1f}"
    del os.environ["NUMBA_CACHE_DIR"]


def workers() -> Iterator[tuple[str, ...]]:
    yield "50,000 replicates of `band`", "seconds", "speed"
    one, two = (bare("band", 50_000, jobs)[0] for jobs in (1, 2))
    yield "one worker", f"{one:.1f}", "1"
    yield "two workers", f"{two:.1f}", f"{one / two:.2f}"


def million() -> Iterator[tuple[str, ...]]:
    yield "replicates of `cox` and `logrank`", "seconds", "peak memory, all processes"
    for replicates in (100_000, 300_000, 1_000_000):
        seconds, peak, _ = run(STUDIES["cox"], "--replicates", replicates, "--jobs", 2, watch=True)
        yield f"{replicates:,}", f"{seconds:.1f}", f"{peak:.0f} MB"


def large() -> Iterator[tuple[str, ...]]:
    yield "5 covariates", "100,000 subjects", "1,000,000 subjects", "ratio"
    script = Path(__file__).with_name("large.py")
    (_, small_peak, small), (_, peak, big) = (
        measure(script, n, watch=True) for n in (10**5, 10**6)
    )
    for name, seconds in json.loads(big).items():
        before = json.loads(small)[name]
        yield name, f"{before:.3g} s", f"{seconds:.3g} s", f"{seconds / before:.1f}"
    yield "peak memory", f"{small_peak:.0f} MB", f"{peak:.0f} MB", ""


TABLES = {
    "peers": beside_peers,
    "start": start,
    "workers": workers,
    "million": million,
    "large": large,
}

if __name__ == "__main__":
    compileall.compile_dir(PACKAGE, quiet=1)  # as an install does
    for table in sys.argv[1:] or TABLES:
        for position, row in enumerate(TABLES[table]()):
            print(f"| {' | '.join(row)} |", flush=True)
            if position == 0:
                print("|---" * len(row) + "|")
        print()
