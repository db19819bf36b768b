"""The earlier home of what is now in `simstudy.planning`."""

from simstudy.planning.precision import run_to_precision

__all__ = ["run_to_precision"]
