"""Competing risks: the risk of the event of interest, where other events can rule it out."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
