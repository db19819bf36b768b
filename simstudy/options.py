"""Annotations for an estimator's options. A study is checked against them before it runs.

Any annotation that pydantic understands works as well; these name the common ones. Where an option
is a sequence, a study may give a single value.
"""

from collections.abc import Mapping, Sequence
from enum import Enum
from typing import TYPE_CHECKING, Annotated, Any, Protocol

from annotated_types import Ge, Gt, Le, Lt, MinLen

if TYPE_CHECKING:
    from simstudy import Batch, Curve, Estimate, Estimates, Sample


class Refers(Enum):
    """Marks an option that needs something of the scenario or the data."""

    COVARIATE = "covariate"
    ARM = "arm"
    CONTRAST = "contrast"


Covariate = Annotated[str, Refers.COVARIATE]
Covariates = Annotated[Sequence[str], Refers.COVARIATE]
"""A model's terms, such as `[x, "log(z)", "ns(age, 3)", "arm*x"]`."""
Pattern = Annotated[dict[str, float | str], Refers.COVARIATE]
"""A value for each covariate."""
Population = Annotated[dict[str, list[float | str]], Refers.COVARIATE]
"""Several subjects: for each covariate, a list with a value for each of them."""
Arm = Annotated[str, Refers.ARM]
Margin = Annotated[float, Refers.CONTRAST]
"""For an option called `null_value`: the value of a contrast between arms that is tested."""
Probability = Annotated[float, Gt(0), Lt(1)]
Probabilities = Annotated[Sequence[Probability], MinLen(1)]
Time = Annotated[float, Ge(0)]
Times = Sequence[Time]
Draws = Annotated[int, Ge(100), Le(10_000_000)]


class Method(Protocol):
    """An option that is another method, as in `of: {estimator: cox, covariates: [x]}`.

    It is checked before the run, and reaches the wrapper ready to be called on any sample. For a
    list of methods, write `Sequence[Method]`.
    """

    @property
    def alternative(self) -> str:
        """`two-sided`, or the side of its tests."""

    @property
    def entry(self) -> Mapping[str, Any]:
        """Its `estimator`, and the options that were given."""

    def __call__(self, data: "Sample") -> "list[Estimate | Curve]":
        """Its results, the main one first, with the limits and tests that a study would derive.

        It raises whatever the estimator raises, and `Undefined` for a warning that is a failure.
        """

    def estimates(self, data: "Sample") -> "dict[str, Estimate | Curve]":
        """Its results by target, with nothing derived. It is quicker, and meant for resamples."""

    def in_batch(self, batch: "Batch") -> "list[Estimates] | None":
        """What calling it on each sample would give, by its batch form; None if it has none.

        A sample with NaN in all targets has no answer yet: call the method on that one alone.
        """

    def side(self, result: "Estimate | Curve") -> float:
        """Where a result's alternative lies: 1 above its null value, -1 below, 0 on both sides.

        It is NaN if the method is one-sided and no estimand tells which side is benefit.
        """
