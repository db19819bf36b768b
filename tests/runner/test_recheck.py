"""Stored results are reused on evidence: of what made them, and of computing some again."""

import importlib
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InputError
from simstudy.base.loaded import Loaded
from simstudy.runner import corrections, plan
from simstudy.runner.chunks import origins_of, slices
from simstudy.runner.nodes import LocalWorkers
from simstudy.runner.store import Store
from tests.runner.libraries import MEAN, MEDIAN, WRAPPER, install
from tests.studies_kit import YAML, chunk_names, run, share, study, summary_bytes, write


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder on Python's path. It is one for all the tests, so that they can share a worker."""
    folder = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        patch.syspath_prepend(install(folder, "0", MEAN))
        patch.setattr(sys, "dont_write_bytecode", True)
        patch.setenv("PYTHONDONTWRITEBYTECODE", "1")
        yield folder


pytestmark = pytest.mark.usefixtures("home")


def reading(data, *, file, log=None):
    """Its estimate is the mean time, up to a ceiling that it reads from a file."""
    if log:
        with open(log, "a") as calls:  # noqa: PTH123
            calls.write(".")
    return {"estimate": min(data.time.mean(), float(np.loadtxt(file)))}


def estimates(results, label="m"):
    return results.replicates.query("method == @label")["estimate"]


def origins(folder, label="m"):
    return origins_of(slices(Store(folder).chunks(1, label)))


def test_a_data_file_is_noticed_and_undoing_the_change_reuses_earlier(tmp_path, capsys):
    file, log, out = tmp_path / "ceiling", tmp_path / "log", tmp_path / "out"
    methods = {"m": {"estimator": reading, "file": str(file), "log": str(log)}, "other": share}
    design = study(methods=methods, replicates=1000)
    for ceiling in (0.25, 0.5):
        write(file, str(ceiling))
        assert set(estimates(run(design, out))) == {ceiling}
    said = capsys.readouterr().err
    assert "method 'm' gives other results" in said
    assert "'other'" not in said
    write(file, "0.25")
    log.unlink()
    assert set(estimates(run(design, out))) == {0.25}
    assert "Reusing the results of 'm'" in capsys.readouterr().err
    assert log.stat().st_size < 100


def test_the_recheck_of_an_unchanged_study_is_a_small_share_and_changes_nothing(tmp_path, capsys):
    log, out = tmp_path / "log", tmp_path / "out"
    method = {"estimator": reading, "file": str(write(tmp_path / "f", "99")), "log": str(log)}
    design = study(methods={"m": method}, replicates=200, grid={"n": [10, 20, 30]})
    run(design, out)
    before = chunk_names(out), (out / "manifest.json").read_bytes()
    log.unlink()
    run(design, out)
    assert 3 <= log.stat().st_size <= 600 * 0.02
    assert (chunk_names(out), (out / "manifest.json").read_bytes()) == before
    assert not capsys.readouterr().err


def test_a_rare_failure_whose_cause_was_mended_is_not_kept(tmp_path):
    def rarely_reading(data):
        if data.time[0] < 2:
            raise ValueError(f"a commoner failure, at {data.time[0]}")
        return {"estimate": float(file.read_text()) if data.time[0] > 25 else 0.0}

    file, design = tmp_path / "late", study(methods={"m": rarely_reading}, replicates=150)

    def unread():
        failures = run(design, tmp_path / "out").replicates["failure"].dropna()
        return failures.str.startswith("FileNotFoundError").sum()

    assert 0 < unread() < 15
    write(file, "1")
    assert unread() == 0


def test_a_run_that_adds_much_checks_more(tmp_path):
    log = tmp_path / "log"
    method = {"estimator": reading, "file": str(write(tmp_path / "f", "99")), "log": str(log)}
    run(study(methods={"m": method}), tmp_path / "out")
    log.unlink()
    run(study(methods={"m": method}, replicates=240), tmp_path / "out")
    assert log.stat().st_size == 200 + 20


def test_a_change_seen_in_some_replicates_condemns_the_scenarios_where_it_hides(tmp_path):
    """It touches the samples with no censoring: many of size 2 or 3, and few of size 10."""

    def nudged(data):
        return {"estimate": data.time.mean() + data.event.all() * float(file.read_text())}

    file, out = write(tmp_path / "nudge", "0"), tmp_path / "out"
    design = study(methods={"m": nudged}, replicates=400, grid={"n": [2, 3, 10]})
    first = run(design, out).replicates
    is_touched = first["events"] == first["subjects"]
    assert 0 < is_touched[first["scenario"] == 3].sum() < 10
    write(file, "0.001")
    assert estimates(run(design, out)).tolist() == (first["estimate"] + is_touched / 1000).tolist()


def test_undoing_an_edit_reuses_earlier_but_not_what_fresh_discarded(tmp_path, capsys):
    design = write(tmp_path / "s.yaml", YAML + "methods: {m: own.py:f}")

    def is_reused(constant, **options):
        write(tmp_path / "own.py", f"def f(data): return {{'estimate': {constant}}}")
        assert set(estimates(run(design, tmp_path / "out", **options))) == {constant}
        return "Reusing" in capsys.readouterr().err

    assert [is_reused(1), is_reused(2), is_reused(1), is_reused(2)] == [False, False, True, True]
    assert [is_reused(2, fresh=True), is_reused(1)] == [False, False]


@pytest.mark.slow
def test_a_new_version_of_a_library_is_judged_by_a_wide_sample(tmp_path, home, capsys):
    write(tmp_path / "own.py", WRAPPER)
    design, out = write(tmp_path / "s.yaml", YAML + "methods: {m: own.py:wrapped}"), tmp_path / "o"
    install(home, "1.0", MEAN)
    means = estimates(run(design, out, replicates=100)).tolist()

    install(home, "1.1", MEAN + "  # the same")
    assert run(design, out, replicates=100).manifest.versions["tinylib"] == "1.0"
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("Kept the results of 'm' after a change of tinylib (1.0 to 1.1): 3")
    assert run(design, out, replicates=120).manifest.versions["tinylib"] == "1.0 and 1.1"
    assert not capsys.readouterr().err
    made = {origin.loaded.packages["tinylib"]: origin.replicates for origin in origins(out)}
    assert made == {"1.0": [range(1, 101)], "1.1": [range(101, 121)]}
    assert len(chunk_names(out)) == 1

    # Only the highest of the stored estimates moves.
    ceiling = sorted(estimates(simstudy.load(out)))[-2]
    install(home, "2.0", f"def mean(x): return min(x.mean(), {ceiling})")
    results = run(design, out, replicates=130)
    assert "in 1 of" in capsys.readouterr().err
    assert estimates(results).tolist()[:100] == np.minimum(means, ceiling).tolist()
    assert results.manifest.versions["tinylib"] == "2.0"


def as_if_made_by(monkeypatch, **packages):
    """Have results stored, but not rechecked, under other versions."""
    add = Store.add

    def relabelling(store, *arguments):
        add(store, *arguments[:-1], arguments[-1] | Loaded(packages=packages))

    monkeypatch.setattr(Store, "add", relabelling)


def test_another_simstudy_keeps_results_that_it_gives_again(tmp_path, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        as_if_made_by(patch, simstudy="0.1.0+docstring")
        run(study(), tmp_path)
    before = chunk_names(tmp_path)
    assert run(study(), tmp_path).manifest.versions["simstudy"] == "0.1.0+docstring"
    assert "Kept the results of 'noise', 'share' after a change of simst" in capsys.readouterr().err
    assert chunk_names(tmp_path) == before


def test_crashes_are_not_repeated_until_a_version_changes(tmp_path, monkeypatch, capsys):
    design, add = study(methods={"m": share}), Store.add

    def crashed(store, scenario, label, replicates, columns, loaded):
        died = {"failure": "the worker process died (SIGSEGV)"}
        add(store, scenario, label, replicates, columns | died, loaded)

    monkeypatch.setattr(Store, "add", crashed)
    run(design, tmp_path / "same")
    as_if_made_by(monkeypatch, numpy="1.0")
    run(design, tmp_path / "older")
    monkeypatch.undo()
    assert run(design, tmp_path / "same").replicates["failure"].count() == 40
    assert run(design, tmp_path / "older").replicates["failure"].count() == 0
    assert "hangs or crashes" in capsys.readouterr().err


def test_a_correction_invalidates_what_it_names_and_only_once(tmp_path, capsys):
    run(study(), tmp_path)
    corrections.CORRECTIONS.append(
        corrections.Correction("shares were rounded", lambda method, _: method.label == "share")
    )
    try:
        run(study(), tmp_path)
        said = capsys.readouterr().err
        run(study(), tmp_path)
    finally:
        corrections.CORRECTIONS.pop()
    assert "method 'share' was stored by a release in which shares were rounded" in said
    assert "noise" not in said
    assert not capsys.readouterr().err


# Each edit below moves no replicate at all, so only the record of what was loaded can show it.
UNSEEN = "def mean(x): return x.mean() if len(x) else {}"


def assert_edit_is_noticed(edit, method, out, capsys):
    for constant in (1, 22):
        edit(UNSEEN.format(constant))
        importlib.invalidate_caches()
        run(study(methods={"m": method()}), out)
    assert "Recomputing what is stale" in capsys.readouterr().err
    run(study(methods={"m": method()}), out)
    assert not capsys.readouterr().err


@pytest.mark.slow
def test_a_helper_imported_inside_a_local_function(tmp_path, home, capsys):
    def local(data):
        import late_helper

        return {"estimate": late_helper.mean(data.time)}

    helper = home / "late_helper.py"
    assert_edit_is_noticed(lambda code: write(helper, code), lambda: local, tmp_path, capsys)


@pytest.mark.slow
def test_the_sibling_of_a_function_in_a_module(tmp_path, home, capsys):
    write(home / "elder.py", "import sibling\ndef f(d): return {'estimate': sibling.mean(d.time)}")
    sibling = home / "sibling.py"
    assert_edit_is_noticed(lambda code: write(sibling, code), lambda: "elder:f", tmp_path, capsys)


@pytest.mark.slow
def test_a_function_object_from_ones_own_installed_package(tmp_path, home, capsys):
    def edit(code):
        estimator = "def f(data): return {'estimate': mean(data.time)}"
        install(home, "1.0", f"{code}\n{estimator}", name="ownpkg", is_own=True)

    def method():
        return importlib.reload(importlib.import_module("ownpkg")).f

    assert_edit_is_noticed(edit, method, tmp_path, capsys)


def test_a_module_that_a_notebook_imported_before_the_edit(tmp_path, home):
    """The mean of an exponential time is 1 / rate."""
    write(home / "rates.py", "RATE = 1.0")
    importlib.invalidate_caches()
    importlib.import_module("rates")
    write(home / "rates.py", "RATE = 10.0")
    write(home / "hazards.py", "from rates import RATE\ndef h(t): return RATE + 0 * t")
    arms = {"a": {"hazard": {"family": "custom", "function": f"{home / 'hazards.py'}:h"}}}
    methods = {"m": lambda data: {"estimate": data.time.mean()}}
    results = run(study(scenario={"n": 200, "arms": arms}, methods=methods), tmp_path)
    assert estimates(results).mean() == pytest.approx(0.1, abs=4 * 0.1 / (200 * 40) ** 0.5)


def unseeded(data, *, file):
    return {"estimate": float(np.loadtxt(file)) + np.random.default_rng().normal()}


def test_a_method_that_is_not_reproducible(tmp_path, monkeypatch, capsys):
    file, out = write(tmp_path / "centre", "0"), tmp_path / "out"
    design = study(methods={"m": {"estimator": unseeded, "file": str(file)}})
    first = estimates(run(design, out)).tolist()
    assert estimates(run(design, out, replicates=50)).tolist()[:40] == first
    assert "not reproducible: one sample gives it different results" in capsys.readouterr().err

    write(file, "100")
    with monkeypatch.context() as patch:
        as_if_made_by(patch, numpy="1.0")
        assert estimates(run(design, out)).min() > 50
    assert "moved by more than its noise" in capsys.readouterr().err

    assert run(design, out).manifest.versions["numpy"] == np.__version__
    assert "nothing shows that it survives a change of numpy" in capsys.readouterr().err


def test_a_new_time_limit_redoes_only_the_replicates_that_ran_out_of_time(tmp_path, monkeypatch):
    log, out = tmp_path / "log", tmp_path / "out"
    method = {"estimator": reading, "file": str(write(tmp_path / "f", "99")), "log": str(log)}
    design, add = study(methods={"m": method}), Store.add

    def with_a_time_out(store, scenario, label, replicates, columns, loaded):
        late = "no result within the time limit of 50 s"
        failure = [late if number == 7 else None for number in columns["replicate"]]
        add(store, scenario, label, replicates, columns | {"failure": failure}, loaded)

    with monkeypatch.context() as patch:
        patch.setattr(Store, "add", with_a_time_out)
        run(design, out, time_limit=50)
    assert run(design, out, time_limit=50).replicates["failure"].count() == 1
    log.unlink()
    assert run(design, out, time_limit=60).replicates["failure"].count() == 0
    assert log.stat().st_size == 3 + 1
    assert len(chunk_names(out)) == 1


@pytest.mark.parametrize("kind", ["packages", "files"])
def test_a_change_during_a_run_is_not_pooled(tmp_path, monkeypatch, kind):
    """From the second task on, the workers have another version, which gives other results."""
    file, out = write(tmp_path / "ceiling", "0.25"), tmp_path / "out"
    design, admit = (
        study(methods={"m": {"estimator": reading, "file": str(file)}}),
        LocalWorkers.admit,
    )

    def upgrading(workers, task, done):
        part = done.parts["m"]
        part.loaded |= replace(Loaded(), **{kind: {"thing": str(part.columns["estimate"][0])}})
        write(file, "0.5")
        admit(workers, task, done)

    with monkeypatch.context() as patch:
        patch.setattr(plan, "_FIRST_SIZE", 5)
        patch.setattr(plan, "_LARGEST_SIZE", 5)
        patch.setattr(LocalWorkers, "admit", upgrading)
        with pytest.raises(InputError, match=r"thing .*during the run"):
            run(design, out)
    assert not (out / "summary.csv").exists()
    assert set(estimates(run(design, out))) == {0.5}


@pytest.mark.slow
def test_shards_of_different_versions(tmp_path, home, capsys):
    write(tmp_path / "own.py", WRAPPER)
    design = write(tmp_path / "s.yaml", YAML + "methods: {m: own.py:wrapped}")
    shards = [tmp_path / "1", tmp_path / "2"]
    install(home, "1.0", MEAN)
    plain = run(design, tmp_path / "plain").folder
    run(design, shards[0], shard="1/2")
    install(home, "1.1", MEAN)
    run(design, shards[1], shard="2/2")
    merged = simstudy.merge(shards, out=tmp_path / "all", report=False)
    assert "different versions of tinylib (1.0 to 1.1)" in capsys.readouterr().err
    assert merged.manifest.versions["tinylib"] == "1.0 and 1.1"
    assert summary_bytes(merged.folder) == summary_bytes(plain)

    install(home, "2.0", MEDIAN)
    run(design, shards[1], shard="2/2")
    with pytest.raises(InputError, match=r"In \S+1, method 'm' gives other.*\(1.0 to 2.0\)"):
        simstudy.merge(shards, out=tmp_path / "mixed")
    (tmp_path / "own.py").unlink()
    with pytest.raises(InputError, match="cannot be run here"):
        simstudy.merge(shards, out=tmp_path / "mixed")
    assert not (tmp_path / "mixed").exists()


def test_shards_that_read_different_data_are_refused_until_one_is_run_again(tmp_path):
    file = tmp_path / "level"
    write(tmp_path / "own.py", f"def f(d): return {{'estimate': float(open(r'{file}').read())}}")
    design = write(tmp_path / "s.yaml", YAML + "methods: {m: own.py:f}")
    shards = [tmp_path / "1", tmp_path / "2"]
    for index, shard in enumerate(shards, 1):
        write(file, str(index))
        run(design, shard, shard=(index, 2))
    with pytest.raises(InputError, match=r"do not agree.*again on \S+1: "):
        simstudy.merge(shards, out=tmp_path / "all")
    run(design, shards[0], shard=(1, 2))
    merged = simstudy.merge(shards, out=tmp_path / "all", report=False)
    pd.testing.assert_series_equal(estimates(merged), pd.Series([2.0] * 40, name="estimate"))
