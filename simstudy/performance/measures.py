"""The earlier home of what is now in `simstudy.measures`."""

from simstudy.measures.montecarlo import wilson_limits

__all__ = ["wilson_limits"]
