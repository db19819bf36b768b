"""Restricted mean survival times from the direct adjusted curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.adjusted.influence import influence
from simstudy.survival.adjusted.model import arm_model
from simstudy.survival.adjusted.population import (
    Average,
    Over,
    check_average,
    follow_up,
    standard_designs,
)
from simstudy.survival.arms import arm_position, takes_arms
from simstudy.survival.inference import Alternative
from simstudy.survival.nonparametric.differences import (
    ArmContrast,
    RestrictedMean,
    difference_of_means,
    ratio_of_means,
)
from simstudy.survival.sample import Floats, Sample


@dataclass(frozen=True, kw_only=True)
class AdjustedMeans:
    """Each arm's area under its adjusted curve up to `horizon`, and their covariance."""

    arms: tuple[str, ...]
    horizon: float
    estimate: Floats
    covariance: Floats

    @takes_arms
    def mean(self, arm: int | str) -> RestrictedMean:
        """One arm's."""
        k = arm_position(self.arms, arm)
        se = math.sqrt(self.covariance[k, k])
        return RestrictedMean(horizon=self.horizon, estimate=self.estimate.item(k), se=se)

    @takes_arms
    def difference(
        self,
        arm: int | str = 1,
        reference: int | str = 0,
        *,
        level: float = 0.95,
        alternative: Alternative = "two-sided",
        null_value: float = 0.0,
    ) -> ArmContrast:
        """The arm's minus the reference's."""
        return difference_of_means(*self._pair(arm, reference), level, alternative, null_value)

    @takes_arms
    def ratio(
        self,
        arm: int | str = 1,
        reference: int | str = 0,
        *,
        level: float = 0.95,
        alternative: Alternative = "two-sided",
        null_value: float = 1.0,
    ) -> ArmContrast:
        """The arm's over the reference's. Limits and test are on the log scale."""
        return ratio_of_means(*self._pair(arm, reference), level, alternative, null_value)

    def _pair(
        self, arm: int | str, reference: int | str
    ) -> tuple[RestrictedMean, RestrictedMean, float]:
        a, b = (arm_position(self.arms, each) for each in (reference, arm))
        if a == b:
            raise InputError("an arm cannot be compared with itself")
        return self.mean(a), self.mean(b), self.covariance.item(a, b)


@takes_arms
def adjusted_rmst(
    data: Sample,
    horizon: float,
    covariates: Sequence[str] = (),
    *,
    stratified: bool = True,
    average: Average = "sample",
    over: Over | None = None,
) -> AdjustedMeans:
    """The areas under `adjusted_curves`, whose arguments these are, from 0 to `horizon`.

    An area's error is the integral of its curve's. With `average="population"` the variance is
    that of Chen and Tsiatis (2001), Biometrics 57, 1030-1038.

    Examples:
        >>> x = {"x": [1, 0, 0, 1, 1, 0]}
        >>> data = Sample([1, 2, 3, 4, 5, 6], [1] * 6, [0, 1] * 3, covariates=x)
        >>> adjusted_rmst(data, 1.0, ["x"]).estimate.tolist()  # no event comes before time 1
        [1.0, 1.0]
    """
    if not 0 < horizon < math.inf:
        raise InputError(f"horizon should be above 0, and finite, but is {horizon}")
    check_average(average, over, None)
    last = follow_up(data)
    if horizon > last.min():
        raise Undefined(f"follow-up in arm '{data.arms[last.argmin()]}' ends before the horizon")
    model = arm_model(data, covariates, stratified, None)
    times = np.unique(np.append(model.events.time[model.events.time < horizon], 0.0))
    designs = standard_designs(data, model.terms, over, None)
    survival, loadings, variance = influence(model, designs, times, average == "population")
    widths, slots = np.diff(times, append=horizon), len(variance)

    # A step of a baseline hazard moves the area from its time on; other sources move all of it.
    after = (loadings[:, :, :slots] * widths[:, None])[:, ::-1].cumsum(axis=1)[:, ::-1]
    whole = widths @ loadings[:, :, slots:]
    covariance = np.einsum("ats,bts,st->ab", after, after, np.diff(variance, prepend=0.0))
    return AdjustedMeans(
        arms=data.arms,
        horizon=horizon,
        estimate=survival @ widths,
        covariance=covariance + whole @ whole.T,
    )
