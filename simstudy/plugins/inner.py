"""A method inside a wrapper, as the wrapper sees it. `simstudy.options.Method` describes it."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from math import isnan, nan
from typing import TYPE_CHECKING, Any

from simstudy.base.errors import Undefined
from simstudy.base.machine import stop_if_of_the_machine
from simstudy.plugins import contract, null
from simstudy.plugins.batches import BatchRoute
from simstudy.plugins.results import Curve, Estimate, Estimates
from simstudy.survival.batch import Batch
from simstudy.survival.sample import Sample

if TYPE_CHECKING:
    from simstudy.plugins.method import Method

_OF_SCIPY = {"greater": 1.0, "less": -1.0}


class Inner:
    """A bound method, with what the runner supplied to its wrapper for this replicate."""

    def __init__(
        self,
        method: "Method",
        call: Callable[..., Any],
        supplies: Mapping[str, Any],
        route: Callable[[], BatchRoute | None] = lambda: None,
    ) -> None:
        self._method, self._call, self._route = method, call, route
        self._supplies = {key: value for key, value in supplies.items() if key in method.supplied}

    @property
    def alternative(self) -> str:
        return self._method.alternative

    @property
    def entry(self) -> Mapping[str, Any]:
        return self._method.entry

    def side(self, result: Estimate | Curve) -> float:
        return _OF_SCIPY.get(self.alternative) or null.side_of(self.alternative, result.estimand)

    def __call__(self, data: Sample) -> list[Estimate | Curve]:
        method = self._method
        results = method.with_stated_truths(self._results(data, self._supplies))
        # A test of another hypothesis than the method's gives way to one that is derived.
        results = [
            _without_test(result, method.knows_its_side)
            if tested.is_unseen or not method.knows_its_side
            else result
            for result, tested in zip(results, null.hypotheses(results, method), strict=True)
        ]
        pairs = zip(results, null.hypotheses(results, method), strict=True)
        return [null.completed(result, tested, method) for result, tested in pairs]

    def estimates(self, data: Sample) -> dict[str, Estimate | Curve]:
        supplies = dict(self._supplies)
        if "independent_sample" in supplies:
            supplies["independent_sample"] = None
        return {result.target: result for result in self._results(data, supplies)}

    def in_batch(self, batch: Batch) -> list[Estimates] | None:
        method, route = self._method, self._route()
        answers = route(batch) if route and method.knows_its_side else None
        if answers is None:
            return None
        results = method.with_stated_truths(answers.first)
        tested = null.hypotheses(results, method)
        has_truth = any(result.truth is not None for result in results)
        if has_truth or any(hypothesis.warning for hypothesis in tested):
            return None  # `Estimates` has no place for either
        return [
            null.all_completed(result, columns, answers.answered, hypothesis, method)
            for result, columns, hypothesis in zip(results, answers.columns, tested, strict=True)
        ]

    def _results(self, data: Sample, supplies: Mapping[str, Any]) -> list[Estimate | Curve]:
        """What the estimator returns, held to the contract as in a study."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                returned = self._call(data, **supplies)
            except Exception as error:
                stop_if_of_the_machine(error)  # which no wrapper may take for the method's failure
                raise
        caught = [warning for warning in caught if contract.speaks_of_result(warning.category)]
        heard = [f"{warning.category.__name__}: {warning.message}" for warning in caught]
        if heard and self._method.fail_on_warning:
            failure, first = Undefined(heard[0]), caught[0]
            in_r = getattr(first.message, "calls", None)
            place = in_r or f'  File "{first.filename}", line {first.lineno}'
            failure.add_note(f"The warning came from:\n{place}")  # for the traceback of a replay
            raise failure
        results = [_checked(result) for result in contract.targets_of(returned)]
        return [replace(result, warning=heard[0]) for result in results] if heard else results


def _checked(result: Estimate | Curve) -> Estimate | Curve:
    if isinstance(result, Curve):
        return contract.checked_curve(result)
    flaw = result.failure is None and contract.flaw_of(contract.numbers_of(result), result.reject)
    return replace(result, failure=flaw) if flaw else result


def _without_test(result: Estimate | Curve, keeps_limits: bool) -> Estimate | Curve:
    bare = replace(result, statistic=nan, p_value=nan, reject=None)
    if isinstance(bare, Curve):
        if not keeps_limits:
            bare.lower = bare.upper = bare.band_lower = bare.band_upper = None
        return bare
    if not keeps_limits:
        bare.lower = bare.upper = nan
    if bare.failure is None and isnan(bare.estimate) and isnan(bare.lower):
        bare.failure = (
            "the estimator gives only a test, and was not told the null_value or the alternative; "
            "give its function an argument of that name"
        )
    return bare
