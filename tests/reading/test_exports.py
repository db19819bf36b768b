"""What spreadsheets and databases put in their exports. Expected values are those typed here."""

import shlex

import openpyxl
import pandas as pd
import pyreadstat
import pytest

from simstudy import InputError
from simstudy.reading.read import read_table
from tests.reading import commands


def with_x(file, cells, separator=";"):
    rows = [("time", "event", "x"), *((k + 1, 1, cell) for k, cell in enumerate(cells))]
    return file("\n".join(separator.join(map(str, row)) for row in rows))


def test_an_index_that_pandas_merges_keeps_every_row(tmp_path):
    table = pd.DataFrame({"arm": list("aaabb"), "id": range(5), "time": range(1, 6), "event": 1})
    table.set_index(["arm", "id"]).to_excel(tmp_path / "data.xlsx", merge_cells=True)
    result = commands.analyzed(tmp_path / "data.xlsx", arm="arm")
    assert result.sample.arm.tolist() == [0, 0, 0, 1, 1]
    assert "counts for each, as in A2:A4" in repr(result)


def test_merged_titles_and_headings_add_no_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Trial"], [], ["time", "event", "x"], [], [1, 1, 7], [2, 0], [3, 1]]:
        book.active.append(row)
    for area in ("A1:C2", "A3:A4", "B3:B4", "C3:C4", "C5:C6"):
        book.active.merge_cells(area)
    book.save(tmp_path / "data.xlsx")
    table = read_table(tmp_path / "data.xlsx").fillna(-1)
    assert table.to_numpy().tolist() == [[1, 1, 7], [2, 0, 7], [3, 1, -1]]


@pytest.mark.parametrize("code", ["#NV", "#N/D", "#NULL!", "\\N", "NaT", "<NA>", "#N/A"])
def test_a_programs_code_for_a_missing_value(file, code):
    sample = commands.analyzed(with_x(file, [4, code, 6]), covariates="x").sample
    assert sample.covariates["x"].tolist() == [4, 6]
    with pytest.raises(InputError, match=r"line 3: .* may be a level or a missing") as refused:
        commands.analyzed(with_x(file, ["a", code, "b"]), arm="x")
    advice = str(refused.value).partition("; give ")[2]
    assert shlex.split(advice, comments=True)[:2] == ["--missing", code]


@pytest.mark.parametrize("error", ["#VALUE!", "#DIV/0!", "#NAME?", "#WERT!", "#¡REF!"])
def test_a_formulas_error_is_not_the_reference_arm(file, error):
    path = with_x(file, ["a", error, "b"])
    with pytest.raises(InputError, match=r"line 3: .* is a spreadsheet's error"):
        commands.analyzed(path, arm="x")
    assert commands.analyzed(path, arm="x", missing=error).sample.arms == ("a", "b")


@pytest.mark.parametrize(
    "labels",
    [
        ("0.25 mg", "0.5 mg", "2 mg", "10 mg"),
        ("0,125 mg", "0,25 mg", "0,5 mg", "1 mg"),
        ("500 IU", "1,000 IU", "20,000 IU"),
        ("v1.2.9", "v1.2.10", "v1.10.1"),
        ("#1", "#2", "Nat"),
    ],
)
def test_labels_are_sorted_by_the_numbers_in_them(file, labels):
    assert commands.analyzed(with_x(file, labels[::-1]), arm="x").sample.arms == labels


def test_thousands_between_tabs_do_not_pass_for_decimals(file):
    path = with_x(file, ["1.250", "980", "1.025"], "\t")
    with pytest.raises(InputError, match="may be a decimal or thousands"):
        commands.analyzed(path, covariates="x")
    sample = commands.analyzed(path, covariates="x", decimal=",").sample
    assert sample.covariates["x"].tolist() == [1250, 980, 1025]
    for cells in (["1.250", "9.800"], ["1.253", "980"]):
        assert read_table(with_x(file, cells, "\t"))["x"].tolist() == list(map(float, cells))


@pytest.mark.parametrize("word", ["Mittelwert", "Moyenne", "Média"])
def test_a_row_of_means_is_not_a_subject(file, word):
    with pytest.raises(InputError, match="line 5: is a row of totals"):
        commands.resampled(file(f"id;age\n1;50\n2;60\n3;64\n{word};58\n"), {"age": None})


@pytest.mark.parametrize(
    ("form", "kind"),
    [("{}.5%", "amounts"), ("${},200", "amounts"), ("2020-01-{}", "dates"), ("site {}", None)],
)
def test_quantities_that_become_many_levels_get_a_note(file, form, kind):
    def notes(count, **arguments):
        path = with_x(file, [form.format(10 + k) for k in range(count)])
        said = commands.analyzed(path, covariates="x", **arguments).notes
        return [note for note in said if "a level of its own" in note]

    assert [f"holds {kind}" in note for note in notes(20)] == ([True] if kind else [])
    assert notes(3) == notes(20, categorical="x") == []


def test_true_and_false_in_another_language(file):
    scenarios = [{"robust": False}, {"robust": True}]
    path = file("robust;method;measure;value\nWAHR;m;coverage;0,95\nFALSCH;m;coverage;0,9\n")
    assert len(commands.expected(path, scenarios)) == 2


def test_a_packed_file_of_spss(tmp_path):
    pyreadstat.write_sav(pd.DataFrame({"x": [1.5, 2]}), str(tmp_path / "a.zsav"), compress=True)
    assert read_table(tmp_path / "a.zsav")["x"].tolist() == [1.5, 2]
