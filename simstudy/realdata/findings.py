"""Calling an estimator once, and turning all that it returns into tables and figures."""

import copy
import re
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from math import isnan, nan
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError, Undefined
from simstudy.plugins import contract
from simstudy.plugins.method import Method
from simstudy.plugins.null import Hypothesis, completed, hypotheses
from simstudy.plugins.r_session import RError
from simstudy.plugins.results import Curve, Details, Estimate, Plot, Table
from simstudy.realdata.analysis import Analysis
from simstudy.realdata.band_advice import band_advice
from simstudy.realdata.competing import competing_remarks
from simstudy.runner.rows import judge
from simstudy.scenario.estimand import Estimand
from simstudy.survival.plots.labels import current_labels
from simstudy.survival.plots.steps import StepCurve, plot_steps
from simstudy.survival.sample import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NUMBERS = ["estimate", "se", "lower", "upper", "statistic", "p_value"]
_ALONG_CURVE = ["estimate", "se", "lower", "upper", "band_lower", "band_upper"]


@dataclass
class Findings:
    """What an estimator returned, with its details built, by kind and in its own order.

    Unless it `draws`, it keeps only the names of the figures.
    """

    targets: dict[str, Estimate | Curve] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, "Figure"] = field(default_factory=dict)
    figure_names: list[str] = field(default_factory=list)
    draws: bool = True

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
            name = _file_name(item.name, self.figure_names)
            if self.draws:
                self.figures[name] = item.figure
            self.figure_names.append(name)
        elif item.target in self.targets:
            raise contract.MalformedResult(f"two results have the target '{item.target}'")
        else:
            item = contract.checked_aim(item)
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
    method: Method, data: Sample, rng: np.random.Generator, notes: list[str], draws: bool = True
) -> Analysis:
    """Run a method on `data`. It is `Undefined` if it has no answer for any target."""
    label, level = method.label, method.level
    supplies = {"rng": rng, "independent_sample": None}  # real data have no scenario to draw from
    extra = {key: value for key, value in supplies.items() if key in method.supplied}
    undrawn = copy.deepcopy(rng)
    with method.function.space:  # where its details find the modules beside its file
        findings = _collect(label, lambda: method.bound()(data, **extra), notes, draws)
    targets = list(findings.targets.values())
    reasons = [item.failure if isinstance(item, Estimate) else None for item in targets]
    if reasons and all(reasons):
        raise Undefined(f"{label} has no answer on these data: {reasons[0]}")
    tested = dict(zip(findings.targets, hypotheses(targets, method), strict=True))
    cautions = [each.warning for each in tested.values()] + [each.warning for each in targets]
    notes += [f"Warning: {caution}" for caution in dict.fromkeys(cautions) if caution]
    notes += competing_remarks(data, targets, [*findings.figure_names, *findings.tables])
    with noting_warnings([]):  # its trial runs would repeat what the method has said
        notes += band_advice(method, data, undrawn, targets)
    estimates = _estimates_table(method, findings, tested)
    curves = _curves_table(label, findings, level)
    figures = findings.figures
    if draws and not figures:
        figures = _draw_curves(findings, data, level, tested)
    return Analysis(
        label,
        estimates,
        curves,
        findings.tables,
        figures,
        notes,
        data,
        level,
        undrawn=() if draws else tuple(findings.figure_names),
    )


def _collect(method: str, call: Callable[[], Any], notes: list[str], draws: bool) -> Findings:
    """Run `call`. Whatever goes wrong is `Undefined` or an `InputError` that names the method."""
    findings = Findings(draws=draws)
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
    method: Method, findings: Findings, tested: Mapping[str, Hypothesis]
) -> pd.DataFrame:
    """A row for each estimate and each curve's test, completed as a study would complete it.

    Three columns are there only where they say something: `null_value` if the method states one,
    `reject` if a decision comes with no p-value, and `failure` if a target has no answer. Limits
    alone give a decision only under a stated null value or a one-sided alternative.
    """
    has_margin = any(one.null_value is not None for one in method.family())
    asks = has_margin or method.alternative != "two-sided"
    rows = []
    for item in findings.targets.values():
        hypothesis = tested[item.target]
        row: dict[str, Any] = {"method": method.label, "target": item.target, "truth": nan}
        row |= {"rejected": item.reject, **hypothesis._asdict()}
        if isinstance(item, Curve):
            if asks and item.reject is None and isnan(item.p_value):
                row["rejected"] = completed(item, hypothesis, method).reject
            if isnan(item.statistic) and isnan(item.p_value) and row["rejected"] is None:
                continue
            row |= {"statistic": item.statistic, "p_value": item.p_value}
        elif item.failure:
            row = {"method": method.label, "target": item.target, "failure": item.failure}
        else:
            row |= dict(zip(_NUMBERS, contract.numbers_of(item), strict=True))
        rows.append(row)
    judged = [*_NUMBERS, "truth", "null_value", "side", "rejected"]
    table = pd.DataFrame(rows, columns=["method", "target", *judged, "failure"])
    table = table.astype(dict.fromkeys(judged, float))
    filled = judge({key: table[key].to_numpy() for key in judged}, method.alpha, method.level)
    shown = ["lower", "upper", "p_value", *["rejected"] * asks]
    table = table.assign(**{key: filled[key] for key in shown})
    table["reject"] = table["rejected"].where(table["p_value"].isna()).astype("boolean")
    extra = ["null_value"] * has_margin
    extra += [key for key in ("reject", "failure") if table[key].notna().any()]
    return table[["method", "target", *_NUMBERS, *extra]]


def _curves_table(method: str, findings: Findings, level: float) -> pd.DataFrame:
    """A row for each step of each curve; it holds from `time` until `until`."""
    columns = ["method", "target", "time", "until", *_ALONG_CURVE]
    frames = []
    for curve in findings.curves:
        time: Any = curve.time
        given = {key: getattr(curve, key) for key in _ALONG_CURVE}
        given["lower"], given["upper"] = contract.pointwise_limits(curve, level) or (None, None)
        until = time if curve.linear else np.append(time[1:], [curve.stop])  # type: ignore[arg-type]
        steps = {"time": time, "until": until}
        steps |= {key: nan if values is None else values for key, values in given.items()}
        frames.append(pd.DataFrame({"method": method, "target": curve.target, **steps}))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)


def _draw_curves(
    findings: Findings, data: Sample, level: float, tested: Mapping[str, Hypothesis]
) -> dict[str, "Figure"]:
    """A figure for each curve, for an estimator that draws none itself."""
    figures: dict[str, Figure] = {}
    for curve in map(_as_steps, findings.curves):
        limits = contract.pointwise_limits(curve, level)
        null_value = tested[curve.target].null_value
        band: Any = None if curve.band_lower is None else (curve.band_lower, curve.band_upper)
        words, ylabel = _words_for(curve, data)
        steps = StepCurve(
            words, curve.time, curve.estimate, limits=limits, band=band, stop=curve.stop
        )
        figures[_file_name(curve.target, list(figures))] = plot_steps(
            [steps],
            at_risk=data,
            ylabel=ylabel,
            ylim=None,
            null_value=None if isnan(null_value) else null_value,
            limits_label="Pointwise limits" if limits else None,
            band_label="Simultaneous band" if band else None,
        )
    return figures


def _words_for(curve: Curve, data: Sample) -> tuple[str, str]:
    """A curve's entry in the legend and the title of its axis: from its estimand, if it has one."""
    aim = curve.estimand
    if len(data.arms) < 2 or not isinstance(aim, Estimand) or not aim.name.endswith("_difference"):
        return curve.target, curve.target
    arm = data.arms[data.arm_index(1 if aim.arm is None else aim.arm)]
    words = current_labels().contrast(arm, data.arms[data.arm_index(aim.reference or 0)])
    return words, f"Difference in {aim.name.removesuffix('_difference')}"


def _as_steps(curve: Curve) -> Curve:
    """A linear curve in steps that are too fine to see."""
    if not curve.linear:
        return curve
    time: Any = curve.time
    fine = np.union1d(time, np.linspace(time[0], time[-1], 2000))
    given = {key: getattr(curve, key) for key in _ALONG_CURVE if getattr(curve, key) is not None}
    arrays: dict[str, Any] = {key: np.interp(fine, time, values) for key, values in given.items()}
    return replace(curve, time=fine, **arrays)
