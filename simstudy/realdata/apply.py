"""Running an estimator on a real sample, and keeping what it found."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy import __version__
from simstudy.base import waiting
from simstudy.base.errors import InputError, Undefined
from simstudy.base.usercode import UserFunction
from simstudy.plugins.signature import Signature
from simstudy.realdata.analysis import Analysis, files_of
from simstudy.realdata.findings import analysis_of, noting_warnings
from simstudy.realdata.labelling import set_y_ranges
from simstudy.realdata.output import remove_analysis, replace_analysis
from simstudy.study.methods import MethodReader
from simstudy.survival.sample import Sample


@dataclass(frozen=True, kw_only=True)
class Request:
    """What was asked for, apart from the data and the estimator's own options.

    Attributes:
        source: the data file, if there is one.
        roles: the column of each role, such as `time`.
        folder: where the results are written, if anywhere.
        y_ranges: the range of the vertical axis of some figures, by their names.
        draws: whether the figures are drawn.
    """

    function: UserFunction
    signature: Signature
    alpha: float
    seed: int
    source: Path | None
    roles: Mapping[str, str]
    folder: Path | None
    y_ranges: Mapping[str, object]
    draws: bool

    def __post_init__(self) -> None:
        if self.y_ranges and not self.draws:
            raise InputError("y_range is for the figures, which figures=False leaves out")
        if not isinstance(self.alpha, float) or not 0 < self.alpha < 1:
            raise InputError(f"alpha should lie between 0 and 1, such as 0.05, but is {self.alpha}")
        if not isinstance(self.seed, int | np.integer) or self.seed < 0:
            raise InputError(f"the seed should be a whole number, 0 or more, but is {self.seed}")


def apply_estimator(
    request: Request,
    options: dict[str, Any],
    sample: Sample,
    identifiers: pd.DataFrame,
    notes: list[str],
) -> Analysis:
    """The analysis under checked `options`. It replaces an earlier one in the request's folder."""
    try:
        with waiting.step("Analysing"):
            analysis = _analysis(request, options, sample, notes)
    except Undefined as reason:
        folder = request.folder
        removed = folder is not None and remove_analysis(folder, request.source)
        after = [f"The earlier analysis in {folder} is removed."] if removed else []
        raise Undefined("\n".join([str(reason), *notes, *after])) from None
    _restore_identifiers(analysis.tables, sample, identifiers)
    set_y_ranges(analysis.figures, request.y_ranges)
    if request.folder is not None:
        about = {
            "simstudy": __version__,
            "data": request.source,
            "columns": request.roles,
            "estimator": analysis.method,
            "options": options,
            "alpha": request.alpha,
            "level": analysis.level,
            "seed": request.seed,
            "notes": notes,
        }
        with noting_warnings(notes), waiting.step("Drawing the figures and writing the tables"):
            files = files_of(analysis)
        notes += replace_analysis(request.folder, files, about, request.source)
        analysis.folder = request.folder
    return analysis


def _restore_identifiers(
    tables: dict[str, pd.DataFrame], sample: Sample, identifiers: pd.DataFrame
) -> None:
    """Where a table repeats the sample's numbers of subjects or clusters, put the file's names."""
    for role in identifiers:
        for name, table in tables.items():
            if role in table and np.array_equal(table[role], getattr(sample, role)):
                tables[name] = table.assign(**{role: identifiers[role].to_numpy()})


def _analysis(
    request: Request, options: dict[str, Any], sample: Sample, notes: list[str]
) -> Analysis:
    reader = MethodReader(Path.cwd())
    try:
        method = reader.for_data(
            request.function, request.signature, options, request.alpha, sample
        )
    except InputError as error:
        raise InputError(f"option {'.'.join(map(str, error.path))}: {error}") from None
    said = [f"{key}={value}" for key, value in options.items()]
    said += [f"seed {request.seed}"] if "rng" in method.supplied else []
    notes += [f"Settings of {method.label}: {'; '.join(said)}."] if said else []
    return analysis_of(method, sample, np.random.default_rng(request.seed), notes, request.draws)
