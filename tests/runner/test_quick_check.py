"""A small, finished study of built-ins is checked without a worker, unless anything is in doubt."""

import pytest

from simstudy.base.loaded import Loaded
from simstudy.runner import quick_check
from simstudy.runner.pool import Pool
from simstudy.runner.store import Store
from tests.studies_kit import chunk_names, run, share, study, summary_bytes

BUILT_INS = study(methods={"cox": "cox", "median": {"estimator": "km_quantile_bootstrap"}})


@pytest.fixture
def tasks(monkeypatch):
    """Those that workers get, in a process that is taken to have no worker yet."""
    given, plain = [], Pool.run
    monkeypatch.setattr(quick_check, "has_idle_workers", lambda: False)
    monkeypatch.setattr(quick_check, "_MOST_SECONDS", 1e9)  # compiling may take any time
    monkeypatch.setattr(quick_check, "_SLOWEST_CALL", 1e9)
    monkeypatch.setattr(Pool, "run", lambda pool, task: given.append(task) or plain(pool, task))
    return given


def stored_with(monkeypatch, folder, shift=0.0, **packages):
    add = Store.add

    def altered(store, scenario, label, replicates, columns, loaded):
        moved = columns | {"estimate": columns["estimate"] + shift}
        add(store, scenario, label, replicates, moved, loaded | Loaded(packages=packages))

    with monkeypatch.context() as patch:
        patch.setattr(Store, "add", altered)
        run(BUILT_INS, folder)


def test_results_that_agree_need_no_worker(tmp_path, tasks):
    run(BUILT_INS, tmp_path)
    before = chunk_names(tmp_path)
    tasks.clear()
    run(BUILT_INS, tmp_path)
    assert (tasks, chunk_names(tmp_path)) == ([], before)


def test_results_that_differ_are_still_found_and_redone(tmp_path, tasks, monkeypatch, capsys):
    stored_with(monkeypatch, tmp_path / "old", shift=1e-4)
    run(BUILT_INS, tmp_path / "old")
    assert "gives other results" in capsys.readouterr().err
    run(BUILT_INS, tmp_path / "new")
    assert summary_bytes(tmp_path / "old") == summary_bytes(tmp_path / "new")


def test_workers_judge_a_change_of_version_once(tmp_path, tasks, monkeypatch, capsys):
    stored_with(monkeypatch, tmp_path, numpy="1.0")
    for is_first in (True, False):
        tasks.clear()
        run(BUILT_INS, tmp_path)
        assert bool(tasks) == ("after a change of numpy" in capsys.readouterr().err) == is_first


def cox(data):
    return share(data)


@pytest.mark.parametrize(
    "entry", [{"estimator": cox}, {"estimator": "bootstrap", "of": {"estimator": cox}, "draws": 50}]
)
def test_a_users_function_runs_on_workers_alone_whatever_its_name(tmp_path, tasks, entry):
    run(study(methods={"m": entry}), tmp_path)
    tasks.clear()
    run(study(methods={"m": entry}), tmp_path)
    assert tasks
