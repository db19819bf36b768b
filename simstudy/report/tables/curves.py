"""What a table says of curves: their windows, and how far their means over time can be trusted."""

from collections.abc import Iterator, Sequence
from math import inf, isnan, nan
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.measures.builtin import MEASURES, measure_named
from simstudy.report.cells import KEY
from simstudy.report.tables.digits import rounded, shared_places
from simstudy.report.tables.model import WINDOW, WINDOW_JOINT

OUT_OF_REACH = "out of reach"
_OVER_TIME = [name for name, m in MEASURES.items() if m.needs_along and not m.is_rate]
_COVERAGES = [name for name, measure in MEASURES.items() if measure.covers == "each"]
_ENDS = ("window_start", "window_stop")


def with_replacements(
    measures: list[str], cells: pd.DataFrame, published: pd.DataFrame
) -> tuple[list[str], pd.DataFrame]:
    """Put each measure in place of the one that it replaces, for the targets that have it.

    Both stay in a table that names both, and so does a measure with a published value.
    """
    for name, measure in MEASURES.items():
        old = measure.in_place_of
        if old not in measures or name in measures:
            continue
        has_new = cells["measure"] == name
        if not has_new.any():
            continue
        is_replaced = (cells["measure"] == old) & among_aims(cells, cells[has_new])
        is_replaced &= ~among_aims(cells, published[published["measure"] == old])
        cells, at = cells[~is_replaced], measures.index(old)
        stays = (cells["measure"] == old).any()
        measures = [*measures[:at], name, *measures[at + (not stays) :]]
    return measures, cells


def among_aims(cells: pd.DataFrame, others: pd.DataFrame) -> NDArray[np.bool_]:
    """Whether each cell's method and target are those of any of the `others`."""
    aims = set(_rows(others, ["method", "target"]))
    return np.array([aim in aims for aim in _rows(cells, ["method", "target"])], dtype=bool)


def out_of_reach(cells: pd.DataFrame, measures: list[str]) -> list[pd.DataFrame]:
    """Cells for the means over time that are missing because no curve spans the times."""
    names = [name for name in measures if name in _OVER_TIME]
    if not names:
        return []
    short = cells[(cells["measure"] == "reach") & (cells["value"] == 0)]
    short = short.assign(value=float("nan"), absent=OUT_OF_REACH, reason="")
    return [short.assign(measure=name) for name in names if len(short)]


def with_curves(figures: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """Add `window` and its MCSE to a curve's coverage, and `reach` to its means over time."""

    figures = figures.reset_index(drop=True)
    hosts = set(figures["measure"]) & {*_COVERAGES, *_OVER_TIME}
    if not hosts or (of_curves := cells[cells["measure"].isin([*_ENDS, "reach"])]).empty:
        return figures.assign(window="", window_mcse=nan, reach=nan)
    known = dict(zip(_rows(of_curves, KEY), _rows(of_curves, ["value", "mcse"]), strict=True))
    rows = list(_rows(figures, [*KEY, "absent"]))

    def beside(measure: str, among: list[str]) -> NDArray[np.float64]:
        """The value and the MCSE of `measure`, for each figure that is `among` these."""
        return np.array(
            [
                known.get((*aim, measure), (nan, nan))
                if own in among and not absent
                else (nan, nan)
                for *aim, own, absent in rows
            ]
        ).T

    (start, start_error), (stop, stop_error) = (beside(end, _COVERAGES) for end in _ENDS)
    errors = np.fmax(start_error, stop_error)
    places = shared_places(errors)
    windows = [
        "" if isnan(ends[0]) else WINDOW_JOINT.join(rounded(end, error, places)[0] for end in ends)
        for error, *ends in zip(errors, start, np.where(np.isnan(stop), inf, stop), strict=True)
    ]
    return figures.assign(window=windows, window_mcse=errors, reach=beside("reach", _OVER_TIME)[0])


def _rows(frame: pd.DataFrame, columns: list[str]) -> Iterator[tuple[Any, ...]]:
    return zip(*(frame[name].tolist() for name in columns), strict=True)


def curve_sentences(figures: pd.DataFrame, times: Sequence[float]) -> list[str]:
    """The legend's sentences on windows and on means over time."""
    sentences = []
    if (figures["window"] != "").any():
        error = figures["window_mcse"].max()
        sentences.append(
            f"{WINDOW}: the mean start and stop of a curve, all along which it must cover"
            + (f" (Monte Carlo standard errors up to {error:.2g})." if error > 0 else ".")
        )
    shown = figures.loc[figures["measure"].isin(_OVER_TIME), "measure"].unique()
    if len(shown):
        name = "An integrated measure" if len(shown) > 1 else measure_named(shown[0]).label
        span = f"a mean over {len(times)} times from {times[0]:g} to {times[-1]:g}"
        sentences.append(f"{name} is {span if len(times) > 1 else f'at time {times[0]:g}'}.")
    if (least := figures["reach"].min()) < 1:
        sentences[-1] += (
            f" It leaves out the curves that start later or stop earlier, up to {1 - least:.1%} "
            "of a method's, and so may be biased; narrow `along`, or see along.csv."
        )
    if (figures["absent"] == OUT_OF_REACH).any():
        sentences.append(
            f"{OUT_OF_REACH}: no replicate's curve spans all the times. The reach in along.csv "
            "shows where to narrow `along`."
        )
    return sentences
