"""A few replicates of a study, for its targets' true values and its speed."""

import uuid
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from simstudy.base import waiting
from simstudy.runner.arrays import from_columns
from simstudy.runner.pool import Pool
from simstudy.runner.progress import COMPILING, Progress
from simstudy.runner.resolve import work_of
from simstudy.runner.task import Done, Task
from simstudy.study.load import Setting, Study

_MOST_TRIED = 40
_REPLICATES = range(1, 200)
_SECONDS = 0.3
_TIME_LIMIT = 20
_READ = ("replicate", "target", "truth", "subjects", "estimand", "no_truth", "failure")


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One scenario's trial.

    Attributes:
        targets: for each method and target, its estimand and true value, or why there is none.
        seconds: the time of one replicate, once all is loaded.
    """

    setting: Setting
    targets: list[dict[str, Any]]
    seconds: float


def run_trials(study: Study) -> Iterator[Trial]:
    """The trials of up to 40 scenarios, spread over the study."""
    settings, progress, run = study.settings, Progress(), uuid.uuid4().hex
    picks = np.unique(np.linspace(0, len(settings) - 1, _MOST_TRIED).round().astype(int))
    pool = Pool(notify=lambda *_: progress.mention(COMPILING))
    done_before: set[tuple[object, str]] = set()
    for setting in waiting.counted([settings[i] for i in picks], "Trying the scenarios"):
        task = Task(
            scenario=setting.number,
            work=work_of(study, setting).packed(),
            labels=tuple(method.label for method in setting.methods),
            replicates=_REPLICATES,
            seconds=_SECONDS / len(picks),
            time_limit=study.spec.time_limit or _TIME_LIMIT,
            run=run,
        )
        while True:
            done = pool.run(task)[1]
            rows = _rows(done)
            steps = set(_slow_at_first(setting, rows))
            if steps <= done_before:
                break
            done_before |= steps
        if len(done.replicates) == 1:
            rows = _with_a_second(pool, task, rows)
        targets = [{"method": label} | row for label in rows for row in _targets(rows[label])]
        yield Trial(setting=setting, targets=targets, seconds=done.seconds_each)


def _rows(done: Done) -> dict[str, pd.DataFrame]:
    arrays = {label: from_columns(part.columns) for label, part in done.parts.items()}
    return {
        label: pd.DataFrame({name: own[name] for name in _READ}) for label, own in arrays.items()
    }


def _with_a_second(
    pool: Pool, task: Task, rows: dict[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """One replicate cannot show whether a true value changes with the sample, so add another."""
    labels = tuple(label for label, own in rows.items() if own["truth"].notna().any())
    if not labels:
        return rows
    more = _rows(pool.run(replace(task, labels=labels, replicates=_REPLICATES[1:2]))[1])
    return rows | {k: pd.concat([rows[k], more[k]], ignore_index=True) for k in labels}


def _slow_at_first(setting: Setting, rows: dict[str, pd.DataFrame]) -> Iterator[tuple[object, str]]:
    """The steps of a trial that load or compute something once. One that did is timed again.

    The loop keeps its first replicate off the clock, but that one may not get as far as these.
    """
    yield "any scenario", "drawn"
    for method in setting.methods:
        own, code = rows[method.label], (method.estimator, repr(sorted(method.options)))
        answered = own.loc[own["failure"].isna(), "replicate"]
        if own["subjects"].notna().any():
            yield code, "called"
        if len(answered):
            yield code, "answered"
            if answered.min() > _REPLICATES[0]:
                yield setting.number, "true values"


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
