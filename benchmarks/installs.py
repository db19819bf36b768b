"""Running this version of simstudy or an earlier one, and timing it."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import psutil

ROOT = Path(__file__).resolve().parent.parent
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

# A short run first starts the worker and loads the code. The timed one has all the rest.
_PER_REPLICATE = """
import json, sys, time, simstudy
study, replicates = json.loads(sys.argv[1]), int(sys.argv[2])
how = dict(jobs=1, report=False, progress=False)
simstudy.run(study, out="first", replicates=4, **how)
start = time.perf_counter()
results = simstudy.run(study, out="timed", replicates=replicates, **how)
seconds = time.perf_counter() - start
assert results.summary.n_failed.max() <= replicates / 20, results.failures
print(seconds / replicates)
"""


class Measured(NamedTuple):
    """A command's seconds, the peak MB of all its processes if it was watched, and its output."""

    seconds: float
    peak: float
    output: str


@dataclass(frozen=True)
class Install:
    """A Python that has some version of simstudy."""

    python: str = sys.executable
    variables: dict[str, str] = field(default_factory=dict)

    def measure(
        self,
        *arguments: Any,
        folder: Path | str | None = None,
        status: int = 0,
        watch: bool = False,
    ) -> Measured:
        """Run Python in `folder`, or in an empty one."""
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryDirectory() as empty:
            start, peak = time.perf_counter(), 0
            process = psutil.Popen(
                [self.python, *map(str, arguments)],
                cwd=folder or empty,
                env=os.environ | ONE_THREAD | self.variables,
                stdout=output,
                stderr=output,
            )
            while watch and process.poll() is None:
                with suppress(psutil.Error):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(map(_memory_of, family)))
                time.sleep(0.1)
            ended = process.wait()
            seconds = time.perf_counter() - start
            output.seek(0)
            if ended != status:
                raise RuntimeError(output.read())
            return Measured(seconds=seconds, peak=peak / 1e6, output=output.read())

    def write_bytecode(self) -> None:
        """As an install does, and a checkout may not have."""
        code = "import compileall, simstudy; compileall.compile_dir(simstudy.__path__[0], quiet=1)"
        self.measure("-c", code)

    def command(self, *words: Any, **how: Any) -> Measured:
        """`simstudy WORDS`."""
        return self.measure("-m", "simstudy", *words, **how)

    def run(self, study: dict[str, Any], *flags: Any, **how: Any) -> Measured:
        """`simstudy run` into a new folder."""
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "study.yaml").write_text(json.dumps(study), encoding="utf-8")
            return self.command("run", "study.yaml", "--out", "out", *flags, folder=folder, **how)

    def per_replicate(self, study: dict[str, Any], replicates: int) -> float:
        """The seconds of `simstudy.run`, with its true values, store and summary."""
        printed = self.measure("-c", _PER_REPLICATE, json.dumps(study), replicates).output
        return float(printed.split()[-1])


def earlier(source: str, folder: Path) -> Install:
    """The install in a virtual environment, or a commit's files unpacked into `folder`."""
    for python in (Path(source, "bin", "python"), Path(source, "Scripts", "python.exe")):
        if python.is_file():
            return Install(str(python.absolute()))
    archive = subprocess.run(["git", "-C", ROOT, "archive", source], capture_output=True)
    if archive.returncode:
        sys.exit(f"{source} is neither a virtual environment nor a commit of this repository")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
    return Install(variables={"PYTHONPATH": str(folder)})


def _memory_of(process: psutil.Process) -> int:
    """Resident bytes; on Linux, a page that several processes share counts once in all."""
    memory = process.memory_full_info()
    return getattr(memory, "pss", memory.rss)
