"""Run shipped studies afresh, and write their summary.csv and table.md to results/reference/.

    python benchmarks/reference.py [STUDY]... [--jobs N]

With no name, every shipped study. The exit status is 1 if one of them misses what it expects; its
files are written all the same, so that the difference can be read.
"""

import argparse
import shutil
import tempfile
from collections import Counter
from pathlib import Path

import simstudy
from simstudy.base.errors import unknown
from simstudy.base.shipped import shipped_studies

REFERENCE = Path(__file__).resolve().parent.parent / "results" / "reference"
FILES = ("summary.csv", "table.md")


def regenerate(name: str, jobs: int | None) -> Counter[str]:
    """Replace one study's reference files, and count its verdicts."""
    with tempfile.TemporaryDirectory() as scratch:
        results = simstudy.run(
            shipped_studies()[name], out=Path(scratch, name), jobs=jobs, report=False
        )
        (REFERENCE / name).mkdir(parents=True, exist_ok=True)
        for file in FILES:
            shutil.copyfile(results.folder / file, REFERENCE / name / file)
        return Counter(results.verdicts["verdict"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help="by default, all")
    parser.add_argument("--jobs", type=int, help="worker processes; by default all cores")
    arguments, shipped = parser.parse_args(), shipped_studies()
    for name in arguments.studies:
        if name not in shipped:
            parser.error(unknown("shipped study", name, shipped))
    missed = False
    for name in arguments.studies or shipped:
        verdicts = regenerate(name, arguments.jobs)
        counts = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items())
        print(f"{name}: {counts or 'nothing expected'}", flush=True)
        missed |= bool(verdicts.keys() - {"pass", "explained"})
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
