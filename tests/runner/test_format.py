"""A results folder that an earlier release wrote opens, whole, in this one.

format_1/ was written by `simstudy run format_1.yaml --no-report`. Never write it again: a new
format gets a folder of its own. The study's `expect` values are arbitrary.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import simstudy

FOLDER = Path(__file__).with_name("format_1")


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(FOLDER, tmp_path / "results")


def test_every_table_comes_back_from_the_store(copy):
    tables = {"summary.csv", "summary_complete.csv", "scenarios.csv", "verdicts.csv"}
    for name in tables:
        (copy / name).unlink()
    results = simstudy.rebuild_report(copy)
    for name in tables:
        written = pd.read_csv(FOLDER / name)
        pd.testing.assert_frame_equal(pd.read_csv(copy / name)[written.columns], written, rtol=1e-9)
    assert len(results.replicates) == len(pd.read_parquet(FOLDER / "replicates"))
    assert (
        results.failures["count"].tolist() == pd.read_csv(FOLDER / "failures.csv")["count"].tolist()
    )
    assert len(results.comparisons) == len(pd.read_csv(FOLDER / "comparisons.csv"))
    assert "A folder of format version 1" in (copy / "report.html").read_text(encoding="utf-8")


def test_its_study_still_draws_the_same_samples_and_gives_the_same_numbers(copy):
    again = simstudy.run(FOLDER.with_suffix(".yaml"), out=copy, fresh=True, jobs=1, report=False)
    for results in (again, simstudy.load(copy / "earlier" / "1")):
        written = pd.read_csv(FOLDER / "summary.csv")
        assert results.summary["value"].tolist() == pytest.approx(
            written["value"].tolist(), rel=1e-6, abs=1e-9, nan_ok=True
        )
    stored = again.replicates.query("scenario == 2 and replicate == 3")
    assert simstudy.replay(FOLDER, 2, 3).sample.event.sum() == stored["events"].iloc[0]
