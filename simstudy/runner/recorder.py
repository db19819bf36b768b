"""Turning one method's results, replicate after replicate, into the store's columns."""

from array import array
from collections.abc import Sequence
from math import isnan, nan
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simstudy.plugins import contract
from simstudy.plugins.method import Method
from simstudy.plugins.null import Hypothesis, hypotheses
from simstudy.plugins.results import Curve, Estimate
from simstudy.runner.curve_rows import CurveRows, HeldCurve, TrueCurve
from simstudy.runner.curves import families
from simstudy.runner.rows import Columns, judge
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.survival.sample import Floats, Sample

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
    "band_upper=, or an se= for every time; or judge its estimate alone, with `along` in the study"
)
_NO_ESTIMAND = (
    "the curve names no estimand; give it one, such as estimand=simstudy.Estimand('survival', "
    "arm=0), or a true curve of your own as truth=, or give the method `estimand:` in the study"
)

Stamp = tuple[int, float, float]
"""A replicate's number, and its sample's counts of subjects and events."""


class _Row(NamedTuple):
    numbers: "array[float]"
    no_truth: str | None = None
    failure: str | None = None
    curve: HeldCurve | None = None
    warning: str | None = None


class Recorder:
    """Collects rows cheaply; what can be derived from them is done at the end, all at once."""

    def __init__(self, method: Method, scenario: "Scenario", along: Sequence[float] = ()) -> None:
        self._method, self._scenario = method, scenario
        self._has_along = len(along) > 0
        self._numbers = array("d")
        self._texts: list[tuple[Any, ...]] = []
        self._curves = CurveRows(method, np.array(along, dtype=np.float64))
        self._waiting: list[tuple[int, HeldCurve]] = []
        self.usable = 0

    def fail(self, stamp: Stamp, reason: str, warning: str | None = None) -> None:
        """Record that the whole method gave nothing on this sample."""
        self._numbers.extend(_BLANK)
        self._numbers.extend(stamp)
        self._texts.append(("", None, None, reason, warning))

    def add(self, stamp: Stamp, sample: Sample, returned: Any, warning: str | None) -> None:
        """Record a return value, or raise and record none of it."""
        given = contract.targets_of(returned)
        results = self._method.with_stated_truths(given)
        tested = hypotheses(results, self._method)
        rows = [self._row(*pair, sample, stamp[0]) for pair in zip(results, tested, strict=True)]
        first, waiting = len(self._texts), len(self._waiting)
        for own, result, hypothesis, row in zip(given, results, tested, rows, strict=True):
            if row.curve is not None:
                self._waiting.append((len(self._texts), row.curve))
            self._numbers.extend(row.numbers)
            self._numbers.extend(stamp)
            own_warning = str(result.warning) if result.warning else None
            said = hypothesis.warning or warning or own_warning or row.warning
            self._texts.append((result.target, _aim(own, result), row.no_truth, row.failure, said))
            self.usable += row.failure is None
        if len(self._waiting) > waiting + 1:
            for members in families(results, [row.failure for row in rows]):
                self._curves.families.append([first + position for position in members])

    def _row(
        self, result: Estimate | Curve, hypothesis: Hypothesis, sample: Sample, replicate: int
    ) -> _Row:
        if isinstance(result, Curve):
            return self._curve_row(contract.checked_curve(result), hypothesis, sample, replicate)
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

    def _curve_row(
        self, curve: Curve, hypothesis: Hypothesis, sample: Sample, replicate: int
    ) -> _Row:
        limits = contract.judged_limits(curve, self._method.level)
        numbers = contract.numbers_of(Estimate(statistic=curve.statistic, p_value=curve.p_value))
        is_bare = limits is None and curve.reject is None and np.isnan(numbers).all()
        gap = _gap_in_limits(curve) if limits is None else None
        if is_bare and not self._has_along:
            return _Row(_BLANK, failure=gap or _NO_LIMITS)
        if flaw := contract.flaw_of(numbers, False if curve.reject is None else curve.reject):
            return _Row(_BLANK, failure=flaw)
        numbers.extend((nan, *_test_of(curve, hypothesis)))
        truth = self._true_curve(curve, sample)
        return _Row(numbers, curve=self._curves.hold(curve, limits, truth, replicate), warning=gap)

    def _true_curve(self, curve: Curve, sample: Sample) -> TrueCurve:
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
        """Judge the curves that were added. It is quicker for several in a row."""
        for row, curve in self._waiting:
            target, aim, no_truth, failure, warning = self._texts[row]
            try:
                no_truth = self._curves.judge(row, curve)
            except Exception as error:  # a malformed estimand, or a user's own truth
                failure = f"no true curve: {type(error).__name__}: {error}"
                self._numbers[row * len(_NUMBERS) : row * len(_NUMBERS) + len(_BLANK)] = _BLANK
                self.usable -= 1
            self._texts[row] = target, aim, no_truth, failure, warning
        self._waiting.clear()

    def columns(self) -> Columns:
        """All the rows so far."""
        matrix = np.array(self._numbers).reshape(-1, len(_NUMBERS)).T.copy()
        columns: Columns = dict(zip(_NUMBERS, matrix, strict=True))
        columns |= judge(columns, self._method.alpha, self._method.level)
        columns["replicate"] = columns["replicate"].astype(np.int64)
        self._curves.add_to(columns)
        del columns["side"]
        kinds: dict[tuple[Any, ...], int] = {}
        codes = [kinds.setdefault(texts, len(kinds)) for texts in self._texts]
        for name, texts in zip(_TEXTS, zip(*kinds, strict=True), strict=True):
            own = list(map(_name_of, texts)) if name == "estimand" else texts
            columns[name] = own[0] if len(set(own)) == 1 else [own[code] for code in codes]
        return columns


def _gap_in_limits(curve: Any) -> str | None:
    """Why a checked curve with no limits gets none from its se, if it has one at some times.

    Such curves are no random few: Greenwood's se is NaN just where a curve has fallen to 0.
    """
    if curve.se is None or np.isnan(curve.se).all():
        return None
    name = "se" if np.isfinite(curve.estimate).all() else "estimate"
    time = curve.time[np.argmin(np.isfinite(getattr(curve, name)))]
    return (
        f"the curve's {name} is not a finite number at time {time:g}, so it has no limits there "
        f"and is left out of the coverage; end the curve before that time, or give the {name} "
        "a value"
    )


def _aim(own: Estimate | Curve, stated: Estimate | Curve) -> Estimand | str | None:
    """What a result aims at, as the estimator gave it and with what the study states."""
    if stated.truth is not None and (stated.truth is not own.truth or stated.estimand is None):
        return _STATED
    return stated.estimand


def _test_of(result: Estimate | Curve, hypothesis: Hypothesis) -> tuple[float, ...]:
    """The columns from `rejected` to `joint`."""
    rejected = nan if result.reject is None else bool(result.reject)
    return rejected, hypothesis.null_value, hypothesis.side, bool(result.joint)


def _name_of(aim: Estimand | str | None) -> str | None:
    if not isinstance(aim, Estimand):
        return aim
    return aim.name if aim.average == "crude" else f"{aim.name} ({aim.average})"
