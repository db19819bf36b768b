"""along.csv: every curve's measures at each time of `along`.

At one time a curve is an estimate like any other, so the measures are those of the summary.
"""

from collections.abc import Iterator
from math import nan
from tempfile import SpooledTemporaryFile
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from simstudy.measures.builtin import MEASURES
from simstudy.measures.measure import Answers, Measure
from simstudy.measures.montecarlo import Floats, mean
from simstudy.performance.frames import scenario_frame
from simstudy.runner.along import Reading
from simstudy.runner.rows import judge_limits
from simstudy.runner.store import Store

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

BAND_WIDTH = Measure(
    name="band_width",
    label="Band width",
    meaning="the mean width of the simultaneous band at one time",
    compute=lambda answers: mean(answers["band_upper"] - answers["band_lower"]),
)
AT_A_TIME = {**MEASURES, BAND_WIDTH.name: BAND_WIDTH}
"""The measures that are tried at each time."""

_COLUMNS = ("method", "target", "time", "measure", "value", "mcse", "n_used", "n_failed")
_MOST_BYTES_IN_MEMORY = 16_000_000


def along_summary(store: Store) -> "pd.DataFrame":
    """The summary's columns and `time`. It is empty for a study without `along`."""
    manifest = store.manifest
    rows = (
        (scenario.number, method, *row)
        for scenario in (manifest.scenarios if manifest.along else ())
        for method in scenario.methods
        for row in _rows(store, scenario.number, method)
    )
    return scenario_frame(manifest, rows, _COLUMNS)


def _rows(store: Store, scenario: int, method: str) -> Iterator[tuple[Any, ...]]:
    times = store.manifest.along
    columns = ["replicate", "target", *(f"along_{name}" for name in Reading._fields)]
    with SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY) as file:
        curves, stored = _ByTime(file, len(times)), 0
        for table in store.tables(scenario, method, columns):
            stored += len(table["replicate"].unique())
            curves.add(table)
        for target in curves.targets:
            for position, time in enumerate(times):
                answers = _answers(curves.at(target, position))
                for name, measure in AT_A_TIME.items():
                    if found := measure.of(answers):
                        yield target, time, name, found.value, found.mcse, found.n, stored - found.n


def _answers(at: dict[str, Floats]) -> Answers:
    """A curve that has a band and no pointwise limits is judged by the band's."""
    has_own = ~np.isnan(at["lower"])
    if not has_own.any():
        at = at | {"lower": at["band_lower"], "upper": at["band_upper"]}
    reached = np.where(np.isnan(at["estimate"]), 0.0, 1.0)
    verdicts = judge_limits(at["lower"], at["upper"], at["truth"])
    return Answers(at | verdicts | {"reached": reached}, len(reached))


class _ByTime:
    """Turns curves that are stored by replicate into columns by time.

    They pass through a file, so that memory holds one chunk or one time, however many there are.
    """

    def __init__(self, file: IO[bytes], times: int) -> None:
        self._file, self._times = file, times
        self.targets: dict[str, list[tuple[int, dict[str, int]]]] = {}
        """Each target's blocks: the number of curves, and where each of their arrays starts."""

    def add(self, table: "pa.Table") -> None:
        labels = table["target"].to_numpy()
        is_curve = table["along_estimate"].is_valid().to_numpy()
        for target in dict.fromkeys(labels[is_curve]):
            rows, starts = np.flatnonzero(is_curve & (labels == target)), {}
            for name in Reading._fields:
                lists = table[f"along_{name}"].take(rows).combine_chunks()
                if lists.null_count < len(rows):
                    block = np.full((self._times, len(rows)), nan)
                    is_given = lists.is_valid().to_numpy(zero_copy_only=False)
                    block[:, is_given] = lists.flatten().to_numpy().reshape(-1, self._times).T
                    starts[name] = self._file.tell()
                    self._file.write(block.data)
            self.targets.setdefault(target, []).append((len(rows), starts))

    def at(self, target: str, position: int) -> dict[str, Floats]:
        """A target's arrays at one time, with a number for each replicate that has its curve."""
        return {
            name: np.concatenate(
                [self._read(at.get(name), count, position) for count, at in self.targets[target]]
            )
            for name in Reading._fields
        }

    def _read(self, start: int | None, count: int, position: int) -> Floats:
        if start is None:
            return np.full(count, nan)
        size = count * np.dtype(np.float64).itemsize
        self._file.seek(start + position * size)
        return np.frombuffer(self._file.read(size))
