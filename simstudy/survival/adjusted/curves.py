"""Survival curves adjusted by a Cox model (Zhang, Loberiza, Klein and Zhang 2007)."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, require_choice
from simstudy.survival.adjusted.follow_up import Beyond, check_beyond, curve_times, reach
from simstudy.survival.adjusted.influence import error_covariance, influence
from simstudy.survival.adjusted.leverage import Correction
from simstudy.survival.adjusted.model import Baseline, Piecewise, arm_model
from simstudy.survival.adjusted.pointwise import AdjustedCurves
from simstudy.survival.adjusted.population import (
    Average,
    Over,
    check_average,
    standard_designs,
)
from simstudy.survival.arms import takes_arms
from simstudy.survival.nonparametric.curves import kaplan_meier
from simstudy.survival.sample import Sample

Adjustment = Literal["direct", "mean_covariate"]


@takes_arms
def adjusted_curves(
    data: Sample,
    covariates: Sequence[str] = (),
    *,
    times: ArrayLike | None = None,
    extend: bool = False,
    beyond: Beyond = "fail",
    method: Adjustment = "direct",
    baseline: Baseline = "breslow",
    average: Average = "sample",
    over: Over | None = None,
    at: Mapping[str, Any] | None = None,
    stratified: bool = True,
    piecewise: Piecewise | None = None,
    correction: Correction = "none",
) -> AdjustedCurves:
    """Each arm's curve, had the same subjects been in it: mean_i exp(-H_arm(t) exp(b'z_i)).

    Args:
        covariates: the Cox model's terms. `arm:x` lets the effect of x differ by arm.
        times: left out, 0 and every event time.
        extend: whether `times` may lie beyond an arm's follow-up. The arrays then go on, though
            `point` and `steps` of that arm's curve do not.
        beyond: continues the curves past an arm's follow-up. `model`, which needs an unstratified
            model, goes on while any arm is followed. `carry` also holds a curve's last value for
            as long as is asked, which assumes that no more events occur.
        method: `direct` averages the subjects' curves; `mean_covariate` is the curve of their
            average covariates, which is taken as fixed.
        baseline: Breslow's hazard, or Kalbfleisch and Prentice's product limit. The standard
            error is by Breslow's variance of the hazard for both.
        average: `sample` takes the subjects' covariates as fixed; `population` adds the variance
            of sampling them.
        over: whose covariates: left out, everyone's; an arm's; or those of another population,
            given as a mapping or DataFrame of columns.
        at: one subject's covariates, in place of an average.
        stratified: whether each arm has its own baseline hazard, or a constant hazard ratio.
        piecewise: for a covariate whose hazard ratio changes, the times at which it does.
        correction: `leverage` divides each event's residual by sqrt(1 - its leverage), which
            makes up for the standard errors' shortfall in small samples. No estimate changes.

    Examples:
        >>> x = [1, 1, 0, 0, 1, 1, 0, 0]
        >>> data = Sample(np.arange(1, 9), [1] * 8, [0, 1] * 4, covariates={"x": x})
        >>> adjusted_curves(data, ["x"], times=[3]).survival.round(3).tolist()
        [[0.548], [0.783]]
    """
    require_choice("method", method, get_args(Adjustment))
    check_average(average, over, at)
    if method == "mean_covariate" and average == "population":
        raise InputError("the mean-covariate curve has no population variance; use method 'direct'")
    check_beyond(beyond, stratified)
    time = curve_times(data, times, extend, beyond)
    model = arm_model(data, covariates, stratified, piecewise, baseline, correction)
    designs = standard_designs(data, model.terms, over, at)
    if method == "mean_covariate":
        designs = [design.mean(axis=0, keepdims=True) for design in designs]
    survival, loadings, variance = influence(model, designs, time, average == "population")
    covariance = np.empty((len(designs), *survival.shape))
    for a, b in product(range(len(designs)), repeat=2):
        error_covariance(loadings[a], loadings[b], variance, covariance[a, b])
    errors = np.sqrt(model.covariance.diagonal()).tolist()
    ratios = tuple(zip(model.names, model.coefficients.tolist(), errors, strict=True))
    return AdjustedCurves(
        arms=data.arms,
        time=time,
        survival=survival,
        covariance=covariance,
        follow_up=reach(data, beyond, time[-1]),
        beyond=beyond,
        log_hazard_ratios=ratios,
    )


def unadjusted_curves(
    data: Sample, *, times: ArrayLike | None = None, extend: bool = False, beyond: Beyond = "fail"
) -> AdjustedCurves:
    """The arms' Kaplan-Meier curves with Greenwood's variance, in the form of `adjusted_curves`.

    Examples:
        >>> curves = unadjusted_curves(leukaemia, times=[10, 20])
        >>> curves.survival.round(3).tolist()
        [[0.667, 0.583], [0.909, 0.716]]
    """
    check_beyond(beyond, stratified=True)
    time, arms = curve_times(data, times, extend, beyond), len(data.arms)
    survival, covariance = np.empty((arms, len(time))), np.zeros((arms, arms, len(time)))
    for arm in range(arms):
        curve = kaplan_meier(data, arm)
        step = curve.time.searchsorted(time, "right") - 1
        survival[arm], covariance[arm, arm] = curve.estimate[step], curve.se[step] ** 2
    return AdjustedCurves(
        arms=data.arms,
        time=time,
        survival=survival,
        covariance=covariance,
        follow_up=reach(data, beyond, time[-1]),
        beyond=beyond,
    )
