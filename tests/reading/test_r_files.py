"""Files that R itself writes give the values that R was given."""

import subprocess

import numpy as np
import pytest

from simstudy import InputError
from simstudy.reading.read import read_table
from simstudy.reading.settings import Settings
from tests.reading import commands

SCRIPT = r"""
trial <- data.frame(
  id = 1:4, time = c(1.5, NA, 3, 4), event = c(TRUE, FALSE, TRUE, TRUE),
  seen = c(TRUE, NA, FALSE, TRUE),
  count = c(2L, NA, 0L, 5L),
  site = c("Z\u00fcrich", NA, iconv("K\u00f6ln", "UTF-8", "latin1"), "a \"b\""),
  arm = factor(c("placebo", "active", NA, "active"), c("placebo", "unused", "active")),
  grade = ordered(c("low", "high", "low", "high"), c("low", "high")),
  start = as.Date(c("1960-02-28", "2020-01-01", NA, "2020-01-01")),
  stop = as.POSIXct(c("1960-03-01 12:00", "2020-01-11 00:00", NA, "2021-01-01 00:00"), tz = "UTC"),
  row.names = c("9", "3", "7", "1"))
for (packed in list(FALSE, "gzip", "bzip2", "xz"))
  saveRDS(trial, paste0(packed, ".rds"), compress = packed)
saveRDS(trial, "version 2.rds", version = 2)
saveRDS(trial, "ascii.rds", ascii = TRUE)
write.table(trial, "write.table.txt", sep = "\t")
write.csv(trial, "write.csv.csv")
write.csv2(trial, "write.csv2.csv")
other <- data.frame(x = 1:2)
other$y <- cbind(time = c(5, 6), status = c(1, 0))
other$z <- scale(c(1, 3), scale = FALSE)
other$sex <- structure(c(2, 1), labels = c(male = 1, female = 2), class = "haven_labelled")
other$nested <- list(1, "a")
class(other) <- c("tbl_df", "tbl", "data.frame")
fit <- lm(time ~ id, trial)
helper <- compiler::cmpfun(function(x) x + 1)
save(fit, trial, helper, file = "one.RData")
save(trial, other, file = "two.rda")
saveRDS(list(a = trial, b = other), "list.rds")
saveRDS(matrix(1:4, 2), "matrix.rds")
"""
SAVED = ["FALSE.rds", "gzip.rds", "bzip2.rds", "xz.rds", "version 2.rds", "ascii.rds", "one.RData"]


@pytest.fixture(scope="module")
def folder(needs_r, tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    (folder / "save.R").write_text(f'Sys.setlocale("LC_CTYPE", "C.UTF-8")\n{SCRIPT}')
    subprocess.run(["Rscript", "save.R"], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.mark.parametrize("name", [*SAVED, "write.table.txt", "write.csv.csv", "write.csv2.csv"])
def test_values_gaps_and_dates(folder, name):
    table = read_table(folder / name)
    np.testing.assert_array_equal(table["time"], [1.5, np.nan, 3, 4])
    np.testing.assert_array_equal(table["count"], [2, np.nan, 0, 5])
    assert table["site"].dropna().tolist() == ["Zürich", "Köln", 'a "b"']
    assert table["seen"].isna().tolist() == [False, True, False, False]
    assert table["arm"].isna().tolist() == [False, False, True, False]
    sample = commands.analyzed(folder / name, entry="start", time="stop").sample
    # 1960 and 2020 are leap years.
    assert (sample.time.tolist(), sample.event.tolist()) == ([2.5, 10, 366], [True, False, True])


def test_a_factor_keeps_its_order_of_levels(folder):
    assert commands.analyzed(folder / "gzip.rds", arm="arm").sample.arms == ("placebo", "active")
    assert commands.analyzed(folder / "gzip.rds", arm="grade").sample.arms == ("low", "high")


@pytest.mark.parametrize(
    ("name", "tables", "second"), [("two.rda", "trial, other", "other"), ("list.rds", "a, b", "b")]
)
def test_one_of_several_data_frames_is_named(folder, name, tables, second):
    with pytest.raises(InputError, match=f"choose one of its data frames with --sheet: {tables}"):
        read_table(folder / name)
    assert read_table(folder / name, Settings(sheet=second)).to_dict("list") == {
        "x": [1, 2],
        "y.time": [5, 6],
        "y.status": [1, 0],
        "z": [-1, 1],
        "sex": ["female", "male"],
    }


def test_a_file_without_a_data_frame_says_what_to_do(folder):
    with pytest.raises(InputError, match=r"holds no data frame.*as\.data\.frame"):
        read_table(folder / "matrix.rds")


def test_a_list_column_is_not_called_unknown(folder):
    with pytest.raises(InputError, match=r"column 'nested' is a list.*unlist"):
        commands.resampled(folder / "two.rda", {"nested": None}, sheet="other")
