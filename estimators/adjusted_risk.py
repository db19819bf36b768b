import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le, Lt

from simstudy import Curve, Details, Estimand, Estimate, Plot, Sample, Table, survival
from simstudy.options import Arm, Covariates, Refers, Times

_ROUNDING = 1e-9
_WILD = "a risk is outside 0 to 1: a few subjects have extreme weights for treatment or censoring"


def adjusted_risk(
    data: Sample,
    *,
    method: survival.RiskMethod = "aiptw",
    times: Times = (),
    covariates: Covariates = (),
    treatment_model: Covariates | None = None,
    censoring_model: Covariates | None = None,
    stratified: bool = False,
    weighting: survival.Weighting = "inverse",
    trim: Annotated[float, Ge(0), Lt(0.5)] = 0.0,
    over: Arm | None = None,
    normalise: bool | None = None,
    product_limit: bool | None = None,
    known_models: bool = False,
    cluster: Annotated[bool | str, Refers.COVARIATE] = False,
    beyond: Literal["fail", "carry"] = "fail",
    transform: survival.Transform = "log-log",
    pairs: Literal["reference", "all"] | Sequence[tuple[Arm, Arm]] = "reference",
    alternative: survival.Alternative = "two-sided",
    null_value: Annotated[float, Ge(-1), Le(1)] = 0.0,
    alpha: float = 0.05,
) -> list[Estimate | Curve | Details]:
    """Each arm's risk in one population, with their difference and ratio, for one cause or several.

    The standard errors allow for the fitted models.

    Args:
        method: `gformula` averages Cox models' risks, `iptw` weights for treatment and censoring,
            and `aiptw`, which is doubly robust, does both.
        times: where to estimate; with none, the curves of the risks and their differences.
        covariates: the terms of each cause's Cox model, beside the arm.
        treatment_model: the terms of the logistic model for the arm; left out, `covariates`.
        censoring_model: the terms of the Cox model for censoring; left out, `covariates`.
        stratified: give each arm its own baseline hazard in all the Cox models.
        weighting: the population is everyone (`inverse`), or those who could be in any arm.
        trim: leave out the subjects whose probability of some arm is under this, such as 0.1.
        over: take the population of this arm, in place of everyone.
        normalise: divide by the sum of the arm's weights. Left out, it is done unless the
            population is everyone.
        product_limit: take survival as a product of 1 - dH, and not as exp(-H). Left out, it is
            done with competing risks.
        known_models: leave the fitting of the models out of the standard errors.
        cluster: allow for dependence within the groups of this covariate; or, if true, within the
            sample's own clusters.
        beyond: `carry` answers at `times` past an arm's follow-up too. There `iptw` holds its last
            value, and the others follow the outcome's models for as long as those have events.
        transform: the scale of each arm's interval. A difference has the linear, a ratio the log.
        pairs: every arm against the reference, all pairs, or a list of [arm, reference].
        alternative: the side of the tests; `benefit` is a lower risk.
        null_value: the margin: the difference that is tested against, such as 0.05.
    """
    level, compared = survival.interval_level(alpha, alternative), survival.arm_pairs(data, pairs)
    weights: dict[str, Any] = {"weighting": weighting, "trim": trim, "over": over}
    weights["treatment_model"] = treatment_model

    def fit(at: Sequence[float] | None, at_risk: int = 1) -> survival.RiskCurves:
        return survival.adjusted_risks(
            data,
            covariates,
            method=method,
            times=at,
            censoring_model=censoring_model,
            stratified=stratified,
            normalise=normalise,
            product_limit=product_limit,
            known_models=known_models,
            cluster=cluster,
            at_risk=at_risk,
            **weights,
        )

    def curves(risks: survival.RiskCurves) -> Iterator[Curve]:
        events = data.time[data.event & (data.time <= risks.time[-1])]
        is_thinned = not np.isin(events, risks.time).all()
        for each in risks.series(compared, level, transform):
            aim = Estimand(*each.quantity, **whose)
            yield Curve(**each.steps(null_value), linear=is_thinned, estimand=aim, warning=idle)

    has_weights = method != "gformula" or weighting == "overlap" or trim > 0
    lends_none = method == "iptw" and None not in (treatment_model, censoring_model)
    unused = {
        "covariates": lends_none and bool(covariates),
        "treatment_model": not has_weights and treatment_model is not None,
        "censoring_model": method == "gformula" and censoring_model is not None,
    }
    names = " or ".join(name for name, is_unused in unused.items() if is_unused)
    idle = f"the estimates of {method} do not depend on {names}" if names else None
    whose: dict[str, Any] = {"over": over, "trim": trim}
    whose["average"] = "overlap" if weighting == "overlap" else "population"

    risks = fit(times or None)
    if beyond == "carry":
        risks = replace(risks, follow_up=np.maximum(risks.follow_up, risks.time[-1]))
    results: list[Estimate | Curve] = [] if times else [*curves(risks)]
    for each in risks.series(compared, level, transform, ratios=True) if times else ():
        for time in dict.fromkeys(times):
            aim = Estimand(*each.quantity, time=time, **whose)
            fields = each.point(time, alternative, null_value)
            if time > each.stop:
                fields["failure"] += "; `beyond: carry` gives an answer all the same"
            risk = risks.risk[:, risks.time == time]
            is_wild = risk.min() < -_ROUNDING or risk.max() > 1 + _ROUNDING
            results.append(Estimate(**fields, estimand=aim, warning=_WILD if is_wild else idle))

    def details() -> Iterator[Curve | Table | Plot]:
        if has_weights or treatment_model is not None:
            checks = survival.weight_diagnostics(data, covariates, **weights)
            for remark in checks.remarks:
                warnings.warn(remark, stacklevel=1)
            yield from (Table(*table) for table in checks.tables().items())
            yield Plot("weights", lambda: survival.plot_weights(checks))
            if len(checks.balance):
                yield Plot("balance", lambda: survival.plot_balance(checks))
        try:
            whole = fit(None, at_risk=10)
        except survival.InputError as limit:  # the estimates stand, though whole curves cost more
            raise survival.Undefined(str(limit)) from None
        yield from curves(whole) if times else ()
        yield Plot("risks", lambda: survival.plot_risk_curves(whole, data, level, transform))
        yield Plot("difference", lambda: survival.plot_risk_differences(whole, data, level, pairs))

    return [*results, Details(details)]
