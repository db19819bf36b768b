"""Survival statistics: a `Sample` of arrays in, a frozen result out. Knows nothing of studies.

The first arm is the reference, and every contrast is arm minus (or over) reference. A method that
has no answer on a sample raises `Undefined` with the reason; a bad argument raises `InputError`.
"""

from simstudy.base.errors import InputError, Undefined
from simstudy.survival import adjusted, competing, nonparametric, plots, regression
from simstudy.survival.adjusted import *  # noqa: F403
from simstudy.survival.batch import Batch
from simstudy.survival.bootstrap import Resampled, Resampler
from simstudy.survival.competing import *  # noqa: F403
from simstudy.survival.inference import Alternative, interval_level
from simstudy.survival.nonparametric import *  # noqa: F403
from simstudy.survival.plots import *  # noqa: F403
from simstudy.survival.regression import *  # noqa: F403
from simstudy.survival.sample import Sample
from simstudy.survival.sequential.design import SequentialDesign
from simstudy.survival.sequential.spending import Spending
from simstudy.survival.weighting.balance import WeightDiagnostics, weight_diagnostics
from simstudy.survival.weighting.propensity import Weighting, propensity_weights
from simstudy.survival.weighting.risk import RiskMethod, adjusted_risks

__all__ = [
    "Alternative",
    "Batch",
    "InputError",
    "Resampled",
    "Resampler",
    "RiskMethod",
    "Sample",
    "SequentialDesign",
    "Spending",
    "Undefined",
    "WeightDiagnostics",
    "Weighting",
    "adjusted_risks",
    "interval_level",
    "propensity_weights",
    "weight_diagnostics",
]
__all__ += nonparametric.__all__ + regression.__all__ + adjusted.__all__ + plots.__all__
__all__ += competing.__all__
