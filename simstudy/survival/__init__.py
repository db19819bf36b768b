"""Survival statistics: a `Sample` of arrays in, a frozen result out. Knows nothing of studies.

The first arm is the reference, and every contrast is arm minus (or over) reference. A method that
has no answer on a sample raises `Undefined` with the reason; a bad argument raises `InputError`.

The examples share the data of 23 patients with leukaemia, in the arms `control` and `maintained`:

>>> analysis = simstudy.analyze("leukaemia", arm="arm", estimator="logrank", figures=False)
>>> leukaemia = analysis.sample
"""

from simstudy.base.errors import InputError, Undefined
from simstudy.survival import adjusted, competing, nonparametric, plots, regression, weighting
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
from simstudy.survival.weighting import *  # noqa: F403

__all__ = [
    "Alternative",
    "Batch",
    "InputError",
    "Resampled",
    "Resampler",
    "Sample",
    "SequentialDesign",
    "Spending",
    "Undefined",
    "interval_level",
]
__all__ += nonparametric.__all__ + regression.__all__ + adjusted.__all__ + plots.__all__
__all__ += competing.__all__ + weighting.__all__
