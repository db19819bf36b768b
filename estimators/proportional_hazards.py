"""Tests of proportional hazards."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from simstudy import Details, Estimate, Plot, Sample, Table, survival
from simstudy.options import Covariates, Draws


def proportional_hazards(
    data: Sample,
    *,
    covariates: Covariates = (),
    strata: Covariates = (),
    test: Literal["schoenfeld", "supremum"] = "schoenfeld",
    scale: survival.TimeScale = "km",
    draws: Draws = 1000,
    ties: Literal["efron", "breslow"] = "efron",
    rng: np.random.Generator,
) -> list[Estimate | Details]:
    """Tests of proportional hazards in a Cox model: of all terms together, then of each.

    Args:
        covariates: covariates and interactions. The arm is always in the model.
        strata: covariates, or `arm`, whose values each have their own baseline hazard.
        test: the score test for a trend in the Schoenfeld residuals, or the resampled supremum of
            their running sum.
        scale: the function of time along which the Schoenfeld test looks for a trend.
        draws: simulated paths in the supremum test.
        ties: how tied event times are handled.
    """
    fit = survival.fit_cox(data, covariates, strata=strata, ties=ties)
    resampled = survival.supremum_test(fit, rng, draws) if test == "supremum" else None
    result = resampled or survival.schoenfeld_test(fit, scale)
    tests = {"global": result.overall} | {f"term[{t}]": one for t, one in result.terms.items()}

    def details() -> Iterator[Table | Plot]:
        yield Table("proportional_hazards", result.table())
        yield Plot("schoenfeld", lambda: survival.plot_schoenfeld(fit, scale))
        if resampled:
            yield Plot("score_process", lambda: survival.plot_score_process(resampled))
        if len(data.arms) > 1:
            yield Plot("log_log", lambda: survival.plot_log_log(data))

    results = [
        Estimate(name, statistic=one.statistic, p_value=one.p_value, null_value=None)
        for name, one in tests.items()
    ]
    return [*results, Details(details)]
