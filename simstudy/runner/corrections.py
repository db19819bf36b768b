"""The results that a release computed wrongly, and that a later one therefore never reuses.

A chunk records how many entries there were when it was made, so only ever add at the end.
"""

from collections.abc import Callable
from typing import NamedTuple

from simstudy.plugins.method import Method
from simstudy.study.load import Setting


class Correction(NamedTuple):
    """A fault of an earlier release.

    Attributes:
        fault: what was wrong, as the end of a sentence.
        applies: whether it bears on a method in a scenario.
        is_certain: if so, all such results are stale. Otherwise the settings cannot tell which
            were wrong, and the recheck does. That will do only for a fault in every replicate.
    """

    fault: str
    applies: Callable[[Method, Setting], bool]
    is_certain: bool = True


def _is_built_in(method: Method) -> bool:
    return method.function.is_built_in


def _is_regression(method: Method) -> bool:
    is_adjusted = method.estimand is not None and method.estimand.adjusted_for is not None
    return is_adjusted or method.estimator in ("cox", "cox_backward", "exponential", "weibull")


CORRECTIONS = [
    Correction(
        "the built-in tests ignored `null_value`",
        lambda method, _: _is_built_in(method) and bool(method.null_value),
    ),
    Correction(
        "`truth` moved a ratio's null to 0",
        lambda method, _: not _is_built_in(method) and method.truth is not None,
        is_certain=False,
    ),
    Correction(
        "a curve's limits decided its test at any `level`",
        lambda method, _: not _is_built_in(method) and "level" in method.options,
        is_certain=False,
    ),
    Correction(
        "the coefficients of a wrong model had true values",
        lambda method, setting: _is_regression(method) and "generator" not in setting.content,
        is_certain=False,
    ),
    Correction(
        "a generator's `Categorical` lost its order, and its masked values were taken as data",
        lambda _, setting: "generator" in setting.content,
        is_certain=False,
    ),
]


def corrections_since(known: int, method: Method, setting: Setting) -> list[Correction]:
    """Those that bear on results which were made when there were `known` corrections."""
    family = method.family()
    return [c for c in CORRECTIONS[known:] if any(c.applies(one, setting) for one in family)]
