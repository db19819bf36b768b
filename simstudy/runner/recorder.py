"""Turning one method's results, replicate after replicate, into the store's columns."""

from array import array
from collections.abc import Sequence
from math import isnan, nan
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simstudy.plugins import contract
from simstudy.plugins.batches import Answers
from simstudy.plugins.method import Method
from simstudy.plugins.null import Hypothesis, hypotheses
from simstudy.plugins.results import Curve, Estimate
from simstudy.runner.curve_rows import CurveRows, HeldCurve, TrueCurve
from simstudy.runner.curves import families
from simstudy.runner.rows import Columns, judge
from simstudy.scenario.estimand import NoTruth
from simstudy.survival.batch import Batch
from simstudy.survival.sample import Floats, Integers, Sample

if TYPE_CHECKING:
    from simstudy.scenario.scenario import Scenario

_GIVEN = ("estimate", "se", "lower", "upper", "statistic", "p_value")
_OF_RESULT = (*_GIVEN, "truth", "rejected", "null_value", "side", "joint")
_NUMBERS = (*_OF_RESULT, "replicate", "subjects", "events")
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


class _Texts(NamedTuple):
    """A row's words. Few rows differ in them, so each kind is kept once."""

    target: str
    estimand: str | None = None
    no_truth: str | None = None
    failure: str | None = None
    warning: str | None = None


class Block(NamedTuple):
    """A batch's rows, by sample and target: their `numbers`, and the `kinds` of their words."""

    numbers: Floats
    kinds: Integers


class Recorder:
    """Collects rows cheaply; what can be derived from them is done at the end, all at once."""

    def __init__(self, method: Method, scenario: "Scenario", along: Sequence[float] = ()) -> None:
        self._method, self._scenario = method, scenario
        self._has_along = len(along) > 0
        self._numbers = array("d")
        self._kinds: dict[tuple[Any, ...], int] = {}
        self._kind_of_row = array("q")
        self._curves = CurveRows(method, np.array(along, dtype=np.float64))
        self._waiting: list[tuple[int, HeldCurve, _Texts]] = []
        self.usable = 0

    def fail(self, stamp: Stamp, reason: str, warning: str | None = None) -> None:
        """Record that the whole method gave nothing on this sample."""
        self._numbers.extend(_BLANK)
        self._numbers.extend(stamp)
        self._kind_of_row.append(self._kind("", None, None, reason, warning))

    def add(self, stamp: Stamp, sample: Sample, returned: Any, warning: str | None) -> None:
        """Record a return value, or raise and record none of it."""
        given = contract.targets_of(returned)
        results = self._method.with_stated_truths(given)
        tested = hypotheses(results, self._method)
        rows = [self._row(*pair, sample, stamp[0]) for pair in zip(results, tested, strict=True)]
        first, waiting = len(self._kind_of_row), len(self._waiting)
        for own, result, hypothesis, row in zip(given, results, tested, rows, strict=True):
            self._numbers.extend(row.numbers)
            self._numbers.extend(stamp)
            own_warning = str(result.warning) if result.warning else None
            said = hypothesis.warning or warning or own_warning or row.warning
            texts = result.target, _aim_of(own, result), row.no_truth, row.failure, said
            if row.curve is not None:
                self._waiting.append((len(self._kind_of_row), row.curve, _Texts(*texts)))
            self._kind_of_row.append(self._kind(*texts))
            self.usable += row.failure is None
        if len(self._waiting) > waiting + 1:
            for members in families(results, [row.failure for row in rows]):
                self._curves.families.append([first + position for position in members])

    def block(self, stamps: Floats, batch: Batch, answers: Answers) -> Block:
        """What `add` would record for each sample that is answered. It records nothing yet."""
        results = self._method.with_stated_truths(answers.first)
        tested = hypotheses(results, self._method)
        numbers = np.empty((len(batch), len(results), len(_NUMBERS)))
        kinds = np.empty(numbers.shape[:2], np.int64)
        numbers[:, :, len(_OF_RESULT) :] = stamps[:, None]
        for k, (own, result, hypothesis) in enumerate(
            zip(answers.first, results, tested, strict=True)
        ):
            varies = result.estimand is not None and self._scenario.truth_varies(result.estimand)
            samples = list(batch) if varies else [None]
            truths, reasons = zip(*(self._truth(result, each) for each in samples), strict=True)
            columns: Columns = answers.columns[k] | {"rejected": answers.columns[k]["reject"]}
            columns |= {"truth": truths, "joint": bool(result.joint), **hypothesis._asdict()}
            for j, name in enumerate(_OF_RESULT):
                numbers[:, k, j] = columns[name]
            aim, said = _aim_of(own, result), hypothesis.warning
            kinds[:, k] = [self._kind(result.target, aim, why, None, said) for why in reasons]
        return Block(numbers, kinds)

    def add_block(self, block: Block, samples: slice) -> None:
        """Record a run of the block's samples."""
        self._numbers.frombytes(block.numbers[samples].tobytes())
        self._kind_of_row.frombytes(block.kinds[samples].tobytes())
        self.usable += block.kinds[samples].size

    def _kind(self, *texts: Any) -> int:
        """The number that stands for some `_Texts`."""
        return self._kinds.setdefault(texts, len(self._kinds))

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
        truth, no_truth = self._truth(result, sample)
        numbers.extend((truth, *_test_of(result, hypothesis)))
        return _Row(numbers, no_truth)

    def _truth(self, result: Any, sample: Sample | None) -> tuple[float, str | None]:
        """An estimate's true value or, if it has an estimand, why it has none."""
        if result.truth is not None:
            truth = contract.own_truth(result)
            return truth, _NONE_GIVEN if isnan(truth) else None
        if result.estimand is None:
            return nan, None
        try:
            return self._scenario.truth(result.estimand, sample), None
        except NoTruth as reason:
            return nan, str(reason)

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
        for row, curve, (target, aim, no_truth, failure, warning) in self._waiting:
            try:
                no_truth = self._curves.judge(row, curve)
            except Exception as error:  # a malformed estimand, or a user's own truth
                failure = f"no true curve: {type(error).__name__}: {error}"
                self._numbers[row * len(_NUMBERS) : row * len(_NUMBERS) + len(_BLANK)] = _BLANK
                self.usable -= 1
            self._kind_of_row[row] = self._kind(target, aim, no_truth, failure, warning)
        self._waiting.clear()

    def columns(self) -> Columns:
        """All the rows so far."""
        matrix = np.array(self._numbers).reshape(-1, len(_NUMBERS)).T.copy()
        columns: Columns = dict(zip(_NUMBERS, matrix, strict=True))
        columns |= judge(columns, self._method.alpha, self._method.level)
        columns["replicate"] = columns["replicate"].astype(np.int64)
        self._curves.add_to(columns)
        del columns["side"]
        used, codes = np.unique(self._kind_of_row, return_inverse=True)
        kinds = list(self._kinds)
        by_column = zip(*(kinds[k] for k in used), strict=True)
        for name, texts in zip(_Texts._fields, by_column, strict=True):
            is_one = len(set(texts)) == 1
            columns[name] = texts[0] if is_one else np.array(texts, object)[codes].tolist()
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


def _aim_of(own: Estimate | Curve, stated: Estimate | Curve) -> str | None:
    """What a result aims at, as the estimator gave it and with what the study states."""
    aim = stated.estimand
    if stated.truth is not None and (stated.truth is not own.truth or aim is None):
        return _STATED
    return aim and (aim.name if aim.average == "crude" else f"{aim.name} ({aim.average})")


def _test_of(result: Estimate | Curve, hypothesis: Hypothesis) -> tuple[float, ...]:
    """The columns from `rejected` to `joint`."""
    rejected = nan if result.reject is None else bool(result.reject)
    return rejected, hypothesis.null_value, hypothesis.side, bool(result.joint)
