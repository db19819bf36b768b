"""The public names, for editors, type checkers and the lazy imports of `__init__.py`."""

from .balance import WeightDiagnostics as WeightDiagnostics
from .balance import weight_diagnostics as weight_diagnostics
from .propensity import Weighting as Weighting
from .propensity import propensity_weights as propensity_weights
from .risk import RiskMethod as RiskMethod
from .risk import adjusted_risks as adjusted_risks
