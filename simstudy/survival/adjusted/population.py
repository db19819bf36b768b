"""The subjects over whose covariates a curve is averaged, each given every arm in turn."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np

from simstudy.base.errors import InputError, Undefined, require_choice, unknown
from simstudy.survival.design import expand_terms
from simstudy.survival.sample import Floats, Sample

Average = Literal["sample", "population", "pattern"]
"""`sample`: the subjects' covariates are fixed. `population`: they are a random sample, and add
their own variance. `pattern`: one subject."""
Over = int | str | Mapping[str, Any]
"""An arm, or another population as a mapping (or DataFrame) of covariates to their values."""


def follow_up(data: Sample) -> Floats:
    """Each arm's largest observed time. Refuses a sample that has no adjusted curves."""
    return data.shared("follow_up", _follow_up)


def _follow_up(data: Sample) -> Floats:
    if data.subject is not None and np.bincount(data.subject).max() > 1:
        raise InputError(
            "adjusted curves need one row for each subject, not (start, stop] rows; "
            "for an effect that changes with time, use piecewise"
        )
    last = np.full(len(data.arms), -1.0)
    np.maximum.at(last, data.arm, data.time)
    if min(last.tolist()) < 0:
        raise Undefined(f"arm '{data.arms[last.argmin()]}' has no subjects")
    last.setflags(write=False)
    return last


def check_average(average: Average, over: Over | None, at: Mapping[str, Any] | None) -> None:
    """Refuse a contradictory choice of whom to average over."""
    require_choice("average", average, get_args(Average))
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
    """
    check_average(average, over, at)
    if at is not None:
        return {"average": "pattern", "at": tuple((k, _frozen(v)) for k, v in at.items())}
    crude = not adjusted and average == "sample" and over is None
    return {"average": "crude" if crude else average, "over": over}


def _frozen(values: Any) -> Any:
    return tuple(values) if np.ndim(values) else values


def standard_designs(
    data: Sample, terms: tuple[str, ...], over: Over | None, at: Mapping[str, Any] | None
) -> list[Floats]:
    """For each arm, the design that the chosen subjects would have in that arm."""
    names = {name for term in expand_terms(terms, tuple(data.covariates)) for name in term}
    used = [name for name in data.covariates if name in names]
    if at is not None:
        for name in at:
            if name not in used:
                raise InputError(f"at: {unknown('covariate of the model', name, used)}")
        people = _given(data, used, {name: np.atleast_1d(value) for name, value in at.items()})
    elif over is None:
        people = data
    elif isinstance(over, int | str | np.integer):
        people = data.take(data.arm == data.arm_index(over))
    else:
        people = _given(data, used, over)
    if len(used) == len(names):
        return [people.design(terms).matrix] * len(data.arms)
    return [_in_arm(people, k, data.arms).design(terms).matrix for k in range(len(data.arms))]


def _in_arm(people: Sample, arm: int, arms: tuple[str, ...]) -> Sample:
    codes = np.full(len(people), arm, np.int64)
    return Sample._trusted(people.time, people.event, codes, arms, people.covariates, people.levels)


def _given(data: Sample, used: list[str], columns: Mapping[str, Any]) -> Sample:
    missing = [name for name in used if name not in columns]
    if missing:
        raise InputError(f"the population or pattern gives no value for {', '.join(missing)}")
    blank = np.zeros(np.size(columns[used[0]]) if used else 1)
    covariates = {name: columns[name] for name in used}
    people = Sample(blank, blank, covariates=covariates, levels=data.levels)
    for name in people.levels:
        if name not in data.levels:
            raise InputError(f"{name} is a number in the data, but text in the population")
    return people
