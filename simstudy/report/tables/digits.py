"""Rounding: a figure shows the digits that its Monte Carlo standard error supports."""

import math
from collections.abc import Iterable
from statistics import median_low

_MOST_PLACES = 8
_LARGEST_PLAIN = 1e9


def places_for(mcse: float) -> int:
    """The fewest decimal places at which `mcse` is at least 3 units: 0.008, 0.015, 0.0022."""
    return math.ceil(round(math.log10(3) - math.log10(mcse), 9))


def shared_places(errors: Iterable[float]) -> int:
    """The decimal places of figures that are read together: those of their middle MCSE."""
    wanted = [places_for(mcse) for mcse in errors if 0 < mcse < math.inf]
    return min(max(median_low(wanted), 0), _MOST_PLACES) if wanted else 3


def rounded(value: float, mcse: float, places: int, exactly: bool = False) -> tuple[str, str]:
    """A figure and its MCSE as text, to `places` unless its own MCSE is on another scale.

    An MCSE that is not zero never shows as zero, unless the places are asked for `exactly`.
    """
    if not exactly and 0 < mcse < math.inf:
        own = places_for(mcse)
        if mcse < 0.6 * 10.0**-places:
            places = -math.floor(math.log10(mcse))
        places = max(min(places, own + 2), 0)
    return _number(value, places), _number(mcse, places)


def _number(value: float, places: int) -> str:
    if math.isnan(value):
        return "n/a"
    if abs(value) >= _LARGEST_PLAIN or places > _MOST_PLACES + 2:
        return f"{value:.2e}"
    return f"{value:z.{places}f}"


def figure_text(value: float, mcse: float) -> str:
    """A figure that stands alone, with its MCSE in brackets."""
    return "{} ({})".format(*rounded(value, mcse, shared_places([mcse])))
