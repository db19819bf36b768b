"""Figures of adjusted curves, their differences and bands, as in the papers."""

from typing import TYPE_CHECKING

from simstudy.survival.adjusted.pointwise import AdjustedCurves, PointwiseCurve
from simstudy.survival.adjusted.simultaneous import DifferenceBand, Quantity
from simstudy.survival.adjusted.window import Pairs, arm_pairs
from simstudy.survival.arms import takes_arms
from simstudy.survival.nonparametric.transforms import Transform
from simstudy.survival.plots.labels import current_labels
from simstudy.survival.plots.steps import StepCurve, plot_steps
from simstudy.survival.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simstudy.survival.competing.curves import RiskCurves

_WORDS = {"survival": "survival probability", "risk": "cumulative incidence"}


def plot_adjusted_curves(
    curves: AdjustedCurves,
    data: Sample,
    level: float = 0.95,
    transform: Transform = "log-log",
    *,
    ax: "Axes | None" = None,
) -> "Figure":
    """Each arm's curve to the end of its follow-up, with limits and the numbers at risk.

    Examples:
        >>> figure = plot_adjusted_curves(adjusted_curves(leukaemia), leukaemia)
        >>> [(line.get_label(), int(line.get_xdata()[-1])) for line in figure.axes[0].lines]
        [('control', 45), ('maintained', 161)]
    """
    drawn = [_steps(arm, curves.arm(k, level, transform)) for k, arm in enumerate(curves.arms)]
    return plot_steps(
        drawn, at_risk=data, limits_label=_percent(level, "pointwise interval"), ax=ax
    )


@takes_arms
def plot_adjusted_differences(
    curves: AdjustedCurves,
    data: Sample,
    level: float = 0.95,
    pairs: Pairs = "reference",
    *,
    ax: "Axes | None" = None,
) -> "Figure":
    """The differences while both arms are followed, with pointwise limits and numbers at risk.

    Examples:
        The line ends with the controls' follow-up:

        >>> figure = plot_adjusted_differences(adjusted_curves(leukaemia), leukaemia)
        >>> float(figure.axes[0].lines[-1].get_xdata()[-1])
        45.0
    """
    return _plot_differences(_differences(curves, data, level, pairs), data, level, ax)


def plot_difference_band(
    band: DifferenceBand, data: Sample, *, ax: "Axes | None" = None
) -> "Figure":
    """A difference over its window, with its pointwise interval, band and numbers at risk.

    Examples:
        The lines span the window:

        >>> (band,) = difference_bands(leukaemia, stop=30, rng=np.random.default_rng(1))
        >>> figure = plot_difference_band(band, leukaemia)
        >>> figure.axes[0].lines[1].get_xdata()[[0, -1]].tolist()
        [9.0, 30.0]
    """
    curve = StepCurve(
        _minus(data, band.arm, band.reference),
        band.time,
        band.estimate,
        limits=band.pointwise(),
        band=(band.lower, band.upper),
        stop=band.stop,
        points=band.listed,
    )
    label = _percent(band.level, "simultaneous band")
    return _plot_differences([curve], data, band.level, ax, label, band.quantity)


def _differences(
    curves: "AdjustedCurves | RiskCurves", data: Sample, level: float, pairs: Pairs
) -> list[StepCurve]:
    return [
        _steps(_minus(data, *pair), curves.difference(*pair, level))
        for pair in arm_pairs(data, pairs)
    ]


def _plot_differences(
    drawn: list[StepCurve],
    data: Sample,
    level: float,
    ax: "Axes | None",
    band_label: str | None = None,
    quantity: Quantity = "survival",
) -> "Figure":
    return plot_steps(
        drawn,
        at_risk=data,
        ylabel=f"Difference in {_WORDS[quantity]}",
        ylim=None,
        null_value=0.0,
        limits_label=_percent(level, "pointwise interval"),
        band_label=band_label,
        ax=ax,
    )


def _steps(label: str, curve: PointwiseCurve) -> StepCurve:
    steps = curve.steps()
    limits = steps["lower"], steps["upper"]
    return StepCurve(label, steps["time"], steps["estimate"], limits=limits, stop=curve.stop)


def _minus(data: Sample, arm: int, reference: int) -> str:
    return current_labels().contrast(data.arms[arm], data.arms[reference])


def _percent(level: float, what: str) -> str:
    return f"{100 * level:.4g}% {what}"
