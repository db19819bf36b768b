"""Curves, quantiles and tests that assume no model."""

from simstudy.survival.nonparametric.actuarial import LifeTable, life_table
from simstudy.survival.nonparametric.bands import KaplanMeierBand, KaplanMeierBandName, km_band
from simstudy.survival.nonparametric.combination import MaxCombo, maxcombo
from simstudy.survival.nonparametric.curves import (
    KaplanMeier,
    NelsonAalen,
    arm_contrasts,
    kaplan_meier,
    nelson_aalen,
)
from simstudy.survival.nonparametric.differences import (
    ArmContrast,
    RestrictedMean,
    km_difference,
    rmst,
    rmst_difference,
    rmst_horizon,
    rmst_ratio,
)
from simstudy.survival.nonparametric.quantile_contrast import (
    QuantileDifference,
    quantile_difference,
)
from simstudy.survival.nonparametric.quantiles import Flat, Quantile, km_quantile, survival_levels
from simstudy.survival.nonparametric.rank_tests import (
    Adjustment,
    LogRank,
    PairTest,
    logrank,
    logrank_each,
    logrank_pairs,
)
from simstudy.survival.nonparametric.risk import RiskTable, number_at_risk, risk_table
from simstudy.survival.nonparametric.strata import Combine
from simstudy.survival.nonparametric.tables import km_table
from simstudy.survival.nonparametric.transforms import Transform, survival_limits
from simstudy.survival.nonparametric.weights import Weight, WeightName

__all__ = [
    "Adjustment",
    "ArmContrast",
    "Combine",
    "Flat",
    "KaplanMeier",
    "KaplanMeierBand",
    "KaplanMeierBandName",
    "LifeTable",
    "LogRank",
    "MaxCombo",
    "NelsonAalen",
    "PairTest",
    "Quantile",
    "QuantileDifference",
    "RestrictedMean",
    "RiskTable",
    "Transform",
    "Weight",
    "WeightName",
    "arm_contrasts",
    "kaplan_meier",
    "km_band",
    "km_difference",
    "km_quantile",
    "km_table",
    "life_table",
    "logrank",
    "logrank_each",
    "logrank_pairs",
    "maxcombo",
    "nelson_aalen",
    "number_at_risk",
    "quantile_difference",
    "risk_table",
    "rmst",
    "rmst_difference",
    "rmst_horizon",
    "rmst_ratio",
    "survival_levels",
    "survival_limits",
]
