"""What to say where an analysis of competing risks has taken the competing events as censoring."""

from collections.abc import Sequence

from simstudy.plugins.results import Curve, Estimate
from simstudy.survival.sample import Sample

_OF_SURVIVAL = ("survival", "rmst", "rmtl", "quantile")
_OF_HAZARDS = ("log_hazard_ratio", "hazard_ratio", "cumulative_hazard")
_SURVIVAL_REMARK = (
    "The survival curves, Kaplan-Meier's included, take the competing events as censoring. One "
    "minus such a curve overstates the risk of the event: for that risk, use cumulative_incidence, "
    "gray, fine_gray, risk_band or adjusted_risk."
)
_HAZARD_REMARK = (
    "The hazards are cause-specific: the competing events count as censoring. For the risk of the "
    "event, use cumulative_incidence, gray, fine_gray, risk_band or adjusted_risk."
)


def competing_remarks(
    data: Sample, targets: Sequence[Estimate | Curve], outputs: Sequence[str]
) -> list[str]:
    """Remarks by what the `targets` estimate, and by the names of the figures and tables."""
    if not (data.cause > 1).any():
        return []
    quantities = [target.estimand.name for target in targets if target.estimand is not None]
    remarks = []
    if any(name.startswith(_OF_HAZARDS) for name in quantities):
        remarks.append(_HAZARD_REMARK)
    if "kaplan_meier" in outputs or any(name.startswith(_OF_SURVIVAL) for name in quantities):
        remarks.append(_SURVIVAL_REMARK)
    return remarks
