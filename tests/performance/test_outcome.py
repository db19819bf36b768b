import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstudy.base.csvfile import csv_text, escape, unescape
from tests.performance.folders import figures, outcome, rows, stack


def flaky(n=600):
    rng = np.random.default_rng(2)
    number = np.arange(1, n + 1)
    failure = np.array([f"singular at {i / 7:.2e}" if i % 10 == 3 else None for i in number])
    warning = np.where(number % 100 == 0, "slow", None)
    shared = {"se": 1, "truth": 0.3, "warning": warning, "subjects": 10, "events": 6 + number % 2}
    return stack(
        rows(estimate=rng.normal(size=n), target="z", failure=failure, **shared),
        rows(estimate=rng.normal(size=n), target="a", failure=None, **shared),
    )


def test_files_do_not_depend_on_the_chunks(tmp_path):
    for chunk in (47, 290, 600):
        methods = {"m": flaky(), "other": rows(estimate=np.sin(np.arange(600)), truth=0.3)}
        outcome(tmp_path / str(chunk), methods, chunk=chunk).write()
    for name in ("summary.csv", "summary_complete.csv", "scenarios.csv"):
        assert len({(folder / name).read_bytes() for folder in tmp_path.iterdir()}) == 1


def test_overlapping_chunks_count_once(tmp_path):
    method = rows(estimate=np.arange(10.0), truth=0)
    result = outcome(tmp_path, {"m": method}, chunk=4)
    result.store.add(1, "m", range(3, 8), {key: value[2:7] for key, value in method.items()})
    assert tuple(figures(result, "m").loc["bias", ["value", "n_used"]]) == (4.5, 10)


def test_failures_are_counted_grouped_and_replayable(tmp_path):
    folder = tmp_path / "my results"
    result = outcome(folder, {"it's; new": flaky()}, chunk=64)
    assert list(result.summary.target.unique()) == ["z", "a"]
    main = figures(result, "it's; new")
    assert set(zip(main.n_used, main.n_failed, strict=True)) == {(540, 60)}
    assert main.value["failure"] == 0.1
    assert result.failures[["kind", "target", "count", "first_replicate"]].values.tolist() == [
        ["failure", "z", 60, 3],
        ["warning", "", 6, 100],
    ]
    assert shlex.split(result.failures.replay[0])[2:] == [
        *(str(folder), "--scenario", "1", "--replicate", "3", "--method", "it's; new")
    ]
    assert set(result.complete_summary.n_used) == {540}
    assert result.scenarios.censored_share[0] == pytest.approx(0.35)
    assert result.scenarios.events_mcse[0] == pytest.approx(0.5 / 599**0.5)


def test_a_method_that_never_answers_has_its_failure_rate(tmp_path):
    result = outcome(tmp_path, {"m": rows(5, target=None, failure="boom")})
    assert result.summary.values.tolist() == [[1, "m", "", "failure", 1, 0, 0, 5]]
    result.write()
    assert not (tmp_path / "summary_complete.csv").exists()


def test_no_truth_gives_the_reason_and_no_bias(tmp_path):
    result = outcome(tmp_path, {"m": rows(estimate=[1, 2], se=1, no_truth="hazards cross")})
    assert result.no_truth.values.tolist() == [[1, "m", "estimate", "hazards cross"]]
    assert not result.summary.measure.str.contains("bias|coverage|mse|miss").any()


def test_summary_file_has_the_public_layout(tmp_path):
    methods = {"=cmd": rows(p_value=[0.01, 0.5, 0.5])}
    values = [{"case": "null", "g": 1, "x": [1, 2]}, {"case": "b", "g": 1.5, "x": None}]
    outcome(tmp_path, methods, methods, values=values).write()
    lines = (tmp_path / "summary.csv").read_bytes().decode().split("\n")
    assert lines[0] == "scenario,case,g,x,method,target,measure,value,mcse,n_used,n_failed"
    assert lines[1].startswith('1,null,1,"[1, 2]",\'=cmd,estimate,rejection,0.3333333333333333,')
    assert lines[3].startswith("2,b,1.5,none,")
    assert {path.name for path in tmp_path.glob("*.csv")} == {"summary.csv", "scenarios.csv"}


@given(st.text("'=+-@a1. \t", max_size=5))
def test_escaping_can_be_undone(text):
    assert unescape(escape(text)) == text
    assert not escape(text).lstrip().startswith(("=", "@"))


def test_negative_numbers_are_not_escaped():
    frame = pd.DataFrame({"-a": [-1.5, -np.inf, np.nan], "b": ["-1", "-x", None]})
    assert csv_text(frame) == "'-a,b\n-1.5,-1\n-inf,'-x\n,\n"


def test_a_varied_value_may_have_the_name_of_one_of_our_columns(tmp_path):
    values = [{"subjects": 50, "median": "short"}]
    result = outcome(tmp_path, {"m": rows(estimate=[1, 2, 4])}, values=values)
    result.write()
    assert result.scenarios.loc[0, ["subjects", "median"]].tolist() == [50, "short"]
