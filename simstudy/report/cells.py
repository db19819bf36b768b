"""The summary's figures, each with what tables and plots need to judge it."""

from math import isnan, nan
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from simstudy.performance.measures import wilson_limits
from simstudy.runner.manifest import Manifest, ScenarioRecord
from simstudy.scenario.estimand import NULL_VALUES
from simstudy.study.expect import RATES

if TYPE_CHECKING:
    from simstudy.performance.outcome import Outcome

KEY = ["scenario", "method", "target", "measure"]
IN_OWN_UNITS = ("bias", "empirical_se", "model_se", "mse", "width")
_BEST_AT_ZERO = ("bias", "relative_bias", "relative_se_error", "relative_precision")
Z_95 = 1.959963984540054
_ROUNDING = 1e-9
_AIM = ["main", "estimand", "truth", "null", "alpha", "level"]
_made: "WeakKeyDictionary[Outcome, pd.DataFrame]" = WeakKeyDictionary()


def cells_of(outcome: "Outcome") -> pd.DataFrame:
    """The summary without the varied values, and with these columns.

    - `main`, `estimand`, `truth`: of the target; the truth is its mean, and NaN for a curve.
    - `low`, `high`: 95% Monte Carlo limits, Wilson's for a rate.
    - `reference`: the line to draw, which is the nominal level or zero.
    - `nominal`: the level that a rate should have; a rejection rate has one under a true null.
    - `off`: whether the limits exclude `nominal`.
    """
    if outcome not in _made:
        _made[outcome] = _judged(outcome)
    return _made[outcome]


def published_of(outcome: "Outcome") -> pd.DataFrame:
    """The verdicts on published values, the first for each cell."""
    verdicts = outcome.verdicts
    published = verdicts[(verdicts["kind"] == "published") & (verdicts["verdict"] != "unmatched")]
    return published.drop_duplicates(KEY)


def _judged(outcome: "Outcome") -> pd.DataFrame:
    cells = outcome.summary[[*KEY, "value", "mcse", "n_used", "n_failed"]]
    cells = cells.merge(_aims(outcome), on=KEY[:3], how="left")
    cells = cells.astype({"value": float, "mcse": float, "main": bool, "null": bool})
    measure, value = cells["measure"], cells["value"]
    n = cells["n_used"] + cells["n_failed"].where(measure == "failure", 0)
    is_rate = measure.isin(RATES)
    low, high = wilson_limits(value.where(is_rate), n)
    cells["low"] = np.where(is_rate, low, value - Z_95 * cells["mcse"])
    cells["high"] = np.where(is_rate, high, value + Z_95 * cells["mcse"])
    is_coverage = measure.isin(("coverage", "bias_eliminated_coverage"))
    cells["reference"] = np.select(
        [measure == "rejection", is_coverage, measure.isin(_BEST_AT_ZERO)],
        [cells["alpha"].astype(float), cells["level"].astype(float).round(12), 0.0],
        nan,
    )
    is_size = (measure == "rejection") & cells["null"]
    cells["nominal"] = cells["reference"].where(is_coverage | is_size)
    cells["off"] = (cells["nominal"] < cells["low"]) | (cells["nominal"] > cells["high"])
    return cells


def _aims(outcome: "Outcome") -> pd.DataFrame:
    """What is known of each target. A method that never answered has one with an empty label."""
    known = {(t.scenario, t.method, t.target): t for t in outcome.targets.itertuples()}
    rows, before = [], None
    for key in outcome.summary[KEY[:3]].drop_duplicates().itertuples(index=False, name=None):
        scenario, is_main = outcome.store.scenario(key[0]), key[:2] != before
        method, before = scenario.methods[key[1]], key[:2]
        aim = "", nan, False
        if target := known.get(key):
            stated = _stated_null(outcome.manifest, scenario, key[1]) if is_main else None
            aim = target.estimand, target.truth, _is_null(scenario, target, is_main, stated)
        rows.append((*key, is_main, *aim, method.alpha, method.level))
    return pd.DataFrame(rows, columns=[*KEY[:3], *_AIM])


def _stated_null(manifest: Manifest, scenario: ScenarioRecord, label: str) -> Any:
    method = manifest.study.get("methods", {}).get(label)
    written = method.get("null_value") if isinstance(method, dict) else None
    stated = scenario.values.get(f"methods.{label}.null_value", written)
    return stated if isinstance(stated, int | float) else None


def _is_null(scenario: ScenarioRecord, target: Any, is_main: bool, stated: float | None) -> bool:
    """Whether the null hypothesis is true: by the true value, or with none by the arms' curves."""
    quantity = target.estimand.partition(" ")[0]
    if not isnan(target.truth):
        null = (NULL_VALUES.get(quantity) or 0.0) if stated is None else stated
        return null - _ROUNDING <= target.truth_min and target.truth_max <= null + _ROUNDING
    # A further target with no estimand may test anything, such as whether a covariate is kept.
    is_about_arms = quantity != "coefficient" and (is_main or quantity != "")
    return scenario.facts.get("null") == 1 and is_about_arms and stated is None
