"""Where the header is, what is no record, and the limits on a file."""

import gzip
import re
import tracemalloc

import pandas as pd
import pytest
from openpyxl import Workbook
from openpyxl.styles import PatternFill

from simstudy import InputError
from simstudy.reading import files
from simstudy.reading.columns import find_column
from simstudy.reading.read import read_table
from tests.reading import commands

ROWS = "4.5,1,u\n7,0,v\n9,1,u\n"
SPACED = ROWS.replace(",", " ")


@pytest.mark.parametrize(
    "content",
    [
        "#Months,Status,Group\n#NUMBER,NUMBER,STRING\n#1,1,1\ntime,event,arm\n" + ROWS,
        '# 12" tubes; a; b; c\n' * 60 + "time,event,arm\n" + ROWS,
        "# units: months\n#time,event,arm\n" + ROWS,
        "#,,time,event,arm,\n1,a,4.5,1,u,\n2,b,7,0,v,\n3,c,9,1,u,\n",
        "#id,time,event,arm\n#N/A,4.5,1,u\nb,7,0,v\nc,9,1,u\n",
        "Trial,2020\ntime event arm\n" + SPACED,
        "time,event,arm,remark\n4.5,1,u,moved\n7,0,v,\n9,1,u\n,1,v\n",
        "# time event arm\n" + SPACED,  # numpy.savetxt
        '"time" "event" "arm"\n"7" 4.5 1 "u"\n"2" 7 0 "v"\n"2.1" 9 1 "u"\n',  # write.table
        '"time","event","arm"\n"7",4.5,1,"u"\n"2",7,0,"v"\n"3",9,1,"u"\n',
        "time\tevent\tarm\n1\t4.5\t1\tu\n2\t7\t0\tv\n3\t9\t1\tu\n",  # the same with quote = FALSE
        "time\tevent\tarm\nP7\t4.5\t1\tu\nP2\t7\t0\tv\nP3\t9\t1\tu\n",
        '"","time","event","arm"\n"1",4.5,1,"u"\n"2",7,0,"v"\n"3",9,1,"u"\n',  # write.csv
        ",time,event,arm\n0,4.5,1,u\n1,7,0,v\n2,9,1,u\n",  # pandas
        "time event arm\n" + SPACED.replace(".", ","),
        "```csv\ntime,event,arm\n" + ROWS + "```\n",
    ],
)
def test_the_header_is_found_and_no_column_is_shifted(file, content):
    sample = commands.analyzed(file(content), arm="arm").sample
    assert sample.time.tolist() == [4.5, 7, 9]
    assert (sample.event.tolist(), sample.arm.tolist()) == ([1, 0, 1], [0, 1, 0])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ROWS, "line 1: .*the file has no header"),
        ("P1,4.5,NA\nP2,7,0\nP3,9,1\n", "the file has no header"),
        ("# exported today\n" + ROWS, "line 2: .*the file has no header"),
        ("id,time\n1,4,5\n2,7,5\n3,9,5\n", "line 2: has 3 fields"),  # decimal commas
        ("time\tevent\n4\t1\t60\n7\t0\t55\n9\t1\t71\n", "give every column a heading"),
        ("id,age,remark\n1,50,ill\n2,60\n70,moved\n", "line 3: has 2 fields"),
        ("id,age,x\n1,50,3\n2,60\n3,4\n", "line 3: has 2 fields"),
        ("id,age,x\n1,50,3\n2,60,4\n3,5", "line 4: has 2 fields"),  # cut off
        ("id,age,x\n50,3\n60,4\n", "line 2: has 2 fields"),
        ("id,age\n1,50\n2,60\nTotal,110\nMean,55\n", "line 4: is a row of totals"),
        ("id;age\n1;50\n2;60\nSumme;110\n", "line 4: is a row of totals"),
        ("id,age\n1,50\n2,60\n3,40\n,150\n", "line 5: is a row of totals"),
    ],
)
def test_what_is_no_table_is_refused(file, content, message):
    with pytest.raises(InputError, match=message):
        read_table(file(content))


@pytest.mark.parametrize(
    "content",
    [
        "site,2019,2020\na,1,2\nb,3,4\n",
        "day 1 time,arm\n1,low dose x\n2,high dose x\n",
        "#id,arm\nx,a\ny,a\n",
    ],
)
def test_an_unusual_header_is_one(file, content):
    assert list(read_table(file(content))) == content.partition("\n")[0].split(",")


def test_a_rare_level_or_a_gap_in_the_last_row_is_no_total(file):
    assert len(read_table(file("grade,x\nlow,1\nlow,2\nhigh,3\naverage,6\n"))) == 4
    assert len(read_table(file("id,age\n1,50\n2,60\n3,40\n,51\n"))) == 4


@pytest.mark.parametrize(
    ("content", "name", "cells"),
    [
        ("age at entry\n59.8\n61\n", "age at entry", [59.8, 61]),
        ("age\n59,8\n61,25\n", "age", [59.8, 61.25]),
        ("income\n1 250\n2 400\n", "income", [1250, 2400]),
        ("stage\nstage 1\nstage 2\n", "stage", ["stage 1", "stage 2"]),
        ("tumour site\nleft lung\nright lung\n", "tumour site", ["left lung", "right lung"]),
    ],
)
def test_a_file_of_one_column(file, content, name, cells):
    assert read_table(file(content)).to_dict("list") == {name: cells}


def test_backticks_name_any_column(file):
    path = file('"Time, months",event,"b, pooled",`x`\n1,1,0.5,1\n2,0,1.5,1\n')
    assert commands.analyzed(path, time="`time, months`").sample.time.tolist() == [1, 2]
    assert commands.summarized(path, estimate="`b, pooled`").replicates["estimate"].sum() == 2
    drawn = commands.resampled(path, {"b": None}, column="`b, pooled`")
    assert set(drawn.covariates["b"]) == {0.5, 1.5}
    assert find_column(read_table(path), "`x`") == "`x`"


def test_formatted_empty_cells_take_no_memory(tmp_path):
    book = Workbook()
    for row in [["time", "event"], *([k, 1] for k in range(1, 301))]:
        book.active.append(row)
    for row in (*range(1, 302), 1_048_576):
        book.active.cell(row, 16_384).fill = PatternFill("solid", fgColor="FFFF00")
    book.save(tmp_path / "filled.xlsx")
    tracemalloc.start()
    try:
        table = read_table(tmp_path / "filled.xlsx")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert table.shape == (300, 2)
    assert peak < 10e6  # the 301 rows alone, padded out with 8 bytes a cell, would take 39 MB


def test_a_workbooks_text_numbers_have_their_own_decimal_mark(tmp_path):
    table = pd.DataFrame({"age": ["59,8", "61,25"], "income": ["1.253", "980"], "x": [1.125, 2]})
    table.to_excel(tmp_path / "pasted.xlsx", index=False)
    assert read_table(tmp_path / "pasted.xlsx").to_dict("list") == {
        "age": [59.8, 61.25],
        "income": [1253, 980],
        "x": [1.125, 2],
    }


def test_what_a_small_file_unpacks_to_is_limited(file, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 3000)
    monkeypatch.setattr(files, "MAX_CELLS", 1000)
    table = pd.DataFrame({"x": [1] * 2000})
    table.to_csv(tmp_path / "x.csv.gz")
    table.to_excel(tmp_path / "x.xlsx")
    table.to_parquet(tmp_path / "x.parquet")
    for name, limit in {"csv.gz": "3,000 bytes", "xlsx": "3,000 bytes", "parquet": "1,000"}.items():
        with pytest.raises(InputError, match=f"more than the limit of {limit}"):
            read_table(tmp_path / f"x.{name}")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("x.csv.gz", gzip.compress(ROWS.encode())[:-9], "cannot be unpacked"),
        ("x.parquet", ROWS, "not a readable Parquet file"),
        ("x.rds", ROWS, "not a readable file of R"),
    ],
    ids=["gzip", "parquet", "rds"],
)
def test_a_damaged_file_is_named(file, name, content, message):
    with pytest.raises(InputError, match=re.escape(f"{name}: {message}")):
        read_table(file(content, name))


def test_a_named_index_in_parquet_is_a_column(tmp_path):
    table = pd.DataFrame({"id": [7, 3], "x": pd.Categorical(["b", "a"], ["b", "a"])})
    table.set_index("id").to_parquet(tmp_path / "x.parquet")
    read = read_table(tmp_path / "x.parquet")
    assert (read["id"].tolist(), read["x"].cat.categories.tolist()) == ([7, 3], ["b", "a"])
