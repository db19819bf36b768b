"""What counts as the same result."""

from math import inf, nan

import pytest

from simstudy.runner.agreement import Agreement
from simstudy.runner.chunks import as_table
from simstudy.runner.rows import COLUMNS

STORED = {"replicate": [1, 2, 3], "target": "a", "estimate": [1.0, 0.0, 1e9], "upper": inf}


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
    assert Agreement().add(as_table(STORED), as_table(STORED | later)).differing == differing


def test_a_reworded_failure_and_a_newer_column_are_no_difference():
    earlier = as_table(STORED | {"failure": "singular"}).drop_columns("width")
    later = as_table(STORED | {"failure": "the matrix is singular", "width": 1.0})
    agreement = Agreement().add(earlier, later)
    assert (agreement.compared, agreement.differing) == ({1, 2, 3}, set())


def test_a_curve_is_compared_at_each_time(monkeypatch):
    monkeypatch.setitem(COLUMNS, "curve", "list<float64>")
    earlier = as_table(STORED | {"curve": [[0.9, nan], None, [0.9, 0.5]]})
    later = as_table(STORED | {"curve": [[0.9 + 1e-13, nan], None, [0.9, 0.4]]})
    assert Agreement().add(earlier, later).differing == {3}
