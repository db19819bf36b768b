"""Simulation studies of survival methods.

Names are imported on first use, so that the command line starts without the numerical libraries.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "run": "api.run",
    "load": "api.results",
    "rebuild_report": "api.results",
    "Results": "api.results",
    "describe": "api.describe",
    "check": "api.check",
    "replay": "api.replay",
    "solve": "api.solve",
    "merge": "api.merge",
    "analyze": "api.analyze",
    "summarize": "api.summarize",
    "catalogue": "api.catalogue",
    "schema": "api.schema",
    "new": "api.new",
    "InputError": "base.errors",
    "Undefined": "base.errors",
    "Sample": "survival.sample",
    "Estimand": "scenario.estimand",
    "Curve": "plugins.results",
    "Details": "plugins.results",
    "Estimate": "plugins.results",
    "Plot": "plugins.results",
    "Table": "plugins.results",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in ("figures", "options", "survival", "testing"):
        return import_module(f"simstudy.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'simstudy' has no attribute {name!r}")
    return getattr(import_module(f"simstudy.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
