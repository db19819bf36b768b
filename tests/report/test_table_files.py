"""Each table's own files, where its errors go, and how a wide one is split."""

import re
import shutil
import subprocess

import pytest

import simstudy
from simstudy.report.tables.latex import as_latex
from simstudy.report.tables.layout import lay_out
from simstudy.report.tables.model import Cell, Column, Table
from simstudy.report.write import write_tables
from simstudy.study.table import TableSpec
from tests.report.stores import flags, make, target, wald, with_tables


@pytest.fixture
def small(tmp_path):
    def method(values, n, rng):
        return [target(n, rejected=flags(n, values["n"]))]

    return make(tmp_path, {"m": method}, {"n": [10, 50]}, 100)


def files(outcome):
    write_tables(outcome)
    return {path.name: path.read_text() for path in (outcome.store.folder / "tables").iterdir()}


def test_each_table_has_its_files_and_label_and_stale_ones_go(small):
    assert r"\label{tab:by_hand:rejection_rate}" in files(small)["rejection_rate.tex"]
    (small.store.folder / "tables" / "mine.tex").write_text("")
    found = files(
        with_tables(small, {"label": "tab:power"}, {"title": "../Größe"}, {"title": "groe"})
    )
    stems = ("power", "groe", "groe_2", "realised_samples")
    assert set(found) == {"mine.tex", *(f"{s}.{k}" for s in stems for k in ("md", "tex", "csv"))}
    assert re.findall(r"\\label\{.*\}", found["power.tex"]) == [r"\label{tab:power}"]


@pytest.mark.parametrize(
    ("mcse", "cell", "words"),
    [  # sqrt(0.5 * 0.5 / 100) = 0.05
        ("brackets", "0.50 (0.05)", "errors in brackets."),
        ("footnote", "0.50 ", "errors are at most 0.05."),
        ("none", "0.50 ", "errors are not shown."),
    ],
)
def test_errors_go_where_the_table_says_and_stay_in_the_csv(small, mcse, cell, words):
    found = files(with_tables(small, {"mcse": mcse}))
    for text in (found["rejection_rate.tex"], found["rejection_rate.md"]):
        assert cell in text and words in text
        assert ("(0.05)" in text) == (mcse == "brackets")
    assert "0.50,0.05" in found["rejection_rate.csv"]


def test_a_footnote_bounds_each_measure_in_its_own_units(paper):
    layout = {"measures": ["coverage", "bias"], "rows": ["measure"], "methods": "pointwise"}
    (table, _) = lay_out(with_tables(paper, layout | {"mcse": "footnote"}))
    assert re.search(r"at most 0\.010 for coverage and 0\.008 for bias", table.legend[0])


def test_the_report_command_moves_the_errors_of_all_tables(small, monkeypatch):
    monkeypatch.setattr("simstudy.report.write.plan_figures", lambda outcome: [])
    simstudy.rebuild_report(small.store.folder, mcse="footnote")
    assert "at most 0.05" in (small.store.folder / "table.tex").read_text()
    with pytest.raises(simstudy.InputError, match="did you mean 'footnote'"):
        simstudy.rebuild_report(small.store.folder, mcse="footnotes")


def test_a_label_holds_no_command():
    with pytest.raises(ValueError, match="only letters"):
        TableSpec.model_validate({"label": r"a}\input{b"})


@pytest.mark.parametrize(
    ("room", "pieces"), [(15, [15]), (12, [10, 5]), (7, [5, 5, 5]), (4, [3, 2] * 3)]
)
def test_a_table_is_split_between_whole_groups(room, pieces):
    columns = [Column((measure, method), [Cell()]) for measure in "xyz" for method in "abcde"]
    blocks = list(Table("", [], [()], columns, []).blocks(lambda t: len(t.columns) <= room))
    assert [len(block.columns) for block in blocks] == pieces
    assert [column for block in blocks for column in block.columns] == columns


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_pieces_of_a_wide_table_have_one_number_and_fit(tmp_path):
    methods = {name: wald() for name in ("Wald", "robust", "bootstrap", "profile likelihood")}
    outcome = make(tmp_path / "out", methods, {"n": list(range(10, 26))}, 50)
    wide = {"measures": ["coverage", "width", "bias", "rmse"], "label": "tab:wide"}
    tables = as_latex(lay_out(with_tables(outcome, wide, {"label": "tab:next"})))
    assert tables.count(r"\label{tab:wide}") == 1 and "(continued)" in tables
    start = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{start}\n{tables}\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="latin-1")
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout
    numbers = dict(re.findall(r"newlabel\{(.*?)\}\{\{(\d+)", (tmp_path / "paper.aux").read_text()))
    assert (numbers["tab:wide"], numbers["tab:next"]) == ("1", "2")
