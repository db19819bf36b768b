"""The commands agree about a file: on its values, on what is refused, and on how to settle it."""

import subprocess
import sys

import pandas as pd
import pytest
from openpyxl import Workbook

from simstudy import InputError
from simstudy.reading.records import read_records
from simstudy.reading.settings import Settings
from tests.reading import commands
from tests.reading.saving import FORMATS


def by_analyze(path, **settings):
    return commands.analyzed(path, time="x", **settings).sample.time


def by_summarize(path, **settings):
    return commands.summarized(path, estimate="x", **settings).replicates["estimate"].dropna()


def by_resampled(path, **settings):
    return commands.resampled(path, {"x": None}, **settings).covariates["x"]


@pytest.fixture(params=[by_analyze, by_summarize, by_resampled])
def column_x(request, file):
    return lambda content, **settings: set(request.param(file(content), **settings))


def test_another_column_shows_what_a_point_means(column_x):
    assert column_x("age;x;event\n60,5;3.127;1\n44;850;1\n") == {3127, 850}
    assert column_x("age;x;event\n60.5;3.127;1\n44;850;1\n") == {3.127, 850}


def test_a_repeated_name_is_refused_only_if_it_is_used(column_x):
    assert column_x("y,x,y,event\n1,4,2,1\n") == {4}
    with pytest.raises(InputError, match="two columns are called 'x'"):
        column_x("x,event,x\n4,1,2\n")


def test_rows_may_leave_off_a_last_column_that_they_cannot_have_shifted_into(column_x):
    assert column_x("event,x,dose\n1,50,2\n1,71\n1,60,3\n") == {50, 60, 71}
    with pytest.raises(InputError, match="line 3: has 2 fields"):
        column_x("event,x,dose\n1,50,2\n1,4\n1,60,3\n")


def test_a_list_of_entries_has_notes_on_how_it_was_read(file):
    content = "# Table 2\nmethod;value;replicates\nMüller;0,05;5.000\n".encode("cp1252")
    (record,) = read_records(file(content), Settings(given_as="nothing"))
    assert record.notes == [
        "data.csv: The file is not UTF-8 and is read as Windows-1252.",
        "data.csv: In column 'replicates', 5.000 is read as 5000, since the file's decimal mark "
        "is ','.",
    ]


def test_a_number_with_two_readings_is_settled_by_the_user(column_x):
    content = "x;event\n3.127;1\n850;1\n"
    with pytest.raises(InputError, match=r"line 2: '3.127' in column 'x' may be a decimal or thou"):
        column_x(content)
    assert column_x(content, decimal=",") == {3127, 850}
    assert column_x(content, decimal=".") == {3.127, 850}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,x,event\n1,4,1\n2,6,1\nTotal,10,2\n", "line 4: is a row of totals"),
        ("x,event\n4,1\n<6,1\n7,1\n", "line 3: '<6' in column 'x' is not a plain number"),
        ("4,1\n6,1\n", "the file has no header"),
        ("x,event,site\n4,1,Москва\n".encode("cp1251"), "line 2: not UTF-8.*encoding.*cp1251"),
    ],
)
def test_a_fault_gets_one_message(column_x, content, message):
    with pytest.raises(InputError, match=message):
        column_x(content)


@pytest.mark.parametrize(
    ("labels", "message", "remedy"),
    [
        ("wald wald Wald score", "line 4: 'Wald' .* is nearly 'wald'", {"categorical": "g"}),
        ("EU NA EU NA", "line 3 .*'NA' .* may be a level or a missing value", {"missing": ""}),
        ("0 1 ? 1", r"line 4: '\?' .* is not a plain number", {"categorical": "g"}),
    ],
)
def test_a_slip_is_no_arm_method_or_scenario(file, labels, message, remedy):
    path = file("time,event,g\n" + "".join(f"1,1,{label}\n" for label in labels.split()))
    uses = [
        lambda **more: commands.analyzed(path, arm="g", **more).sample.arms,
        lambda **more: (
            commands.summarized(path, estimate="time", method="g", **more).summary.method
        ),
        lambda **more: commands.summarized(path, estimate="time", by="g", **more).summary.g,
    ]
    for use in uses:
        with pytest.raises(InputError, match=message):
            use()
        assert set(use(**remedy)) == set(labels.split())


def test_a_slip_is_no_level_of_a_covariate(file):
    path = file("g\nrural\nRural\nURBAN\nrural\n")
    with pytest.raises(InputError, match="line 3: 'Rural' in column 'g' is nearly 'rural'"):
        commands.resampled(path, {"g": ["rural", "urban"]})
    levels = ["rural", "Rural", "urban"]
    assert set(commands.resampled(path, {"g": levels}).frame["g"]) == set(levels)


def test_a_scenario_may_be_called_null_or_mix_numbers_with_a_setting(file):
    path = file("b,case,df\n" + "1,null,2\n2,null,3\n3,alt,auto\n" * 2)
    summary = commands.summarized(path, estimate="b", by=["case", "df"]).summary
    assert set(summary["case"]) == {"null", "alt"}


@pytest.mark.parametrize("suffix", FORMATS)
def test_text_columns_are_levels_in_the_order_that_people_use(tmp_path, suffix):
    table = pd.DataFrame({"time": [1, 2, 3], "event": 1, "dose": ["20 mg", "5 mg", "20 mg"]})
    path = tmp_path / f"trial.{suffix}"
    FORMATS[suffix](table.assign(sex=["M", "M", "F"]), path)
    sample = commands.analyzed(path, arm="dose", covariates="sex").sample
    assert (sample.arms, sample.frame["sex"].tolist()) == (("5 mg", "20 mg"), ["M", "M", "F"])


@pytest.mark.parametrize(
    ("cells", "levels"),
    [("01 1 02", ["02", "1", "01"]), ("EU NA EU", ["NA", "EU"]), ("1.0 2.0 1.0", ["2", "1"])],
)
def test_listed_levels_are_labels_whatever_they_look_like(file, cells, levels):
    rows = [f"{k},{cell},NA" for k, cell in enumerate(cells.split())] + [f"9,{levels[0]},5"]
    drawn = commands.resampled(file("\n".join(["id,g,y", *rows])), {"id": None, "g": levels}).frame
    found = dict(zip(drawn["id"], drawn["g"], strict=True))
    assert [found[k] for k in range(3)] == cells.replace(".0", "").split()


def test_a_thousand_replicates_are_never_one(file):
    head = "method;measure;value;replicates\n"
    (entry,) = commands.expected(file(head + "m;rejection;0,050;5.000\n"))
    assert (entry.value, entry.decimals, entry.replicates) == (0.05, 3, 5000)
    for content in (head + "m;rejection;0;5.000\n", (head + "m;bias;0.2;5.000").replace(";", ",")):
        with pytest.raises(InputError, match=r"line 2: '5.000' .* may be a decimal or thousands"):
            commands.expected(file(content))
    (entry,) = commands.expected(file(head + "m;rejection;0;5.000\n"), decimal=",")
    assert entry.replicates == 5000


def test_rs_na_says_nothing_in_an_entry_but_can_be_a_method(file):
    content = 'method,measure,value,target,disagreement,min\n"NA",bias,0,NA,NA,NA\n'
    content += "NA,bias,NA,NA,NA,-1\n"
    entries = commands.expected(file(content), methods=["NA"])
    assert {(e.method, e.target, e.disagreement) for e in entries} == {("NA", None, None)}


def test_an_entry_may_leave_off_its_last_fields(file):
    content = "method,measure,value,replicates,note\nm,bias,0\nm,bias,0.1,50,Table 2\n"
    assert [entry.replicates for entry in commands.expected(file(content))] == [None, 50]


def test_a_workbooks_format_says_how_a_published_value_was_printed(tmp_path):
    book = Workbook()
    book.active.append(["method", "measure", "value", "replicates"])
    cases = [("bias", 0.05, "0.000"), ("bias", 1, "0.00"), ("relative_bias", 0.07, "0.0%")]
    for row, (measure, value, shown) in enumerate(cases, 2):
        book.active.append(["m", measure, value, 1000])
        book.active.cell(row, 3).number_format = shown
    book.save(tmp_path / "e.xlsx")
    entries = commands.expected(tmp_path / "e.xlsx")
    assert [(e.value, e.decimals) for e in entries] == [(0.05, 3), (1, 2), (7, 1)]


def test_a_baseline_in_doubt_is_told_how_to_be_saved(file):
    content = "method;target;measure;value;mcse;n_used;n_failed\nm;t;bias;1.250;1;200;0\n"
    with pytest.raises(InputError, match=r"line 2: '1.250'.*save the file as xlsx"):
        commands.baseline(file(content))


def test_the_command_line_and_the_keys_of_a_table_load_no_pandas():
    code = "import sys, simstudy.cli, simstudy.reading.keys; print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
