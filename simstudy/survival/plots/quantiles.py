"""Figures of the quantile difference, with survival on the vertical axis as in a survival curve."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from simstudy.base.errors import InputError, require_choice
from simstudy.survival.nonparametric.quantile_contrast import QuantileDifference
from simstudy.survival.plots.labels import current_labels
from simstudy.survival.plots.style import COLOURS, add_legend, one_panel, plain
from simstudy.survival.sample import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_quantile_difference(
    curve: QuantileDifference,
    show: Literal["bundle", "band", "both"] = "both",
    bundle: int = 200,
    *,
    ax: "Axes | None" = None,
) -> "Figure":
    """The whole curve with its first `bundle` resamples, its pointwise band, or both.

    Examples:
        >>> curve = quantile_difference(leukaemia, draws=200, rng=np.random.default_rng(1))
        >>> plot_quantile_difference(curve, show="band").axes[0].get_ylabel()
        'Survival probability'
    """
    require_choice("show", show, ("bundle", "band", "both"))
    if bundle < 1:
        raise InputError(f"bundle should be 1 or more, but is {bundle}")
    figure, panel = one_panel(ax, (6.5, 4.6))
    order, labels = curve.survival.argsort(), current_labels()
    heights = curve.survival[order].repeat(2)[1:]

    def held(values: Floats) -> Floats:
        """Each value up to the next probability, with gaps for what is not finite."""
        return np.where(np.isfinite(values), values, np.nan)[order].repeat(2, axis=0)[:-1]

    if show != "band":
        lines = panel.plot(held(curve.resamples[:, :bundle]), heights, color="0.8", lw=0.4)
        lines[0].set_label(f"{len(lines)} resamples")
    if show != "bundle":
        extended = curve.undefined[order].repeat(2)[:-1] > 0
        for part, label in (
            (~extended, f"{100 * curve.level:g}% pointwise band"),
            (extended, "Conservative extension"),
        ):
            lower, upper = (np.where(part, held(x), np.nan) for x in (curve.lower, curve.upper))
            if np.isfinite(lower).any():
                _draw_band(panel, heights, (lower, upper), label, show, part is extended)
    panel.axvline(0, color="0.4", linewidth=0.8)
    panel.plot(held(curve.estimate), heights, color=COLOURS[2], linewidth=1.6, label="Estimate")
    contrast = labels.contrast(curve.arm, curve.reference)
    panel.set_xlabel(plain(f"{labels.time}\nDifference, {contrast}"))
    labels.graduate(panel)
    panel.set_ylabel("Survival probability")
    panel.set_ylim(top=1.0)
    add_legend(panel, inside=ax is not None)
    return figure


def _draw_band(
    panel: Any, heights: Floats, limits: tuple[Floats, Floats], label: str, show: str, faint: bool
) -> None:
    if show == "band":
        alpha = 0.14 if faint else 0.32
        panel.fill_betweenx(heights, *limits, color=COLOURS[2], alpha=alpha, lw=0, label=label)
    else:
        lines = panel.plot(np.transpose(limits), heights, "k:" if faint else "k-", linewidth=0.9)
        lines[0].set_label(label)
