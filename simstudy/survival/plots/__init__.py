"""Figures of the statistics. matplotlib is imported when the first is drawn."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
