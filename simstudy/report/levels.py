"""Which rates miss their nominal level, allowing for Monte Carlo error and for their number."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import scipy

from simstudy.performance.significance import Figure, Reference, assess
from simstudy.performance.verdicts import FALSE_ALARM
from simstudy.report.cells import cells_of

if TYPE_CHECKING:
    from simstudy.performance.outcome import Outcome

_PROMISED = ("rejection", "coverage", "familywise_coverage")


class Levels(NamedTuple):
    """Rates that have a nominal level, each tested at `level`.

    Attributes:
        cells: with `misses`; `errs`, whether it errs more often than it should; and `gap`.
        pooled: likewise, a method's main target over several `scenarios`, given by number.
    """

    cells: pd.DataFrame
    pooled: pd.DataFrame
    level: float


def judge_levels(outcome: "Outcome") -> Levels:
    """Exact binomial tests, which share the false-alarm rate by Bonferroni's rule."""
    cells = cells_of(outcome)
    cells = cells[
        cells["measure"].isin(_PROMISED) & cells["nominal"].notna() & (cells["n_used"] > 0)
    ]
    cells = cells.assign(count=(cells["value"] * cells["n_used"]).round())
    pooled = _pooled(outcome, cells)
    level = FALSE_ALARM / max(len(cells) + len(pooled), 1)
    return Levels(cells=_tested(cells, level), pooled=_tested(pooled, level), level=level)


def _pooled(outcome: "Outcome", cells: pd.DataFrame) -> pd.DataFrame:
    """Counts add up to a binomial only over scenarios whose samples are independent.

    Scenarios that differ only in a method's options share their samples. So each of that
    method's variants has its own pool, and the other methods' results count once.
    """
    manifest = outcome.manifest
    draws = {s.number: s.fingerprint or s.number for s in manifest.scenarios}
    is_independent = manifest.seed is not None and not manifest.study.get("common_random_numbers")
    cells = cells[cells["main"] & is_independent]
    settings = {
        (scenario.number, label): method.model_dump_json(exclude={"key"})
        for scenario in manifest.scenarios
        for label, method in scenario.methods.items()
    }
    own = pd.Series([settings[c] for c in zip(cells["scenario"], cells["method"], strict=True)])
    cells = cells.assign(draw=cells["scenario"].map(draws), setting=own.factorize()[0])
    keys = ["method", "measure", "nominal", "joint"]
    is_new = ~cells.duplicated([*keys, "draw", "setting"])
    cells = cells.assign(
        variant=cells.groupby([*keys, "draw"])["setting"].rank(method="dense"),
        count=cells["count"] * is_new,
        n_used=cells["n_used"] * is_new,
    )
    pooled = cells.groupby([*keys, "variant"], sort=False, as_index=False).agg(
        count=("count", "sum"),
        n_used=("n_used", "sum"),
        scenarios=("scenario", list),
        draws=("draw", "nunique"),
    )
    value = pooled["count"] / pooled["n_used"]
    pooled = pooled.assign(value=value, mcse=(value * (1 - value) / pooled["n_used"]) ** 0.5)
    return pooled[pooled["draws"] > 1]


def _tested(cells: pd.DataFrame, level: float) -> pd.DataFrame:
    """Each side has half the level. A target that shares alpha can only err too often."""
    count, n, nominal = (cells[name].to_numpy(float) for name in ("count", "n_used", "nominal"))
    is_high = count > n * nominal
    k, p = np.where(is_high, count, n - count), np.where(is_high, nominal, 1 - nominal)
    tail = scipy.special.betainc(k, n - k + 1, p)  # the chance of k or more
    errs = is_high == (cells["measure"] == "rejection").to_numpy(bool)
    misses = (tail <= level / 2) & (errs | ~cells["joint"].to_numpy(bool))
    return cells.assign(misses=misses, errs=errs, gap=np.abs(count / n - nominal))


def detectable(levels: Levels) -> float:
    """How much too often a typical cell must err, for its test to have a power of 80%."""
    n = int(levels.cells["n_used"].median())
    error = float(np.minimum(levels.cells["nominal"], 1 - levels.cells["nominal"]).median())
    ours = Figure(value=error, se=0.0, n=n)
    return assess("rejection", ours, Reference(high=error), levels.level / 2).detectable
