"""Figures of the statistics. matplotlib is imported when the first is drawn."""

from simstudy.survival.plots.adjusted import (
    plot_adjusted_curves,
    plot_adjusted_differences,
    plot_difference_band,
)
from simstudy.survival.plots.cox import (
    plot_log_log,
    plot_predicted,
    plot_residuals,
    plot_schoenfeld,
    plot_score_process,
)
from simstudy.survival.plots.kaplan_meier import plot_kaplan_meier
from simstudy.survival.plots.labels import figure_labels
from simstudy.survival.plots.quantiles import plot_quantile_difference
from simstudy.survival.plots.risks import plot_risk_curves, plot_risk_differences
from simstudy.survival.plots.steps import StepCurve, plot_steps
from simstudy.survival.plots.weights import plot_balance, plot_weights

__all__ = [
    "StepCurve",
    "figure_labels",
    "plot_adjusted_curves",
    "plot_adjusted_differences",
    "plot_balance",
    "plot_difference_band",
    "plot_kaplan_meier",
    "plot_log_log",
    "plot_predicted",
    "plot_quantile_difference",
    "plot_residuals",
    "plot_risk_curves",
    "plot_risk_differences",
    "plot_schoenfeld",
    "plot_score_process",
    "plot_steps",
    "plot_weights",
]
