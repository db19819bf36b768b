"""All arms' Kaplan-Meier curves in one figure."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from simstudy.survival.nonparametric.bands import KaplanMeierBand
from simstudy.survival.nonparametric.curves import kaplan_meier
from simstudy.survival.nonparametric.tables import occupied_arms
from simstudy.survival.nonparametric.transforms import Transform
from simstudy.survival.plots.steps import StepCurve, plot_steps
from simstudy.survival.sample import Floats, Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_kaplan_meier(
    data: Sample,
    *,
    level: float | None = 0.95,
    transform: Transform = "log-log",
    bands: Mapping[str, KaplanMeierBand] | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Each arm's curve, with ticks at censorings and the numbers at risk.

    Args:
        level: of the pointwise limits; None for no limits.
        bands: simultaneous bands to add, by the arm's label.
        ax: the axes to draw in, in place of a new figure.

    Examples:
        >>> figure = plot_kaplan_meier(leukaemia)
        >>> control = figure.axes[0].lines[0]
        >>> control.get_label(), control.get_ydata()[:3].round(3).tolist()
        ('control', [1.0, 0.833, 0.667])
    """
    curves = []
    for arm in occupied_arms(data):
        curve = kaplan_meier(data, arm)
        band = (bands or {}).get(curve.arm)
        time = curve.time if band is None else np.union1d(curve.time, [band.time[0], band.stop])
        step = curve.step(time) if band else slice(None)
        lower, upper = curve.limits(level or 0.95, transform)
        curves.append(
            StepCurve(
                curve.arm,
                time,
                curve.estimate[step],
                limits=None if level is None else (lower[step], upper[step]),
                band=None if band is None else _on(time, band),
                stop=curve.last_time,
                marks=_censorings(data, arm),
            )
        )
    return plot_steps(
        curves,
        at_risk=data,
        limits_label=None if level is None else f"{100 * level:g}% pointwise limits",
        band_label="Simultaneous band" if bands else None,
        ax=ax,
    )


def _censorings(data: Sample, arm: int) -> Floats:
    """When subjects leave without an event. A row that another one follows is no censoring."""
    rows = (data.arm == arm) & ~data.event
    if data.subject is not None:
        end = np.zeros(data.subject.max() + 1)
        np.maximum.at(end, data.subject, data.time)
        rows &= data.time == end[data.subject]
    return np.unique(data.time[rows])


def _on(time: Floats, band: KaplanMeierBand) -> tuple[Floats, Floats]:
    step = band.time.searchsorted(time, "right") - 1
    inside = (step >= 0) & (time < band.stop)
    return np.where(inside, band.lower[step], np.nan), np.where(inside, band.upper[step], np.nan)
