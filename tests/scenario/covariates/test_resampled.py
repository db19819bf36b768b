"""Covariates that are drawn from a user's file."""

import numpy as np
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
    with pytest.raises(InputError, match="age is missing in row 2"):
        build(TRIAL, ROWS, folder=folder)
