"""Calling an estimator once, and turning all that it returns into tables and figures."""

import re
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import isnan, nan
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError, Undefined
from simstudy.plugins import contract
from simstudy.plugins.r_session import RError
from simstudy.plugins.results import Curve, Details, Estimate, Plot, Table
from simstudy.realdata.analysis import Analysis
from simstudy.runner.rows import judge
from simstudy.survival.inference import critical_z
from simstudy.survival.nonparametric.plots import StepCurve, plot_steps
from simstudy.survival.sample import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NUMBERS = ["estimate", "se", "lower", "upper", "statistic", "p_value"]
_ALONG_CURVE = ["estimate", "se", "lower", "upper", "band_lower", "band_upper"]


@dataclass
class Findings:
    """What an estimator returned, with its details built, by kind and in its own order."""

    targets: dict[str, Estimate | Curve] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, "Figure"] = field(default_factory=dict)

    def add(self, item: contract.Item, notes: list[str]) -> None:
        if isinstance(item, Details):
            try:
                for part in item.build():
                    for result in contract.as_results(part):
                        self.add(result, notes)
            except Undefined as reason:
                notes.append(f"Some further output is left out: {reason}.")
        elif isinstance(item, Table):
            self.tables[_file_name(item.name, ["estimates", "curves", *self.tables])] = item.frame
        elif isinstance(item, Plot):
            self.figures[_file_name(item.name, list(self.figures))] = item.figure
        elif item.target in self.targets:
            raise contract.MalformedResult(f"two results have the target '{item.target}'")
        else:
            is_curve = isinstance(item, Curve)
            self.targets[item.target] = contract.checked_curve(item) if is_curve else item  # type: ignore[arg-type]

    @property
    def curves(self) -> list[Curve]:
        return [item for item in self.targets.values() if isinstance(item, Curve)]


def _file_name(name: str, taken: list[str]) -> str:
    """A name that is safe on every file system and, ignoring letter case, not yet taken."""
    stem = re.sub(r"[^\w-]+", "_", str(name)).strip("_-")[:60] or "output"
    used = {other.casefold() for other in taken} | {"con", "prn", "aux", "nul"}
    choices = (stem if n == 1 else f"{stem}_{n}" for n in range(1, len(used) + 2))
    return next(choice for choice in choices if choice.casefold() not in used)


@contextmanager
def noting_warnings(notes: list[str]) -> Iterator[None]:
    """Turn each distinct warning into a note."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", DeprecationWarning)
        yield
    notes += dict.fromkeys(f"Warning: {warning.message}" for warning in caught)


def analysis_of(
    method: str,
    call: Callable[[], Any],
    data: Sample,
    alpha: float,
    level: float,
    one_sided: bool,
    notes: list[str],
) -> Analysis:
    """Run `call`, the estimator on `data`. It is `Undefined` if it has no answer for any target."""
    findings = _collect(method, call, notes)
    targets = findings.targets.values()
    reasons = [item.failure if isinstance(item, Estimate) else None for item in targets]
    if reasons and all(reasons):
        raise Undefined(f"{method} has no answer on these data: {reasons[0]}")
    estimates = _estimates_table(method, findings, alpha, level, one_sided)
    curves = _curves_table(method, findings, level)
    figures = findings.figures or _draw_curves(findings, data, level)
    return Analysis(method, estimates, curves, findings.tables, figures, notes, data, level)


def _collect(method: str, call: Callable[[], Any], notes: list[str]) -> Findings:
    """Run `call`. Whatever goes wrong is `Undefined` or an `InputError` that names the method."""
    findings = Findings()
    try:
        with noting_warnings(notes):
            for item in contract.as_results(call()):
                findings.add(item, notes)
        for target in findings.targets.values():
            if isinstance(target, Estimate) and not target.failure:
                target.failure = contract.flaw_of(contract.numbers_of(target), target.reject)
    except Undefined as reason:
        raise Undefined(f"{method} has no answer on these data: {reason}") from None
    except (InputError, RError, contract.MalformedResult) as error:
        raise InputError(f"{method}: {error}") from None
    except Exception as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{last.filename}, line {last.lineno}"
        raise InputError(f"{method} failed: {type(error).__name__}: {error} ({where})") from error
    return findings


def _estimates_table(
    method: str, findings: Findings, alpha: float, level: float, one_sided: bool
) -> pd.DataFrame:
    """A row for each estimate and each curve's test, completed as a study would complete it.

    The column `reject` is there only if a method decided for itself with no p-value, and `failure`
    only if a target has no answer.
    """
    rows = []
    for item in findings.targets.values():
        row: dict[str, Any] = {"method": method, "target": item.target, "truth": nan}
        if isinstance(item, Curve):
            if isnan(item.statistic) and isnan(item.p_value) and item.reject is None:
                continue
            row |= {"statistic": item.statistic, "p_value": item.p_value}
        elif item.failure:
            rows.append(row | {"failure": item.failure})
            continue
        else:
            row |= dict(zip(_NUMBERS, contract.numbers_of(item), strict=True))
        rows.append(row | {"null_value": contract.null_of(item), "rejected": item.reject})
    judged = [*_NUMBERS, "truth", "null_value", "rejected"]
    table = pd.DataFrame(rows, columns=["method", "target", *judged, "failure"])
    table = table.astype(dict.fromkeys(judged, float))
    completed = judge({key: table[key].to_numpy() for key in judged}, alpha, level, one_sided)
    table = table.assign(**{key: completed[key] for key in ("lower", "upper", "p_value")})
    table["reject"] = table["rejected"].where(table["p_value"].isna()).astype("boolean")
    extra = [key for key in ("reject", "failure") if table[key].notna().any()]
    return table[["method", "target", *_NUMBERS, *extra]]


def _curves_table(method: str, findings: Findings, level: float) -> pd.DataFrame:
    """A row for each step of each curve; it holds from `time` until `until`."""
    columns = ["method", "target", "time", "until", *_ALONG_CURVE]
    frames = []
    for curve in findings.curves:
        time: Any = curve.time
        given = {key: getattr(curve, key) for key in _ALONG_CURVE}
        given["lower"], given["upper"] = _limits(curve, level) or (None, None)
        steps = {"time": time, "until": np.append(time[1:], [curve.stop])}  # type: ignore[arg-type]
        steps |= {key: nan if values is None else values for key, values in given.items()}
        frames.append(pd.DataFrame({"method": method, "target": curve.target, **steps}))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)


def _limits(curve: Any, level: float) -> tuple[Any, Any] | None:
    if curve.lower is not None:
        return curve.lower, curve.upper
    if curve.se is None:
        return None
    half = critical_z(level) * curve.se
    return curve.estimate - half, curve.estimate + half


def _draw_curves(findings: Findings, data: Sample, level: float) -> dict[str, "Figure"]:
    """A figure for each curve, for an estimator that draws none itself."""
    figures: dict[str, Figure] = {}
    for curve in findings.curves:
        limits = _limits(curve, level)
        band: Any = None if curve.band_lower is None else (curve.band_lower, curve.band_upper)
        steps = StepCurve(
            curve.target, curve.time, curve.estimate, limits=limits, band=band, stop=curve.stop
        )
        figures[_file_name(curve.target, list(figures))] = plot_steps(
            [steps],
            at_risk=data,
            ylabel=curve.target,
            ylim=None,
            null_value=contract.null_of(curve),
            limits_label="Pointwise limits" if limits else None,
            band_label="Simultaneous band" if band else None,
        )
    return figures
