"""An estimator's batch form, which answers for many samples in one call.

It is a short cut and nothing more. Any sample that it leaves unanswered, and any batch on which it
raises or warns, goes to the estimator itself, whose answer or failure is the one that counts.
"""

import inspect
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from math import isclose, isnan, nan
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from simstudy.base import clock, spaces
from simstudy.base.errors import InputError, Undefined
from simstudy.base.machine import stop_if_of_the_machine
from simstudy.plugins import contract
from simstudy.plugins.contract import MalformedResult
from simstudy.plugins.results import COLUMNS, Curve, Estimate, Estimates
from simstudy.survival.batch import Batch
from simstudy.survival.sample import Booleans, Floats

if TYPE_CHECKING:
    from simstudy.plugins.method import Method

F = TypeVar("F", bound=Callable[..., Any])
_ATTRIBUTE = "_simstudy_batch_form"
_OF_ONE_REPLICATE = ("rng", "independent_sample")
_COMPARED = (*COLUMNS, "target", "estimand", "null_value", "joint", "failure", "warning", "truth")

_agreed: set[tuple[str, str]] = set()
"""The methods whose batch form has given the estimator's own answer in this process."""
spaces.on_forgetting.append(_agreed.clear)


class Disagreement(InputError):
    """A batch form has given another answer than its estimator."""


class _Form(NamedTuple):
    """`estimator` tells the owner from a function that has copied its attributes."""

    estimator: Callable[..., Any]
    function: Callable[..., Any]
    options: tuple[str, ...]
    defaults: dict[str, Any]


def batch_of(estimator: Callable[..., Any]) -> Callable[[F], F]:
    """Mark a function as a quicker way to the results of `estimator`, for a `Batch` of samples.

    The function takes the batch and, by keyword, those of the estimator's options that it can
    honour; `**options` takes them all. It is not used by a method that sets any other. It returns
    `Estimates`, or a list with one for each target. A NaN leaves that sample to the estimator, and
    None the whole batch.

    Examples:
        >>> from simstudy import Estimates, batch_of
        >>> def events(data):
        ...     return {"estimate": data.event.sum()}
        >>> @batch_of(events)
        ... def events_in_each(batch):
        ...     return Estimates(estimate=batch.sums(batch.rows.event))
    """
    _, *parameters = inspect.signature(estimator).parameters.values()
    defaults = {each.name: each.default for each in parameters if each.kind != each.VAR_KEYWORD}
    for name in _OF_ONE_REPLICATE:
        if name in defaults:
            raise InputError(f"an estimator that takes `{name}` cannot have a batch form")

    def mark(function: F) -> F:
        _, *named = inspect.signature(function).parameters.values()
        takes_all = any(each.kind is each.VAR_KEYWORD for each in named)
        options = list(defaults) if takes_all else [each.name for each in named]
        for name in options:
            if name not in defaults:
                raise InputError(f"the batch form takes `{name}`, but its estimator does not")
        setattr(estimator, _ATTRIBUTE, _Form(estimator, function, tuple(options), defaults))
        return function

    return mark


def batch_form(method: "Method", given: Mapping[str, Any]) -> tuple[Any, dict[str, Any]] | None:
    """The function and its options, if the method has a batch form for the `given` ones."""
    estimator = method.function.unwrapped()
    form = getattr(estimator, _ATTRIBUTE, None)
    if not isinstance(form, _Form) or form.estimator is not estimator:
        return None
    for name in given.keys() - set(form.options):
        if name not in form.defaults or not _is_default(given[name], form.defaults[name]):
            return None
    return form.function, {name: given.get(name, form.defaults[name]) for name in form.options}


def _is_default(value: Any, default: Any) -> bool:
    is_empty = isinstance(value, list) and not value and default == ()
    return is_empty or (type(value) is type(default) and value == default)


class Answers(NamedTuple):
    """A batch form's results, held to the contract.

    Attributes:
        columns: for each target, those of `COLUMNS`; NaN where left out.
        answered: the samples that have usable numbers for all targets.
        first: the results of the first of them, which differ from the others' in numbers alone.
    """

    columns: list[dict[str, Floats]]
    answered: Booleans
    first: list[Estimate | Curve]


class BatchRoute:
    """A method's batch form with its options filled in, beside the estimator itself.

    Attributes:
        fault: the first error of the batch form that looks like a mistake in it.
    """

    def __init__(
        self, method: "Method", together: Callable[[Batch], Any], alone: Callable[..., Any]
    ) -> None:
        self._method, self._together, self._alone = method, together, alone
        self.fault: Exception | None = None

    def __call__(self, batch: Batch) -> Answers | None:
        """None if no sample is answered."""
        with self._method.function.space, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            answers = self._answers(batch)
            if answers is None or any(contract.speaks_of_result(w.category) for w in caught):
                return None
            key = self._method.label, self._method.fingerprint
            if key not in _agreed:
                clock.restart()
                with suppress(MemoryError):  # which says nothing of the batch form
                    self._require_agreement(batch, answers)
                    _agreed.add(key)
        return answers

    def _answers(self, batch: Batch) -> Answers | None:
        try:
            returned = self._together(batch)
            return None if returned is None else _checked(returned, len(batch))
        except Disagreement:
            raise
        except (Undefined, InputError, MemoryError, SystemExit):
            return None
        except Exception as error:
            stop_if_of_the_machine(error)
            self.fault = self.fault or error
            return None

    def _require_agreement(self, batch: Batch, answers: Answers) -> None:
        try:
            alone = contract.targets_of(self._alone(batch[int(answers.answered.argmax())]))
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            stop_if_of_the_machine(error)
            difference: str | None = f"the estimator fails ({error}), but the batch form answers"
        else:
            difference = _difference(alone, answers.first)
        if difference:
            raise Disagreement(
                f"the batch form of '{self._method.estimator}' disagrees with the estimator on a "
                f"sample: {difference}. Mend it, or take away its `batch_of`"
            )


def _difference(alone: list[Estimate | Curve], together: list[Estimate | Curve]) -> str | None:
    if [one.target for one in alone] != [one.target for one in together]:
        return "they have other targets"
    for one, other in zip(alone, together, strict=True):
        if isinstance(one, Curve):
            return f"'{one.target}' is a curve, which a batch form cannot give"
        for name in _COMPARED:
            own, given = getattr(one, name), getattr(other, name)
            if not _agree(own, given):
                return f"the {name} of '{one.target}' is {own}, but {given} in the batch"
    return None


def _agree(own: Any, given: Any) -> bool:
    if isinstance(given, float) and own is not None:
        return isnan(own) if isnan(given) else isclose(own, given, rel_tol=1e-8, abs_tol=1e-12)
    return bool(own == given)


def _checked(returned: Any, size: int) -> Answers | None:
    results = list(returned) if isinstance(returned, list | tuple) else [returned]
    if not results or not all(isinstance(result, Estimates) for result in results):
        raise MalformedResult("a batch form returns Estimates, a list of them, or None")
    numbers = np.full((len(results), len(COLUMNS), size), nan)
    is_given = np.zeros(numbers.shape[:2], bool)
    for k, result in enumerate(results):
        _require_numbers(result)
        for j, name in enumerate(COLUMNS):
            if (values := getattr(result, name)) is not None:
                if np.shape(values) != (size,):
                    raise MalformedResult(f"{name} should have a value for each sample")
                numbers[k, j], is_given[k, j] = values, True
    answered = ~(np.isnan(numbers[is_given]).any(axis=0) | _are_flawed(numbers).any(axis=0))
    if not answered.any():
        return None
    first = list(map(_one, results, numbers[:, :, answered.argmax()].tolist()))
    columns = [dict(zip(COLUMNS, own, strict=True)) for own in numbers]
    return Answers(columns, answered, contract.targets_of(first))


def _require_numbers(result: Estimates) -> None:
    if (result.lower is None) != (result.upper is None):
        raise MalformedResult(f"'{result.target}' needs both lower and upper, or neither")
    if all(getattr(result, name) is None for name in COLUMNS if name != "information"):
        raise MalformedResult(f"'{result.target}' holds no number")


def _are_flawed(numbers: Floats) -> Booleans:
    """Targets x samples: what `contract.flaw_of` would refuse."""
    estimate, se, lower, upper, _, p_value, reject, _ = numbers.transpose(1, 0, 2)
    is_undecided = (reject != 0) & (reject != 1) & ~np.isnan(reject)
    is_outside = (se < 0) | (p_value < 0) | (p_value > 1) | (lower > upper)
    return np.isinf(estimate) | np.isinf(se) | is_outside | is_undecided


def _one(result: Estimates, numbers: list[float]) -> Estimate:
    fields: dict[str, Any] = dict(zip(COLUMNS, numbers, strict=True))
    fields["reject"] = None if result.reject is None else bool(fields["reject"])
    fields |= {"estimand": result.estimand, "null_value": result.null_value, "joint": result.joint}
    return Estimate(result.target, **fields)
