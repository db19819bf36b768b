"""Simulation studies of survival methods.

The public names are listed in `__init__.pyi`. Each is imported on first use, so that the command
line starts without the numerical libraries.

The examples share this study, a trial in which treatment halves the hazard:

>>> control = {"hazard": {"family": "exponential", "rate": 0.1}}
>>> arms = {"control": control, "treated": {"hazard_ratio": 0.5}}
>>> study = {"seed": 1, "replicates": 20, "scenario": {"n": 50, "arms": arms}}
>>> study["methods"] = {"cox": {"estimator": "cox"}}
>>> quietly = {"jobs": 1, "report": False, "progress": False}
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)

# `from simstudy import *` leaves out the modules, which would load matplotlib.
__all__ = [name for name in _names if name not in ("figures", "options", "survival", "testing")]
