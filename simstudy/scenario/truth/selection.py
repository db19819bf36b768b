"""Which covariates tell of the arm, or of each other, among the subjects who are at risk.

A competing cause removes subjects by its own covariates. That ties those to each other, and to the
arm if the cause differs between the arms.
"""

from simstudy.scenario.allocation.rules import Propensity
from simstudy.scenario.process import Process


def of_competing_causes(process: Process) -> set[str]:
    """The covariates that act on any competing cause."""
    used_by = process.covariates.used_by
    return {name for cause in process.competing.values() for name in used_by(cause.predictors)}


def tied_to_arm(process: Process, arm: int, reference: int) -> set[str]:
    """The covariates whose distribution is not, or does not stay, the same in two arms."""
    rule, covariates = process.allocation, process.covariates
    marginals = covariates.marginals
    differing = {n for n, m in marginals.items() if m.parameters(arm) != m.parameters(reference)}
    if isinstance(rule, Propensity):
        differing |= covariates.used_by((rule.slopes[arm] - rule.slopes[reference])[None])
    tied, competing = covariates.linked_to(differing), of_competing_causes(process)
    if tied & competing or not all(c.are_same(arm, reference) for c in process.competing.values()):
        tied |= covariates.linked_to(competing)
    return tied


def related_within_arms(process: Process, names: set[str]) -> set[str]:
    """These covariates, and all that depend on them among an arm's subjects at the origin."""
    covariates, rule = process.covariates, process.allocation
    related = covariates.linked_to(names)
    if isinstance(rule, Propensity):  # within an arm, its covariates depend on each other
        deciding = covariates.linked_to(covariates.used_by(rule.slopes))
        related |= deciding if related & deciding else set()
    return related


def competition_selects(process: Process) -> bool:
    """Whether those whom a competing cause removes differ from the rest in their event times."""
    competing = of_competing_causes(process)
    prognostic = process.covariates.used_by(process.events.predictors)
    return bool(competing and competing & related_within_arms(process, prognostic))
