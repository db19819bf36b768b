"""Figures of risks (cumulative incidence) and of their differences."""

from typing import TYPE_CHECKING

from simstudy.survival.adjusted.window import Pairs
from simstudy.survival.arms import takes_arms
from simstudy.survival.competing.curves import RiskCurves
from simstudy.survival.nonparametric.transforms import Transform
from simstudy.survival.plots.adjusted import _differences, _percent, _plot_differences, _steps
from simstudy.survival.plots.steps import plot_steps
from simstudy.survival.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_risk_curves(
    curves: RiskCurves,
    data: Sample,
    level: float = 0.95,
    transform: Transform = "log-log",
    *,
    ax: "Axes | None" = None,
) -> "Figure":
    """Each arm's risk to the end of its follow-up, with limits and the numbers at risk.

    Examples:
        >>> data = Sample([1, 2, 3, 4], [1, 0, 1, 0], cause=[1, 2, 1, 0])
        >>> figure = plot_risk_curves(aalen_johansen(data), data)
        >>> round(float(figure.axes[0].lines[0].get_ydata()[-1]), 3)
        0.5
    """
    arms = [curves.arm(k, level, transform) for k in range(len(curves.arms))]
    top = max(float(arm.upper.max()) for arm in arms)
    return plot_steps(
        [_steps(label, arm) for label, arm in zip(curves.arms, arms, strict=True)],
        at_risk=data,
        ylabel="Cumulative incidence",
        ylim=(0.0, min(1.05 * top, 1.02) or 1.0),
        limits_label=_percent(level, "pointwise interval"),
        ax=ax,
    )


@takes_arms
def plot_risk_differences(
    curves: RiskCurves,
    data: Sample,
    level: float = 0.95,
    pairs: Pairs = "reference",
    *,
    ax: "Axes | None" = None,
) -> "Figure":
    """The differences while both arms are followed, with pointwise limits and numbers at risk.

    Examples:
        The risks end at 1/3 in the second arm and 2/3 in the first:

        >>> cause = np.array([1, 1, 0, 2, 1, 0])
        >>> data = Sample([1, 2, 4, 1, 3, 4], cause == 1, [0, 0, 0, 1, 1, 1], cause=cause)
        >>> figure = plot_risk_differences(aalen_johansen(data), data)
        >>> round(float(figure.axes[0].lines[-1].get_ydata()[-1]), 3)
        -0.333
    """
    drawn = _differences(curves, data, level, pairs)
    return _plot_differences(drawn, data, level, ax, quantity="risk")
