"""Cox and parametric regression."""

from simstudy.survival.regression.assumption import (
    ProportionalityTest,
    SupremumTest,
    TimeScale,
    schoenfeld_test,
    supremum_test,
)
from simstudy.survival.regression.cox import CoxFit, fit_cox
from simstudy.survival.regression.cox_each import fit_cox_each
from simstudy.survival.regression.exposure import at_landmark, ever_exposed
from simstudy.survival.regression.fit import CoefficientInterval, CoefficientTest
from simstudy.survival.regression.frailty import FrailtyFit, fit_cox_frailty
from simstudy.survival.regression.parametric import ParametricFit, fit_exponential, fit_weibull
from simstudy.survival.regression.partial import Ties
from simstudy.survival.regression.prediction import CoxBaseline, PredictedCurve
from simstudy.survival.regression.royston_parmar import RoystonParmarFit, fit_royston_parmar
from simstudy.survival.regression.selection import Elimination, backward_elimination

__all__ = [
    "CoefficientInterval",
    "CoefficientTest",
    "CoxBaseline",
    "CoxFit",
    "Elimination",
    "FrailtyFit",
    "ParametricFit",
    "PredictedCurve",
    "ProportionalityTest",
    "RoystonParmarFit",
    "SupremumTest",
    "Ties",
    "TimeScale",
    "at_landmark",
    "backward_elimination",
    "ever_exposed",
    "fit_cox",
    "fit_cox_each",
    "fit_cox_frailty",
    "fit_exponential",
    "fit_royston_parmar",
    "fit_weibull",
    "schoenfeld_test",
    "supremum_test",
]
