"""Turning one method's results, replicate after replicate, into the store's columns."""

from array import array
from collections.abc import Mapping
from dataclasses import replace
from math import nan
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.plugins.contract import (
    MalformedResult,
    as_results,
    checked_curve,
    flaw_of,
    null_of,
    numbers_of,
)
from simstudy.plugins.method import Method
from simstudy.plugins.results import Curve, Estimate
from simstudy.runner.curves import BandVerdict, Floats, judge_band, judged_limits, rejects
from simstudy.runner.rows import Columns, judge
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.survival.sample import Sample

if TYPE_CHECKING:
    from simstudy.scenario.scenario import Scenario

_NUMBERS = (
    "estimate", "se", "lower", "upper", "statistic", "p_value",
    "truth", "rejected", "null_value", "replicate", "subjects", "events",
)  # fmt: skip
_TEXTS = ("target", "estimand", "no_truth", "failure", "warning")
_BLANK = array("d", [nan] * 9)
_JUDGED, _TRUTHS = (Estimate, Curve), (Estimand, float, type(None))

Stamp = tuple[int, float, float]
"""A replicate's number, and its sample's counts of subjects and events."""
_Band = tuple[Floats, Floats, Floats]
"""The ends of a band's steps, and its lower and upper limits."""
_Row = tuple["array[float]", str, Estimand | None, str | None, str | None, _Band | None]


class Recorder:
    """Collects rows cheaply; what can be derived from them is done at the end, all at once."""

    def __init__(self, method: Method, scenario: "Scenario") -> None:
        self._method, self._scenario = method, scenario
        self._numbers = array("d")
        self._texts: list[tuple[Any, ...]] = []
        self._bands: dict[int, BandVerdict] = {}
        self._waiting: list[tuple[int, _Band, Sample]] = []
        self.usable = 0

    def fail(self, stamp: Stamp, reason: str, warning: str | None = None) -> None:
        """Record that the whole method gave nothing on this sample."""
        self._numbers.extend(_BLANK)
        self._numbers.extend(stamp)
        self._texts.append(("", None, None, reason, warning))

    def add(self, stamp: Stamp, sample: Sample, returned: Any, warning: str | None) -> None:
        """Record a return value, or raise and record none of it."""
        results = [r for r in as_results(returned) if isinstance(r, _JUDGED)]
        if not results:
            raise MalformedResult("it holds no estimate or curve")
        rows = [self._row(result, sample) for result in self._as_the_study_says(results)]
        for numbers, target, estimand, no_truth, failure, band in rows:
            if band is not None:
                self._waiting.append((len(self._texts), band, sample))
            self._numbers.extend(numbers)
            self._numbers.extend(stamp)
            self._texts.append((target, estimand, no_truth, failure, warning))
            self.usable += failure is None

    def _as_the_study_says(self, results: list[Any]) -> list[Any]:
        """Apply the method's `truth`, `estimand` and `null_value`. A number stands as estimand."""
        method = self._method
        if isinstance(method.truth, Mapping):
            results = [replace(r, estimand=method.truth.get(r.target, r.estimand)) for r in results]
        elif method.truth is not None or method.estimand is not None:
            results[0] = replace(results[0], estimand=method.estimand or method.truth)
        if method.null_value is not None:
            results[0] = replace(results[0], null_value=method.null_value)
        return results

    def _row(self, result: Estimate | Curve, sample: Sample) -> _Row:
        target, estimand = result.target, result.estimand
        if not isinstance(target, str) or not target:
            raise MalformedResult("a target's label should be text")
        if not isinstance(estimand, _TRUTHS):
            raise MalformedResult("estimand should be a simstudy.Estimand")
        if isinstance(result, Curve):
            return self._curve_row(checked_curve(result))
        if result.failure is not None:
            return _BLANK, target, estimand, None, str(result.failure), None
        numbers = numbers_of(result)
        if flaw := flaw_of(numbers, result.reject):
            return _BLANK, target, estimand, None, flaw, None
        truth, no_truth = nan, None
        if isinstance(estimand, float):
            truth = estimand
        elif estimand is not None:
            try:
                truth = self._scenario.truth(estimand, sample)
            except NoTruth as reason:
                no_truth = str(reason)
        reject, null = result.reject, null_of(result)
        numbers.extend(
            (truth, nan if reject is None else bool(reject), nan if null is None else null)
        )
        return numbers, target, estimand, no_truth, None, None

    def _curve_row(self, curve: Curve) -> _Row:
        limits = judged_limits(curve)
        numbers = numbers_of(Estimate(statistic=curve.statistic, p_value=curve.p_value))
        if flaw := flaw_of(numbers, False if limits and curve.reject is None else curve.reject):
            return _BLANK, curve.target, curve.estimand, None, flaw, None
        numbers.extend((nan, rejects(curve, None if self._method.one_sided else limits), nan))
        band = None
        if limits is not None:  # copied, since the estimator may use its arrays again
            ends: Any = curve.time, (curve.stop,)
            band = np.concatenate(ends), limits[0].copy(), limits[1].copy()
        return numbers, curve.target, curve.estimand, None, None, band

    def settle(self) -> None:
        """Judge the bands that were added. It is quicker for several in a row."""
        for row, band, sample in self._waiting:
            target, estimand, no_truth, failure, warning = self._texts[row]
            truth = None
            try:
                if isinstance(estimand, Estimand):
                    truth = self._scenario.true_curve(estimand, band[0], sample)
                elif estimand is not None:
                    truth = np.full(len(band[0]), estimand)
            except NoTruth as reason:
                no_truth = str(reason)
            except Exception as error:  # a malformed estimand, or a user's own truth
                failure = f"no true curve: {type(error).__name__}: {error}"
                self._numbers[row * len(_NUMBERS) : row * len(_NUMBERS) + len(_BLANK)] = _BLANK
                self.usable -= 1
            self._texts[row] = target, estimand, no_truth, failure, warning
            if failure is None:
                self._bands[row] = judge_band(*band, truth)
        self._waiting.clear()

    def columns(self) -> Columns:
        """All the rows so far."""
        matrix = np.array(self._numbers).reshape(-1, len(_NUMBERS)).T.copy()
        columns: Columns = dict(zip(_NUMBERS, matrix, strict=True))
        columns |= judge(columns, self._method.alpha, self._method.level, self._method.one_sided)
        columns["replicate"] = columns["replicate"].astype(np.int64)
        columns["miss_time"] = np.full(matrix.shape[1], nan)
        if self._bands:
            verdicts = np.array(list(self._bands.values())).T
            for name, values in zip(BandVerdict._fields, verdicts, strict=True):
                columns[name][list(self._bands)] = values
        kinds: dict[tuple[Any, ...], int] = {}
        codes = [kinds.setdefault(texts, len(kinds)) for texts in self._texts]
        for name, texts in zip(_TEXTS, zip(*kinds, strict=True), strict=True):
            own = list(map(_name_of, texts)) if name == "estimand" else texts
            columns[name] = own[0] if len(set(own)) == 1 else [own[code] for code in codes]
        return columns


def _name_of(estimand: Estimand | float | None) -> str | None:
    if not isinstance(estimand, Estimand):
        return None if estimand is None else "stated value"
    return estimand.name if estimand.average == "crude" else f"{estimand.name} ({estimand.average})"
