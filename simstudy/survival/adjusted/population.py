"""The subjects over whose covariates a curve is averaged, each given every arm in turn."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.sample import Floats, Integers, Sample
from simstudy.survival.terms.design import design_for, design_of
from simstudy.survival.terms.formula import unquoted
from simstudy.survival.terms.parse import Term
from simstudy.survival.terms.patterns import population

Average = Literal["sample", "population", "pattern"]
"""`sample`: the subjects' covariates are fixed. `population`: they are a random sample, and add
their own variance. `pattern`: one subject."""
Over = int | str | Mapping[str, Any]
"""An arm, or another population as a mapping (or DataFrame) of covariates to their values."""
_AVERAGES = get_args(Average)


def follow_up(data: Sample) -> Floats:
    """Each arm's largest observed time. Refuses a sample that has no adjusted curves."""
    return data.shared("follow_up", _follow_up)


def _follow_up(data: Sample) -> Floats:
    if data.subject is not None and np.bincount(data.subject).max() > 1:
        raise InputError(
            "adjusted curves need one row for each subject, not (start, stop] rows; "
            "for an effect that changes with time, use piecewise"
        )
    last = np.empty(len(data.arms))
    _largest_times(data.time, data.arm, last)
    if min(last.tolist()) < 0:
        raise Undefined(f"arm '{data.arms[last.argmin()]}' has no subjects")
    last.setflags(write=False)
    return last


@kernel
def _largest_times(time: Floats, arm: Integers, last: Floats) -> None:
    for k in range(len(last)):
        last[k] = -1.0
    for i in range(len(time)):
        last[arm[i]] = time[i] if time[i] > last[arm[i]] else last[arm[i]]


def check_average(average: Average, over: Over | None, at: Mapping[str, Any] | None) -> None:
    """Refuse a contradictory choice of whom to average over."""
    require_choice("average", average, _AVERAGES)
    if at is None and average == "pattern":
        raise InputError("average 'pattern' needs `at`, a value for each covariate")
    if at is not None and (over is not None or average == "population"):
        raise InputError(
            "`at` states the subjects, so it goes with neither `over` nor a population"
        )


def averaged_over(
    adjusted: bool, average: Average, over: str | None, at: Mapping[str, Any] | None
) -> dict[str, Any]:
    """The fields of an `Estimand` that say whose curve these options estimate.

    A curve that is not `adjusted` for any covariate is by default that of the arm's own population.

    Examples:
        >>> averaged_over(adjusted=True, average="sample", over="treated", at=None)
        {'average': 'sample', 'over': 'treated'}
        >>> averaged_over(adjusted=False, average="sample", over=None, at=None)
        {'average': 'crude', 'over': None}
    """
    check_average(average, over, at)
    if at is not None:
        pairs = tuple((unquoted(name), _frozen(values)) for name, values in at.items())
        return {"average": "pattern", "at": pairs}
    crude = not adjusted and average == "sample" and over is None
    return {"average": "crude" if crude else average, "over": over}


def _frozen(values: Any) -> Any:
    return tuple(values) if np.ndim(values) else values


def standard_designs(
    data: Sample, terms: tuple[Term, ...], over: Over | None, at: Mapping[str, Any] | None
) -> list[Floats]:
    """For each arm, the design that the chosen subjects would have in that arm."""
    values, arms = data._variables.values, len(data.arms)
    read = {name for term in terms for name in term.variables}
    by_arm = "arm" in read and "arm" not in values
    factors = [factor for term in terms for factor in term.factors]
    if at is not None:
        columns = {name: np.atleast_1d(value) for name, value in at.items()}
        people, rows = population(data, factors, columns, strict=True)
    elif over is None:
        if not by_arm:
            return [design_of(data, terms).matrix] * arms
        people, rows = {name: values[name] for name in read if name in values}, len(data)
    elif isinstance(over, int | str | np.integer):
        chosen = data.arm == data.arm_index(over)
        people = {name: values[name][chosen] for name in read if name in values}
        rows = int(chosen.sum())
    else:
        people, rows = population(data, factors, over, strict=False)
    if not by_arm:
        return [design_for(data, terms, people, rows).matrix] * arms
    in_each_arm = (people | {"arm": np.full(rows, arm)} for arm in range(arms))
    return [design_for(data, terms, subjects, rows).matrix for subjects in in_each_arm]
