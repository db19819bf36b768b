"""Survival statistics: a `Sample` of arrays in, a frozen result out. Knows nothing of studies.

The first arm is the reference, and every contrast is arm minus (or over) reference. A method that
has no answer on a sample raises `Undefined` with the reason; a bad argument raises `InputError`.

The examples share the data of 23 patients with leukaemia, in the arms `control` and `maintained`:

>>> analysis = simstudy.analyze("leukaemia", arm="arm", estimator="logrank", figures=False)
>>> leukaemia = analysis.sample
"""

from typing import TYPE_CHECKING

from simstudy.base.errors import InputError, Undefined
from simstudy.survival import adjusted, competing, nonparametric, plots, regression, weighting
from simstudy.survival.batch import Batch
from simstudy.survival.bootstrap import Resampled, Resampler
from simstudy.survival.inference import Alternative, interval_level
from simstudy.survival.sample import Sample
from simstudy.survival.sequential.design import SequentialDesign
from simstudy.survival.sequential.spending import Spending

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

if TYPE_CHECKING:
    from simstudy.survival.adjusted import *  # noqa: F403
    from simstudy.survival.competing import *  # noqa: F403
    from simstudy.survival.nonparametric import *  # noqa: F403
    from simstudy.survival.plots import *  # noqa: F403
    from simstudy.survival.regression import *  # noqa: F403
    from simstudy.survival.weighting import *  # noqa: F403
else:
    # Each topic lists its names in `__init__.pyi`. One is imported on first use, and then kept.
    _TOPICS = adjusted, competing, nonparametric, plots, regression, weighting
    _HOMES = {name: topic for topic in _TOPICS for name in topic.__all__}
    __all__ += list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        globals()[name] = getattr(_HOMES[name], name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
