"""Columns as the store takes them."""

import numpy as np
import pyarrow as pa

from simstudy.runner.chunks import as_table, write_chunk
from simstudy.runner.rows import COLUMNS


def test_nan_is_missing_among_text_and_a_number_among_numbers():
    failure = np.array(["no estimate", np.nan], dtype=object)  # as pandas 3 gives a text column
    table = as_table({"replicate": [1, 2], "failure": failure, "estimate": np.array([np.nan, 1])})
    assert table["failure"].to_pylist() == ["no estimate", None]
    assert table["estimate"].null_count == 0


def test_a_column_that_is_newer_than_a_chunk_reads_as_missing(tmp_path, monkeypatch):
    old = write_chunk(tmp_path, 1, "ab", range(1, 3), as_table({"replicate": [1, 2]}))
    monkeypatch.setitem(COLUMNS, "window", "float64")
    monkeypatch.setitem(COLUMNS, "curve", "list<float64>")
    table = as_table({"replicate": [3, 4], "window": 2.0, "curve": [np.array([0.9, 0.5]), None]})
    new = write_chunk(tmp_path, 1, "ab", range(3, 5), table)
    both = pa.concat_tables([old.read(), new.read()])
    assert both["curve"].to_pylist() == [None, None, [0.9, 0.5], None]
    np.testing.assert_array_equal(both["window"], [np.nan, np.nan, 2, 2])
    assert old.read(["window"]).shape == (2, 1)
