"""Files as people save them give the clean table, or a message that names the cause."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from openpyxl import Workbook

from simstudy import InputError
from simstudy.reading.columns import numbers
from simstudy.reading.read import read_table
from simstudy.reading.settings import Settings

CLEAN = "time,event,site\n0.5,1,Zürich\n1234.25,0,None\n,1,Köln\n"
TABLE = {"time": [0.5, 1234.25, np.nan], "event": [1, 0, 1], "site": ["Zürich", "None", "Köln"]}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1234", "1.234"),
    "thousands spaces": SEMICOLONS.replace("1234", "1\u00a0234"),
    "thousands commas": CLEAN.replace("1234.25", '"1,234.25"'),
    "sep line": "sep=;\n" + SEMICOLONS,
    "padding": CLEAN.replace(",", " , "),
    "blank lines": CLEAN.replace("\n", "\n\n  \n") + ",,\n",
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "title": "Trial 7,,\nexported today\n\n" + CLEAN,
    "spaces": CLEAN.replace("\n,", "\nNA,").replace(",", "   "),
    **{code: CLEAN.replace("\n,", f"\n{code},") for code in ("NA", ".", "n/a", "#N/A", "NULL")},
}


@pytest.fixture
def read(tmp_path):
    def read(content, name="data.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / name, Settings(**options))

    return read


def assert_clean(frame):
    expected = pd.DataFrame(TABLE)
    pd.testing.assert_frame_equal(frame.reset_index(drop=True), expected, check_dtype=False)


@pytest.mark.parametrize("name", SAME)
def test_a_saved_form_gives_the_clean_table(read, name):
    assert_clean(read(SAME[name]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,event\n", "no rows"),
        ("1,0\n2,1\n", "line 1: should hold the columns' names"),
        ("time,event\n1,0\n2,5,1\n3,1\n", "line 3: has 3 fields"),
        ("time,event,x\n1,0,1\n4,0,1\n2,1\n", "line 4: has 2 fields"),
        ('a,b,c\n1,0,"x\n2,1,y\n3,1,z\n', "line 2: a quotation mark is left open"),
        ("id,time\n1,2\n2,3\nTotal,5\n", "line 4: is a row of totals"),
        ("time,site\n1,Москва\n".encode("cp1251"), "line 2: not UTF-8.*--encoding"),
        ("time,site\n1,Köln\n".encode() + "2,Köln\n".encode("cp1252"), "line 3: not UTF-8"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_a_doubtful_file_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_code_page_can_be_named(read):
    frame = read("time,site\n1,Москва\n".encode("cp1251"), encoding="cp1251")
    assert frame["site"].tolist() == ["Москва"]


@pytest.mark.parametrize(
    ("content", "by_point", "by_comma"),
    [('t,e\n"1,234",1\n56,0\n', 1234, 1.234), ("t;e\n1.234;1\n56;0\n", 1.234, 1234)],
)
def test_a_number_with_two_readings_needs_the_decimal_mark(read, content, by_point, by_comma):
    with pytest.raises(InputError, match=r"line 2: '1.234'.*--decimal"):
        numbers(read(content), "t")
    assert numbers(read(content, decimal="."), "t")[0] == by_point
    assert numbers(read(content, decimal=","), "t")[0] == by_comma


def test_a_dirty_cell_is_named_with_its_line(read):
    content = "t,e\nNA,1\n\n>5,1\n-99,0\n7,0\n"
    with pytest.raises(InputError, match="line 4: '>5' in column 't'"):
        numbers(read(content), "t")
    cleaned = numbers(read(content, missing=[">5", "-99"]), "T")
    np.testing.assert_array_equal(cleaned, [np.nan, np.nan, np.nan, 7])


def test_a_missing_code_can_hold_for_one_column(read):
    content = "time,age\n99,99\n5,?\n6,40\n"
    frame = read(content, missing=["Age=99", "age=?"])
    assert frame.sum().tolist() == [110, 40]
    with pytest.raises(InputError, match="did you mean 'age'"):
        read(content, missing=["ag=99"])


def test_a_leading_zero_shows_a_decimal(read):
    assert read("t;x\n1.234;1\n-0.567;1\n")["t"].tolist() == [1.234, -0.567]


def test_doubles_and_long_identifiers_keep_every_digit(read):
    frame = read(f"id,x\n{2**60},{0.1 + 0.2!r}\n{2**60 + 1},5e-324\n")
    assert frame["id"].nunique() == 2
    assert frame["x"].tolist() == [0.1 + 0.2, 5e-324]


@pytest.mark.parametrize(
    ("content", "options", "is_missing"),
    [
        ("x,region\n1,NA\n2,EU\n", {}, False),
        ("x,region\n1,NA\n2,EU\n", {"missing": ["NA"]}, True),
        ('"x","region"\n1,NA\n2,"EU"\n', {}, True),
        ('"x","region"\n1,"NA"\n2,"EU"\n', {}, False),
        ("x,region\n1,NA\nNA,EU\n", {}, True),
        ("x,region\n1,NA\nNA,EU\n", {"missing": [""]}, False),
        ("x,region\n1,NA\nNA,EU\n", {"missing": ["-99"]}, True),
    ],
)
def test_na_among_words_is_missing_only_on_evidence(read, content, options, is_missing):
    assert read(content, **options)["region"].isna().tolist() == [is_missing, False]


def test_a_workbook_with_a_title_and_a_second_sheet(tmp_path):
    book = Workbook()
    book.active.append(["Trial 7"])
    for row in [list(TABLE), [0.5, 1, "Zürich "], ["1234.25", 0, "None"], [None, 1, "Köln"]]:
        book.active.append(row)
    book.save(tmp_path / "one.xlsx")
    assert_clean(read_table(tmp_path / "one.xlsx"))
    book.create_sheet("Notes").append(["remark"])
    book.save(tmp_path / "notes.xlsx")
    assert_clean(read_table(tmp_path / "notes.xlsx"))
    book.copy_worksheet(book["Sheet"])
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(InputError, match="--sheet: Sheet, Notes"):
        read_table(tmp_path / "two.xlsx")
    assert_clean(read_table(tmp_path / "two.xlsx", Settings(sheet="Sheet")))


@pytest.mark.parametrize(("kind", "suffix"), [("xport", "xpt"), ("dta", "DTA"), ("sav", "sav")])
def test_files_of_statistical_packages(tmp_path, kind, suffix):
    getattr(pyreadstat, f"write_{kind}")(pd.DataFrame(TABLE), str(tmp_path / f"data.{suffix}"))
    assert_clean(read_table(tmp_path / f"data.{suffix}"))


def test_stata_labels_and_single_precision(tmp_path):
    frame = pd.DataFrame({"time": np.float32([0.1, 2.7]), "arm": [2, 1], "age": [60, 999]})
    labels = {"arm": {1: "placebo", 2: "drug"}, "age": {999: "unknown"}}
    frame.to_stata(tmp_path / "data.dta", value_labels=labels, write_index=False)
    table = read_table(tmp_path / "data.dta")
    assert table["time"].tolist() == [0.1, 2.7]
    assert table["arm"].cat.categories.tolist() == ["placebo", "drug"]
    assert "999 'unknown'" in table.attrs["remarks"]["age"]
    assert read_table(tmp_path / "data.dta", Settings(missing=("999",)))["age"].isna().tolist() == [
        0,
        1,
    ]


@pytest.mark.parametrize("suffix", ["xlsx", "sas7bdat", "xpt", "dta", "xls"])
def test_a_damaged_file_is_bad_input(read, suffix):
    with pytest.raises(InputError, match=f"data.{suffix}: .*not"):
        read(CLEAN, f"data.{suffix}")
