"""One estimator on one real data set."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy import __version__
from simstudy.base.errors import InputError, Undefined
from simstudy.base.shipped import PACKAGE
from simstudy.plugins.lookup import find_estimator
from simstudy.plugins.signature import read_signature
from simstudy.reading.columns import find_column, settings_of
from simstudy.reading.read import read_data, several
from simstudy.reading.settings import Settings
from simstudy.realdata.analysis import Analysis, files_of
from simstudy.realdata.covariates import (
    Codes,
    checked_on_sample,
    listed_names,
    reference_levels,
    with_covariates,
)
from simstudy.realdata.findings import analysis_of, noting_warnings
from simstudy.realdata.output import remove_analysis, replace_analysis
from simstudy.realdata.prepare import prepare
from simstudy.realdata.terms import Terms

_EXAMPLE = PACKAGE / "realdata" / "leukaemia.csv"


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
    subject: str | None = None,
    event_value: object = (),
    censored_value: object = (),
    options: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    missing: object | None = None,
    **reading: str | None,
) -> Analysis:
    """Run an estimator on a real data set.

    Args:
        data: a DataFrame, a file, or `"leukaemia"` for the example.
        estimator: a built-in's name, `file.py:function`, `file.R:function`, or a function.
        time: the column of follow-up times; `event`, `arm`, `entry` and `subject` likewise.
        reference: the arm that the others are compared with; by default the first in sorted order.
        covariates: terms, such as `["age", "log(size)", "sex*stage"]`.
        categorical: columns whose numbers are levels, or a mapping to their reference levels.
        event_value: the code or codes of an event, unless the column is 0/1 or true/false.
        censored_value: the codes of censoring, where more than one code is left.
        options: the estimator's own.
        seed: for an estimator that resamples.
        out: the folder for the tables and figures; left out, nothing is written.
        missing: further codes of a missing value, such as -99, or `"age=99"` for one column.
        **reading: a file's `sheet`, `encoding` or `decimal` mark, where it is ambiguous.

    Raises:
        InputError: the data or the options cannot be used; the message says why.
        Undefined: the estimator has no answer on these data.
    """
    source = None if isinstance(data, pd.DataFrame) else _locate(data)
    function = find_estimator(estimator, Path.cwd())
    signature = read_signature(function.load())
    frame = read_data(data if source is None else source, _settings(reading), missing)
    roles = _roles(frame, time=time, event=event, arm=arm, entry=entry, subject=subject)
    terms = Terms(frame, roles)
    given = dict(options or {})
    alpha = given.pop("alpha", alpha)
    _check_settings(alpha, seed)
    given = with_covariates(given, covariates, estimator, signature, terms)
    references = reference_levels(terms, categorical, reference)
    declared = frozenset(find_column(frame, name) for name in listed_names(categorical))
    codes = Codes(
        several(event_value),
        several(censored_value),
        references,
        declared,
        "" in settings_of(frame).missing,
    )
    notes = list(frame.attrs.get("notes", ()))
    sample = prepare(terms, codes, notes)
    checked = checked_on_sample(signature, given, terms, sample)
    level, one_sided = signature.level(checked, alpha), signature.is_one_sided(checked)
    supplies = {"alpha": alpha, "rng": np.random.default_rng(seed)}
    arguments = checked | {name: supplies[name] for name in signature.supplied}
    method = function.reference.rpartition(":")[2]
    said = [f"{key}={value}" for key, value in checked.items()]
    said += [f"seed {seed}"] if "rng" in signature.supplied else []
    notes += [f"Settings of {method}: {'; '.join(said)}."] if said else []
    folder = None if out is None else Path(out).expanduser()
    try:
        analysis = analysis_of(
            method,
            lambda: function.load()(sample, **arguments),
            sample,
            alpha,
            level,
            one_sided,
            notes,
        )
    except Undefined as reason:
        removed = folder is not None and remove_analysis(folder, source)
        after = [f"The earlier analysis in {folder} is removed."] if removed else []
        raise Undefined("\n".join([str(reason), *notes, *after])) from None
    if folder is not None:
        about: dict[str, Any] = {
            "simstudy": __version__,
            "data": source,
            "columns": roles,
            "estimator": method,
        }
        about |= {"options": checked, "alpha": alpha, "level": level, "seed": seed, "notes": notes}
        with noting_warnings(notes):
            files = files_of(analysis)
        notes += replace_analysis(folder, files, about, source)
        analysis.folder = folder
    return analysis


def _locate(data: str | os.PathLike[str]) -> Path:
    is_example = data in ("leukaemia", "leukemia") and not Path(data).is_file()
    return _EXAMPLE if is_example else Path(data).expanduser()


def _settings(reading: Mapping[str, Any]) -> Settings:
    for key in reading:
        if key not in ("sheet", "encoding", "decimal"):
            raise InputError(f"unknown argument '{key}'; the estimator's own go in options={{...}}")
    return Settings(**reading)


def _check_settings(alpha: Any, seed: Any) -> None:
    if not isinstance(alpha, float) or not 0 < alpha < 1:
        raise InputError(f"alpha should lie between 0 and 1, such as 0.05, but is {alpha}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"the seed should be a whole number, 0 or more, but is {seed}")


def _roles(frame: pd.DataFrame, **named: str | None) -> dict[str, str]:
    """Each role's column."""
    roles: dict[str, str] = {}
    for role, name in named.items():
        if name is not None:
            try:
                column = find_column(frame, name)
            except InputError as error:
                raise InputError(f"--{role}: {error}") from None
            if twin := next((other for other in roles if roles[other] == column), None):
                raise InputError(f"column '{column}' is given as both --{twin} and --{role}")
            roles[role] = column
    return roles
