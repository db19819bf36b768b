"""A results folder that an earlier release wrote opens, whole, in this one.

format_1/ was written by `simstudy run format_1.yaml --no-report`. Never write it again: a new
format gets a folder of its own. The study's `expect` values are arbitrary. format_1_own/ is from
the same release, with a user's code and with results that have since been corrected.
format_2/ holds the results of that second study.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import simstudy
from simstudy.runner.chunks import origins_of, slices
from simstudy.runner.migration import cells_by_key
from simstudy.runner.resolve import manifest_of
from simstudy.study.load import load_study
from tests.runner.snapshots import states_during
from tests.studies_kit import chunk_names, run, stored, write

FOLDER = Path(__file__).with_name("format_1")


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(FOLDER, tmp_path / "results")


def as_in(written, table):
    """The table without the measures and columns that later releases added."""
    if "measure" in written:
        table = table[table["measure"].isin(written["measure"])]
    return table[written.columns].reset_index(drop=True)


def test_every_table_comes_back_from_the_store(copy):
    tables = {"summary.csv", "summary_complete.csv", "scenarios.csv", "verdicts.csv"}
    for name in tables:
        (copy / name).unlink()
    results = simstudy.rebuild_report(copy)
    for name in tables:
        written = pd.read_csv(FOLDER / name)
        if name == "verdicts.csv":  # the release passed a check that could not have failed
            written = written.drop(columns="note").assign(verdict=["pass", "pass", "inconclusive"])
        pd.testing.assert_frame_equal(as_in(written, pd.read_csv(copy / name)), written, rtol=1e-9)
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
        assert as_in(written, results.summary)["value"].tolist() == pytest.approx(
            written["value"].tolist(), rel=1e-6, abs=1e-9, nan_ok=True
        )
    stored = again.replicates.query("scenario == 2 and replicate == 3")
    assert simstudy.replay(FOLDER, 2, 3).sample.event.sum() == stored["events"].iloc[0]


def made_by_the_release(results):
    """The replicates of each cell that still carry the version that format 1 recorded."""
    return {
        cell: run
        for cell in results.manifest.cell_keys()
        for origin in origins_of(slices(results.store.chunks(*cell)))
        for run in origin.replicates
        if origin.loaded.packages["simstudy"] == "0.1.0"
    }


def test_it_is_extended_and_not_redone(copy, capsys):
    results = run(FOLDER.with_suffix(".yaml"), copy, replicates=15)
    assert "Kept the results of 'band', 'cox', 'exponential' after" in capsys.readouterr().err
    assert list(made_by_the_release(results).values()) == [range(1, 13)] * 6
    assert not (copy / "earlier").exists()
    assert simstudy.load(copy).manifest.format_version == 2
    before = stored(FOLDER)
    after = results.replicates.query("replicate <= 12")[before.columns]
    after = after.sort_values(["scenario", "method", "replicate"], kind="stable", ignore_index=True)
    assert after.to_csv() == before.to_csv()
    assert len(stored(copy)) == len(results.replicates)


@pytest.mark.slow
def test_a_kill_during_the_migration_leaves_it_whole(copy, monkeypatch):
    design, rows = FOLDER.with_suffix(".yaml"), len(stored(FOLDER))
    states = states_during(lambda: run(design, copy), copy, monkeypatch)
    assert {simstudy.load(state).manifest.format_version for state in states} == {1, 2}
    for state in states:
        assert len(simstudy.load(state).replicates) == rows
    for state in states[2::7]:
        assert len(made_by_the_release(run(design, state))) == 6
        assert chunk_names(state) == chunk_names(copy)


@pytest.fixture
def project(tmp_path):
    return shutil.copytree(FOLDER.with_name("format_1_own"), tmp_path / "project")


def test_only_the_results_that_were_corrected_are_redone(project, capsys):
    results = run(project / "study.yaml", project / "results")
    said = capsys.readouterr().err
    assert "'margin' was stored by a release in which the built-in tests ignored `null_v" in said
    assert "`truth` moved a ratio's null to 0" in said
    assert set(made_by_the_release(results)) == {(1, "own"), (1, "plain")}
    assert len(simstudy.load(project / "results" / "earlier" / "1").replicates) == len(
        results.replicates
    )


def test_an_edit_since_then_is_stale_and_undoing_it_reuses_format_1(project):
    helper = project / "own_helper.py"
    text = helper.read_text()
    write(helper, text + "UNUSED = 1")
    assert (1, "own") not in made_by_the_release(run(project / "study.yaml", project / "results"))
    write(helper, text)
    assert (1, "own") in made_by_the_release(run(project / "study.yaml", project / "results"))


@pytest.mark.parametrize(
    ("old", "new"),
    [("scale: 2", "scale: 3"), ("truth: 1.4", "truth: 1"), ("n: 40", "n: 41"), ("d: 3", "d: 4")],
)
def test_another_setting_never_matches_an_old_cell(project, old, new):
    design = project / "study.yaml"
    write(design, design.read_text().replace(old, new))
    before = simstudy.load(project / "results").manifest
    cells = cells_by_key(before, manifest_of(load_study(design), project / "results"))
    assert before.cell_keys()[1, "own"] not in cells


def test_a_folder_of_format_2_keeps_its_keys_and_its_results(project):
    written = FOLDER.with_name("format_2")
    out = shutil.copytree(written, project / "second")
    results = run(project / "study.yaml", out)
    assert chunk_names(out) == chunk_names(written)
    assert not (out / "earlier").exists()
    summary = pd.read_csv(written / "summary.csv")
    both = summary.merge(results.summary, on=["method", "target", "measure"], how="left")
    assert both["value_y"].tolist() == pytest.approx(summary["value"].tolist(), nan_ok=True)
