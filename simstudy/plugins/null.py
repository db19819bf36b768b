"""The one place that decides the null hypothesis: what it is, when it is rejected, when it is true.

Studies, `analyze` and `summarize` all ask here, and so does the `*` of a table.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isnan, nan
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simstudy.base.errors import unknown
from simstudy.plugins.contract import judged_limits
from simstudy.plugins.results import Curve, Estimate, Estimates
from simstudy.scenario.estimand import Estimand
from simstudy.scenario.truth.estimands import ESTIMANDS
from simstudy.survival.inference import critical_z
from simstudy.survival.sample import Booleans, Floats

if TYPE_CHECKING:
    from simstudy.plugins.method import Method

Numbers = Floats | float
_ROUNDING = 1e-9
_SIGNS = {"benefit": 1.0, "harm": -1.0}


class Hypothesis(NamedTuple):
    """What one result is tested against.

    Attributes:
        null_value: NaN where there is none, or where it is not known.
        side: 1 if the alternative lies above the null value, -1 if below, 0 if on both sides, and
            NaN if only the method knows which side it means.
        warning: why the study's `null_value` has not been applied.
        is_unseen: whether the reason is that the result has a test of its own, made without it.
    """

    null_value: float
    side: float
    warning: str | None = None
    is_unseen: bool = False


def no_effect(quantity: str) -> float | None:
    """An estimand's value between equal arms: 1 for a ratio, and none for one arm's own value."""
    return ESTIMANDS[quantity].null if quantity in ESTIMANDS else 0.0


def null_of(result: Estimate | Curve) -> float | None:
    """The null value that a result itself names. The default of 0 follows its estimand."""
    return _resolved(result.null_value, result.estimand)


def _resolved(null_value: float | None, estimand: Estimand | None) -> float | None:
    return no_effect(estimand.name) if null_value == 0 and estimand is not None else null_value


def side_of(alternative: str, estimand: Estimand | None) -> float:
    """The `side` of a `Hypothesis`: benefit is a lower hazard ratio, but a higher survival."""
    if alternative == "two-sided":
        return 0.0
    quantity = None if estimand is None else ESTIMANDS.get(estimand.name)
    if quantity is None or not quantity.benefit:
        return nan
    return _SIGNS.get(alternative, nan) * quantity.benefit


def hypotheses(results: Sequence[Estimate | Curve], method: "Method") -> list[Hypothesis]:
    """Each result's hypothesis, by the method's `null_value` and else by the result's own."""
    stated = method.null_value
    if stated is None or not results:
        return [_hypothesis(result, None, method) for result in results]
    by_target = stated if isinstance(stated, Mapping) else {results[0].target: stated}
    found = [_hypothesis(result, by_target.get(result.target), method) for result in results]
    targets = [result.target for result in results]
    strays = [name for name in by_target if name not in targets]
    if strays and not any("null_value" in one.options for one in method.family()):
        found[0] = found[0]._replace(warning=f"null_value: {unknown('target', strays[0], targets)}")
    return found


def _hypothesis(result: Estimate | Curve, stated: float | None, method: "Method") -> Hypothesis:
    own, side = null_of(result), side_of(method.alternative, result.estimand)
    value = own if stated is None else _resolved(stated, result.estimand)
    is_unseen = value != own and "null_value" not in method.options
    if is_unseen and (result.reject is not None or result.p_value == result.p_value):
        return Hypothesis(nan, side, _not_applied(result.target), is_unseen=True)
    return Hypothesis(nan if value is None else value, side)


def _not_applied(target: str) -> str:
    return (
        f"null_value is not applied to '{target}', since the estimator gives its own p-value or "
        "decision and never saw that value. Give the function an argument null_value to test "
        "against, or return the null_value that it does test against."
    )


def decide(given: Mapping[str, Floats], alpha: float, level: float) -> tuple[Floats, Floats]:
    """Each row's p-value, and whether it rejects: 1, 0, or NaN where nothing can decide.

    A method's own decision, p-value and limits win, in that order, over the Wald test.

    Args:
        given: the method's `estimate`, `se`, `lower`, `upper`, `p_value` and `rejected`, NaN where
            it gave none, and each row's `null_value` and `side`.
        level: that of the limits.
    """
    estimate, se, null, side = (given[key] for key in ("estimate", "se", "null_value", "side"))
    by_limits = excludes(given["lower"], given["upper"], null, side, alpha, level)
    p_value = given["p_value"].copy()
    wald = np.isnan(p_value) & np.isnan(given["rejected"]) & np.isnan(by_limits)
    if wald.any():
        with np.errstate(all="ignore"):
            z = np.where(estimate == null, 0 * se, (estimate - null) / se)
            towards = np.where(side == 0, np.abs(z), side * z)[wald]
        tails = np.array(list(map(math.erfc, (towards / math.sqrt(2)).tolist())))
        p_value[wald] = np.where(side[wald] == 0, tails, tails / 2)
    rejected = np.where(np.isnan(p_value), by_limits, p_value <= alpha)
    return p_value, np.where(np.isnan(given["rejected"]), rejected, given["rejected"])


def completed(result: Estimate | Curve, tested: Hypothesis, method: "Method") -> Estimate | Curve:
    """One checked result with its null value, limits, p-value and decision filled in."""
    null_value = None if isnan(tested.null_value) else tested.null_value
    result = replace(result, null_value=null_value, warning=tested.warning or result.warning)
    numbers: dict[str, Any] = dict.fromkeys(("estimate", "se", "lower", "upper"), nan)
    if isinstance(result, Curve):
        if limits := judged_limits(result, method.level):
            numbers |= {"lower": limits[0].max(), "upper": limits[1].min()}
    elif result.failure is not None:
        return result
    else:
        numbers = {key: getattr(result, key) for key in numbers}
        if isnan(result.lower):
            half = critical_z(method.level) * result.se
            result.lower, result.upper = result.estimate - half, result.estimate + half
    numbers |= {"p_value": result.p_value, "rejected": result.reject}
    numbers |= {"null_value": tested.null_value, "side": tested.side}
    given = {key: np.array([value], np.float64) for key, value in numbers.items()}
    p_value, rejected = (column.item() for column in decide(given, method.alpha, method.level))
    return replace(result, p_value=p_value, reject=None if isnan(rejected) else bool(rejected))


def all_completed(
    like: Estimate | Curve,
    columns: Mapping[str, Floats],
    answered: Booleans,
    tested: Hypothesis,
    method: "Method",
) -> Estimates:
    """`completed` for one target of a batch, with NaN in the samples that are not `answered`."""
    given = {name: np.where(answered, values, nan) for name, values in columns.items()}
    hypothesis = {"null_value": tested.null_value, "side": tested.side}
    more = {name: np.full(len(answered), value) for name, value in hypothesis.items()}
    more["rejected"] = given["reject"]
    given["p_value"], given["reject"] = decide(given | more, method.alpha, method.level)
    if np.isnan(given["lower"]).all():
        half = critical_z(method.level) * given["se"]
        given["lower"], given["upper"] = given["estimate"] - half, given["estimate"] + half
    return Estimates(
        like.target,
        estimand=like.estimand,
        null_value=None if isnan(tested.null_value) else tested.null_value,
        joint=like.joint,
        **{name: values for name, values in given.items() if not np.isnan(values).all()},
    )


def excludes(
    lower: Numbers, upper: Numbers, null: Numbers, side: Numbers, alpha: float, level: float
) -> Floats:
    """1 where limits lie wholly on the alternative's side of the null value, and else 0.

    It is NaN unless that is a test of size alpha, which takes the level 1 - alpha, or 1 - 2 alpha
    for one side.
    """
    has_size_alpha = np.abs(1 - alpha * (1 + np.abs(side)) - level) <= _ROUNDING
    beyond = ((lower > null) & (side >= 0)) | ((upper < null) & (side <= 0))
    return np.where(has_size_alpha & ~np.isnan(lower) & ~np.isnan(null), beyond, nan)


def is_true(
    null_value: float, truth: tuple[float, float], quantity: str, is_main: bool, equal_arms: bool
) -> bool:
    """Whether a target's null hypothesis holds in a scenario, so that its rejections are errors.

    Args:
        truth: the least and greatest true value over the replicates; NaN where there is none.
        quantity: the estimand's name, or nothing.
        equal_arms: whether the arms' true curves are equal, which decides where there is no truth.
    """
    least, greatest = truth
    if not isnan(least):
        return null_value - _ROUNDING <= least and greatest <= null_value + _ROUNDING
    # A further target with no estimand may test anything, such as whether a covariate is kept.
    is_about_arms = not quantity.endswith("coefficient") and (is_main or quantity != "")
    return equal_arms and is_about_arms and null_value == no_effect(quantity)
