"""Competing risks: the risk of the event of interest, where other events can rule it out."""

from simstudy.survival.competing.band import direct_risks, risk_bands
from simstudy.survival.competing.counts import cause_counts
from simstudy.survival.competing.curves import RiskCurves
from simstudy.survival.competing.fine_gray import FineGrayFit, fit_fine_gray
from simstudy.survival.competing.gray import GrayTest, gray_pairs, gray_test
from simstudy.survival.competing.incidence import aalen_johansen

__all__ = [
    "FineGrayFit",
    "GrayTest",
    "RiskCurves",
    "aalen_johansen",
    "cause_counts",
    "direct_risks",
    "fit_fine_gray",
    "gray_pairs",
    "gray_test",
    "risk_bands",
]
