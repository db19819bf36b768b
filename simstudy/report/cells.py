"""The summary's figures, each with what tables and plots need to judge it."""

from itertools import groupby
from math import nan
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from simstudy.measures.builtin import MEASURES, RATES, SECONDS
from simstudy.measures.montecarlo import wilson_limits
from simstudy.performance.outcome import own_meanings
from simstudy.plugins.null import is_true
from simstudy.report.nulls import StoredNulls
from simstudy.runner.manifest import Manifest

if TYPE_CHECKING:
    from simstudy.performance.outcome import Outcome

KEY = ["scenario", "method", "target", "measure"]
_COVERAGES = [name for name, measure in MEASURES.items() if measure.covers]
_OF_FAMILIES = [name for name, measure in MEASURES.items() if measure.covers == "family"]
_BEST_AT_ZERO = [name for name, measure in MEASURES.items() if measure.best_at_zero]
Z_95 = 1.959963984540054
_ROUNDING = 1e-14  # all the MCSE that a constant has, such as a fixed width
_AIM = ["main", "estimand", "truth", "null", "joint"]
_made: "WeakKeyDictionary[Outcome, pd.DataFrame]" = WeakKeyDictionary()


def cells_of(outcome: "Outcome") -> pd.DataFrame:
    """The summary without the varied values, and with these columns.

    - `main`, `estimand`, `truth`: of the target; the truth is its mean, and NaN for a curve.
    - `low`, `high`: 95% Monte Carlo limits, Wilson's for a rate.
    - `reference`: the line to draw, which is the nominal level or zero.
    - `nominal`: the level that a rate should have; a rejection rate has one under a true null, and
      a family's coverage if its bands share alpha.
    - `off`: whether the limits exclude `nominal`. A `joint` target shares alpha with others, so
      it is off only if it rejects too often or covers too seldom.
    """
    if outcome not in _made:
        _made[outcome] = _judged(outcome)
    return _made[outcome]


def measures_of(outcome: "Outcome") -> list[str]:
    """The measures that a table or a figure may ask for."""
    return [*MEASURES, *own_meanings(outcome), SECONDS.name]


def published_of(outcome: "Outcome") -> pd.DataFrame:
    """The verdicts on published values, the first for each cell."""
    verdicts = outcome.verdicts
    published = verdicts[(verdicts["kind"] == "published") & (verdicts["verdict"] != "unmatched")]
    return published.drop_duplicates(KEY)


def _with_timing(outcome: "Outcome") -> pd.DataFrame:
    """The summary's figures, and a method's time once under each of its targets."""
    columns = [*KEY, "value", "mcse", "n_used", "n_failed"]
    cells = outcome.summary[columns]
    if outcome.timing.empty or cells.empty:
        return cells
    times = outcome.timing[columns].drop(columns="target")
    timed = cells[KEY[:3]].drop_duplicates().merge(times, on=KEY[:2])
    return pd.concat([cells, timed], ignore_index=True)


def with_limits(manifest: Manifest, cells: pd.DataFrame) -> pd.DataFrame:
    """Rows like the summary's, with their method's `alpha` and `level`, limits and `reference`."""
    methods = [
        manifest.scenarios[number - 1].methods[label]
        for number, label in zip(cells["scenario"], cells["method"], strict=True)
    ]
    alpha, level = np.array([m.alpha for m in methods]), np.array([m.level for m in methods])
    measure, value = cells["measure"], cells["value"]
    n = cells["n_used"] + cells["n_failed"].where(measure == "failure", 0)
    is_rate = measure.isin(RATES)
    low, high = wilson_limits(value.where(is_rate), n)
    kinds = [measure == "rejection", measure.isin(_COVERAGES), measure.isin(_BEST_AT_ZERO)]
    return cells.assign(
        alpha=alpha,
        level=level,
        low=np.where(is_rate, low, value - Z_95 * cells["mcse"]),
        high=np.where(is_rate, high, value + Z_95 * cells["mcse"]),
        reference=np.select(kinds, [alpha, level.round(12), 0.0], nan),
    )


def _judged(outcome: "Outcome") -> pd.DataFrame:
    cells = _with_timing(outcome)
    cells = cells.merge(_aims(outcome), on=KEY[:3], how="left")
    cells = cells.astype({"value": float, "mcse": float, "main": bool, "null": bool, "joint": bool})
    cells["mcse"] = cells["mcse"].mask(cells["mcse"] < _ROUNDING * cells["value"].abs(), 0.0)
    cells = with_limits(outcome.manifest, cells)
    measure = cells["measure"]
    is_coverage = measure.isin(_COVERAGES) & (cells["joint"] | ~measure.isin(_OF_FAMILIES))
    is_size = (measure == "rejection") & cells["null"]
    cells["nominal"] = cells["reference"].where(is_coverage | is_size)
    above, below = cells["nominal"] < cells["low"], cells["nominal"] > cells["high"]
    is_cautious = above.where(is_coverage, below)
    cells["off"] = (above | below) & ~(cells["joint"] & is_cautious)
    return cells


def _aims(outcome: "Outcome") -> pd.DataFrame:
    """What is known of each target. A method that never answered has one with an empty label."""
    known = {(t.scenario, t.method, t.target): t for t in outcome.targets.itertuples()}
    nulls = StoredNulls(outcome.store)
    keys = outcome.summary[KEY[:3]].drop_duplicates().itertuples(index=False, name=None)
    rows = []
    for (number, label), group in groupby(keys, key=lambda key: key[:2]):
        scenario = outcome.store.scenario(number)
        equal_arms = scenario.facts.get("null") == 1
        targets = {key[2]: known.get(key) for key in group}
        quantities = {name: t.estimand.partition(" ")[0] for name, t in targets.items() if t}
        tested = nulls.of(number, label, quantities)
        for position, (name, target) in enumerate(targets.items()):
            is_main, aim = position == 0, ("", nan, False, False)
            if target is not None:
                null_value, joint = tested[name]
                truth = target.truth_min, target.truth_max
                is_null = is_true(null_value, truth, quantities[name], is_main, equal_arms)
                aim = target.estimand, target.truth, is_null, joint
            rows.append((number, label, name, is_main, *aim))
    return pd.DataFrame(rows, columns=[*KEY[:3], *_AIM])
