"""A results object, after the run that made it."""

from pathlib import Path

import simstudy
from simstudy.figures import plot_truth
from tests.studies_kit import SCENARIO, run, study


def test_results_stay_those_of_their_folder_when_the_directory_changes(tmp_path, monkeypatch):
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "first")
    ran, opened = run(study(), "out"), simstudy.load("out")
    assert ran.folder == opened.folder == Path("out")
    monkeypatch.chdir(tmp_path / "second")
    arms = {"only": {"hazard": {"family": "exponential", "rate": 1}}}
    run(study(scenario=SCENARIO | {"arms": arms}), "out")
    whole = simstudy.load(tmp_path / "first/out")
    for results in (ran, opened):
        assert results.folder == tmp_path / "first/out"
        assert results.replicates.equals(whole.replicates)
        assert results.summary.equals(whole.summary)
        assert [text.get_text() for text in plot_truth(results).legends[0].texts] == [
            "control",
            "treated",
        ]
