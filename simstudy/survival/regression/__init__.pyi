"""The public names, for editors, type checkers and the lazy imports of `__init__.py`."""

from .assumption import ProportionalityTest as ProportionalityTest
from .assumption import SupremumTest as SupremumTest
from .assumption import TimeScale as TimeScale
from .assumption import schoenfeld_test as schoenfeld_test
from .assumption import supremum_test as supremum_test
from .cox import CoxFit as CoxFit
from .cox import fit_cox as fit_cox
from .cox_each import fit_cox_each as fit_cox_each
from .exposure import at_landmark as at_landmark
from .exposure import ever_exposed as ever_exposed
from .fit import CoefficientInterval as CoefficientInterval
from .fit import CoefficientTest as CoefficientTest
from .frailty import FrailtyFit as FrailtyFit
from .frailty import fit_cox_frailty as fit_cox_frailty
from .parametric import ParametricFit as ParametricFit
from .parametric import fit_exponential as fit_exponential
from .parametric import fit_weibull as fit_weibull
from .partial import Ties as Ties
from .prediction import CoxBaseline as CoxBaseline
from .prediction import PredictedCurve as PredictedCurve
from .royston_parmar import RoystonParmarFit as RoystonParmarFit
from .royston_parmar import fit_royston_parmar as fit_royston_parmar
from .selection import Elimination as Elimination
from .selection import backward_elimination as backward_elimination
