"""Heinzl and Mittlboeck's bootstrap of the difference in quantile survival time."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from functools import partial
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from simstudy import Details, Estimand, Estimate, Plot, Sample, Table, Undefined
from simstudy import survival as methods
from simstudy.options import Draws, Margin, Probabilities

MOST_CURVE_DRAWS = 20_000


def km_quantile_bootstrap(
    data: Sample,
    *,
    survival: Probabilities | None = None,
    fraction_failed: Probabilities | None = None,
    flat: methods.Flat = "first",
    draws: Draws = 2000,
    bundle: Annotated[int, Ge(1), Le(2000)] = 200,
    alternative: methods.Alternative = "two-sided",
    null_value: Margin = 0.0,
    alpha: float = 0.05,
    rng: np.random.Generator,
) -> list[Estimate | Details]:
    """Difference in median or other quantile survival time, with bootstrap percentile limits.

    The limits are infinite if a share 1 - level of the resampled curves never falls far enough.

    Args:
        survival: the survival probabilities to which the curves fall; by default 0.5, the median.
        fraction_failed: the distribution's quantiles instead: 0.25 is a survival of 0.75.
        flat: where a curve is flat at exactly that level, its `first` time, as in the paper, or
            its `midpoint`, as in R.
        draws: the number of bootstrap resamples.
        bundle: how many resampled curves the figures show.
        alternative: `benefit` or `harm` for a one-sided test.
        null_value: the margin: the difference in time that the limits must exclude.
    """
    levels = methods.survival_levels(survival, fraction_failed)
    level = methods.interval_level(alpha, alternative)
    options: dict[str, Any] = {"flat": flat, "draws": draws, "level": level}
    state = rng.bit_generator.state
    results: list[Estimate | Details] = []
    for arm, mark in methods.arm_contrasts(data):
        targets = [
            Estimate(
                f"difference{mark}(S={p:.15g})",
                estimand=Estimand("quantile_difference", arm, survival=p),
                null_value=null_value,
            )
            for p in levels
        ]
        results += targets
        try:
            result = methods.quantile_difference(data, arm, survival=levels, rng=rng, **options)
        except Undefined as reason:
            for target in targets:
                target.failure = str(reason)
            continue
        for i, target in enumerate(targets):
            target.failure = result.failures[i]
            if target.failure is None:
                target.estimate = result.estimate.item(i)
                target.lower, target.upper = result.lower.item(i), result.upper.item(i)
    return [*results, Details(lambda: _details(data, options, bundle, deepcopy(rng), state))]


def _details(
    data: Sample,
    options: dict[str, Any],
    bundle: int,
    rng: np.random.Generator,
    state: Mapping[str, Any],
) -> Iterator[Table | Plot]:
    rng.bit_generator.state = state  # the band then rests on the same resamples as the intervals
    options = options | {"draws": min(options["draws"], MOST_CURVE_DRAWS)}
    yield Plot("kaplan_meier", lambda: methods.plot_kaplan_meier(data, level=None))
    for arm, mark in methods.arm_contrasts(data):
        try:
            curve = methods.quantile_difference(data, arm, rng=rng, **options)
        except Undefined:  # an arm without events, which the estimates' failures name
            continue
        name = f"quantile_difference_{arm}" if mark else "quantile_difference"
        yield Table(name, curve.frame)
        for show in ("bundle", "band", "both"):
            yield Plot(
                f"{name}_{show}", partial(methods.plot_quantile_difference, curve, show, bundle)
            )
