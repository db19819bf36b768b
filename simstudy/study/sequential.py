"""Before a run, each sequential design is held to its scenario's looks."""

from collections.abc import Sequence
from typing import Any

from simstudy.base.errors import InputError
from simstudy.plugins.inner import Inner
from simstudy.plugins.method import Method, inner_methods
from simstudy.scenario.scenario import Scenario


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
        inside = [Inner(one, one.function.load(), {}) for one in inner_methods(method.options)]
        of = inside if isinstance(method.options["of"], list) else inside[0]
        options = {**method.options, "of": of, "alpha": method.alpha}
        sequential: Any = method.function.load()
        sequential.plan(scenario.planned_events, scenario.arms, **options)
