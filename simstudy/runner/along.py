"""Reading a curve at chosen times: those of `along`, and those at which a figure draws it."""

from math import inf, isfinite, nan
from typing import Any, NamedTuple

import numpy as np

from simstudy.plugins.contract import MalformedResult, pointwise_limits
from simstudy.plugins.results import Curve
from simstudy.runner.rows import Columns
from simstudy.survival.sample import Floats, Integers

DRAWN_REPLICATES = 4
"""The curves of a cell's first replicates are stored whole, for figures."""
_MOST_DRAWN_KNOTS, _DRAWN_FILL = 100, 25
_ROUNDING = 1e-12  # a knot at 3 * 0.1 is at the time 0.3


class Reading(NamedTuple):
    """A curve at some times. `estimate` is NaN where it does not reach, and so are the others."""

    estimate: Floats
    se: Floats | None
    lower: Floats | None
    upper: Floats | None
    band_lower: Floats | None
    band_upper: Floats | None
    truth: Floats | None = None

    @property
    def judged_limits(self) -> tuple[Floats | None, Floats | None]:
        """The band or, without one, the pointwise limits."""
        if self.band_lower is None:
            return self.lower, self.upper
        return self.band_lower, self.band_upper


def read_at(curve: Curve, times: Floats, level: float) -> Reading:
    """A checked curve at `times`. At a jump it has the value after; it is never extrapolated."""
    checked: Any = curve
    limits = pointwise_limits(curve, level) or (None, None)
    given = (checked.estimate, checked.se, *limits, checked.band_lower, checked.band_upper)
    whole = np.array([array for array in given if array is not None])
    slack = _ROUNDING * np.abs(times)
    knot = checked.time.searchsorted(times + slack, "right") - 1
    values = whole[:, knot]
    if checked.linear:  # at a knot nothing is interpolated, so a NaN next to it does no harm
        between = (
            (knot >= 0) & (knot < len(checked.time) - 1) & (times - slack > checked.time[knot])
        )
        values[:, between] = _on_the_lines(checked.time, whole, knot[between], times[between])
    is_reached = (knot >= 0) & (times - slack <= _known_until(curve)) & np.isfinite(values[0])
    rows = iter(np.where(is_reached, values, nan))
    arrays: list[Any] = [None if array is None else next(rows) for array in given]
    return Reading(*arrays)


def _on_the_lines(knots: Floats, values: Floats, left: Integers, times: Floats) -> Floats:
    """The rows of `values` at `times`, each of which lies between knot `left` and the next."""
    share = (times - knots[left]) / (knots[left + 1] - knots[left])
    with np.errstate(invalid="ignore"):
        return (1 - share) * values[:, left] + share * values[:, left + 1]


def _known_until(curve: Any) -> float:
    """A survival curve that has fallen to 0 stays there. To leave it out would bias the rest."""
    is_survival = curve.estimand is not None and curve.estimand.name == "survival"
    has_ended = is_survival and curve.estimate[-1] == 0 and not np.ndim(curve.truth)
    return inf if has_ended else curve.stop


def checked_reading(reading: Reading) -> Reading:
    """Refuse what the judging of a band alone would not have met."""
    if reading.se is not None and (reading.se < 0).any():
        raise MalformedResult("a curve's se is negative")
    lower, upper = reading.lower, reading.upper
    if lower is not None and upper is not None and (lower > upper).any():
        raise MalformedResult("a curve's lower exceeds its upper")
    return reading


def drawn_times(curve: Curve) -> Floats:
    """A checked curve's knots, thinned if they are many, and enough times for a smooth truth."""
    checked: Any = curve
    knots = checked.time[np.isfinite(checked.time)]
    if not knots.size:
        return knots
    kept = np.linspace(0, len(knots) - 1, min(len(knots), _MOST_DRAWN_KNOTS)).round().astype(int)
    stop = checked.stop if isfinite(checked.stop) else knots[-1]
    return np.union1d(knots[kept], np.linspace(knots[0], stop, _DRAWN_FILL))


def trapezoid_weights(times: Floats) -> Floats:
    """The weights of a mean over time by the trapezoidal rule. A lone time has all the weight."""
    if len(times) == 1:
        return np.ones(1)
    gaps = np.diff(times) / (times[-1] - times[0])
    return (np.append(gaps, 0) + np.append(0, gaps)) / 2


def along_columns(readings: dict[int, Reading], times: Floats, rows: int) -> Columns:
    """The store's columns for the curves that were read at `along`, by row."""
    columns = {
        f"along_{name}": by_row(dict(zip(readings, arrays, strict=True)), rows)
        for name, arrays in zip(Reading._fields, zip(*readings.values(), strict=True), strict=True)
    }
    blank = np.full(len(times), nan)
    needed = ((one.estimate, one.truth, *one.judged_limits) for one in readings.values())
    stacked = np.array([[blank if array is None else array for array in own] for own in needed])
    estimate, truth, lower, upper = stacked.transpose(1, 0, 2)
    weights = trapezoid_weights(times)
    with np.errstate(all="ignore"):  # a NaN at any time leaves the mean NaN
        figures = {
            "reached": ~np.isnan(estimate).any(axis=1),
            "integrated_error": ((estimate - truth) * weights).sum(axis=1),
            "integrated_squared_error": ((estimate - truth) ** 2 * weights).sum(axis=1),
            "integrated_width": ((upper - lower) * weights).sum(axis=1),
        }
    return columns | {name: scattered(list(readings), own, rows) for name, own in figures.items()}


def drawn_columns(drawings: dict[int, tuple[Floats, Reading]], rows: int) -> Columns:
    """The store's columns for the curves that are kept whole, by row."""
    arrays = [
        (time, one.estimate, *one.judged_limits, one.truth) for time, one in drawings.values()
    ]
    names = ("time", "estimate", "lower", "upper", "truth")
    return {
        f"drawn_{name}": by_row(dict(zip(drawings, own, strict=True)), rows)
        for name, own in zip(names, zip(*arrays, strict=True), strict=True)
    }


def by_row(arrays: dict[int, Floats | None], rows: int) -> list[Floats | None] | None:
    """A column of lists; None if no row has one."""
    if all(array is None for array in arrays.values()):
        return None
    return [arrays.get(row) for row in range(rows)]


def scattered(at: list[int], values: Any, rows: int) -> Floats:
    """A column that has `values` in the rows `at`, and NaN in the others."""
    column = np.full(rows, nan)
    column[at] = values
    return column
