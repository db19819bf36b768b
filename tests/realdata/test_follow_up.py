"""Follow-up from dates and with delayed entry. Day counts are worked from the calendar."""

from datetime import datetime

import pandas as pd
import pytest

from simstudy import InputError
from tests.reading.commands import analyzed
from tests.reading.saving import FORMATS

STARTS = [datetime(2019, 12, 25), datetime(2020, 2, 3), datetime(2021, 1, 2)]
ENDS = [datetime(2020, 1, 4), datetime(2020, 3, 3), datetime(2022, 1, 2)]
DAYS = [10, 29, 365]


@pytest.fixture
def run(tmp_path):
    def run(*lines, header="start;time;event", **arguments):
        (tmp_path / "data.csv").write_text("\n".join([header, *lines]), "utf-8")
        return analyzed(tmp_path / "data.csv", **{"entry": "start"} | arguments)

    return run


def spelt(form):
    return [f"{a:{form}};{b:{form}};1" for a, b in zip(STARTS, ENDS, strict=True)]


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.%f"),
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m/%d/%y", "%m/%d/%Y %I:%M %p"),
        *("%d%b%Y", "%d%b%Y:%H:%M:%S", "%d-%b-%y", "%d %B %Y", "%b %d, %Y"),
        *("%Y. %m. %d.", "%Y.%m.%d. %H:%M", "%Y年%m月%d日"),
    ],
)
def test_each_spelling_gives_the_days_between(run, form):
    result = run(*spelt(form))
    assert (result.sample.time.tolist(), result.sample.entry) == (DAYS, None)
    assert "from 'start' to 'time', in days" in repr(result)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "dta", "sav"])
def test_a_formats_own_dates(tmp_path, suffix):
    path = tmp_path / f"data.{suffix}"
    table = pd.DataFrame({"start": [*STARTS, None], "time": [*ENDS, ENDS[0]], "event": 1})
    FORMATS[suffix](table.astype({"start": "M8[ns]", "time": "M8[ns]"}), path)
    assert analyzed(path, entry="start").sample.time.tolist() == DAYS
    assert analyzed(path, entry="start", missing="2019-12-25").sample.time.tolist() == DAYS[1:]


@pytest.mark.parametrize(("unit", "days"), [("weeks", 7), ("months", 30.4375), ("years", 365.25)])
def test_the_unit_is_chosen_and_said(run, unit, days):
    result = run(*spelt("%F"), unit=unit)
    assert result.sample.time == pytest.approx([day / days for day in DAYS])
    assert f"in {unit}" in repr(result)


def test_times_of_day_zones_and_durations(run):
    line = "2020-03-28 11:00 PM +01:00;2020-03-29T12:30:00+02:00;1"
    assert run(line, unit="hours").sample.time.tolist() == [12.5]
    table = pd.DataFrame({"time": pd.to_timedelta([7, 21], "D"), "event": 1})
    assert analyzed(table, unit="weeks").sample.time.tolist() == [1, 3]


def test_an_ambiguous_day_and_month_needs_the_order(run):
    line = "01/02/2021;03/02/2021;1"
    message = "line 2: '03/02/2021' .* may be 2021-02-03 or 2021-03-02; give --date-order dmy or"
    with pytest.raises(InputError, match=message):
        run(line)
    assert run(line, date_order="dmy").sample.time.tolist() == [2]
    assert run(line, date_order="mdy").sample.time.tolist() == [59]


def test_a_missing_date_leaves_its_row_out(run):
    result = run(*spelt("%F"), "NA;2020-01-01;1", "2020-01-01;;1", "2020-01-01;.;0")
    assert result.sample.time.tolist() == DAYS
    assert "3 left out for missing values (by column: time 2, start 1)" in repr(result)


def test_an_origin_makes_entry_delayed(run):
    lines = ["2000-01-01;2000-01-11;2000-01-31;1", "2001-01-01;2001-01-01;2001-01-06;0"]
    sample = run(*lines, header="born;start;time;event", origin="born").sample
    assert (sample.entry.tolist(), sample.time.tolist()) == ([10, 0], [30, 5])


def test_a_subjects_rows_count_from_its_first_date_even_if_that_row_is_left_out(run):
    lines = ["a;2020-01-01;2020-01-05;", "a;2020-01-05;2020-01-09;1", "b;2021-06-01;2021-06-03;1"]
    sample = run(*lines, header="id;start;time;event", subject="id").sample
    assert (sample.entry.tolist(), sample.time.tolist()) == ([4, 0], [8, 2])


def test_a_spreadsheets_day_numbers_are_remarked_on(run):
    assert "name it with --origin" in repr(run("43831;43841;1"))
    assert run("43831;43841;1", entry=None, origin="start").sample.time.tolist() == [10]


@pytest.mark.parametrize(
    ("lines", "arguments", "message"),
    [
        (["2020-01-05;2020-01-01;1"], {}, "line 2: 'time' is before 'start'"),
        ([*spelt("%F"), "2020-01-01;2020-02-30;1"], {}, "line 5: '2020-02-30' .* is not a date"),
        ([*spelt("%F"), "2020-01-01;9999-12-31;0"], {}, "line 5: .* no likely date.*--missing"),
        (
            ["01/01/2020;25/01/2020;1", "01/01/2020;01/25/2020;1"],
            {},
            "line 3: .* is not day, month",
        ),
        (["25/01/2020;26/01/2020;1"], {"date_order": "mdy"}, "as --date-order has it"),
        (["25/01/20;26/01/21;1"], {}, "--date-order dmy or --date-order ymd"),
        (["25/01/2020;26/01/2020;1", "2020-03-01;26/05/2020;1"], {}, "may have swapped"),
        (["2020-01-05;12;1"], {}, "'start' holds dates, but 'time' does not"),
        (["2020-01-05;2020-02-05;1"], {"entry": None}, "starting dates with --entry"),
        (["0;12;1"], {"unit": "years"}, "--unit applies to dates"),
        (spelt("%F"), {"unit": "yaers"}, "did you mean 'years'"),
        (["3;2;1", "0;2;1"], {}, "line 2: 'start' is not before 'time'"),
    ],
)
def test_what_would_need_a_guess_is_refused(run, lines, arguments, message):
    with pytest.raises(InputError, match=message):
        run(*lines, **arguments)


def test_a_row_that_ends_as_it_enters_is_left_out_aloud(run):
    result = run("0;2;1", "3;3;1", "1;4;0")
    assert result.sample.time.tolist() == [2, 4]
    assert "1 left out as never at risk, since 'start' equals 'time' (first on line 3)" in repr(
        result
    )


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["0;3;1", "4;9;1"], "emptied at time 3, before others entered (the next at 4). A Kaplan"),
        (["0;3;1", "3;9;1"], "emptied at time 3, before others entered (the next at 3). A Kaplan"),
        (["0;3;0", "4;9;1"], "no events in between"),
        (["0;3;0", "3;9;1"], None),
        (["0;3;1", "2;9;1"], None),
    ],
)
def test_a_risk_set_that_empties_before_others_enter_gets_a_note(run, lines, words):
    notes = [note for note in run(*lines).notes if "risk set" in note]
    assert [words in note for note in notes] == ([True] if words else [])


def test_the_risk_set_is_that_of_each_arm(run):
    result = run("0;3;1;a", "4;9;1;a", "0;9;1;b", header="start;time;event;arm", arm="arm")
    assert "In arm a, the risk set emptied" in repr(result)


def test_day_numbers_take_a_unit(run):
    result = run("43831;43845;1", "43900;43907;1", entry=None, origin="start", unit="weeks")
    assert result.sample.time.tolist() == [2, 1]
    for line in ("50;62;1", "1900000000;1900086400;1"):  # ages, and seconds
        with pytest.raises(InputError, match="--unit applies to dates"):
            run(line, entry=None, origin="start", unit="years")


def test_a_birth_that_lands_in_the_wrong_century_is_explained(run):
    with pytest.raises(InputError, match=r"line 3: 'start' is read as 2045-05-13.*four digits"):
        run("07/21/72;03/20/13;1", "05/13/45;03/20/12;1", entry=None, origin="start")
