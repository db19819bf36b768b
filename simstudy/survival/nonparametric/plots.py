"""Figures of step curves, which are defined in `plots.steps`."""

from simstudy.survival.plots.steps import StepCurve, plot_steps

__all__ = ["StepCurve", "plot_steps"]
