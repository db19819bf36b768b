"""Curves, quantiles and tests that assume no model."""

from simstudy.survival.nonparametric.curves import (
    KaplanMeier,
    NelsonAalen,
    kaplan_meier,
    nelson_aalen,
)
from simstudy.survival.nonparametric.plots import StepCurve, plot_steps
from simstudy.survival.nonparametric.risk import RiskTable, number_at_risk, risk_table
from simstudy.survival.nonparametric.transforms import Transform, survival_limits

__all__ = [
    "KaplanMeier",
    "NelsonAalen",
    "RiskTable",
    "StepCurve",
    "Transform",
    "kaplan_meier",
    "nelson_aalen",
    "number_at_risk",
    "plot_steps",
    "risk_table",
    "survival_limits",
]
