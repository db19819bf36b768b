"""What counts as the same result."""

from math import inf, nan

import pyarrow as pa
import pytest

from simstudy.runner.agreement import Agreement
from simstudy.runner.arrays import from_columns, from_table
from simstudy.runner.chunks import as_table
from simstudy.runner.rows import COLUMNS

STORED = {"replicate": [1, 2, 3], "target": "a", "estimate": [1.0, 0.0, 1e9], "upper": inf}


def stored(columns):
    return from_table(as_table(columns))


@pytest.mark.parametrize(
    ("later", "differing"),
    [
        ({}, set()),
        ({"estimate": [1 + 1e-12, 1e-16, 1e9 + 1]}, set()),
        ({"estimate": [1 + 1e-6, 0.0, 1e9]}, {1}),
        ({"estimate": [1.0, nan, 1e9]}, {2}),
        ({"upper": [inf, inf, 5.0]}, {3}),
        ({"truth": 0.0}, {1, 2, 3}),
        ({"target": ["a", "b", "a"]}, {2}),
        ({"failure": [None, "singular", None]}, {2}),
        ({"failure": [None, "no result within the time limit of 1 s", None]}, set()),
        ({"failure": [None, "the worker process died (SIGSEGV)", None]}, {2}),
        ({"replicate": [1, 2, 2, 3], "estimate": [1.0, 0.0, 0.0, 1e9]}, {2}),
        ({"replicate": [3, 1], "estimate": [1e9, 1.0]}, set()),
    ],
)
def test_rounding_is_no_difference_and_all_else_is(later, differing):
    for form in (stored, from_columns):
        assert Agreement().add(stored(STORED), form(STORED | later)).differing == differing


def test_a_reworded_failure_and_a_newer_column_are_no_difference():
    earlier = from_table(as_table(STORED | {"failure": "singular"}).drop_columns("width"))
    later = from_columns(STORED | {"failure": "the matrix is singular", "width": 1.0})
    agreement = Agreement().add(earlier, later)
    assert (agreement.compared, agreement.differing) == ({1, 2, 3}, set())


def test_a_curve_is_compared_at_each_time(monkeypatch):
    monkeypatch.setitem(COLUMNS, "curve", "list<float64>")
    earlier = stored(STORED | {"curve": [[0.9, nan], None, [0.9, 0.5]]})
    later = from_columns(STORED | {"curve": [[0.9 + 1e-13, nan], None, [0.9, 0.4]]})
    assert Agreement().add(earlier, later).differing == {3}


def test_a_slice_of_joined_tables_reads_as_the_rows_that_were_given():
    table = pa.concat_tables([as_table(STORED), as_table(STORED | {"failure": "singular"})])
    for start, stop in ((1, 3), (2, 5), (4, 4)):
        rows = from_table(table.slice(start, stop - start))
        assert rows["replicate"].tolist() == [1, 2, 3, 1, 2, 3][start:stop]
        assert rows["estimate"].tolist() == (STORED["estimate"] * 2)[start:stop]
        assert rows["failure"].tolist() == ([None] * 3 + ["singular"] * 3)[start:stop]
