"""Weights for treatment and censoring, and the risks that are adjusted with them."""

from simstudy.survival.weighting.balance import WeightDiagnostics, weight_diagnostics
from simstudy.survival.weighting.propensity import Weighting, propensity_weights
from simstudy.survival.weighting.risk import RiskMethod, adjusted_risks

__all__ = [
    "RiskMethod",
    "WeightDiagnostics",
    "Weighting",
    "adjusted_risks",
    "propensity_weights",
    "weight_diagnostics",
]
