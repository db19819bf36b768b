"""Whatever an estimator does, it costs that replicate of that method alone."""

import os
import re
import time
import warnings

import pytest

import simstudy
from tests.studies_kit import run, share, study

pytestmark = pytest.mark.slow

EVENTS = 15  # the misbehaviour happens in the samples with this many events


def moody(data, *, how):
    if data.event.sum() == EVENTS:
        if how == "raise":
            raise ValueError("no luck")
        if how == "warn":
            warnings.warn("did not converge", stacklevel=1)
        if how == "deprecated":
            warnings.warn("old name", DeprecationWarning, stacklevel=1)
        if how == "print":
            print("noise on the pipe")
        if how == "exit":
            raise SystemExit(3)
        if how == "die":
            os._exit(7)
        if how == "hang":
            time.sleep(3600)
    return share(data)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    rows = run(study(methods={"share": share}), tmp_path_factory.mktemp("clean")).replicates
    assert 0 < (rows["events"] == EVENTS).sum() <= 3
    return rows


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"how": "raise"}, "ValueError: no luck"),
        ({"how": "warn"}, "UserWarning: did not converge"),
        ({"how": "exit"}, "SystemExit: 3"),
        ({"how": "die"}, "the worker process died (exit status 7)"),
        ({"how": "hang"}, "no result within the time limit of 1 s"),
        ({"how": "warn", "on_warning": "keep"}, None),
        ({"how": "deprecated"}, None),
        ({"how": "print"}, None),
    ],
)
def test_the_cost_is_one_replicate_of_one_method(tmp_path, clean, keys, reason):
    methods = {"before": share, "moody": {"estimator": moody, **keys}, "after": share}
    limit = 1 if keys["how"] == "hang" else None
    results = run(study(methods=methods), tmp_path, time_limit=limit)
    rows = dict(list(results.replicates.groupby("method")))
    hit = (clean["events"] == EVENTS).to_numpy() & (reason is not None)
    for label in ("before", "after"):
        assert rows[label]["estimate"].tolist() == clean["estimate"].tolist()
    assert rows["moody"]["failure"].notna().tolist() == hit.tolist()
    assert rows["moody"]["estimate"][~hit].tolist() == clean["estimate"][~hit].tolist()
    assert set(rows["moody"]["failure"].dropna()) == {reason} - {None}
    counts = results.summary.query("method == 'moody' and measure == 'rejection'").iloc[0]
    assert (counts["n_used"], counts["n_failed"]) == (40 - hit.sum(), hit.sum())
    assert rows["moody"]["warning"].notna().any() == ("on_warning" in keys)


def test_loading_libraries_is_not_held_against_the_time_limit(tmp_path, monkeypatch):
    for part in range(15):
        (tmp_path / f"heavy_{part}.py").write_text("import time; time.sleep(0.1)", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)

    def lazy(data):
        for part in range(15):
            __import__(f"heavy_{part}")
        return share(data)

    results = run(study(methods={"lazy": lazy}, replicates=2), tmp_path / "out", time_limit=1)
    assert results.replicates["failure"].isna().tolist() == [True, True]


def test_a_method_that_always_fails_is_reported_with_its_traceback(tmp_path, capsys):
    def broken(data):
        return data.tiem

    results = run(study(methods={"broken": broken, "share": share}), tmp_path)
    said = capsys.readouterr().err
    assert re.search(r"'broken' failed on each of its first.*in broken.*AttributeError", said, re.S)
    assert results.summary.query("measure == 'failure'")["value"].tolist() == [1, 0]


def test_a_worker_that_is_killed_once_costs_nothing(tmp_path, clean):
    def killed_once(data, *, flag):
        if data.event.sum() == EVENTS and not os.path.exists(flag):  # noqa: PTH110
            os.mkdir(flag)  # noqa: PTH102
            os.kill(os.getpid(), 9)
        return share(data)

    if os.name == "nt":
        pytest.skip("Windows does not tell a kill from an exit")
    methods = {"m": {"estimator": killed_once, "flag": str(tmp_path / "flag")}}
    rows = run(study(methods=methods), tmp_path / "out").replicates
    assert (tmp_path / "flag").exists()
    assert rows["estimate"].tolist() == clean["estimate"].tolist()


def test_a_sample_that_cannot_be_drawn_is_never_redrawn(tmp_path):
    def generator(rng):
        if rng.random() < 0.3:
            raise simstudy.Undefined("unlucky")
        return {"time": [1, 2], "event": [1, 0], "arm": [0, 1]}

    rows = run(study(scenario={"generator": generator}), tmp_path).replicates
    assert len(rows) == 80
    failed = rows.dropna(subset="failure")
    assert set(failed["failure"]) == {"no sample: unlucky"}
    assert set(failed["replicate"].value_counts()) == {2}
