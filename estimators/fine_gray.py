"""Fine and Gray's regression."""

from collections.abc import Iterator
from typing import Annotated

from simstudy import Details, Estimand, Estimate, Plot, Sample, Table, survival
from simstudy.options import Covariates, Margin, Refers


def fine_gray(
    data: Sample,
    *,
    covariates: Covariates = (),
    strata: Covariates = (),
    censoring_strata: Covariates = (),
    cluster: Annotated[bool | str, Refers.COVARIATE] = False,
    alternative: survival.Alternative = "two-sided",
    null_value: Margin = 0.0,
    alpha: float = 0.05,
) -> list[Estimate | Details]:
    """Fine and Gray's model: each arm's log subdistribution hazard ratio, then the covariates'.

    A ratio above 1 means a higher risk of the event, where competing events can rule it out. The
    standard errors are the sandwich's, and the tests Wald's.

    Args:
        covariates: terms to adjust for, such as `log(x)` or `arm*z`. The arm is always there.
        strata: covariates, or `arm`, whose values each have their own baseline and censoring.
        censoring_strata: covariates, or `arm`, whose values each have their own censoring.
        cluster: allow for dependence within the groups of this covariate; or, if true, within the
            sample's own clusters.
        alternative: the side of the arms' tests. Benefit is a ratio under the margin.
        null_value: the margin: the log ratio that each arm is tested against.
    """
    fit = survival.fit_fine_gray(
        data, covariates, strata=strata, censoring_strata=censoring_strata, cluster=cluster
    )
    level = survival.interval_level(alpha, alternative)
    results = [
        Estimate(label, **effect, estimand=Estimand(**aim) if aim else None)
        for label, effect, aim in fit.targets(alpha, alternative, null_value)
    ]

    def details() -> Iterator[Table | Plot]:
        yield Table("subdistribution_hazard_ratios", fit.table(level))
        yield Table("causes", survival.cause_counts(data))
        curves = survival.aalen_johansen(data, cluster=cluster)
        yield Plot("cumulative_incidence", lambda: survival.plot_risk_curves(curves, data, level))

    return [*results, Details(details)]
