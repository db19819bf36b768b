import gc
import re
import shlex
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import pytest

import simstudy
from simstudy.cli import main
from simstudy.testing import assert_performance, assert_study

SCENARIO = {"n": 30, "arms": {"all": {"hazard": {"family": "exponential", "rate": 1}}}}
STUDY = """\
replicates: 200
scenario: {n: 30, arms: {all: {hazard: {family: exponential, rate: 1}}}}
methods:
  "a<b": {estimator: "mine.py:mean", truth: 1, shift: SHIFT}
expect:
  - {method: "a<b", measure: bias, value: 0}
  - {method: "a<b", measure: mse, value: 9, disagreement: a misprint}
"""
PLUGIN = """\
def mean(data, *, shift: float = 0):
    return {"estimate": data.time.mean() + shift}
"""


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    Path("mine.py").write_text(PLUGIN, encoding="utf-8")
    for name, shift in (("good", "0"), ("bad", "0.2")):
        Path(f"{name}.yaml").write_text(STUDY.replace("SHIFT", shift), encoding="utf-8")


def status(command):
    with pytest.raises(SystemExit) as leaving:
        main(shlex.split(command))
    return leaving.value.code


def test_check_passes_and_leaves_nothing_behind(capsys):
    assert status("check good.yaml --jobs 1") == 0
    assert "a misprint" in capsys.readouterr().out
    gc.collect()
    assert not Path("results").exists()
    assert not list(Path("temporary").glob("simstudy-check-*"))


def test_a_failed_check_exits_with_1_and_writes_junit(capsys):
    assert status("check bad.yaml --jobs 1 --junit ci/junit.xml") == 1
    assert "ours is too high (bad.yaml, line 6" in capsys.readouterr().out
    suite = ElementTree.parse("ci/junit.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "skipped")] == ["2", "1", "1"]
    assert suite.find("testcase").get("classname") == "bad.a<b"


def test_check_takes_another_estimator():
    assert not simstudy.check("good.yaml", options={"shift": 0.2}, jobs=1)


def test_baseline_reuses_the_seed_and_its_replay_works(capsys):
    simstudy.run("good.yaml", out="old", seed=9, replicates=50, jobs=1, report=False)
    files = {path: path.read_bytes() for path in Path("old").rglob("*") if path.is_file()}
    checked = simstudy.check("good.yaml", baseline="old", jobs=1, strict=True)
    assert checked and set(checked.verdicts.verdict) == {"identical"}
    assert status("check bad.yaml --jobs 1 --baseline old") == 1
    gc.collect()
    replay = next(line for line in capsys.readouterr().out.splitlines() if "replay" in line)
    assert status(replay.strip().removeprefix("simstudy ")) == 0
    assert status("check bad.yaml --jobs 1 --baseline old/summary.csv --out old") == 2
    assert files == {path: path.read_bytes() for path in Path("old").rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("old", "new", "flags", "message"),
    [
        (
            "measure: bias",
            "measure: coverage",
            "",
            "line 6: expect[1]: scenario 1: method 'a<b' has",
        ),
        ("expect:", "notes: |", "", "nothing to check"),
        ("", "", "--strict", "needs --baseline"),
        ("", "", "--update", "needs --baseline FILE"),
        ("", "", "--update --baseline mine.py", "mine.py is something else"),
        ("", "", "--update --baseline temporary", "temporary is something else"),
        ("", "", "--false-alarm 5", "should lie between"),
        ("", "", "--baseline nowhere", "there is no baseline"),
    ],
)
def test_bad_input_exits_with_2(capsys, old, new, flags, message):
    Path("s.yaml").write_text(STUDY.replace("SHIFT", "0").replace(old, new), encoding="utf-8")
    assert status(f"check s.yaml --jobs 1 {flags}") == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_one_command_writes_and_updates_a_baseline_file(capsys, monkeypatch):
    file = Path("tests/baseline.json")
    assert status(f"check good.yaml --jobs 1 --baseline {file} --update --seed 4") == 0
    assert f"WRITTEN {file}, with seed 4 and 200 replicates" in capsys.readouterr().out
    written = file.read_bytes()
    assert_study("good.yaml", baseline=file, strict=True, jobs=1)
    with pytest.raises(AssertionError, match="CHANGED"):
        assert_study("bad.yaml", baseline=file, jobs=1)
    assert status(f"check good.yaml --baseline {file} --tolerance 0") == 2
    assert file.read_bytes() == written
    monkeypatch.setenv("SIMSTUDY_UPDATE_BASELINES", "1")
    assert_study("bad.yaml", baseline=file, strict=True, jobs=1)
    assert simstudy.check("bad.yaml", baseline=file, strict=True, jobs=1)


@pytest.mark.slow
def test_run_and_check_name_a_wild_replicate_with_a_command_that_works(capsys):
    wild = PLUGIN.replace("+ shift", "+ 500 * (rng.random() < 0.01)").replace("*, ", "*, rng, ")
    Path("mine.py").write_text(wild, encoding="utf-8")
    for command, expected in (
        ('run good.yaml --out "it\'s here" --no-report', 0),
        ("check good.yaml", 1),
    ):
        assert status(f"{command} --jobs 1") == expected
        gc.collect()
        printed = capsys.readouterr().out
        assert "a<b, target estimate, is wild in" in printed
        replay = next(line for line in printed.splitlines() if "simstudy replay" in line)
        assert status(replay.strip().removeprefix("simstudy ")) == 0
        assert re.search(r"estimate +50[01]\.", capsys.readouterr().out)


def test_a_note_on_how_the_expected_values_were_read_is_shown_once(capsys):
    rows = "method;measure;value;replicates;Remarks\n" + "a<b;bias;0,001;5.000;Table 2\n" * 2
    Path("e.csv").write_text(rows, encoding="utf-8")
    study = STUDY.replace("SHIFT", "0").partition("expect:")[0] + "expect: e.csv\n"
    Path("s.yaml").write_text(study, encoding="utf-8")
    checked = simstudy.check("s.yaml", jobs=1, replicates=50)
    assert list(checked.verdicts.note) == ["Table 2"] * 2
    for shown in (checked, checked.results):
        assert " ".join(repr(shown).split()).count("5.000 is read as 5000") == 1


def test_the_test_helper_fails_readably():
    def mean(data, *, scale: float = 1):
        return {"estimate": data.time.mean(), "se": scale / 30**0.5}

    assert_performance(mean, SCENARIO, options={"truth": 1}, bias=0, coverage=(0.94, None))
    with pytest.raises(AssertionError, match=r"(?s)FAILED.*mean +estimate +coverage .*too low"):
        assert_performance(mean, SCENARIO, options={"truth": 1, "scale": 0.7}, coverage=0.95)
    with pytest.raises(simstudy.InputError, match="did you mean 'coverage'"):
        assert_performance(mean, SCENARIO, covrage=0.95)
