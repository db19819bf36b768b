"""The arm's effect after backward elimination."""

from typing import Annotated

from annotated_types import Gt

from simstudy import Details, Estimand, Estimate, Sample, Table, survival
from simstudy.options import Covariates, Margin, Probability


def cox_backward(
    data: Sample,
    *,
    covariates: Covariates = (),
    stay: Probability = 0.05,
    change: Annotated[float, Gt(0)] | None = 0.2,
    keep: Covariates = (),
    test: survival.CoefficientTest = "wald",
    strata: Covariates = (),
    ties: survival.Ties = "efron",
    alternative: survival.Alternative = "two-sided",
    null_value: Margin = 0.0,
    alpha: float = 0.05,
) -> list[Estimate | Details]:
    """Cox regression after backward elimination, with limits that ignore the selection.

    The estimand is the full model's log hazard ratio. The target `kept[TERM]` rejects when the
    term stays, so its rejection rate is how often it is selected.

    Args:
        covariates: the candidate covariates and interactions.
        stay: a term with a p-value up to this stays.
        change: a term also stays if dropping it would move the arm's coefficient by this fraction
            or more; null turns the rule off.
        keep: terms that always stay.
        test: the test that gives the p-values: Wald, score or likelihood ratio.
        strata: covariates whose values each have their own baseline hazard.
        ties: how tied event times are handled.
        alternative: the side of the arms' tests in the final model.
        null_value: the margin: the log hazard ratio that each arm is tested against, such as
            0.262 for a ratio of 1.3.
    """
    search = survival.backward_elimination(
        data, covariates, stay=stay, change=change, keep=keep, test=test, strata=strata, ties=ties
    )
    final = search.final
    aims = {label: aim for label, _, aim in search.full.targets(alpha)}
    targets = final.targets(alpha, alternative, test, null_value=null_value) if final.terms else []
    level = survival.interval_level(alpha, alternative)
    results = [
        Estimate(label, **effect, estimand=Estimand(**aim))
        for label, effect, _ in targets
        if (aim := aims[label]) and aim["name"] == "log_hazard_ratio"
    ]
    for term in search.full.terms:
        if term != "arm":
            kept = term in final.terms
            results.append(
                Estimate(f"kept[{term}]", estimate=float(kept), reject=kept, null_value=None)
            )

    def details() -> list[Table]:
        return [
            Table("elimination", search.table()),
            Table("hazard_ratios", final.table(level=level, test=test)),
            Table("full_model", search.full.table(level=level, test=test)),
        ]

    return [*results, Details(details)]
