"""The commands, as a user types them."""

import json
import shlex

import jsonschema
import pandas as pd
import pytest

import simstudy
from simstudy.base.shipped import shipped_studies
from simstudy.study.document import read_document
from tests.studies_kit import YAML, cli, run, study, type_in, write

FLAKY = """
    def flaky(data):
        if data.event.sum() == 15:
            raise ValueError("fifteen events")
        return {"estimate": data.time.sum()}
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_starter_study_runs_as_it_is_and_is_never_overwritten(tmp_path, capsys):
    assert type_in("new") == 0
    assert type_in("run my_study/study.yaml --replicates 30 --no-report --jobs 1") == 0
    summary = pd.read_csv("results/my_study/summary.csv")
    assert list(summary.columns) == [
        "scenario",
        "arms.control.hazard.shape",
        "arms.treated.hazard_ratio",
        "method",
        "target",
        "measure",
        "value",
        "mcse",
        "n_used",
        "n_failed",
    ]
    assert "coverage" in set(summary.query("method == 'mine'")["measure"])
    assert summary["n_failed"].sum() == 0
    write(tmp_path / "my_study/my_estimator.py", "# mine")
    assert type_in("new") == 2
    assert (tmp_path / "my_study/my_estimator.py").read_text() == "# mine"


def test_the_replay_command_of_a_failure_reproduces_it(tmp_path, capsys):
    write(tmp_path / "mine.py", FLAKY)
    write(tmp_path / "s.yaml", YAML + "methods: {my method: mine.py:flaky}")
    assert type_in("run s.yaml --out 'my results' --no-report --jobs 1") == 0
    failure = pd.read_csv("my results/failures.csv").iloc[0]
    capsys.readouterr()
    assert type_in(failure["replay"].removeprefix("simstudy ")) == 0
    printed = capsys.readouterr()
    assert 'raise ValueError("fifteen events")' in printed.out
    assert "differs" not in printed.err
    assert pd.read_csv(next(tmp_path.glob("my results/samples/*.csv")))["event"].sum() == 15


def test_replay_gives_the_stored_sample_even_when_the_plug_in_has_changed(tmp_path):
    write(tmp_path / "mine.py", FLAKY)
    design = write(tmp_path / "s.yaml", YAML + "grid: {n: [9, 8]}\nmethods: {m: mine.py:flaky}")
    rows = simstudy.run(design, out="out", seed=9, jobs=1, report=False).replicates
    total = rows.query("scenario == 2 and replicate == 7")["estimate"].item()
    write(tmp_path / "mine.py", FLAKY.replace("time.sum", "time.max"))
    assert "source code has changed" in simstudy.replay("out", 2, 7).notes[0]
    (tmp_path / "mine.py").unlink()
    again = simstudy.replay("out", 2, 7)
    assert again.sample.time.sum() == total
    assert "cannot be loaded" in again.notes[0]


def test_the_analyze_command_of_a_replay_keeps_the_arms_in_order(tmp_path, capsys):
    text = YAML.replace("control", '"-ve"').replace("treated", '"+ve"')  # sorted, + comes first
    write(tmp_path / "s.yaml", text + "methods: {m: logrank}")
    simstudy.run("s.yaml", out="my out", replicates=1, jobs=1, report=False)
    assert type_in("replay 'my out' --scenario 1 --replicate 1") == 0
    command = capsys.readouterr().out.partition("To analyse it: simstudy ")[2].split("\n")[0]
    write(tmp_path / "mine.py", "def f(data): return {'estimate': data.time[data.arm == 1].sum()}")
    assert type_in(command.replace("NAME", "mine.py:f --out again")) == 0
    sample = simstudy.replay("my out", 1, 1).sample
    expected = sample.time[sample.arm == 1].sum()
    assert pd.read_csv("again/estimates.csv")["estimate"].item() == pytest.approx(expected)


def test_replay_says_that_a_local_function_is_not_stored():
    run(study(replicates=1), "out")
    assert "given as a function" in simstudy.replay("out", 1, 1).notes[0]


def test_describe_gives_rates_and_truths_and_stores_nothing(tmp_path, capsys):
    text = YAML.replace("rate: 0.05", "proportion: 0.2").replace("0.7", "1")
    write(tmp_path / "s.yaml", text + "methods: {m: {estimator: km_difference, times: 5}}")
    assert type_in("describe s.yaml") == 0
    printed = capsys.readouterr().out
    assert "1 scenario x 40 replicates x 1 method\n" in printed
    assert "0.025" in printed  # algebra: c / (c + 0.1) = 0.2
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["small-true-curves.png"]
    assert simstudy.describe("s.yaml").truths["truth"][0] == 0


def test_list_reads_signatures(tmp_path, capsys):
    write(tmp_path / "mine.py", "def f(data, *, cut: float = 2.5): ...")
    for name, words in [("", "gompertz"), ("cox", "default efron"), ("mine.py:f", "cut (number")]:
        assert type_in(f"list {name}") == 0
        assert words in " ".join(capsys.readouterr().out.split())


def test_the_schema_accepts_what_we_ship_and_refuses_slips(capsys):
    assert type_in("schema") == 0
    validator = jsonschema.Draft202012Validator(json.loads(capsys.readouterr().out))
    for path in (*shipped_studies().values(), simstudy.new()[0]):
        validator.validate(read_document(path).data)
    for slip in (
        {"methods": {"m": {"estimator": "cox", "tie": "efron"}}},
        {"methods": {"m": {"estimator": "cox", "ties": "efrom"}}},
        {"methods": {}, "scenario": {"censoring": {"family": "exponential", "share": 0.2}}},
    ):
        assert not validator.is_valid(slip)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run wang_zhang_2061", "did you mean 'wang_zhang_2016'"),
        ("run wang_zhang_2016 --replicates 0", "replicates should be"),
        ("run wang_zhang_2016 --seed -1", "seed should be"),
        ("run wang_zhang_2016 --jobs 0", "jobs should be"),
        ("run wang_zhang_2016 --time-limit 0", "time limit should be"),
        ("describe wang_zhang_2016 --plot curves.doc", "png"),
        ("solve wang_zhang_2016 --goal 0.9", "which method"),
        ("solve wang_zhang_2016 --goal 90 --method band", "like 0.9"),
        ("solve wang_zhang_2016 --goal 0.9 --method band --vary nn", "did you mean 'n'"),
        ("report nowhere", "no such folder"),
        ("list coxx", "did you mean 'cox'"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(tmp_path, capsys, line, words):
    assert type_in(line) == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_help_and_a_mistake_load_no_heavy_library(tmp_path, monkeypatch):
    write(tmp_path / "s.yaml", YAML + "methods: {m: {estimator: band, drows: 1000}}")
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    heavy = {"pandas", "numba", "matplotlib", "pyarrow", "scipy.special"}
    for line, status, unwanted in [("--help", 0, {"numpy", *heavy}), ("run s.yaml", 2, heavy)]:
        done = cli(*shlex.split(line))
        imported = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
        assert (done.returncode, imported & unwanted, "typer" in imported) == (status, set(), True)
