"""Who gets which arm: fixed shares, or a logistic model of the covariates."""

from typing import Any

import numpy as np

from simstudy.planning.like.covariates import by_covariate, those_that_fit
from simstudy.planning.like.sections import Section
from simstudy.survival.sample import Sample
from simstudy.survival.weighting.propensity import propensity_weights


def fit_treatment(data: Sample, notes: list[str]) -> Section:
    """The key `allocation`. Its intercept is left to the scenario, which finds it from the shares.

    That is the fitted intercept, since a logistic fit gives each arm its observed share.
    """
    if len(data.arms) < 2:
        return Section("", {})
    names = those_that_fit(
        list(data.covariates), lambda chosen: propensity_weights(data, chosen), "treatment", notes
    )
    if not names:
        return Section("The arms have fixed sizes.", {"allocation": "exact"})
    log_probability = np.log(propensity_weights(data, names).probability)
    x = data.design(names).matrix
    log_odds = log_probability[:, 1:] - log_probability[:, :1]
    slopes = np.linalg.lstsq((x - x.mean(0)) / x.std(0), log_odds - log_odds.mean(0))[0].T / x.std(
        0
    )
    by_arm = dict(
        zip(data.arms[1:], (by_covariate(data, names, row) for row in slopes), strict=True)
    )
    propensity: dict[str, Any] = {
        name: {arm: own[name] for arm, own in by_arm.items()} for name in names
    }
    return Section(
        "Treatment follows a logistic model of the covariates; these are its log odds ratios. "
        "To plan a randomised study, write `allocation: exact` and remove the arms' shares.",
        {"allocation": {"propensity": propensity if len(by_arm) > 1 else by_arm[data.arms[1]]}},
    )
