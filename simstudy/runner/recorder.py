"""Turning one method's results, replicate after replicate, into the store's columns."""

from array import array
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import isnan, nan
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simstudy.plugins import contract
from simstudy.plugins.method import Method
from simstudy.plugins.null import Hypothesis, excludes, hypotheses
from simstudy.plugins.results import Curve, Estimate
from simstudy.runner.curves import BandVerdict, Floats, judge_band, judged_limits
from simstudy.runner.rows import Columns, judge
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.survival.sample import Sample

if TYPE_CHECKING:
    from simstudy.scenario.scenario import Scenario

_GIVEN = ("estimate", "se", "lower", "upper", "statistic", "p_value")
_OF_RESULT = (*_GIVEN, "truth", "rejected", "null_value", "side", "joint")
_NUMBERS = (*_OF_RESULT, "replicate", "subjects", "events")
_TEXTS = ("target", "estimand", "no_truth", "failure", "warning")
_BLANK = array("d", [nan] * (len(_OF_RESULT) - 1) + [0])
_STATED = "stated value"
_NONE_GIVEN = "the estimator gives it none"
_NO_LIMITS = (
    "the curve has no limits and no test; give it lower= and upper=, or band_lower= and "
    "band_upper=, or an se= for every time"
)
_NO_ESTIMAND = (
    "the curve names no estimand; give it one, such as estimand=simstudy.Estimand('survival', "
    "arm=0), or a true curve of your own as truth=, or give the method `estimand:` in the study"
)

Stamp = tuple[int, float, float]
"""A replicate's number, and its sample's counts of subjects and events."""


class _Band(NamedTuple):
    """The ends of a curve's steps, its judged limits, and the true curve as a function of time."""

    ends: Floats
    lower: Floats
    upper: Floats
    truth: Callable[[Floats], Floats]


class _Row(NamedTuple):
    numbers: "array[float]"
    no_truth: str | None = None
    failure: str | None = None
    band: _Band | None = None


class Recorder:
    """Collects rows cheaply; what can be derived from them is done at the end, all at once."""

    def __init__(self, method: Method, scenario: "Scenario", along: Sequence[float] = ()) -> None:
        self._method, self._scenario = method, scenario
        self._along = np.array(along, dtype=np.float64)
        self._numbers = array("d")
        self._texts: list[tuple[Any, ...]] = []
        self._bands: dict[int, BandVerdict] = {}
        self._innermost: dict[int, tuple[float, float]] = {}
        self._waiting: list[tuple[int, _Band]] = []
        self.usable = 0

    def fail(self, stamp: Stamp, reason: str, warning: str | None = None) -> None:
        """Record that the whole method gave nothing on this sample."""
        self._numbers.extend(_BLANK)
        self._numbers.extend(stamp)
        self._texts.append(("", None, None, reason, warning))

    def add(self, stamp: Stamp, sample: Sample, returned: Any, warning: str | None) -> None:
        """Record a return value, or raise and record none of it."""
        results = contract.targets_of(returned)
        aims = self._apply_stated_truths(results)
        tested = hypotheses(results, self._method)
        rows = [self._row(*pair, sample) for pair in zip(results, tested, strict=True)]
        for result, aim, hypothesis, row in zip(results, aims, tested, rows, strict=True):
            if row.band is not None:
                self._waiting.append((len(self._texts), row.band))
            self._numbers.extend(row.numbers)
            self._numbers.extend(stamp)
            said = (
                hypothesis.warning or warning or (str(result.warning) if result.warning else None)
            )
            self._texts.append((result.target, aim, row.no_truth, row.failure, said))
            self.usable += row.failure is None

    def _apply_stated_truths(self, results: list[Estimate | Curve]) -> list[Estimand | str | None]:
        """Put the method's `estimand` or `truth` into `results`. Returns what each one aims at."""
        estimand, truth = self._method.estimand, self._method.truth
        if estimand is not None:
            results[0] = replace(results[0], estimand=estimand, truth=None)
        aims = [r.estimand or (None if r.truth is None else _STATED) for r in results]
        if truth is not None:
            stated = truth if isinstance(truth, Mapping) else {results[0].target: truth}
            for i, result in enumerate(results):
                if result.target in stated:
                    results[i], aims[i] = replace(result, truth=stated[result.target]), _STATED
        return aims

    def _row(self, result: Estimate | Curve, hypothesis: Hypothesis, sample: Sample) -> _Row:
        if isinstance(result, Curve):
            return self._curve_row(contract.checked_curve(result), hypothesis, sample)
        if result.failure is not None:
            return _Row(_BLANK, failure=str(result.failure))
        numbers = contract.numbers_of(result)
        if flaw := contract.flaw_of(numbers, result.reject):
            return _Row(_BLANK, failure=flaw)
        truth, no_truth = nan, None
        if result.truth is not None:
            truth = contract.own_truth(result)
            no_truth = _NONE_GIVEN if isnan(truth) else None
        elif result.estimand is not None:
            try:
                truth = self._scenario.truth(result.estimand, sample)
            except NoTruth as reason:
                no_truth = str(reason)
        numbers.extend((truth, *_test_of(result, hypothesis)))
        return _Row(numbers, no_truth)

    def _curve_row(self, curve: Curve, hypothesis: Hypothesis, sample: Sample) -> _Row:
        limits = judged_limits(curve, self._method.level)
        numbers = contract.numbers_of(Estimate(statistic=curve.statistic, p_value=curve.p_value))
        if limits is None and curve.reject is None and np.isnan(numbers).all():
            return _Row(_BLANK, failure=_NO_LIMITS)
        if flaw := contract.flaw_of(numbers, False if curve.reject is None else curve.reject):
            return _Row(_BLANK, failure=flaw)
        numbers.extend((nan, *_test_of(curve, hypothesis)))
        if limits is None:
            return _Row(numbers)
        ends: Any = curve.time, (curve.stop,)
        lower, upper = limits[0].copy(), limits[1].copy()  # the estimator may use its arrays again
        band = _Band(np.concatenate(ends), lower, upper, self._true_curve(curve, sample))
        return _Row(numbers, band=band)

    def _true_curve(self, curve: Curve, sample: Sample) -> Callable[[Floats], Floats]:
        """The true values as a function of times, which raises `NoTruth` if there are none."""
        own = None if curve.truth is None else contract.own_true_curve(curve)
        estimand = curve.estimand

        def at(times: Floats) -> Floats:
            if own is None:
                if estimand is None:
                    raise NoTruth(_NO_ESTIMAND)
                return self._scenario.true_curve(estimand, times, sample)
            values = own(times)
            if not np.isfinite(values).all():
                raise NoTruth(_NONE_GIVEN)
            return values

        return at

    def settle(self) -> None:
        """Judge the bands that were added. It is quicker for several in a row."""
        for row, band in self._waiting:
            target, aim, no_truth, failure, warning = self._texts[row]
            truth = None
            try:
                truth = band.truth(band.ends)
            except NoTruth as reason:
                no_truth = str(reason)
            except Exception as error:  # a malformed estimand, or a user's own truth
                failure = f"no true curve: {type(error).__name__}: {error}"
                self._numbers[row * len(_NUMBERS) : row * len(_NUMBERS) + len(_BLANK)] = _BLANK
                self.usable -= 1
            self._texts[row] = target, aim, no_truth, failure, warning
            if failure is None:
                self._bands[row] = judge_band(band.ends, band.lower, band.upper, truth)
                self._innermost[row] = band.lower.max(), band.upper.min()
        self._waiting.clear()

    def columns(self) -> Columns:
        """All the rows so far."""
        matrix = np.array(self._numbers).reshape(-1, len(_NUMBERS)).T.copy()
        columns: Columns = dict(zip(_NUMBERS, matrix, strict=True))
        columns |= judge(columns, self._method.alpha, self._method.level)
        columns["replicate"] = columns["replicate"].astype(np.int64)
        columns["miss_time"] = np.full(matrix.shape[1], nan)
        if self._bands:
            self._add_bands(columns)
        del columns["side"]
        kinds: dict[tuple[Any, ...], int] = {}
        codes = [kinds.setdefault(texts, len(kinds)) for texts in self._texts]
        for name, texts in zip(_TEXTS, zip(*kinds, strict=True), strict=True):
            own = list(map(_name_of, texts)) if name == "estimand" else texts
            columns[name] = own[0] if len(set(own)) == 1 else [own[code] for code in codes]
        return columns

    def _add_bands(self, columns: Columns) -> None:
        """A band with no test of its own rejects if it leaves the null value anywhere."""
        rows = list(self._bands)
        verdicts = np.array(list(self._bands.values())).T
        for name, values in zip(BandVerdict._fields, verdicts, strict=True):
            columns[name][rows] = values
        lower, upper = np.array(list(self._innermost.values())).T
        null, side, own = (columns[name][rows] for name in ("null_value", "side", "rejected"))
        by_limits = excludes(lower, upper, null, side, self._method.alpha, self._method.level)
        columns["rejected"][rows] = np.where(np.isnan(own), by_limits, own)


def _test_of(result: Estimate | Curve, hypothesis: Hypothesis) -> tuple[float, ...]:
    """The columns from `rejected` to `joint`."""
    rejected = nan if result.reject is None else bool(result.reject)
    return rejected, hypothesis.null_value, hypothesis.side, bool(result.joint)


def _name_of(aim: Estimand | str | None) -> str | None:
    if not isinstance(aim, Estimand):
        return aim
    return aim.name if aim.average == "crude" else f"{aim.name} ({aim.average})"
