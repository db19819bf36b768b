"""A run with nothing new summarises nothing, and leaves what a run from scratch would."""

import subprocess
import sys
from pathlib import Path

import pytest

from simstudy.api.results import Results
from tests.studies_kit import YAML, type_in, write

MINE = """
    def flaky(data):
        if data.event.sum() % 3 == 0:
            raise ValueError("a multiple of three")
        return {"estimate": data.time.sum()}

    def largest(rows):
        with open("factor.txt") as file:
            return rows["estimate"].max() * float(file.read())
"""
STUDY = YAML + "methods: {cox: cox, flaky: mine.py:flaky}\nmeasures: {largest: mine.py:largest}\n"
RUN = "run s.yaml --jobs 1 --no-report --out out"


@pytest.fixture
def writes(tmp_path, monkeypatch, capsys):
    """After a first run, a list that grows whenever the results are summarised and written."""
    monkeypatch.chdir(tmp_path)
    for name, text in {"mine.py": MINE, "s.yaml": STUDY, "factor.txt": "1"}.items():
        write(tmp_path / name, text)
    assert type_in(RUN) == 0
    calls, plain = [], Results.write_all
    monkeypatch.setattr(Results, "write_all", lambda *given: calls.append(plain(*given)))
    return calls


def derived():
    files = [path for path in Path("out").rglob("*") if path.suffix in (".csv", ".md", ".tex")]
    kept = (path for path in files if path.name != "timing.csv" and "earlier" not in path.parts)
    return {path: path.read_bytes() for path in kept}


@pytest.mark.parametrize("columns", ["50", "200"])
def test_the_kept_tables_print_as_new_ones_do_at_any_width(writes, capsys, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", columns)
    capsys.readouterr()
    assert type_in(RUN) == 0
    again = capsys.readouterr().out
    assert not writes
    assert "a multiple of three" in again
    assert type_in("report out") == 0
    assert capsys.readouterr().out.startswith(again)


def edit(name, old, new):
    return lambda: Path(name).write_text(Path(name).read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    "change",
    [
        edit("out/summary.csv", "cox", "xoc"),
        edit("out/true_curves.csv", "1.0", "0.5"),
        edit("out/.printout.json", "{", "["),
        edit("out/.printout.json", '"tables"', '"chairs"'),
        edit("out/.printout.json", '"40"', '"41"'),
        lambda: Path("out/failures.csv").unlink(),
        lambda: next(Path("out/tables").glob("*.tex")).unlink(),
        lambda: Path("out/wild.csv").write_text("left over"),
        lambda: type_in("report out --mcse none"),
        lambda: type_in(f"{RUN} --replicates 7"),
        lambda: type_in(f"{RUN} --seed 7"),
    ],
)
def test_whatever_was_done_to_the_folder_a_run_leaves_the_same_files(writes, capsys, change):
    before, printed = derived(), capsys.readouterr().out
    change()
    capsys.readouterr()
    assert type_in(RUN) == 0
    assert (derived(), capsys.readouterr().out) == (before, printed)


@pytest.mark.parametrize(
    "change",
    [
        edit("factor.txt", "1", "2"),
        edit("s.yaml", "methods:", "notes: Some words.\nmethods:"),
        edit("s.yaml", "methods:", "expect: [{method: cox, measure: bias, value: 0}]\nmethods:"),
    ],
)
def test_a_change_that_needs_no_replicate_still_shows(writes, change):
    before = derived()
    change()
    assert type_in(RUN) == 0
    after = derived()
    Path("out").rename("first")
    assert type_in(RUN) == 0
    assert before != after == derived()


def test_a_moved_folder_names_its_new_place(writes, capsys):
    Path("out").rename("outer")
    capsys.readouterr()
    assert type_in(f"{RUN}er") == 0
    assert "simstudy replay outer " in capsys.readouterr().out
    assert "simstudy replay outer " in Path("outer/failures.csv").read_text()


def test_the_report_is_written_when_it_is_first_asked_for(writes):
    assert type_in(RUN.replace(" --no-report", "")) == 0
    assert Path("out/report.html").is_file()


def test_a_run_with_nothing_new_loads_no_library_for_summaries(tmp_path):
    write(tmp_path / "s.yaml", YAML + "methods: {cox: cox}")
    script = (
        "import sys, simstudy; simstudy.run('s.yaml', jobs=1, report=False); "
        "print(*sorted({'pandas', 'scipy.special', 'joblib'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script]
    first, second = (subprocess.check_output(command, cwd=tmp_path, text=True) for _ in range(2))
    assert (first.split(), second.split()) == (["pandas", "scipy.special"], [])
