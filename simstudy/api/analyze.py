"""One estimator on one real data set."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.base import waiting
from simstudy.base.errors import InputError
from simstudy.plugins.lookup import find_estimator
from simstudy.plugins.signature import read_signature
from simstudy.realdata.analysis import Analysis
from simstudy.realdata.apply import Request, apply_estimator
from simstudy.realdata.columns import Columns, file_of
from simstudy.realdata.covariates import checked_on_sample, with_clusters, with_covariates
from simstudy.realdata.labelling import Wishes, labels_for
from simstudy.survival.plots.labels import using_labels


def analyze(
    data: str | os.PathLike[str] | pd.DataFrame,
    *,
    estimator: str | Callable[..., Any],
    time: str = "time",
    event: str = "event",
    arm: str | None = None,
    reference: object | None = None,
    covariates: str | Sequence[str] = (),
    categorical: str | Sequence[str] | Mapping[str, object] = (),
    entry: str | None = None,
    origin: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    subject: str | None = None,
    cluster: str | None = None,
    event_value: object = (),
    censored_value: object = (),
    competing_value: object = (),
    options: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    missing: object | None = None,
    labels: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    time_range: tuple[float, float] | str | None = None,
    y_range: Mapping[str, tuple[float, float] | str] | None = None,
    figures: bool = True,
    **reading: str | None,
) -> Analysis:
    """Run an estimator on a real data set.

    Args:
        data: a DataFrame, a file, or `"leukaemia"` for the example.
        estimator: a built-in's name, `file.py:function`, `file.R:function`, or a function.
        time: the column of follow-up times; `event`, `arm`, `entry` and `subject` likewise.
            If `time` and `entry` hold dates, follow-up is the time between them.
        cluster: the column of families or centres, where rows are not independent.
        origin: the column of time 0, such as a date of birth; `entry` is then delayed entry.
        unit: of the time between dates: hours, days (the default), weeks, months or years.
        date_order: `dmy`, `mdy` or `ymd`, where a date such as 01/02/2024 is ambiguous.
        reference: the arm that the others are compared with; by default the first in sorted order.
        covariates: terms, such as `["age", "log(size)", "sex*stage"]`.
        categorical: columns whose numbers are levels, or a mapping to their reference levels.
        event_value: the code or codes of an event, unless the column is 0/1 or true/false.
        censored_value: the codes of censoring, where more than one code is left.
        competing_value: the codes of competing events, each a cause of its own.
        options: the estimator's own.
        seed: for an estimator that resamples.
        out: the folder for the tables and figures; left out, nothing is written.
        missing: further codes of a missing value, such as -99, or `"age=99"` for one column.
        labels: what figures call a column or a level, as in `{"sex": "Sex", "sex:1": "Men"}`.
        time_unit: that of the time column, such as `days`; `days:years` draws it in years.
        time_range: the first and last time that figures show, in the unit that they show.
        y_range: the range of the vertical axis of a figure, as in `{"band": (-0.2, 0.2)}`.
        figures: whether to draw them. Without them, a small analysis is much quicker.
        **reading: a file's `sheet`, `encoding` or `decimal` mark, where it is ambiguous.

    Raises:
        InputError: the data or the options cannot be used; the message says why.
        Undefined: the estimator has no answer on these data.

    Examples:
        >>> analysis = simstudy.analyze("leukaemia", arm="arm", estimator="logrank")
        >>> analysis.estimates[["statistic", "p_value"]].iloc[0].round(3).tolist()
        [3.396, 0.065]
    """
    for key in reading.keys() - {"sheet", "encoding", "decimal"}:
        raise InputError(f"unknown argument '{key}'; the estimator's own go in options={{...}}")
    columns = Columns(
        time=time,
        event=event,
        arm=arm,
        reference=reference,
        categorical=categorical,
        entry=entry,
        origin=origin,
        unit=unit,
        date_order=date_order,
        subject=subject,
        cluster=cluster,
        event_value=event_value,
        censored_value=censored_value,
        competing_value=competing_value,
        missing=missing,
        **reading,
    )
    with waiting.step("Loading the estimator"):
        function = find_estimator(estimator, Path.cwd())
    signature = read_signature(function.load())
    named = columns.read(data)
    given = dict(options or {})
    request = Request(
        function=function,
        signature=signature,
        alpha=given.pop("alpha", alpha),
        seed=seed,
        source=file_of(data),
        roles=named.roles,
        folder=None if out is None else Path(out).expanduser(),
        y_ranges=y_range or {},
        draws=figures,
    )
    if cluster is not None:
        given = with_clusters(given, estimator, signature)
    given = with_covariates(given, covariates, estimator, signature, named)
    notes: list[str] = []
    sample = columns.sample(named, notes)
    checked = checked_on_sample(estimator, signature, given, named, sample, notes)
    wishes = Wishes(labels=labels or {}, time_unit=time_unit, time_range=time_range)
    with using_labels(labels_for(named, sample, columns.dating, wishes, notes)):
        return apply_estimator(request, checked, sample, named.identifiers, notes)
