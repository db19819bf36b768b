"""A study's own measures. A run computes and stores their figures, so a report runs no user code.

A measure is a function from one target's rows, as a DataFrame, to a number. Its MCSE is its
standard deviation over resamples of those rows.
"""

import inspect
import json
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from math import isnan, nan
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simstudy.base import waiting
from simstudy.base.errors import InputError, Undefined
from simstudy.base.fingerprint import digest
from simstudy.base.text import read_text, write_whole
from simstudy.base.usercode import UserFunction
from simstudy.measures.montecarlo import sd
from simstudy.performance.replicates import Target
from simstudy.performance.summary import Row
from simstudy.performance.wild import WATCHED, wild_replicates
from simstudy.runner.rows import COLUMNS
from simstudy.runner.store import Store
from simstudy.study.measures import read_own_measures

if TYPE_CHECKING:
    import pandas as pd

FILE_NAME = "own_measures.json"
RESAMPLES = 200
_LEAST_USABLE = 0.9  # of the resamples, for an MCSE

Functions = Mapping[str, UserFunction]


class OwnFigure(NamedTuple):
    """A figure, and the same without the target's wild replicates if it has any."""

    row: Row
    tame: Row | None


class OwnMeasures(NamedTuple):
    """What is stored: each measure's meaning, and the figures by scenario and method."""

    meanings: dict[str, str]
    figures: dict[tuple[int, str], list[OwnFigure]]


def write_own_measures(store: Store, functions: Functions) -> None:
    """Compute and store the figures. Every run does so, and none is of an earlier function."""
    path = store.folder / FILE_NAME
    path.unlink(missing_ok=True)
    if not functions:
        return
    cells = [
        {
            "scenario": scenario.number,
            "method": label,
            "made_from": _made_from(store, scenario.number, label),
            "figures": list(own_figures(store, scenario.number, label, functions)),
        }
        for scenario in waiting.counted(store.manifest.scenarios, "Computing your own measures")
        for label in scenario.methods
    ]
    meanings = {name: _meaning(function) for name, function in functions.items()}
    write_whole(path, json.dumps({"meanings": meanings, "cells": cells}) + "\n")


def write_own_measures_of_merged(store: Store, say: Callable[[str], None]) -> None:
    """The same for a folder with no study at hand: its manifest leads to the functions."""
    manifest = store.manifest
    try:
        folder = store.folder / (manifest.folder or "")
        functions = read_own_measures(manifest.study.get("measures") or {}, folder)
    except InputError as error:
        functions = {}
        say(
            f"The study's own measures are left out: {error}. To add them, run the study with "
            f"--out {store.folder}"
        )
    write_own_measures(store, functions)


def stored_own_measures(store: Store) -> OwnMeasures:
    """The stored figures, but none whose replicates have changed since."""
    path = store.folder / FILE_NAME
    if not (store.manifest.study.get("measures") and path.is_file()):
        return OwnMeasures(meanings={}, figures={})
    held = {(s.number, label) for s in store.manifest.scenarios for label in s.methods}
    try:
        content = json.loads(read_text(path))
        figures = {
            key: [OwnFigure(Row(*row), tame and Row(*tame)) for row, tame in cell["figures"]]
            for cell in content["cells"]
            if (key := (cell["scenario"], cell["method"])) in held
            and cell["made_from"] == _made_from(store, *key)
        }
        return OwnMeasures(meanings=content["meanings"], figures=figures)
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged; run the study again, which rewrites it") from None


def own_figures(
    store: Store, scenario: int, method: str, functions: Functions
) -> Iterator[OwnFigure]:
    """The figures of one method, for each target that answered, where the function gives one."""
    table = store.rows(scenario, method, [c for c in COLUMNS if not c.startswith("drawn_")])
    stored = table["replicate"].nunique()
    answered = table[table["failure"].isna()]
    answered = answered.astype(dict.fromkeys(answered.select_dtypes("category"), object))
    for label, rows in answered.groupby("target", sort=False):
        target = str(label)
        seed = int(digest(store.manifest.seed, method, target)[:32], 16)
        tame = _without_wild(rows)
        for name, function in functions.items():
            where = f"measures.{name}, on target '{target}' of '{method}' in scenario {scenario}"
            both = []
            for part in [rows] if tame is None else [rows, tame]:
                with function.space:
                    value, mcse = _resampled(function, part, seed, where)
                used = len(part)
                both.append(Row(method, target, name, value, mcse, used, stored - used, mcse))
            if not isnan(both[0].value):
                yield OwnFigure(row=both[0], tame=None if tame is None else both[1])


def _without_wild(rows: "pd.DataFrame") -> "pd.DataFrame | None":
    numbers = {name: rows[name].to_numpy() for name in WATCHED}
    wild = wild_replicates(Target("", rows["replicate"].to_numpy(), numbers))
    return rows[~rows["replicate"].isin(wild)] if wild.size else None


def _resampled(
    found: UserFunction, rows: "pd.DataFrame", seed: int, where: str
) -> tuple[float, float]:
    """The value and its MCSE. Each call gets its own copy, so the function may change it."""
    import pandas as pd

    function, rng, n = found.load(), np.random.default_rng(seed), len(rows)

    def on(positions: np.ndarray) -> float:
        resample = rows.take(positions)
        resample.index = pd.RangeIndex(n)
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                return _as_number(function(resample), where)
        except Undefined:
            return nan
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"{where}: {_place(error, function)}{type(error).__name__}: {error}. Where a "
                "measure does not apply, return None. The replicates are stored for the next run."
            ) from error

    value = on(np.arange(n))
    if not np.isfinite(value) or n < 2:
        return value, nan
    values = np.array([on(rng.integers(n, size=n)) for _ in range(RESAMPLES)])
    usable = values[np.isfinite(values)]
    return value, sd(usable) if usable.size >= _LEAST_USABLE * RESAMPLES else nan


def _as_number(result: Any, where: str) -> float:
    import pandas as pd

    if result is None or result is pd.NA:
        return nan
    if isinstance(result, Real | np.bool_) or (isinstance(result, np.ndarray) and not result.ndim):
        return float(result)
    raise InputError(f"{where}: should return one number, but gave a {type(result).__name__}")


def _place(error: Exception, function: Callable[..., Any]) -> str:
    """The last line of the function's own file that the error passed through."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if code and frame.filename == code.co_filename]
    return f"{own[-1].filename}, line {own[-1].lineno}: " if own else ""


def _meaning(function: UserFunction) -> str:
    first_paragraph = (inspect.getdoc(function.load()) or "").partition("\n\n")[0]
    return " ".join(first_paragraph.split()) or f"the study's own, from {function.reference}"


def _made_from(store: Store, scenario: int, method: str) -> list[Any]:
    record = store.scenario(scenario)
    missing = sum(map(len, store.missing(scenario, method)))
    return [record.methods[method].key, record.replicates, missing]
