"""The results that a release computed wrongly, and that a later one therefore never reuses.

A sample of replicates can miss a fault that is rare, so a correction says what it invalidates.
A chunk records how many entries there were when it was made: only ever add at the end.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from simstudy.plugins.method import Method
    from simstudy.study.load import Setting


class Correction(NamedTuple):
    """What was wrong, as the end of a sentence, and whether it bears on a method in a scenario."""

    fault: str
    applies: Callable[["Method", "Setting"], bool]


_WITH_A_NULL = (
    "band cox cox_backward cox_survival exponential ipw_km kaplan_meier km_difference km_quantile "
    "km_quantile_bootstrap life_table nelson_aalen pointwise_ci rmst weibull"
)

CORRECTIONS = [
    Correction(
        "its tests ignored `null_value`",
        lambda method, _: bool(method.null_value) and method.estimator in _WITH_A_NULL.split(),
    ),
]


def fault_since(known: int, method: "Method", setting: "Setting") -> str | None:
    """The first fault in results that were made when `known` corrections had been."""
    return next((c.fault for c in CORRECTIONS[known:] if c.applies(method, setting)), None)
