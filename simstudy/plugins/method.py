"""An estimator with its options: one entry under a study's `methods`."""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

from simstudy.base.fingerprint import digest
from simstudy.base.usercode import UserFunction
from simstudy.plugins.batches import BatchRoute, batch_form
from simstudy.plugins.inner import Inner
from simstudy.plugins.results import Curve, Estimate
from simstudy.scenario.estimand import Estimand

_LIMIT_OF_ITS_MODEL = Estimand("cox_limit")
_LIMITS = {"log_hazard_ratio": "cox_limit", "coefficient": "cox_coefficient_limit"}


@dataclass(frozen=True)
class Method:
    """All that a worker needs to run a method and to judge its results.

    Attributes:
        options: the function's own. One may be another `Method`, or a list of them.
        supplied: what the runner must supply, of `rng`, `alpha` and `independent_sample`.
        only_inside: those of them that only the methods inside this one name.
        level: the nominal coverage of its intervals.
        alternative: `two-sided`, `benefit` or `harm`; or R's and SciPy's `less` or `greater`.
        knows_its_side: False where a wrapper gave a side to a function with no `alternative`.
        truth: the main target's true value, or a value for each target.
        null_value: likewise, in place of the result's. A function that names it has it among its
            `options` too.
        estimand: the main target's, in place of the one that the result names.
        fingerprint: changes with anything here that can change a result.
    """

    label: str
    estimator: str
    function: UserFunction
    options: Mapping[str, Any]
    supplied: tuple[str, ...]
    alpha: float
    level: float
    alternative: str = "two-sided"
    truth: float | Mapping[str, float] | None = None
    estimand: Estimand | None = None
    null_value: float | Mapping[str, float] | None = None
    fail_on_warning: bool = True
    summary: str = ""
    fingerprint: str = ""
    only_inside: tuple[str, ...] = ()
    knows_its_side: bool = True

    def family(self) -> list["Method"]:
        """This method, and all those inside it."""
        return [self, *(one for inner in inner_methods(self.options) for one in inner.family())]

    @property
    def functions(self) -> list[UserFunction]:
        """All the functions that a call may run."""
        return [method.function for method in self.family()]

    @property
    def code(self) -> str:
        """A hash of the code of all `functions`."""
        first, *others = (function.fingerprint for function in self.functions)
        return digest(first, *others) if others else first

    @property
    def written(self) -> dict[str, Any]:
        """The options, with each method among them as the entry that a study would write."""
        return _replacing_methods(self.options, lambda inner: inner.entry)

    @cached_property
    def entry(self) -> Mapping[str, Any]:
        """The estimator and its options, as a study would write them."""
        return {"estimator": self.estimator, **self.written}

    def with_stated_truths(self, results: list[Estimate | Curve]) -> list[Estimate | Curve]:
        """The results with the method's `estimand` or `truth` in place of their own."""
        if self.estimand == _LIMIT_OF_ITS_MODEL and any(map(_limit_of, results)):
            return [_limit_of(result) or result for result in results]
        if self.estimand is not None:
            return [replace(results[0], estimand=self.estimand, truth=None), *results[1:]]
        if self.truth is None:
            return results
        stated = self.truth if isinstance(self.truth, Mapping) else {results[0].target: self.truth}
        return [replace(r, truth=stated[r.target]) if r.target in stated else r for r in results]

    def bound(self) -> Callable[..., Any]:
        """The function with its options filled in.

        It takes the sample and, by keyword, `rng` and `independent_sample` if they are `supplied`.
        """
        return self._bind(self.function.load(), self._given)

    def in_batches(self) -> BatchRoute | None:
        """The same for a batch of samples, if this method and all inside it have a batch form."""
        forms = [batch_form(one, one._given) for one in self.family()]
        if forms[0] is None or None in forms:
            return None
        return BatchRoute(self, self._bind(*forms[0]), self.bound())

    @property
    def _given(self) -> dict[str, Any]:
        return {**self.options, **({"alpha": self.alpha} if "alpha" in self.supplied else {})}

    def _bind(self, function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
        wrapped = {key: value for key, value in options.items() if inner_methods({key: value})}
        call = _with_options(function, {k: v for k, v in options.items() if k not in wrapped})
        if not wrapped:
            return call
        # A route is made when it is first asked for, since most wrappers never do.
        ways = {id(one): (one.bound(), cache(one.in_batches)) for one in inner_methods(wrapped)}

        def inner(one: Method, supplies: Mapping[str, Any]) -> Inner:
            alone, route = ways[id(one)]
            return Inner(one, alone, supplies, route)

        def wrapper(data: Any, **supplies: Any) -> Any:
            inside = _replacing_methods(wrapped, lambda one: inner(one, supplies))
            own = {key: value for key, value in supplies.items() if key not in self.only_inside}
            return call(data, **inside, **own)

        return wrapper


def _limit_of(result: Estimate | Curve) -> Estimate | Curve | None:
    """A model's coefficient, aimed at its limit in the model that its own estimand names."""
    own = result.estimand
    if own is None or own.name not in _LIMITS or (own.covariate or "").startswith("("):
        return None  # a baseline's parameter, such as `(weibull log_rate)`, is none of Cox's
    return replace(result, estimand=own._replace(name=_LIMITS[own.name]), truth=None)


def inner_methods(options: Mapping[str, Any]) -> list[Method]:
    """The methods that are options, or items of one."""
    lists = (value if isinstance(value, list) else [value] for value in options.values())
    return [item for items in lists for item in items if isinstance(item, Method)]


def _replacing_methods(options: Mapping[str, Any], by: Callable[[Method], Any]) -> dict[str, Any]:
    def replaced(value: Any) -> Any:
        if isinstance(value, list):
            return [replaced(item) for item in value]
        return by(value) if isinstance(value, Method) else value

    return {key: replaced(value) for key, value in options.items()}


def _with_options(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    changeable = {key: v for key, v in options.items() if isinstance(v, list | dict)}
    try:
        frozen = pickle.dumps(changeable) if changeable else None
    except (pickle.PicklingError, AttributeError, TypeError):
        frozen = None
    if frozen is None:
        return partial(function, **options)
    # A function that alters a list it was given must not alter the next replicate's.
    return lambda data, **more: function(data, **options | pickle.loads(frozen), **more)
