"""The public names, for editors, type checkers and the lazy imports of `__init__.py`."""

from .band import difference_bands as difference_bands
from .curves import adjusted_curves as adjusted_curves
from .curves import unadjusted_curves as unadjusted_curves
from .ipw import ipw_curves as ipw_curves
from .pointwise import AdjustedCurves as AdjustedCurves
from .pointwise import PointwiseCurve as PointwiseCurve
from .population import averaged_over as averaged_over
from .restricted_means import AdjustedMeans as AdjustedMeans
from .restricted_means import adjusted_rmst as adjusted_rmst
from .simultaneous import DifferenceBand as DifferenceBand
from .tables import differing_times as differing_times
from .tables import sas_table as sas_table
from .window import arm_pairs as arm_pairs
from .window import band_window as band_window
