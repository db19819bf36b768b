"""Annotations for an estimator's options. A study is checked against them before it runs.

Any annotation that pydantic understands works as well; these name the common ones. Where an option
is a sequence, a study may give a single value.
"""

from collections.abc import Sequence
from enum import Enum
from typing import Annotated

from annotated_types import Ge, Gt, Le, Lt, MinLen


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
