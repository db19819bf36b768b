"""Many chunks become few, with the same rows and the same record of what made them."""

import pathlib
import shutil

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InputError
from simstudy.base.loaded import Loaded
from simstudy.runner import compaction, store
from simstudy.runner.chunks import origins_of, slices
from simstudy.runner.folder import claim
from simstudy.runner.manifest import Manifest, MethodRecord, ScenarioRecord
from tests.studies_kit import chunk_names, run, stored, study


def manifest(replicates):
    methods = {"m": MethodRecord(key="ab", estimator="e", alpha=0.05, level=0.95)}
    scenario = ScenarioRecord(number=1, values={}, replicates=replicates, methods=methods)
    return Manifest(name="many", scenarios=[scenario])


def add_one_by_one(held, numbers, loaded=lambda number: None):
    for number in map(int, numbers):
        row = {"replicate": [number], "target": "a", "estimate": number / 7}
        held.add(1, "m", range(number, number + 1), row, loaded(number))


def test_results_in_any_order_from_two_versions_end_as_one_file(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_MOST_LOOSE_CHUNKS", 10)
    late = np.argsort(np.arange(60) + np.random.default_rng(1).uniform(0, 5, 60)) + 1
    with claim(tmp_path, manifest(60), print) as held:
        add_one_by_one(held, late, lambda number: Loaded(packages={"lib": str(number % 2)}))
        assert len(chunk_names(tmp_path)) <= 10
        held.compact(1, "m")
    (chunk,) = simstudy.load(tmp_path).store.chunks(1, "m")
    assert stored(tmp_path)["estimate"].tolist() == [number / 7 for number in range(1, 61)]
    made = {o.loaded.packages["lib"]: o.replicates for o in origins_of(slices([chunk]))}
    assert made == {str(r): [range(n, n + 1) for n in range(2 - r, 61, 2)] for r in (0, 1)}


def test_a_chunk_has_a_largest_size_and_a_full_one_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(compaction, "MOST_ROWS", 4)
    with claim(tmp_path, manifest(10), print) as held:
        add_one_by_one(held, range(1, 11))
        held.compact(1, "m")
        monkeypatch.delattr(compaction, "write_chunk")
        held.compact(1, "m")
    assert [len(chunk.replicates) for chunk in held.chunks(1, "m")] == [4, 4, 2]


def test_a_chunk_that_is_large_already_is_not_written_again(tmp_path, monkeypatch):
    monkeypatch.setattr(compaction, "_ENOUGH_ROWS", 3)
    with claim(tmp_path, manifest(7), print) as held:
        add_one_by_one(held, [1, 2])
        held.add(1, "m", range(3, 6), {"replicate": [3, 4, 5], "target": "a"})
        add_one_by_one(held, [6, 7])
        held.compact(1, "m")
    assert [len(chunk.replicates) for chunk in held.chunks(1, "m")] == [2, 3, 2]


def test_merging_reads_each_chunk_a_fixed_number_of_times_and_writes_one(tmp_path, monkeypatch):
    for name, numbers in (("odd", range(1, 61, 2)), ("even", range(2, 61, 2))):
        with claim(tmp_path / name, manifest(60), print) as held:
            add_one_by_one(held, numbers)
    reads, read_bytes = [], pathlib.Path.read_bytes
    monkeypatch.setattr(pathlib.Path, "read_bytes", lambda p: reads.append(p) or read_bytes(p))
    simstudy.merge([tmp_path / "odd", tmp_path / "even"], out=tmp_path / "all", report=False)
    assert len(chunk_names(tmp_path / "all")) == 1
    assert sum(path.parts[-3] in ("odd", "even") for path in reads) <= 3 * 60
    assert len(stored(tmp_path / "all")) == 60


def test_results_that_are_open_outlast_a_compaction_but_not_a_removal(tmp_path):
    rows = run(study(), tmp_path).replicates
    first, second = simstudy.load(tmp_path), simstudy.load(tmp_path)
    run(study(replicates=50), tmp_path)
    assert len(chunk_names(tmp_path)) == 2
    pd.testing.assert_frame_equal(first.replicates, rows)
    shutil.rmtree(tmp_path / "replicates")
    with pytest.raises(InputError, match="load it again"):
        second.replicates  # noqa: B018


def test_timing_adds_up_over_shards_and_starts_again_with_the_results(tmp_path):
    shards = [run(study(), tmp_path / str(i), shard=(i, 2)) for i in (1, 2)]
    calls = sum(shard.store.timing(1, "share").calls for shard in shards)
    simstudy.merge([shard.folder for shard in shards], out=tmp_path / "all", report=False)
    assert 30 < simstudy.load(tmp_path / "all").store.timing(1, "share").calls == calls <= 40
    assert run(study(), tmp_path / "all", fresh=True).store.timing(1, "share").calls <= 40
