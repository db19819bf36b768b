"""Cox and parametric regression."""

from simstudy.survival.regression.partial import Ties

__all__ = ["Ties"]
