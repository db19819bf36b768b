"""The built wheel works outside the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
from hatchling.builders.wheel import WheelBuilder

from tests.studies_kit import write

ROOT = Path(__file__).parent.parent


def test_the_wheel_runs_a_shipped_study_beside_a_users_own_estimators_py(tmp_path):
    wheel = next(
        iter(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))
    )
    site, work = tmp_path / "site", tmp_path / "work"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["simstudy"]
    sources = [p for p in (ROOT / "simstudy").rglob("*.*") if "__pycache__" not in p.parts]
    assert [path for path in sources if not (site / path.relative_to(ROOT)).exists()] == []
    assert (site / "simstudy/estimators/band.py").is_file()

    work.mkdir()
    write(
        work / "estimators.py",
        "import simstudy\ndef where(data): return {'estimate': 'site' in simstudy.__file__}",
    )
    line = "run stress_battery --estimator estimators.py:where --replicates 2 --jobs 1 --no-report"
    subprocess.run(
        [sys.executable, "-m", "simstudy", *line.split()],
        cwd=work,
        env={**os.environ, "PYTHONPATH": str(site)},
        check=True,
    )
    assert set(pd.read_parquet(work / "results/stress_battery/replicates")["estimate"]) == {1}
