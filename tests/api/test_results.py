"""A results object, after the run that made it."""

from pathlib import Path

import pytest

import simstudy
from simstudy.figures import plot_truth
from tests.studies_kit import SCENARIO, run, study, write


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


def from_file(data):
    return {"estimate": float(Path("value.txt").read_text()), "se": 1.0}


READING = study(methods={"m": {"estimator": from_file, "truth": 0}}, measures={"own": "own.py:own"})


def figures(results):
    by_measure = results.summary.set_index("measure")["value"]
    return by_measure["bias"], by_measure["own"], results.replicates["estimate"].tolist()


@pytest.mark.parametrize(
    "later_runs",
    [
        [({"value.txt": "2"}, {})],
        [({"own.py": "def own(rows): return 2"}, {})],
        [({}, {"replicates": 50})],
        [({}, {"seed": 2})],
        [({}, {"replicates": 50}), ({"value.txt": "2"}, {}), ({"value.txt": "3"}, {})],
    ],
)
def test_results_keep_their_numbers_whatever_later_runs_do(tmp_path, monkeypatch, later_runs):
    monkeypatch.chdir(tmp_path)
    write(Path("value.txt"), "1")
    write(Path("own.py"), "def own(rows): return 1")
    held = [run(READING, "out"), run(READING, "out"), simstudy.load("out")]
    for files, arguments in later_runs:
        for name, text in files.items():
            write(Path(name), text)
        run(READING, "out", **arguments)
    assert list(map(figures, held)) == [(1, 1, [1] * 40)] * 3


def test_a_new_folder_of_the_same_name_gets_a_new_worker(tmp_path, monkeypatch):
    for value in (1, 2):
        (tmp_path / "project").mkdir()
        monkeypatch.chdir(tmp_path / "project")
        write(Path("value.txt"), str(value))
        results = run(study(methods=READING["methods"]), "out")
        assert set(results.replicates["estimate"]) == {value}
        monkeypatch.chdir(tmp_path)
        (tmp_path / "project").rename(f"version {value}")
