import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.cli import main

NAMED = {"estimate": "b", "se": "s", "method": "m", "report": False}


@pytest.fixture
def data():
    b = np.array([1.0, 2, 3, 6])
    return pd.DataFrame(
        {"i": [10, 20, 30, 40] * 2, "m": np.repeat(["x", "y"], 4), "b": [*b, *(b / 2)], "s": 1.0}
    )


def value(results, measure, method, column="value"):
    summary = results.summary
    return summary[(summary.measure == measure) & (summary.method == method)][column].tolist()


def test_scenarios_and_a_column_of_truths(tmp_path, data):
    both = pd.concat([data.assign(scenario=5.0, t=1), data.assign(scenario=0.5, t=2)])
    results = simstudy.summarize(both, **NAMED, by="scenario", truth="t", out=tmp_path)
    assert value(results, "bias", "x") == [2, 1]
    assert value(results, "bias", "x", "by.scenario") == [5, 0.5]
    assert value(results, "relative_precision", "y") == pytest.approx([300, 300])
    pd.testing.assert_frame_equal(simstudy.load(tmp_path).summary, results.summary)


def test_replicates_pair_the_methods_and_reveal_dropped_failures(tmp_path, data):
    data = data.iloc[[3, 2, 1, 0, 4, 5, 7]]
    results = simstudy.summarize(data, **NAMED, replicate="i", out=tmp_path / "a")
    assert value(results, "failure", "y") == [0.25]
    assert value(results, "relative_precision", "y") == pytest.approx([300])
    results = simstudy.summarize(data, **NAMED, truth=1, out=tmp_path / "b")
    assert value(results, "failure", "y") == [0]
    assert value(results, "relative_precision", "y") == []
    assert "not paired" in results.manifest.notes


def test_own_limits_and_p_values_win_and_a_missing_number_is_a_failure(tmp_path, data):
    data = data.assign(lo=-9, hi=[9, 9, 9, np.nan] * 2, p=[0.01, 1, 1, 1] * 2)
    own = {"lower": "lo", "upper": "hi", "p_value": "p"}
    results = simstudy.summarize(data, **NAMED, **own, truth=8, out=tmp_path)
    assert value(results, "coverage", "x") == [1]
    assert value(results, "rejection", "x") == [1 / 3]
    assert set(results.failures.reason) == {"the upper limit is missing"}


def test_a_changed_file_leaves_nothing_stale(tmp_path, data):
    for shift in (0, 0, 1):
        results = simstudy.summarize(data.assign(b=data.b + shift), **NAMED, truth=0, out=tmp_path)
        assert value(results, "bias", "x") == [3 + shift]
    assert len(list((tmp_path / "earlier").iterdir())) == 1


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({"s": [1, 1, -1, 1] * 2}, {}, "row 2 .*negative"),
        ({"b": ["1", "x"] * 4}, {}, "not a plain number"),
        ({"m": ["x", None] * 4}, {}, "'m' has no value"),
        ({"i": 1}, {"replicate": "i"}, "came before"),
        ({}, {"truth": "theta"}, "unknown column 'theta'"),
        ({}, {"lower": "b"}, "go together"),
        ({}, {"reference": "z"}, "unknown reference method"),
        ({}, {"p_value": "i"}, "not between 0 and 1"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(
    tmp_path, data, changes, arguments, message
):
    with pytest.raises(simstudy.InputError, match=message):
        simstudy.summarize(data.assign(**changes), **NAMED, **arguments, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_command_checks_expectations(tmp_path, data, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data.to_csv("e.csv", sep=";", decimal=",", index=False)
    (tmp_path / "x.csv").write_text("method,measure,value\ny,bias,-20\n", encoding="utf-8")
    flags = "--estimate b --se s --truth -1 --method m --out out --expect x.csv --no-report"
    with pytest.raises(SystemExit, match="1"):
        main(["summarize", "e.csv", *flags.split()])
    assert "FAILED" in capsys.readouterr().out
    assert pd.read_csv("out/verdicts.csv").value.tolist() == [2.5]


@pytest.mark.parametrize(
    ("rows", "kept", "opened"),
    [("1,9\n2,9\n6,NA\n7,NA\n", [1], 0.5), ("NA,9\nNA,3\nNA,4\nNA,2\n", [], 0.25)],
)
def test_an_open_limit_from_r_is_a_failure_with_a_remedy(tmp_path, capsys, rows, kept, opened):
    (tmp_path / "e.csv").write_text(f"lo,hi\n{rows}")
    given = {"lower": "lo", "upper": "hi", "truth": 5, "report": False, "out": tmp_path / "out"}
    assert value(simstudy.summarize(tmp_path / "e.csv", **given), "coverage", "method") == kept
    assert "R writes an open limit as NA: give --open-limits" in capsys.readouterr().err
    results = simstudy.summarize(tmp_path / "e.csv", **given, open_limits=True)
    assert value(results, "coverage", "method") == [opened]


def test_the_command_takes_backticks_and_na_as_a_label(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "e.csv").write_text('b,m,"n, total"\n1,NA,5\n3,NA,5\nNA,KM,5\n')
    flags = ["--estimate", "b", "--method", "m", "--by", "`n, total`", "--missing", ""]
    with pytest.raises(SystemExit, match="0"):
        main(["summarize", "e.csv", *flags, "--truth", "0", "--no-report"])
    assert value(simstudy.load("results/e"), "bias", "NA", "n, total") == [5]
