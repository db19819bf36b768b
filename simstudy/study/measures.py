"""The names of the performance measures, in the order of summary.csv."""

from typing import Literal, get_args

Measure = Literal[
    "rejection",
    "coverage",
    "bias",
    "relative_bias",
    "empirical_se",
    "model_se",
    "relative_se_error",
    "mse",
    "bias_eliminated_coverage",
    "miss_low",
    "miss_high",
    "width",
    "relative_precision",
    "failure",
]
MEASURES: tuple[str, ...] = get_args(Measure)
