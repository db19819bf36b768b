"""A results folder is extended, never stale, and never destroyed."""

import errno
import functools
import importlib
import json
import pathlib

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simstudy
from simstudy import InputError
from simstudy.runner.lock import locked
from simstudy.runner.plan import pieces
from simstudy.runner.runs import gaps
from tests.studies_kit import (
    SCENARIO,
    YAML,
    chunk_names,
    noise,
    run,
    share,
    stored,
    study,
    summary_bytes,
    type_in,
    write,
)

RUNS = st.lists(st.builds(lambda a, n: range(a, a + n), st.integers(0, 30), st.integers(1, 9)))


@given(RUNS, RUNS)
def test_exactly_what_is_missing_is_planned(a, b):
    wanted, held = range(3, 25), {"a": a, "b": b}
    todo = pieces(1, {label: gaps(wanted, runs) for label, runs in held.items()})
    planned = [(label, r) for piece in todo for label in piece.labels for r in piece.replicates]
    naive = [(k, r) for k, runs in held.items() for r in wanted if all(r not in x for x in runs)]
    assert sorted(planned) == naive


def assert_equals_a_fresh_run(design, folder, **options):
    fresh = folder.with_name("fresh")
    run(design, fresh, fresh=True, **options)
    assert summary_bytes(folder) == summary_bytes(fresh)
    pd.testing.assert_frame_equal(stored(folder), stored(fresh))


def counting(data, *, log):
    with open(log, "a") as file:  # noqa: PTH123
        file.write(".")
    return share(data)


def test_growing_a_study_computes_only_what_is_missing(tmp_path):
    log, out = tmp_path / "calls", tmp_path / "out"
    methods = {"counted": {"estimator": counting, "log": str(log)}}
    steps = [
        (study(methods=methods, grid={"n": [30]}), 40),
        (study(methods=methods, grid={"n": [30]}), 40),
        (study(methods=methods, grid={"n": [30]}, replicates=50), 50),
        (study(methods={"new": noise, **methods}, grid={"n": [30]}, replicates=50), 50),
        (study(methods={"new": noise, **methods}, grid={"n": [20, 30]}, replicates=50), 100),
    ]
    for rechecks, (design, calls) in enumerate(steps):
        run(design, out)
        assert log.stat().st_size == calls + 3 * rechecks
    assert not (out / "earlier").exists()
    assert_equals_a_fresh_run(design, out)


def test_fewer_replicates_use_the_first_and_keep_the_rest(tmp_path):
    run(study(), tmp_path / "out")
    before = chunk_names(tmp_path / "out")
    run(study(replicates=25), tmp_path / "out")
    run(study(replicates=25), tmp_path / "few")
    assert summary_bytes(tmp_path / "out") == summary_bytes(tmp_path / "few")
    assert chunk_names(tmp_path / "out") == before


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({"seed": 6}, {}, "the seed changed"),
        ({"alpha": 0.5}, {}, "options of method 'share' changed"),
        ({"common_random_numbers": True}, {}, "common_random_numbers changed"),
        ({"scenario": {**SCENARIO, "n": 31}}, {}, "scenario 1 changed"),
        ({"methods": {"share": {"estimator": share, "shift": 1}}}, {}, "options of method 'share'"),
        ({"methods": {"share": {"estimator": share, "truth": 1}}}, {}, "options of method 'share'"),
        ({"methods": {"share": noise}}, {}, "source code of method 'share'"),
        ({}, {"fresh": True}, "--fresh"),
    ],
)
def test_a_change_is_recomputed_and_the_earlier_results_kept(
    tmp_path, capsys, keys, options, words
):
    out = tmp_path / "out"
    first = run(study(), out).summary
    run(study(**keys), out, **options)
    assert words in capsys.readouterr().err
    pd.testing.assert_frame_equal(simstudy.load(out / "earlier" / "1").summary, first)
    assert_equals_a_fresh_run(study(**keys), out)


def test_an_edit_to_a_module_that_a_plug_in_imports_is_noticed(tmp_path):
    write(tmp_path / "estimators.py", "from tools import K\ndef f(data): return {'estimate': K}")
    design = write(tmp_path / "s.yaml", YAML + "methods: {m: estimators.py:f}")
    for constant in (1, 2):
        write(tmp_path / "tools.py", f"K = {constant}")
        assert set(run(design, tmp_path / "out").replicates["estimate"]) == {constant}


def test_a_changed_value_in_a_local_functions_closure_is_noticed(tmp_path):
    def constant(value):
        return lambda data: {"estimate": value}

    for value in (1, 2):
        rows = run(study(methods={"m": constant(value)}), tmp_path).replicates
        assert set(rows["estimate"]) == {value}


def test_the_order_within_an_option_counts(tmp_path):
    def first(data, *, weights):
        return {"estimate": next(iter(weights.values()))}

    for weights, expected in (({"a": 1, "b": 2}, 1), ({"b": 2, "a": 1}, 2)):
        design = study(methods={"m": {"estimator": first, "weights": weights}})
        assert set(run(design, tmp_path).replicates["estimate"]) == {expected}


def test_a_module_that_is_edited_between_two_runs_in_one_process(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for constant in (1, 22):
        write(tmp_path / "edited_tools.py", f"K = {constant}")
        tools = importlib.reload(importlib.import_module("edited_tools"))
        method = functools.partial(lambda data, module: {"estimate": module.K}, module=tools)
        rows = run(study(methods={"m": method}), tmp_path / "out").replicates
        assert set(rows["estimate"]) == {constant}


@pytest.mark.parametrize("damage", [lambda b: b[:100], lambda b: b[:90] + b"\xff\xfe" + b[92:]])
def test_a_damaged_chunk_is_refused_by_readers_and_redone_by_a_run(tmp_path, capsys, damage):
    out = tmp_path / "out"
    run(study(), out)
    chunk = out / "replicates" / min(chunk_names(out))
    chunk.write_bytes(damage(chunk.read_bytes()))
    with pytest.raises(InputError, match="damaged"):
        simstudy.rebuild_report(out)
    run(study(), out)
    assert "damaged" in capsys.readouterr().err
    assert_equals_a_fresh_run(study(), out)


def test_a_full_disk_is_named_and_the_same_command_goes_on(tmp_path, monkeypatch):
    design, write_bytes, left = study(grid={"n": [20, 30]}), pathlib.Path.write_bytes, [3]

    def filling(path, content):
        left[0] -= path.parent.name == "replicates"
        write_bytes(path, content if left[0] >= 0 else content[:50])
        if left[0] < 0:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(pathlib.Path, "write_bytes", filling)
        with pytest.raises(InputError, match="No space left"):
            run(design, tmp_path / "out")
    kept = chunk_names(tmp_path / "out")
    run(design, tmp_path / "out")
    assert len(kept) == 3
    assert kept < chunk_names(tmp_path / "out")
    assert_equals_a_fresh_run(design, tmp_path / "out")


@pytest.mark.parametrize("name", ["thesis.tex", "summary.csv", "manifest.json"])
def test_anothers_folder_is_left_alone(tmp_path, name):
    write(tmp_path / name, "{}")
    with pytest.raises(InputError, match="not a simstudy results folder"):
        run(study(), tmp_path, fresh=True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "{}")]


def test_a_newer_format_and_a_second_run_are_refused(tmp_path):
    run(study(), tmp_path)
    with locked(tmp_path), pytest.raises(InputError, match="another run"):
        run(study(), tmp_path)
    manifest = tmp_path / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 3}))
    for attempt in (lambda: run(study(), tmp_path, fresh=True), lambda: simstudy.load(tmp_path)):
        with pytest.raises(InputError, match="format version 3"):
            attempt()


@pytest.mark.parametrize(
    ("size", "ending"), [(99, "every replicate."), (25, "every replicate of scenario 1.")]
)
def test_the_last_line_names_a_method_that_never_answered(tmp_path, capsys, size, ending):
    write(tmp_path / "own.py", f"def f(data): return {{'estimate': 1 / int(len(data) > {size})}}")
    design = write(tmp_path / "s.yaml", YAML + "grid: {n: [20, 30]}\nmethods: {m: own.py:f}")
    assert type_in(f"run '{design}' --out '{tmp_path / 'out'}' --jobs 1 --no-report") == 0
    assert capsys.readouterr().out.splitlines()[-1] == f"Method 'm' failed on {ending}"
