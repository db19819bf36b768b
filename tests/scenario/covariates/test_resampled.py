"""Covariates that are drawn from a user's file."""

import numpy as np
import pandas as pd
import pytest

from simstudy import Estimand, InputError
from tests.scenario.designs import TRIAL, build, draw
from tests.scenario.own_files import ROWS


def test_resampled_rows_stay_whole(folder):
    scenario = build(TRIAL, ROWS, n=30_000, folder=folder)
    counts = draw(scenario).frame.groupby(["age", "sex"], observed=True).size()
    assert list(counts.index) == [(40.5, "f"), (55, "m"), (70, "f")]
    assert np.abs(counts - 10_000).max() < 4 * np.sqrt(30_000 * 2 / 9)
    expected = np.exp(-0.5 * np.exp([0.81 - 1, 1.1, 1.4 - 1])).mean()
    assert scenario.truth(Estimand("survival", time=5)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("age;Sex\r\n40,5;f\r\n55;m\r\n70;f\r\n;\r\n", "utf-8-sig"),
        ('"age"\t"Sex"\n40.5\t"f"\n55\tm\n70\t f', "utf-16"),
    ],
)
def test_files_as_people_save_them(folder, text, encoding):
    clean = build(TRIAL, ROWS, folder=folder)
    (folder / "rows.csv").write_bytes(text.encode(encoding))
    assert build(TRIAL, ROWS, folder=folder).fingerprint == clean.fingerprint


def test_a_missing_value_is_refused(folder):
    (folder / "rows.csv").write_text("age,Sex\n40,f\nNA,m\n", encoding="utf-8")
    with pytest.raises(InputError, match="line 3: column 'age' has no value"):
        build(TRIAL, ROWS, folder=folder)


def ages(scenario):
    return np.unique(draw(scenario).covariates["age"]).tolist()


def test_thousands_are_read_as_the_file_means_them_and_aloud(folder):
    text = "weight;age;Sex\n70,5;1.250;f\n81,2;980;m\n64,0;2.100;f\n"
    (folder / "rows.csv").write_text(text, encoding="utf-8")
    scenario = build(TRIAL, ROWS, folder=folder)
    assert ages(scenario) == [980, 1250, 2100]
    assert any("1.250 is read as 1250" in sentence for sentence in scenario.describe())


def test_a_row_of_totals_is_no_subject(folder):
    (folder / "rows.csv").write_text("id,age,Sex\n1,40,f\n2,55,m\nTotal,95,\n", encoding="utf-8")
    with pytest.raises(InputError, match="line 4: is a row of totals"):
        build(TRIAL, ROWS, folder=folder)


def test_any_format_gives_the_same_subjects(folder):
    pd.read_csv(folder / "rows.csv").to_parquet(folder / "rows.parquet")
    scenario = build(TRIAL, ROWS.replace("rows.csv", "rows.parquet"), folder=folder)
    assert draw(scenario).frame.equals(draw(build(TRIAL, ROWS, folder=folder)).frame)


def test_a_key_for_reading_has_its_effect_and_moves_no_stream(folder):
    plain = build(TRIAL, ROWS, folder=folder)
    typed = build(TRIAL, ROWS.replace("rows.csv", "rows.csv, missing: -99"), folder=folder)
    assert (typed.identity, typed.fingerprint) == (plain.identity, plain.fingerprint)
    with pytest.raises(InputError, match="line 3: column 'age' has no value"):
        build(TRIAL, ROWS.replace("rows.csv", "rows.csv, missing: 55"), folder=folder)
