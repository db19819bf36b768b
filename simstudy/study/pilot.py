"""Before a run, the built-in methods are tried on a generator's pilot samples."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from simstudy.base.errors import InputError
from simstudy.plugins.contract import as_results
from simstudy.plugins.method import Method, inner_methods
from simstudy.plugins.results import Estimate
from simstudy.scenario.estimand import Estimand
from simstudy.scenario.generator.generated import Generated
from simstudy.scenario.generator.stated import Stated
from simstudy.scenario.generator.table import AnyTable, Unusable
from simstudy.scenario.scenario import Scenario
from simstudy.survival.sample import Sample


def try_built_ins(scenario: Scenario, methods: Sequence[Method]) -> None:
    """Refuse one that can use none of the samples, and a stated truth that cannot be meant.

    A user's own estimator may hang or crash, so it is left to the workers. The path of an
    `InputError` starts at the top of the study.
    """
    if not isinstance(scenario, Generated):
        return
    built_ins = [each for method in methods for each in _built_ins(method)]
    if not built_ins:
        return
    try:
        _refuse_unusable(scenario, built_ins)
        if isinstance(scenario.given, Stated) and scenario.given.may_be_ambiguous:
            for sample in islice(scenario.pilots(), 1):
                asked = chain.from_iterable(_estimands(method, sample) for method in built_ins)
                scenario.given.refuse_ambiguity(asked, sample.arms)
    except InputError as error:
        raise error if error.path[:1] == ("methods",) else error.under("scenario") from None


def _built_ins(method: Method) -> Iterator[Method]:
    """A built-in itself; of a built-in wrapper, those inside, which get the same columns."""
    if not method.function.is_built_in:
        return
    inside = inner_methods(method.options)
    if not inside:
        yield method
    for inner in inside:
        yield from _built_ins(inner if method.truth is None else replace(inner, truth=method.truth))


def _refuse_unusable(scenario: Generated, methods: list[Method]) -> None:
    """A method that can use some of the samples will count the others among its failures."""
    reason = None
    for sample in scenario.pilots():
        if not isinstance(sample, AnyTable):
            return
        outcomes = [(method, _outcome(method, sample)) for method in methods]
        refused = [pair for pair in outcomes if isinstance(pair[1], Unusable)]
        if not refused:
            return
        methods, reason = [method for method, _ in refused], refused[0][1]
    if reason is not None:
        message = f"{methods[0].estimator} cannot use these samples: {reason}"
        raise InputError(message, ("methods", methods[0].label))


def _estimands(method: Method, sample: Sample) -> Iterator[Estimand]:
    """Those whose true values the method leaves to the scenario."""
    outcome = _outcome(method, sample)
    if method.truth is None and method.estimand is None and isinstance(outcome, list):
        for result in outcome:
            if isinstance(result, Estimate) and isinstance(result.estimand, Estimand):
                yield result.estimand


def _outcome(method: Method, sample: Sample) -> list[object] | Exception:
    supplied = {"rng": np.random.default_rng(0)} if "rng" in method.supplied else {}
    try:
        _ = sample.time, sample.event  # every built-in needs them, whatever it looks at first
        with warnings.catch_warnings(action="ignore"):
            return list(as_results(method.bound()(sample, **supplied)))
    except Exception as error:  # the run will report any failure but those looked for here
        return error
