"""The public names, for editors, type checkers and the lazy imports of `__init__.py`."""

from .band import direct_risks as direct_risks
from .band import risk_bands as risk_bands
from .counts import cause_counts as cause_counts
from .curves import RiskCurves as RiskCurves
from .fine_gray import FineGrayFit as FineGrayFit
from .fine_gray import fit_fine_gray as fit_fine_gray
from .gray import GrayTest as GrayTest
from .gray import gray_pairs as gray_pairs
from .gray import gray_test as gray_test
from .incidence import aalen_johansen as aalen_johansen
