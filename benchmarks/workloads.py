"""The studies that speed.py times. peers.R and peers.py generate the same data in their own way."""

import math
from typing import Any

import yaml

from simstudy.base.shipped import shipped_studies


def shipped(name: str) -> dict[str, Any]:
    return yaml.safe_load(shipped_studies()[name].read_text(encoding="utf-8"))


TABLE_1 = shipped("wang_zhang_2016")
TABLE_1["scenario"]["arms"]["treated"]["hazard"]["rate"] = 0.15
SMALL = TABLE_1["scenario"]
COX = {"estimator": "cox", "covariates": ["x", "z"]}
ONE_SIDED = {"estimator": "logrank", "alternative": "benefit", "alpha": 0.025}
TWO_ARMS = {
    "control": {"hazard": {"family": "exponential", "median": 12}},
    "treated": {"hazard_ratio": 0.7},
}
TRIAL = {"n": 300, "arms": TWO_ARMS, "accrual": {"duration": 6}, "cutoff": {"events": 225}}
LOOKS = {"looks": [{"events": 150}, {"events": 225}, {"events": 300}]}
PLAIN_LOOKS = LOOKS | {
    "n": 468,
    "arms": TWO_ARMS,
    "allocation": {"blocks": 2},
    "accrual": {"duration": 25},
}
SEQUENTIAL = {
    "estimator": "sequential",
    "of": ONE_SIDED,
    "alpha": 0.025,
    "spending": "obrien_fleming",
}
COMPETING = SMALL | {
    "n": 500,
    "competing": {"other": {"hazard": {"family": "exponential", "rate": 0.08}}},
}


def twelve_covariates() -> dict[str, Any]:
    """The design of Ozenne et al. (2020), whose coefficients are all ln 2 or -ln 2."""

    def effects(*signed: int) -> dict[str, float]:
        return {f"z{abs(k)}": math.copysign(math.log(2), k) for k in signed}

    hazard, of_interest = (
        {"family": "weibull", "rate": 0.01, "shape": 2},
        effects(1, 3, 6, 7, 9, 12),
    )
    families = [{"family": "normal"}] * 6 + [{"family": "bernoulli", "p": 0.5}] * 6
    return {
        "n": 500,
        "arms": {"control": {"hazard": hazard}, "treated": {"hazard_ratio": 1}},
        "covariates": {
            name: family | {"log_hr": of_interest.get(name, 0)}
            for name, family in zip(TWELVE, families, strict=True)
        },
        "allocation": {"intercept": 0, "propensity": effects(1, -2, 6, 7, -8, 12)},
        "competing": {"other": {"hazard": hazard, "log_hr": effects(-1, 5, 6, -7, 11, 12)}},
        "censoring": hazard | {"rate": 0.02, "log_hr": effects(-1, 4, -6, -7, 10, -12)},
    }


TWELVE = [f"z{k}" for k in range(1, 13)]
AIPTW = {"estimator": "adjusted_risk", "method": "aiptw", "times": [8], "beyond": "carry"}
AIPTW |= dict.fromkeys(("covariates", "treatment_model", "censoring_model"), TWELVE)


def study(scenario: dict[str, Any], **methods: Any) -> dict[str, Any]:
    return {"scenario": scenario, "methods": methods}


STUDIES = {
    "band": study(SMALL, band=TABLE_1["methods"]["band"]),
    "cox": study(SMALL, cox=COX, logrank="logrank"),
    "trial": study(TRIAL, logrank=ONE_SIDED),
    "looks": study(PLAIN_LOOKS, design=SEQUENTIAL | {"futility": [0, 0.5]}),
    "delayed": study(shipped("lrstat_delayed_effect")["scenario"] | LOOKS, design=SEQUENTIAL),
    "fine_gray": study(COMPETING, fine_gray=COX | {"estimator": "fine_gray"}),
    "aiptw": study(twelve_covariates(), aiptw=AIPTW),
    "bootstrap": study(SMALL, bootstrap={"estimator": "bootstrap", "of": COX, "draws": 500}),
    "quantile": study(SMALL, median=TABLE_1["methods"]["median"]),
}

_FIVE = [
    COX | {"covariates": ["x"]},
    {"estimator": "logrank"},
    {"estimator": "rmst", "horizon": 10},
    {"estimator": "km_difference", "times": [5]},
    {"estimator": "weibull"},
]
MANY_SCENARIOS = study(
    {
        "n": 100,
        "arms": TWO_ARMS,
        "covariates": {"x": {"family": "normal", "log_hr": 0.5}},
        "censoring": {"family": "exponential", "rate": 0.05},
    },
    **{f"m{k}": entry for k, entry in enumerate(_FIVE * 4)},
)
MANY_SCENARIOS["grid"] = {
    "n": list(range(100, 150)),
    "arms.treated.hazard_ratio": [k / 40 for k in range(20, 40)],
}
