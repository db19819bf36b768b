"""A number depends only on what it is about."""

import hashlib

import numpy as np
import pandas as pd

from simstudy.runner.streams import Streams
from tests.studies_kit import noise, run, share, stored, study, summary_bytes


def test_the_stream_is_the_documented_one():
    # By hand from the definition in docs/architecture.md. Published numbers depend on it.
    hashed = hashlib.sha256(b'[7, "scenario", "band"]').digest()
    words = [int.from_bytes(hashed[i : i + 4], "little") for i in (0, 4, 8, 12)]
    expected = np.random.default_rng(np.random.SeedSequence([*words, 12])).random(3)
    assert (Streams(7, "scenario", "band")(12).random(3) == expected).all()


def test_workers_change_no_byte(tmp_path):
    design = study(replicates=700, grid={"n": [20, 30]})
    run(design, tmp_path / "one", jobs=1)
    run(design, tmp_path / "two", jobs=2)
    assert summary_bytes(tmp_path / "one") == summary_bytes(tmp_path / "two")
    pd.testing.assert_frame_equal(stored(tmp_path / "one"), stored(tmp_path / "two"))


def test_other_scenarios_and_methods_change_no_digit(tmp_path):
    alone = run(study(methods={"noise": noise}), tmp_path / "a").replicates
    methods = {"first": noise, "share": share, "noise": noise}
    among = run(study(methods=methods, grid={"n": [12, 30]}), tmp_path / "b").replicates
    same = among.query("scenario == 2 and method == 'noise'")
    assert (
        same[["estimate", "events"]].values.tolist()
        == alone[["estimate", "events"]].values.tolist()
    )
    assert among.query("method != 'share'")["estimate"].is_unique  # no stream is used twice


def test_the_seed_changes_every_number(tmp_path):
    a, b = (run(study(methods={"m": noise}), tmp_path / str(s), seed=s).replicates for s in (1, 2))
    assert not set(a["estimate"]) & set(b["estimate"])


def test_common_random_numbers_couple_scenarios(tmp_path):
    def total_time(data):
        return {"estimate": data.time.sum()}

    keys = {"methods": {"m": total_time}, "cases": {"a": {}, "b": {"censoring.rate": 0.051}}}
    for common in (True, False):
        rows = run(study(**keys, common_random_numbers=common), tmp_path / str(common)).replicates
        correlation = np.corrcoef(rows["estimate"].to_numpy().reshape(2, -1))[0, 1]
        # Independent samples: the standard error of a correlation of 40 pairs is 0.16.
        assert correlation > 0.99 if common else abs(correlation) < 3 * 0.16


def test_a_method_cannot_change_what_others_see(tmp_path):
    def vandal(data, *, notes):
        notes.append(1)
        frame = data.frame
        frame["event"] = 0
        if data.event[0]:
            data.event[:] = False
        return {"estimate": len(notes)}

    methods = {"vandal": {"estimator": vandal, "notes": []}, "share": share}
    rows = run(study(methods=methods), tmp_path / "a").replicates
    clean = run(study(methods={"share": share}), tmp_path / "b").replicates
    assert rows.query("method == 'share'")["estimate"].tolist() == clean["estimate"].tolist()
    assert set(rows.query("method == 'vandal'")["estimate"].dropna()) == {1}
    assert "read-only" in rows["failure"].dropna().iloc[0]


def test_global_random_state_is_pointed_out(tmp_path, capsys):
    def careless(data):
        import numpy

        return {"estimate": numpy.random.normal()}  # noqa: NPY002

    run(study(), tmp_path / "a")
    assert "global random state" not in capsys.readouterr().err
    run(study(methods={"m": careless}), tmp_path / "b")
    assert "global random state" in capsys.readouterr().err
