"""The bootstrap of any other method."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from math import inf, isnan, nan
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le, Lt

from simstudy import Batch, Curve, Details, Estimate, InputError, Sample, Table, Undefined, survival
from simstudy.options import Covariates, Method

MOST_VALUES = 50_000_000
ROWS_IN_A_BATCH = 25_000
Result = Estimate | Curve


def bootstrap(
    data: Sample,
    *,
    of: Method,
    draws: Annotated[int, Ge(20), Le(1_000_000)] = 1000,
    interval: Literal["percentile", "normal", "bca"] = "percentile",
    strata: Covariates = (),
    weight: Literal["unweighted", "standardised"] = "unweighted",
    max_failed: Annotated[float, Ge(0), Lt(0.5)] = 0.05,
    alpha: float = 0.05,
    rng: np.random.Generator,
) -> list[Result | Details]:
    """Bootstrap limits and tests for another method's estimates, and a band for its curves.

    Subjects are resampled, each with all of its rows; or whole clusters, where the sample has them.
    `se` is the resamples' standard deviation.

    Args:
        of: the method, such as `{estimator: cox, covariates: [x]}`. Its `alternative` and
            `null_value` hold for the bootstrap's tests, and may be written beside it instead.
        draws: the number of resamples.
        interval: the kind of limits; for a curve, of its pointwise limits.
        strata: covariates, or `arm`, within whose values subjects are resampled.
        weight: of a curve's band: of one width, or `standardised` in proportion to the se.
        max_failed: the largest share of resamples with no answer that may be left out. With more,
            the target fails.
    """
    own_rng = np.random.default_rng(rng.integers(2**63))  # whatever the inner method draws
    tail = alpha / 2 if of.alternative == "two-sided" else alpha
    if interval != "normal" and (draws + 1) * tail < 1 - 1e-9:
        raise InputError(f"{draws} draws are too few for this alpha; give {1 / tail:.0f} or more")
    if isinstance(of.entry.get("cluster"), str) or of.entry.get("frequency"):
        raise InputError(
            "the bootstrap resamples rows, subjects or the sample's own clusters, so the method "
            "under `of` cannot have frequency weights or name a cluster; write `cluster: true`, "
            "and in `analyze` give --cluster COLUMN"
        )
    results = of(data)
    wanted = [each for each in results if isinstance(each, Curve) or not isnan(each.estimate)]
    wanted = [each for each in wanted if isinstance(each, Curve) or each.failure is None]
    if not wanted:
        if any(isinstance(each, Estimate) and each.failure for each in results):
            return [*results]
        raise InputError("the method under `of` gives only tests, and no estimate to resample")
    if draws * sum(np.size(each.estimate) for each in wanted) > MOST_VALUES:
        raise InputError(
            f"the resamples would hold over {MOST_VALUES:,} values; lower `draws`, or estimate at "
            "fixed times in place of whole curves"
        )
    resampler = survival.Resampler(data, strata)
    size = max(ROWS_IN_A_BATCH // len(data), 1)
    counts = (min(size, draws - done) for done in range(0, draws, size))
    again = _Repeats(of, wanted, (resampler.draw_batch(own_rng, count) for count in counts))
    groups: list[int] = []

    def left_out() -> Iterator[Batch]:
        samples = resampler.jackknife(own_rng)
        while interval == "bca" and (some := list(islice(samples, size))):
            groups.extend(stratum for stratum, _ in some)
            yield Batch([sample for _, sample in some])

    jackknife = _Repeats(of, wanted, left_out())
    found: dict[str, Result] = {each.target: each for each in results}
    for each in wanted:
        resampled = survival.Resampled(
            estimate=np.atleast_1d(np.asarray(each.estimate, float)),
            resamples=again.values(each),
            interval=interval,
            jackknife=jackknife.values(each),
            strata=np.array(groups),
        )
        try:
            bare = replace(each, warning=again.note(each, max_failed) or each.warning, joint=False)
            side = _side(of, each, is_main=each is results[0])
            if isinstance(bare, Curve):
                new: Result = _curve(bare, resampled, tail, side, weight, max_failed)
            else:
                new = _estimate(bare, resampled, tail, side, of.alternative)
        except Undefined as reason:
            new = Estimate(each.target, estimand=each.estimand, failure=str(reason))
        found[each.target] = new
    return [*found.values(), Details(lambda: again.table(wanted))]


class _Repeats:
    """The values of some targets on further samples, and why any sample gave none."""

    def __init__(self, of: Method, wanted: Sequence[Result], batches: Iterable[Batch]) -> None:
        self._blocks: dict[str, list[Any]] = {each.target: [] for each in wanted}
        self._reasons: dict[str, Counter[str]] = {each.target: Counter() for each in wanted}
        self._of, self._wanted = of, wanted
        for batch in batches:
            self._add(batch)

    def _add(self, batch: Batch) -> None:
        """By the method's batch form as far as that goes, and then sample by sample."""
        quick = {each.target: each.estimate for each in self._of.in_batch(batch) or ()}
        left = np.zeros(len(batch), bool)
        for each in self._wanted:
            block = np.full((len(batch), np.size(each.estimate)), nan)
            if (estimates := quick.get(each.target)) is not None:
                block[:, 0] = estimates
            left |= np.isnan(block[:, 0])
            self._blocks[each.target].append(block)
        for k in np.flatnonzero(left).tolist():
            try:
                answers, reason = self._of.estimates(batch[k]), "the target is missing"
            except Exception as error:
                answers, reason = {}, str(error) or type(error).__name__
            for each in self._wanted:
                answer = answers.get(each.target)
                values = _values(answer, each)
                if values is None:
                    self._reasons[each.target][getattr(answer, "failure", None) or reason] += 1
                self._blocks[each.target][-1][k] = nan if values is None else values

    def values(self, result: Result) -> Any:
        """Samples x steps, with NaN where there is no value."""
        return np.vstack([np.empty((0, np.size(result.estimate))), *self._blocks[result.target]])

    def note(self, result: Result, max_failed: float) -> str | None:
        """What was left out. It is `Undefined` if that is too much."""
        reasons, draws = self._reasons[result.target], sum(map(len, self._blocks[result.target]))
        if not reasons:
            return None
        count = f"{reasons.total()} of {draws} resamples gave no answer"
        commonest = reasons.most_common(1)[0][0]
        if reasons.total() > max_failed * draws + 1e-9:
            raise Undefined(f"{count}, which is more than max_failed allows: {commonest}")
        return f"{count}, and are left out: {commonest}"

    def table(self, wanted: Sequence[Result]) -> list[Table]:
        import pandas as pd

        columns = {r.target: self.values(r)[:, 0] for r in wanted if isinstance(r, Estimate)}
        return [Table("resamples", pd.DataFrame(columns))] if columns else []


def _values(answer: Any, like: Any) -> Any:
    """A resample's estimate, or its curve at the sample's times, as far as it reaches."""
    if isinstance(like, Estimate):
        is_usable = isinstance(answer, Estimate) and answer.failure is None
        return [answer.estimate] if is_usable and not isnan(answer.estimate) else None
    if not isinstance(answer, Curve):
        return None
    curve: Any = answer
    if curve.linear:
        return np.interp(like.time, curve.time, curve.estimate, left=nan, right=nan)
    step = curve.time.searchsorted(like.time, "right") - 1
    return np.where((step >= 0) & (like.time <= curve.stop), curve.estimate[step], nan)


def _side(of: Method, result: Result, is_main: bool) -> float:
    """A further target with no direction of benefit, such as a covariate's, is tested two-sided."""
    side = of.side(result)
    if isnan(side) and is_main and result.null_value is not None:
        raise InputError(
            f"a one-sided test must know which side of '{result.target}' is benefit; give the "
            "method an `estimand`"
        )
    return side


def _estimate(
    result: Estimate, resampled: survival.Resampled, tail: float, side: float, alternative: str
) -> Estimate:
    level = 1 - 2 * tail
    lower, upper = (limit.item() for limit in resampled.limits(level))
    result.se, result.statistic, result.p_value, result.reject = resampled.se.item(), nan, nan, None
    result.lower = -inf if alternative == "less" else lower
    result.upper = inf if alternative == "greater" else upper
    if result.null_value is not None:
        result.p_value = resampled.p_value(result.null_value, np.nan_to_num(side), level).item()
    if resampled.is_extreme(level):
        result.warning = result.warning or "a limit is the outermost resample; raise `draws`"
    return result


def _curve(
    curve: Any, whole: survival.Resampled, tail: float, side: float, weight: str, max_failed: float
) -> Curve:
    """The curve over the first stretch that all but `max_failed` of the resamples reach."""
    level, standardised = 1 - 2 * tail, weight == "standardised"
    is_kept = np.isnan(whole.resamples).mean(axis=0) <= max_failed + 1e-9
    if standardised:
        is_kept &= np.fmax.reduce(whole.resamples) > np.fmin.reduce(whole.resamples)
    if not is_kept.any():
        raise Undefined("there is no time that enough of the resampled curves reach and vary at")
    first = int(is_kept.argmax())
    end = first + int(np.append(is_kept[first:], False).argmin())
    jackknife: Any = whole.jackknife
    part = replace(
        whole,
        estimate=whole.estimate[first:end],
        resamples=whole.resamples[:, first:end],
        jackknife=jackknife[:, first:end],
    )
    if end < len(curve.time):
        curve.stop = float(curve.time[end - 1])
    if np.ndim(curve.truth):
        curve.truth = np.asarray(curve.truth)[first:end]
    curve.time, curve.estimate, curve.se = curve.time[first:end], part.estimate, part.se
    curve.lower, curve.upper = part.limits(level)
    curve.band_lower, curve.band_upper = part.band(level, standardised)
    curve.statistic, curve.p_value, curve.reject = nan, nan, None
    if curve.null_value is not None:
        test = part.band_test(curve.null_value, np.nan_to_num(side), standardised)
        curve.statistic, curve.p_value = test
    return curve
