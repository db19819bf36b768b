"""Measures simstudy beside its peers and its release, and prints docs/methods/speed.md's tables.

It needs Linux or Windows (to keep a process on one core), an idle machine, the extra `bench`, and
R with survival, cmprsk, riskRegression and rpact. A peer that is not installed is left out.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import peers
import psutil
from installs import Install, Measured, earlier
from workloads import MANY_SCENARIOS, STUDIES, TABLE_1

RELEASE = "792de79"
THIS = Install()
MAIN_JOB = ("run", "wang_zhang_2016", "--out", "out")
ANALYZE = ("analyze", "leukaemia", "--arm", "arm", "--estimator", "cox")
LOAD = """
import json, sys, time
from simstudy.study.load import load_study
start = time.perf_counter()
load_study(json.loads(sys.argv[1]))
print(time.perf_counter() - start)
"""
CHECKS = """
import pytest
from simstudy.testing import assert_performance

@pytest.mark.parametrize("n", range(100, 100 + {count}))
def test_size(n):
    control = {{"hazard": {{"family": "exponential", "rate": 0.1}}}}
    scenario = {{"n": n, "arms": {{"control": control, "treated": {{"hazard_ratio": 1}}}}}}
    assert_performance("logrank", scenario, rejection=(None, 0.1))
"""
Cells = tuple[str, ...]


class Rival(NamedTuple):
    """`target` is the least ratio of its time to ours. With no `timing`, it is the release."""

    name: str
    target: float | None = None
    timing: Callable[[float], peers.Timing] | None = None


class Race(NamedTuple):
    """A study of the same name in `STUDIES`, with enough replicates for a few seconds."""

    title: str
    replicates: int
    rivals: list[Rival]


class Command(NamedTuple):
    """`is_rerun`: in a folder where it has run before. `is_first`: with nothing compiled yet."""

    title: str
    words: tuple[str, ...]
    target: float
    is_rerun: bool = False
    is_first: bool = False


def in_r(name: str, work: str, target: float | None = None) -> Rival:
    return Rival(name, target, partial(peers.in_r, work))


RACES = {
    "band": Race(
        "`band`, n = 100, 1,000 draws",
        3_000,
        [
            Rival("70,000 normal variates alone, NumPy", 1 / 1.25, peers.normal_variates),
            in_r("R riskRegression `ate`", "band"),
        ],
    ),
    "cox": Race(
        "`cox` and `logrank`, n = 100",
        40_000,
        [
            Rival("array functions, PyPI survival", 1, peers.rust_survival_arrays),
            Rival(RELEASE, 2),
            Rival("`coxph` and `survdiff`, PyPI survival", None, peers.rust_survival_formulas),
            in_r("R survival", "cox"),
            Rival("lifelines", None, peers.lifelines),
        ],
    ),
    "trial": Race("log-rank trial, n = 300, one look", 60_000, [in_r("R rpact", "trial")]),
    "looks": Race("log-rank trial, n = 468, three looks", 25_000, [in_r("R rpact", "looks", 1.5)]),
    "delayed": Race(
        "the same with a delayed effect, rising accrual and dropout",
        15_000,
        [in_r("R rpact", "delayed", 1.5)],
    ),
    "fine_gray": Race("`fine_gray`, n = 500", 4_000, [in_r("R cmprsk", "fine_gray", 20)]),
    "aiptw": Race(
        "`adjusted_risk` by `aiptw`, n = 500, 12 covariates",
        300,
        [in_r("R riskRegression `ate`", "aiptw", 100)],
    ),
    "bootstrap": Race(
        "`bootstrap` of `cox`, n = 100, 500 draws",
        120,
        [in_r("a loop over `coxph`, R survival", "bootstrap", 30)],
    ),
    "quantile": Race(
        "`km_quantile_bootstrap`, n = 100, 2,000 draws",
        2_500,
        [in_r("a loop over `survfit`, R survival", "quantile")],
    ),
}
COMMANDS = {
    "main": Command("`simstudy run wang_zhang_2016`, with its report", MAIN_JOB, 1.4),
    "rerun": Command("the same with nothing to compute", MAIN_JOB, 3, is_rerun=True),
    "first": Command("the same the first time, compiling", MAIN_JOB, 1, is_first=True),
    "analyze": Command("`simstudy analyze` with `cox`, on 23 rows", ANALYZE, 1.4),
    "analyze_out": Command("the same with `--out`", (*ANALYZE, "--out", "out"), 1.4),
    "describe": Command("`simstudy describe wang_zhang_2016`", ("describe", MAIN_JOB[1]), 1.4),
}


class Bench(NamedTuple):
    """`share` scales the replicates and the peers' time, and is 1 for figures that count."""

    release: Install
    folder: Path
    turns: int
    share: float

    def race(self, name: str) -> Iterator[Cells]:
        title, replicates, rivals = RACES[name]
        replicates, study = max(int(replicates * self.share), 5), STUDIES[name]
        ours: list[float] = []
        theirs: dict[Rival, list[peers.Timing]] = {rival: [] for rival in rivals}
        for turn in range(self.turns if any(rival.target for rival in rivals) else 1):
            ours.append(THIS.per_replicate(study, replicates))
            for rival in list(theirs):
                if turn and rival.target is None:
                    continue
                if rival.timing is None:
                    theirs[rival].append((self.release.per_replicate(study, replicates // 2), ""))
                    continue
                try:
                    theirs[rival].append(rival.timing(1.5 * self.share))
                except (ImportError, OSError, subprocess.CalledProcessError) as error:
                    print(f"{rival.name} is left out: {error}", file=sys.stderr)
                    del theirs[rival]
        if not theirs:
            yield title, duration(statistics.median(ours)), *[""] * 4
        for position, (rival, timings) in enumerate(theirs.items()):
            named = f"{rival.name} {timings[0][1]}".strip()
            row = beside(title, ours, named, [seconds for seconds, _ in timings], rival.target)
            yield row if position == 0 else ("", "", *row[2:])

    def command(self, name: str) -> Iterator[Cells]:
        command = COMMANDS[name]
        timers = self._timer(THIS, command, "ours"), self._timer(self.release, command, "theirs")
        turns = self.turns if command.is_first else 2 * self.turns - 1
        ours, theirs = zip(*([time() for time in timers] for _ in range(turns)), strict=True)
        yield beside(command.title, list(ours), RELEASE, list(theirs), command.target)

    def load(self) -> Iterator[Cells]:
        ours, theirs = (
            [float(install.measure("-c", LOAD, json.dumps(MANY_SCENARIOS)).output.split()[-1])]
            for install in (THIS, self.release)
        )
        yield beside("loading 1,000 scenarios of 20 methods", ours, RELEASE, theirs, None)

    def parts(self) -> Iterator[Cells]:
        """The main job's seconds, as differences between runs that do more and more of it."""
        yield "part", "simstudy", RELEASE
        runs = {
            "starting the command and its worker": ("--replicates", "2", "--no-report"),
            "the 3,000 replicates of four methods, with their store and summary": ("--no-report",),
            "the report": (),
        }
        timers = [
            self._timer(install, Command(title, (*MAIN_JOB, *flags), 1), side)
            for title, flags in runs.items()
            for install, side in ((THIS, "ours"), (self.release, "theirs"))
        ]
        with one_core():
            seconds = np.median([[time() for time in timers] for _ in range(self.turns)], axis=0)
        for title, row in zip(
            runs, np.diff(seconds.reshape(-1, 2), axis=0, prepend=0), strict=True
        ):
            yield title, *(f"{each:.1f}" for each in row)

    def _timer(self, install: Install, command: Command, side: str) -> Callable[[], float]:
        """What times the command. Unless `is_first`, it has run once before, off the clock."""
        used = self.folder / f"{side} {command.words[0]} {len(command.words)}"
        if command.is_first:
            return lambda: self._uncompiled(install).command(*command.words).seconds
        if not used.exists():
            used.mkdir()
            install.command(*command.words, folder=used)
        folder = used if command.is_rerun else None
        return lambda: install.command(*command.words, folder=folder).seconds

    def _uncompiled(self, install: Install) -> Install:
        cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=self.folder)}
        return replace(install, variables=install.variables | cache)


def beside(
    title: str, ours: list[float], rival: str, theirs: list[float], target: float | None
) -> Cells:
    own, other = statistics.median(ours), statistics.median(theirs)
    ratio = other / own
    verdict = "" if target is None else f"{target:g}, {'met' if ratio >= target else 'missed'}"
    shown = f"{ratio:,.{0 if ratio > 20 else 2}f}"
    return title, duration(own), rival, duration(other), shown, verdict


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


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


def checks(count: int) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "test_size.py").write_text(CHECKS.format(count=count), encoding="utf-8")
        return THIS.measure("-m", "pytest", folder=folder)


def start() -> Iterator[Cells]:
    yield "command", "seconds"
    mistaken = {**TABLE_1, "methods": {"band": {"estimator": "band", "drows": 1000}}}
    for title, measure in {
        "`simstudy --help`": partial(THIS.command, "--help"),
        "a misspelt option in a study file": partial(THIS.run, mistaken, status=2),
        "pytest with one `assert_performance`, of 1,000 log-rank tests": partial(checks, 1),
        "the same with ten": partial(checks, 10),
    }.items():
        yield title, f"{statistics.median(measure().seconds for _ in range(5)):.2f}"


def workers() -> Iterator[Cells]:
    yield "30,000 replicates of `band`", "seconds", "speed"
    flags = "--no-report", "--replicates", 30_000, "--jobs"
    one, two = (THIS.run(STUDIES["band"], *flags, jobs).seconds for jobs in (1, 2))
    yield "one worker", f"{one:.1f}", "1"
    yield "two workers", f"{two:.1f}", f"{one / two:.2f}"


def million() -> Iterator[Cells]:
    yield "replicates of `cox` and `logrank`", "seconds", "peak memory, all processes"
    for replicates in (100_000, 1_000_000):
        run = THIS.run(STUDIES["cox"], "--replicates", replicates, "--jobs", 2, watch=True)
        yield f"{replicates:,}", f"{run.seconds:.1f}", f"{run.peak:.0f} MB"


FURTHER = {"start": start, "workers": workers, "million": million}


def main_table(bench: Bench, names: list[str]) -> Iterator[Cells]:
    yield "work", "simstudy", "beside", "its time", "times as fast", "target"
    with one_core():
        for name in names:
            if name == "load":
                yield from bench.load()
            else:
                yield from bench.race(name) if name in RACES else bench.command(name)


def show(table: Iterator[Cells]) -> None:
    for position, row in enumerate(table):
        print(f"| {' | '.join(row)} |", flush=True)
        if position == 0:
            print("|---" * len(row) + "|", flush=True)
    print()


def main() -> None:
    rows, further = [*RACES, *COMMANDS, "load"], ["parts", *FURTHER]
    parser = argparse.ArgumentParser(description=__doc__)
    listed = f"of {', '.join(rows)} (by default, all); or the further tables {', '.join(further)}"
    parser.add_argument("names", nargs="*", metavar="ROW", help=listed)
    parser.add_argument("--release", default=RELEASE, help="its commit, or a venv that has it")
    parser.add_argument("--quick", action="store_true", help="one short turn, to see that it works")
    given = parser.parse_args()
    for name in set(given.names) - {*rows, *further}:
        parser.error(f"there is no row '{name}'; choose from {', '.join([*rows, *further])}")
    THIS.write_bytecode()
    names = [name for name in given.names or rows if name in rows]
    if names or "parts" in given.names:
        with tempfile.TemporaryDirectory() as folder:
            release = earlier(given.release, Path(folder, "release"))
            release.write_bytecode()
            bench = Bench(release, Path(folder), *((1, 0.1) if given.quick else (5, 1.0)))
            if names:
                show(main_table(bench, names))
            if "parts" in given.names:
                show(bench.parts())
    for name in (name for name in given.names if name in FURTHER):
        show(FURTHER[name]())


if __name__ == "__main__":
    main()
