"""Each method's time per replicate. It differs from run to run, so summary.csv does not hold it."""

from collections.abc import Iterator
from math import nan, sqrt

from simstudy.measures.builtin import SECONDS
from simstudy.performance.summary import Row
from simstudy.runner.store import Store


def timing_rows(store: Store) -> Iterator[tuple[int, Row]]:
    """Each scenario's number with a row for each method that was timed, failed calls included."""
    for scenario in store.manifest.scenarios:
        for label in scenario.methods:
            calls, seconds, squares, shared = store.timing(scenario.number, label)
            if not calls:
                continue
            df = calls - shared - 1
            variance = max(squares - seconds**2 / calls, 0) / df if df else nan
            mcse = sqrt(variance / calls)
            row = Row(
                method=label,
                target="",
                measure=SECONDS.name,
                value=seconds / calls,
                mcse=mcse,
                n_used=calls,
                n_failed=0,
                test_se=mcse,
            )
            yield scenario.number, row
