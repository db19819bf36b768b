"""`--competing-value`: how the codes are read, and what is said about cause-specific analyses."""

import sys

import pandas as pd
import pytest

from simstudy import InputError, analyze
from tests.realdata.test_analyze import command


def count(data):
    return {"estimate": float((data.cause > 1).sum())}


def table(*codes):
    rows = range(len(codes))
    return pd.DataFrame({"time": [1 + i for i in rows], "event": codes, "g": [i % 2 for i in rows]})


@pytest.mark.parametrize(
    ("codes", "flags", "cause", "causes"),
    [
        ((0, 1, 2, 1), {"competing_value": 2}, [0, 1, 2, 1], ("1", "2")),
        ((0, 1, 2, 3), {"competing_value": [3, "2", 3]}, [0, 1, 3, 2], ("1", "3", "2")),
        ((0, 1, 2, 1), {"event_value": 2, "competing_value": 1}, [0, 2, 1, 2], ("2", "1")),
        ((9, 1, 2, 1), {"censored_value": 9, "competing_value": 1}, [0, 2, 1, 2], ("2", "1")),
        (
            ("alive", "relapse", "death", "second"),
            {"event_value": ["relapse", "second"], "competing_value": "Death"},
            [0, 1, 2, 1],
            ("relapse or second", "death"),
        ),
    ],
)
def test_each_competing_code_is_a_cause(codes, flags, cause, causes):
    result = analyze(table(*codes), estimator=count, **flags)
    assert (result.sample.cause.tolist(), result.sample.causes) == (cause, causes)
    assert any("competing events are" in note for note in result.notes)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({}, "--competing-value"),
        ({"event_value": 1}, "--competing-value"),
        ({"competing_value": 2}, "--competing-value"),
        ({"event_value": 1, "competing_value": 2}, "also holds 0 .*3 .*--competing-value"),
        ({"competing_value": 7}, "code of event '7'"),
        ({"event_value": 1, "competing_value": 1}, "both the event and a competing event"),
        ({"censored_value": 0, "competing_value": 0}, "both censoring and a competing event"),
    ],
)
def test_a_code_without_one_meaning_is_refused(flags, message):
    with pytest.raises(InputError, match=message):
        analyze(table(0, 1, 2, 3), estimator=count, **flags)


@pytest.mark.parametrize(
    ("estimator", "words"),
    [("kaplan_meier", "overstates the risk"), ("logrank", "overstates"), ("cox", "cause-specific")],
)
def test_a_cause_specific_analysis_says_so(estimator, words):
    data = table(1, 1, 2, 1, 1, 2, 0, 1, 1, 0)
    rivals = analyze(data, estimator=estimator, arm="g", competing_value=2)
    censored = analyze(data, estimator=estimator, arm="g", censored_value=[0, 2])
    pd.testing.assert_frame_equal(rivals.estimates, censored.estimates)
    assert words in " ".join(rivals.notes)
    assert words not in " ".join(censored.notes)


def test_the_flag_and_the_question_on_a_terminal(tmp_path, capsys, monkeypatch):
    table(0, 1, 2, 2).to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "mine.py").write_text("def f(data):\n    return {'estimate': data.cause.sum()}\n")
    arguments = [tmp_path / "data.csv", "--estimator", f"{tmp_path / 'mine.py'}:f"]
    sentence = "events are 1 (1); competing events are 2 (2); censored are 0 (1)"
    assert command(*arguments, "--competing-value", 2) == 0
    assert sentence in capsys.readouterr().out
    for stream in (sys.stdin, sys.stdout):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    yes = ("Is event = 1 (1 rows) an event?", "Is event = 2 a competing event?")
    monkeypatch.setattr("typer.confirm", lambda question, default: question in yes)
    assert command(*arguments) == 0
    assert sentence in capsys.readouterr().out
