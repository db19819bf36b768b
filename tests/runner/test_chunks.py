"""Columns as the store takes them."""

import numpy as np

from simstudy.runner.chunks import as_table


def test_nan_is_missing_among_text_and_a_number_among_numbers():
    failure = np.array(["no estimate", np.nan], dtype=object)  # as pandas 3 gives a text column
    table = as_table({"replicate": [1, 2], "failure": failure, "estimate": np.array([np.nan, 1])})
    assert table["failure"].to_pylist() == ["no estimate", None]
    assert table["estimate"].null_count == 0
