"""The Cox fit of each sample of a batch, by the kernels of the single fit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.batch import Batch, designs_of
from simstudy.survival.inference import Alternative, chi_square_p, interval_level
from simstudy.survival.regression.effects import Target, wald
from simstudy.survival.regression.estimands import labelled_estimands
from simstudy.survival.regression.model import Model, build_model, cox_formula
from simstudy.survival.regression.newton import maximise_each, score_statistic
from simstudy.survival.regression.partial import Ties
from simstudy.survival.regression.risk_sets import BatchRiskSets
from simstudy.survival.sample import Floats
from simstudy.survival.terms.design import stratum_codes


def fit_cox_each(
    batch: Batch,
    covariates: Sequence[str] = (),
    *,
    strata: Sequence[str] = (),
    ties: Ties = "efron",
) -> "CoxFits":
    """`fit_cox` on each sample of a batch, with no delayed entry and no exact ties.

    It gives the `names`, and by sample the `coefficients` and their `covariance`. These are NaN
    where Newton's steps do not lead straight to a maximum; `fit_cox` then finds it, or says why
    there is none.

    Examples:
        >>> from simstudy import Batch, Sample
        >>> finite, infinite = (Sample([1, 2, 3], [1, 1, 1], arm) for arm in ([0, 1, 0], [0, 0, 1]))
        >>> fit_cox_each(Batch([finite, infinite])).coefficients.round(4).tolist()
        [[0.3466], [nan]]
    """
    rows = batch.rows
    formula = cox_formula(rows, covariates, strata)
    if ties not in ("efron", "breslow") or rows.entry is not None:
        raise InputError("fit_cox_each takes no delayed entry and no exact ties; use fit_cox")
    if any(factor.transform for factor in formula.strata):
        raise InputError("fit_cox_each takes no transform as a stratum; use fit_cox")
    codes = stratum_codes(rows, formula.strata) if formula.strata else None
    sets = BatchRiskSets(designs_of(batch, formula.terms).matrix, batch, codes)
    scale = sets.scale
    best, covariance = maximise_each(partial(sets.sweep, ties == "efron"), scale.shape, sets.sizes)
    return CoxFits(
        coefficients=best / scale,
        covariance=covariance / (scale[:, None, :] * scale[:, :, None]),
        _model=build_model(batch[0], formula),
        _arms=rows.arms,
    )


@dataclass(frozen=True, kw_only=True)
class CoxFits:
    """The fits of one Cox model to many samples, which are the first axis of each array."""

    coefficients: Floats
    covariance: Floats
    _model: Model
    _arms: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names."""
        return self._model.names

    def targets(
        self, alpha: float = 0.05, alternative: Alternative = "two-sided", null_value: float = 0.0
    ) -> list[Target]:
        """A single fit's `targets` by Wald's method, with an array for each number."""
        model, level = self._model, interval_level(alpha, alternative)
        arms = [j for j, column in enumerate(model.columns) if column.arm]
        if not self.names or (not arms and (null_value or alternative != "two-sided")):
            raise InputError("the model has nothing to test in this way")
        aims = labelled_estimands(
            model.columns, model.adjusted_for, model.stratified_by, (), self._arms
        )
        targets = []
        for j, (label, estimand) in enumerate(aims):
            estimate, se = self.coefficients[:, j], np.sqrt(self.covariance[:, j, j])
            if j in arms:
                effect = wald(estimate, se, level, alternative, null_value)
                effect["null_value"] = null_value
            else:
                effect = wald(estimate, se, level)
            targets.append(Target(label=label, effect=effect, estimand=estimand and dict(estimand)))
        if len(arms) > 1:
            targets.append(Target(label="arms", effect=self._joint_test(arms), estimand=None))
        return targets

    def _joint_test(self, tested: list[int]) -> dict[str, Any]:
        blocks = np.ascontiguousarray(self.covariance[:, tested][:, :, tested])
        statistic, p_value = np.full((2, len(blocks)), np.nan)
        for k in np.flatnonzero(~np.isnan(self.coefficients[:, 0])):
            with suppress(Undefined):
                statistic[k] = score_statistic(self.coefficients[k, tested], blocks[k], self.names)
                p_value[k] = chi_square_p(statistic[k], len(tested))
        return {"statistic": statistic, "p_value": p_value}
