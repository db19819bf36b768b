"""The tables in each format, read back by that format's own reader."""

import csv
import html
import io
import re
import shlex
import shutil
import subprocess

import pytest
from markdown_it import MarkdownIt
from rich.console import Console

from simstudy.base.csvfile import unescape
from simstudy.report.printout import printout_of
from simstudy.report.tables.layout import lay_out
from simstudy.report.terminal import print_tables
from simstudy.report.write import tables_html, tables_text, write_tables
from tests.report.stores import AWKWARD, make, target, wald, with_tables


def printed(outcome, width=80, encoding="utf-8", **options):
    file = io.TextIOWrapper(io.BytesIO(), encoding, newline="\n")
    print_tables(printout_of(outcome), Console(file=file, width=width, **options))
    file.seek(0)
    return file.read()


def written(outcome, name):
    write_tables(outcome)
    return (outcome.store.folder / name).read_text(encoding="utf-8")


def figures_of(outcome):
    return [
        c.text for t in lay_out(outcome) for column in t.columns for c in column.cells if c.mcse
    ]


@pytest.mark.parametrize("width", [30, 50, 80, 200])
def test_the_terminal_cuts_no_number_at_any_width(paper, width):
    text = printed(paper, width)
    figures = figures_of(paper)
    assert all(text.count(figure) >= figures.count(figure) for figure in figures)
    assert "\x1b" not in text
    if width >= 50:
        assert max(len(line) for line in text.split("\n") if "replay" not in line) <= width


def test_four_methods_and_a_published_value_fit_80_columns(paper):
    first = printed(paper).split("\n\n")[0]
    assert re.search(r"band +pointwise +logrank +median", first)
    assert first.count("988 used") == 3
    assert paper.manifest.notes in first


def test_a_replay_command_stays_whole_and_names_the_first_failure(awkward):
    (command,) = (line for line in printed(awkward, 40).split("\n") if "simstudy replay" in line)
    assert shlex.split(command)[2:] == [
        *(str(awkward.store.folder), "--scenario", "1", "--replicate", "1", "--method", "=1+1")
    ]
    assert "failed in 6 of the 150 replicates" in printed(awkward, 200)


def test_a_reason_that_strikes_two_targets_is_counted_once(tmp_path):
    methods = {"m": lambda values, n, rng: [target(n, t, 3, estimate=1) for t in ("a", "b")]}
    assert "failed in 3 of 10 replicates (so did b)" in tables_text(
        make(tmp_path, methods, None, 10)
    )


def test_the_terminal_shows_markup_as_text_in_any_encoding(awkward):
    assert all(label in printed(awkward, 200) for label in AWKWARD)
    assert "(i) ? ? 1 ~ x^2" in printed(awkward, 200, "ascii")
    assert "\x1b[" in printed(awkward, force_terminal=True, color_system="standard")


def test_control_codes_in_a_label_do_not_reach_the_terminal(tmp_path):
    text = printed(make(tmp_path, {"a\x1b[2J\nb": wald(failed=1, reason="x\x1b[1m")}, None, 5))
    assert "\x1b" not in text
    assert "a [2J b" in text


def test_many_scenarios_are_cut_in_the_terminal_and_whole_in_the_files(factorial):
    assert "The first 12 of 60 rows; table.md and table.csv have them all." in printed(factorial)
    assert len(printed(factorial).split("\n")) < 130
    rows = list(csv.DictReader(io.StringIO(written(factorial, "table.csv"))))
    coverage = [float(row["a"]) for row in rows if row["table"] == "Coverage"]
    assert coverage == pytest.approx([(200 - k) / 200 for k in range(1, 61)], abs=0.005 + 1e-9)


@pytest.mark.parametrize("name", ["table.md", "table.tex", "table.csv"])
def test_every_file_has_the_note_and_the_published_values(paper, name):
    text = written(paper, name)
    assert all(words in text for words in (paper.manifest.notes, "0.062", "0.380", "988"))


def test_markdown_gives_labels_back(awkward):
    page = MarkdownIt().enable(["table", "strikethrough"]).render(written(awkward, "table.md"))
    assert set(re.findall(r"<(\w+)", page)) == {
        "h2",
        "p",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    cells = {html.unescape(cell) for cell in re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", page)}
    assert cells >= {AWKWARD[0], *AWKWARD[3:]}
    assert " ".join(AWKWARD) in html.unescape(page)


def test_csv_holds_no_formula_and_gives_labels_back(awkward):
    rows = list(csv.reader(io.StringIO(written(awkward, "table.csv"))))
    fields = {field for row in rows for field in row}
    assert len({len(row) for row in rows}) == 1
    assert not any(re.match(r"[=+@]|-\D", field) for field in fields)
    assert set(map(unescape, fields)) >= {AWKWARD[0], *AWKWARD[3:]}


def test_csv_keeps_columns_of_one_name_apart(tmp_path):
    outcome = make(tmp_path, {"table": wald(), "n": wald()}, {"n": [10, 20]}, 10)
    first = next(csv.DictReader(io.StringIO(written(outcome, "table.csv"))))
    assert (first["table"], first["n"]) == ("Rejection rate", "10")
    assert 0 <= float(first["table_"]) <= 1 and 0 <= float(first["n_"]) <= 1


def test_a_notebook_gets_labels_as_text(awkward):
    page = tables_html(awkward)
    assert "<script" not in page
    assert all(label in html.unescape(page) for label in AWKWARD)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_within_the_margins(tmp_path, paper, awkward, factorial):
    long = with_tables(factorial, {"measures": ["coverage"]}, {"targets": ["none such"]})
    tables = "\\clearpage\n".join(written(one, "table.tex") for one in (paper, awkward, long))
    assert r"\usepackage{booktabs,longtable}" in tables
    assert r"a\textless{}b \& 50\%\_\{x\}" in tables
    assert r"$\beta$ $\geq$ 1" in tables
    start = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{start}\n{tables}\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="latin-1")
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
