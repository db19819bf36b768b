"""Cox regression with a shared gamma frailty."""

from collections.abc import Iterator
from typing import Annotated, Literal

from simstudy import Details, Estimand, Estimate, Sample, Table, survival
from simstudy.options import Covariates, Margin, Refers


def cox_frailty(
    data: Sample,
    *,
    covariates: Covariates = (),
    cluster: Annotated[Literal[True] | str, Refers.COVARIATE] = True,
    strata: Covariates = (),
    ties: Literal["efron", "breslow"] = "efron",
    alternative: survival.Alternative = "two-sided",
    null_value: Margin = 0.0,
    alpha: float = 0.05,
) -> list[Estimate | Details]:
    """Cox regression with a shared gamma frailty: hazard ratios within a cluster, and its variance.

    The coefficients' standard errors allow for the estimation of that variance.

    Args:
        covariates: terms to adjust for. The arm is always there.
        cluster: the covariate whose groups share a frailty; or true for the sample's own clusters,
            and failing those its subjects.
        strata: covariates, or `arm`, whose values each have their own baseline hazard.
        ties: how tied event times are handled.
        alternative: the side of the arms' tests.
        null_value: the margin: the log hazard ratio that each arm is tested against, such as
            0.262 for a ratio of 1.3.
    """
    fit = survival.fit_cox_frailty(data, covariates, cluster=cluster, strata=strata, ties=ties)
    results = []
    for label, effect, aim in fit.targets(alpha, alternative, null_value=null_value):
        # A scenario's frailty is shared by its own clusters, and not by a covariate's groups.
        estimand = Estimand(**aim, frailty="gamma") if aim and cluster is True else None
        results.append(Estimate(label, **effect, estimand=estimand))

    def details() -> Iterator[Table]:
        level = survival.interval_level(alpha, alternative)
        yield from (Table(*table) for table in fit.tables(level).items())
        yield Table("frailties", data.frame.assign(frailty=fit.frailty))

    return [*results, Details(details)]
