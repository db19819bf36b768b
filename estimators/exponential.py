"""Exponential regression."""

from simstudy import Details, Estimand, Estimate, Sample, Table, survival
from simstudy.options import Covariates, Margin


def exponential(
    data: Sample,
    *,
    covariates: Covariates = (),
    test: survival.CoefficientTest = "wald",
    interval: survival.CoefficientInterval = "wald",
    alternative: survival.Alternative = "two-sided",
    null_value: Margin = 0.0,
    alpha: float = 0.05,
) -> list[Estimate | Details]:
    """Exponential regression, H(t) = rate t exp(x'b): log hazard ratios and the baseline.

    Args:
        covariates: covariates and interactions to adjust for. The arm is always in the model.
        test: the test of each coefficient: Wald, score or likelihood ratio.
        interval: Wald or profile-likelihood limits.
        alternative: the side of the arms' tests.
        null_value: the margin: the log hazard ratio that each arm is tested against, such as
            0.262 for a ratio of 1.3.
    """
    fit = survival.fit_exponential(data, covariates)
    targets = fit.targets(alpha, alternative, test, interval, null_value)
    level = survival.interval_level(alpha, alternative)
    return [
        *(Estimate(n, **e, estimand=Estimand(**aim) if aim else None) for n, e, aim in targets),
        Details(lambda: [Table(*t) for t in fit.tables(level, test, interval).items()]),
    ]
