"""The columns of the store that only curves have."""

from collections.abc import Callable
from contextlib import suppress
from math import nan
from typing import Any, NamedTuple

import numpy as np

from simstudy.plugins.method import Method
from simstudy.plugins.null import excludes
from simstudy.plugins.results import Curve
from simstudy.runner.along import (
    DRAWN_REPLICATES,
    Reading,
    along_columns,
    checked_reading,
    drawn_columns,
    drawn_times,
    read_at,
    scattered,
)
from simstudy.runner.curves import BandVerdict, judge_band
from simstudy.runner.rows import Columns
from simstudy.scenario.estimand import NoTruth
from simstudy.survival.sample import Floats

TrueCurve = Callable[[Floats], Floats]
"""The true values at some times. It raises `NoTruth` if there are none."""


class HeldCurve(NamedTuple):
    """A curve that waits for its truth. It holds copies, since an estimator may reuse its arrays.

    Attributes:
        ends: of its steps.
        limits: its band or, without one, its pointwise limits.
    """

    ends: Floats
    limits: tuple[Floats, Floats] | None
    linear: bool
    truth: TrueCurve
    along: Reading | None
    drawn: tuple[Floats, Reading] | None


class CurveRows:
    """One method's curves, by their rows."""

    def __init__(self, method: Method, along: Floats) -> None:
        self._method, self._along = method, along
        self._windows: dict[int, tuple[float, float, bool]] = {}
        self._bands: dict[int, BandVerdict] = {}
        self._innermost: dict[int, tuple[float, float]] = {}
        self._readings: dict[int, Reading] = {}
        self._drawings: dict[int, tuple[Floats, Reading]] = {}
        self.families: list[list[int]] = []

    def hold(
        self, curve: Curve, limits: tuple[Floats, Floats] | None, truth: TrueCurve, replicate: int
    ) -> HeldCurve:
        """Take from a checked curve all that `judge` will need."""
        level, along, drawn = self._method.level, None, None
        if self._along.size:
            along = checked_reading(read_at(curve, self._along, level))
        if replicate <= DRAWN_REPLICATES:
            times = drawn_times(curve)
            drawn = times, read_at(curve, times, level)
        ends: Any = curve.time, (curve.stop,)
        return HeldCurve(
            ends=np.concatenate(ends),
            limits=None if limits is None else (limits[0].copy(), limits[1].copy()),
            linear=bool(curve.linear),
            truth=truth,
            along=along,
            drawn=drawn,
        )

    def judge(self, row: int, curve: HeldCurve) -> str | None:
        """Hold a curve against its truth, or raise and record none of it.

        Returns why it has no truth, if it lacks one.
        """
        at_ends, along, no_truth = None, curve.along, None
        if curve.limits is not None:
            try:
                at_ends = curve.truth(curve.ends)
            except NoTruth as reason:
                no_truth = str(reason)
        if along is not None:
            try:
                along = _with_truth(along, self._along, curve.truth)
            except NoTruth as reason:
                no_truth = no_truth or str(reason)
            self._readings[row] = along
        if curve.limits is not None:
            lower, upper = curve.limits
            self._bands[row] = judge_band(curve.ends, lower, upper, at_ends, curve.linear)
            self._innermost[row] = lower.max(), upper.min()
        if curve.drawn is not None:
            times, drawn = curve.drawn
            with suppress(Exception):  # a picture must not decide whether a replicate fails
                drawn = _with_truth(drawn, times, curve.truth)
            self._drawings[row] = times, drawn
        self._windows[row] = curve.ends[0], curve.ends[-1], curve.linear
        return no_truth

    def add_to(self, columns: Columns) -> None:
        """Fill in the curves' part of a method's columns."""
        rows = len(columns["replicate"])
        columns["miss_time"] = np.full(rows, nan)
        if self._windows:
            figures = np.array(list(self._windows.values())).T
            for name, own in zip(("window_start", "window_stop", "linear"), figures, strict=True):
                columns[name] = scattered(list(self._windows), own, rows)
        if self._bands:
            self._add_bands(columns)
        if self.families:
            columns["family_covered"] = np.full(rows, nan)
            for members in self.families:
                columns["family_covered"][members] = columns["covered"][members].min()
        if self._readings:
            columns |= along_columns(self._readings, self._along, rows)
        if self._drawings:
            columns |= drawn_columns(self._drawings, rows)

    def _add_bands(self, columns: Columns) -> None:
        """A band with no test of its own rejects if it leaves the null value anywhere."""
        rows = list(self._bands)
        verdicts = np.array(list(self._bands.values())).T
        for name, values in zip(BandVerdict._fields, verdicts, strict=True):
            columns[name][rows] = values
        lower, upper = np.array(list(self._innermost.values())).T
        null, side, own = (columns[name][rows] for name in ("null_value", "side", "rejected"))
        by_limits = excludes(lower, upper, null, side, self._method.alpha, self._method.level)
        columns["rejected"][rows] = np.where(np.isnan(own), by_limits, own)


def _with_truth(reading: Reading, times: Floats, truth: TrueCurve) -> Reading:
    """The truth is asked for only where the curve reaches, since it may not exist elsewhere."""
    is_reached = ~np.isnan(reading.estimate)
    values = np.full(len(times), nan)
    if is_reached.any():
        values[is_reached] = truth(times[is_reached])
    return reading._replace(truth=values)
