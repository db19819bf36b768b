"""Before a run, each sequential design is held to its scenario's looks."""

from collections.abc import Sequence
from math import isfinite
from typing import TYPE_CHECKING, Any

from simstudy.base.errors import InputError
from simstudy.plugins.inner import Inner
from simstudy.plugins.method import Method, inner_methods
from simstudy.scenario.scenario import Scenario

if TYPE_CHECKING:
    from simstudy.survival import SequentialDesign


def check_designs(scenario: Scenario, methods: Sequence[Method]) -> None:
    """The path of an `InputError` starts at the top of the study."""
    for method in methods:
        try:
            _check(scenario, method)
        except InputError as error:
            raise error.under("methods", method.label) from None


def _check(scenario: Scenario, method: Method) -> None:
    if method.estimator not in ("sequential", "bootstrap"):
        return  # a user's wrapper may hand on any looks that it likes
    if any(inner.estimator == "sequential" for inner in method.family()[1:]):
        raise InputError(
            f"sequential needs a trial's looks, which {method.estimator} does not hand on; make it "
            "the outermost method",
            ("of",),
        )
    if method.estimator == "sequential":
        for inner in inner_methods(method.options):
            if inner.alpha != method.alpha:
                raise InputError(
                    f"has alpha {inner.alpha:g}, but the design's is {method.alpha:g}; write "
                    "`alpha` beside `of`, and not inside it",
                    ("of",),
                )
        _design(scenario, method)


def computed_bounds(scenario: Scenario, method: Method) -> list[float | None]:
    """The efficacy bounds that a sequential method computes, where they are known before a run."""
    if method.estimator != "sequential":
        return []
    design = _design(scenario, method)
    is_known = design.fractions or None not in design.planned_events
    if not (design.spending and is_known):
        return []
    return [float(bound) if isfinite(bound) else None for bound in design.planned_bounds]


def _design(scenario: Scenario, method: Method) -> "SequentialDesign":
    inside = [Inner(one, one.function.load(), {}) for one in inner_methods(method.options)]
    of = inside if isinstance(method.options["of"], list) else inside[0]
    options = {**method.options, "of": of, "alpha": method.alpha}
    sequential: Any = method.function.load()
    return sequential.plan(scenario.planned_events, scenario.arms, **options)[1]
