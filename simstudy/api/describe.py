"""What a study would do, without running it."""

import uuid
from dataclasses import dataclass, replace
from functools import cached_property
from math import nan
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from simstudy.runner.chunks import as_table
from simstudy.runner.pool import Pool
from simstudy.runner.progress import COMPILING, Progress
from simstudy.runner.resolve import work_of
from simstudy.runner.task import Task
from simstudy.study.load import Setting, Study, StudySource, load_study
from simstudy.study.truths import true_curves
from simstudy.study.values import cell, show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TRIED = 40
_TRIAL_SECONDS = 1.5
_TRIAL_TIME_LIMIT = 20


@dataclass(frozen=True, repr=False)
class Description:
    """A study's scenarios, as tables and in words.

    Attributes:
        scenarios: the varied values, calibrated rates, expected censoring and true medians.
        truths: each method's targets with their true values, or why there is none.
        seconds: the expected time of the whole study on one core.
    """

    study: Study
    scenarios: pd.DataFrame
    truths: pd.DataFrame
    seconds: float

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Each arm's true survival curve, averaged over the population."""
        return true_curves(self.study)

    def figure(self) -> "Figure":
        """The true curves, a panel for each scenario."""
        from simstudy.report.plots.curves import plot_true_curves

        labels = {s.number: show(s.values)[1:-1] for s in self.study.settings}
        return plot_true_curves(self.curves, labels)

    def __repr__(self) -> str:
        return self.scenarios.to_string(index=False)

    def _repr_html_(self) -> str:
        return self.scenarios.to_html(index=False) + self.truths.to_html(index=False, na_rep="")


def describe(study: StudySource | Study, *, trial: bool = True) -> Description:
    """The scenarios, their true values and the expected time. Nothing is stored.

    With `trial`, a few replicates of up to 40 scenarios are run, for `truths` and `seconds`.
    """
    loaded = load_study(study)
    settings = loaded.settings
    scenarios = pd.DataFrame(_names(setting) | setting.scenario.facts() for setting in settings)
    picks = np.unique(np.linspace(0, len(settings) - 1, _MOST_TRIED).round().astype(int))
    progress = Progress()
    pool = Pool(notify=lambda *_: progress.mention(COMPILING))
    limit, run = loaded.spec.time_limit or _TRIAL_TIME_LIMIT, uuid.uuid4().hex
    truths: list[dict[str, Any]] = []
    seconds: list[float] = []
    for setting in (settings[i] for i in (picks if trial else ())):
        labels = tuple(method.label for method in setting.methods)
        work, budget = work_of(loaded, setting).packed(), _TRIAL_SECONDS / len(picks)
        task = Task(setting.number, work, labels, range(1, 200), budget, limit, run=run)
        if not seconds:  # the first call loads libraries, and must not count
            pool.run(replace(task, seconds=0))
        done = pool.run(task)[1]
        seconds.append(done.seconds_each)
        for label in labels:
            rows = as_table(done.parts[label].columns).to_pandas()
            truths += [_names(setting) | {"method": label} | row for row in _targets(rows)]
    count = loaded.spec.precision.min if loaded.spec.precision else loaded.spec.replicates
    total = float(np.mean(seconds)) * count * len(settings) if seconds else nan
    return Description(loaded, scenarios, pd.DataFrame(truths), total)


def _names(setting: Setting) -> dict[str, Any]:
    return {"scenario": setting.number} | {path: cell(v) for path, v in setting.values.items()}


def _targets(rows: pd.DataFrame) -> list[dict[str, Any]]:
    usable = rows[rows["failure"].isna()]
    if usable.empty:
        return [
            {"target": "", "estimand": "", "truth": nan, "note": f"fails: {rows['failure'][0]}"}
        ]
    found = []
    for target, own in usable.groupby("target", sort=False):
        first = own.fillna({"estimand": "", "no_truth": ""}).iloc[0]
        truth, note = first["truth"], first["no_truth"]
        if own["truth"].nunique() > 1:
            truth, note = nan, "differs from sample to sample"
        elif first["estimand"] and not note and np.isnan(truth):
            note = "a curve"
        found.append(
            {"target": target, "estimand": first["estimand"], "truth": truth, "note": note}
        )
    return found
