"""An estimator with its options: one entry under a study's `methods`."""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from simstudy.base.usercode import UserFunction
from simstudy.scenario.estimand import Estimand


@dataclass(frozen=True)
class Method:
    """All that a worker needs to run a method and to judge its results.

    Attributes:
        supplied: which of `rng` and `alpha` the function names.
        level: the nominal coverage of its intervals.
        alternative: `two-sided`, `benefit` or `harm`; or R's and SciPy's `less` or `greater`.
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

    def bound(self) -> Callable[..., Any]:
        """The function with its options filled in. It takes the sample, and `rng=` if supplied."""
        function = self.function.load()
        options = {**self.options, **({"alpha": self.alpha} if "alpha" in self.supplied else {})}
        changeable = {key: v for key, v in options.items() if isinstance(v, list | dict)}
        try:
            frozen = pickle.dumps(changeable) if changeable else None
        except (pickle.PicklingError, AttributeError, TypeError):
            frozen = None
        if frozen is None:
            return partial(function, **options)
        # A function that alters a list it was given must not alter the next replicate's.
        return lambda data, **rng: function(data, **options | pickle.loads(frozen), **rng)
