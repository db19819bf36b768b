"""Covariate-adjusted survival curves and their bands."""

from simstudy.survival.adjusted.band import difference_bands
from simstudy.survival.adjusted.curves import adjusted_curves, unadjusted_curves
from simstudy.survival.adjusted.ipw import ipw_curves
from simstudy.survival.adjusted.pointwise import AdjustedCurves, PointwiseCurve
from simstudy.survival.adjusted.population import averaged_over
from simstudy.survival.adjusted.restricted_means import AdjustedMeans, adjusted_rmst
from simstudy.survival.adjusted.simultaneous import DifferenceBand
from simstudy.survival.adjusted.tables import differing_times, sas_table
from simstudy.survival.adjusted.window import arm_pairs, band_window

__all__ = [
    "AdjustedCurves",
    "AdjustedMeans",
    "DifferenceBand",
    "PointwiseCurve",
    "adjusted_curves",
    "adjusted_rmst",
    "arm_pairs",
    "averaged_over",
    "band_window",
    "difference_bands",
    "differing_times",
    "ipw_curves",
    "sas_table",
    "unadjusted_curves",
]
