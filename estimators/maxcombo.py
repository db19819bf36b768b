"""The MaxCombo test."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from annotated_types import Ge, Len

from simstudy import Details, Estimate, Plot, Sample, Table, Undefined, survival
from simstudy.options import Covariates

Power = Annotated[float, Ge(0)]


def maxcombo(
    data: Sample,
    *,
    weights: Annotated[Sequence[tuple[Power, Power]], Len(1, 4)] = ((0, 0), (0, 1), (1, 0), (1, 1)),
    strata: Covariates = (),
    combine: survival.Combine = "scores",
    alternative: survival.Alternative = "two-sided",
) -> list[Estimate | Details]:
    """MaxCombo test: the most extreme of several Fleming-Harrington log-rank statistics.

    The statistic is that z, which is positive when the arm does better, or |z| when two-sided.
    With more than two arms, each is tested against the reference, with no adjustment.

    Args:
        weights: one to four pairs [rho, gamma], each for the weight S(t-)^rho (1 - S(t-))^gamma.
        strata: covariates within whose values the arms are compared.
        combine: how strata are combined: by summing their `scores`, by their `z` statistics, or
            by their `size`.
        alternative: `benefit` or `harm` for a one-sided test.
    """
    results: list[Estimate | Details] = []
    tests = {}
    for arm, mark in survival.arm_contrasts(data):
        target = Estimate(f"test{mark}")
        try:
            test = tests[data.arms[arm]] = survival.maxcombo(
                data, arm, weights=weights, strata=strata, combine=combine, alternative=alternative
            )
            target.statistic, target.p_value = test.statistic, test.p_value
        except Undefined as reason:
            target.failure = str(reason)
        results.append(target)
    return [*results, Details(lambda: _details(data, tests))]


def _details(data: Sample, tests: dict[str, survival.MaxCombo]) -> Iterator[Table | Plot]:
    import pandas as pd

    if tests:
        frames = {arm: test.frame for arm, test in tests.items()}
        yield Table("components", pd.concat(frames, names=["arm"]).reset_index(level="arm"))
    yield Plot("kaplan_meier", lambda: survival.plot_kaplan_meier(data))
